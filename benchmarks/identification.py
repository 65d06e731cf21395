"""A vehicle is identified from a test drive.

Simulated, in lockstep, with the simulator's default imperfections. Each truck's file has its
wheelbase, its hitch offset and both trailers' lengths 15 % too long or too short, by a seeded draw.
The truck drives the test of `minifleet identify`, and the result is held against the simulated
plant. The second hitch sits on its axle, so its error is in millimetres. The first trucks then
park in a loading bay of the yard from random starts, as in the parking benchmark, once with the
wrong file and once with the identified one. The error is taken over the runs that parked.

Each rover's and racer's top speed and lag are up to 25 % off its file's, and its dead band up to
20 %, before the simulator's own imperfections. Friction is mass over lag, and gain is friction
times top speed. The racer wears markers for the test.
"""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.parking import parking_scenario
from minifleet.identification.findings import Identification, identify
from minifleet.identification.motion_log import motion_log
from minifleet.model.vehicle import Vehicle, load_vehicle
from minifleet.recording.description import vehicle_data
from minifleet.sim.plant import Plant
from minifleet.sim.simulation import Simulation
from minifleet.stack import topics
from minifleet.stack.scenario import Conditions, Event, Member, Scenario
from minifleet.world.loading import load_world
from minifleet.world.world import World

TRUCKS, PARKING_TRUCKS, PARKINGS, ROVERS, RACERS = 12, 2, 10, 12, 4
WRONG = 0.15


def drive_and_identify(
    member: Member, seed: int, conditions: Conditions = Conditions.DEFAULT
) -> tuple[Identification, Plant]:
    """As the command does, it fits what was driven even if the test broke off."""
    nodes = {name: {} for name in member.vehicle.components if name.endswith("observer")}
    bare = member.vehicle.model_copy(update={"components": nodes | {"trial_driver": {}}})
    order = Event(at=0, vehicle=member.name, do="trial")
    room = World() if bare.sensors.mocap else load_world("wall")
    scenario = Scenario(room, (replace(member, vehicle=bare),), (order,), conditions=conditions)
    simulation = Simulation(scenario, seed)
    heard = {topic: [] for topic in (topics.COMMAND, topics.READINGS, topics.SIGHTING)}
    for topic, values in heard.items():
        simulation.on(topic.of(member.name), values.append)
    for failure in simulation.finish().failures:
        print(f"the test drive of seed {seed}: {failure}", file=sys.stderr)
    result = identify(member.vehicle, motion_log(member.vehicle, *heard.values()))
    return result, simulation.node("/simulator").vehicles[member.name].plant


def found(result: Identification, path: str) -> float:
    return result.determined[path].value if path in result.determined else math.inf


def wrong_truck(seed: int) -> Member:
    real = load_vehicle("lego_truck")
    geometry, random = vehicle_data(real)["geometry"], np.random.default_rng(seed)
    lengths = [(t, key) for t in geometry["trailers"] for key in ("hitch_offset", "length")]
    for block, key in [(geometry, "wheelbase"), *lengths]:
        block[key] = round(block[key] * (1 + WRONG * float(random.choice((-1, 1)))), 5)
    return Member("truck", real.changed({"geometry": geometry}), (1.5, 1.0, 0.0), really=real)


@dataclass(frozen=True)
class Truck:
    lengths: list[float]  # errors, as shares
    in_sigmas: list[float]
    on_axle: float  # m
    bias: float  # rad
    lag: float  # a share
    file: Vehicle


def truck(seed: int) -> Truck:
    member = wrong_truck(seed)
    result, plant = drive_and_identify(member, seed)
    dolly, trailer = plant.geometry.trailers
    true = {
        "geometry.wheelbase": plant.geometry.wheelbase,
        "geometry.trailers.0.hitch_offset": dolly.hitch_offset,
        "geometry.trailers.0.length": dolly.length,
        "geometry.trailers.1.length": trailer.length,
    }
    sigmas = {finding.path: finding.deviation for finding in result.findings}
    return Truck(
        [abs(found(result, path) / value - 1) for path, value in true.items()],
        [abs(found(result, path) - value) / sigmas[path] for path, value in true.items()],
        abs(found(result, "geometry.trailers.1.hitch_offset")),
        abs(found(result, "steering.bias") - plant.steer_bias),
        abs(found(result, "steering.lag") / plant.vehicle.steering.lag - 1),
        member.vehicle.changed(result.applied_to(vehicle_data(member.vehicle), member.vehicle)),
    )


def park(case: tuple[Vehicle, int, int]) -> tuple[bool, int, float, float]:
    """Whether it parked, its contacts, and its sideways and heading error."""
    file, seed, start = case  # the seed builds the same truck as it did for the test drive
    scenario = parking_scenario("park_bay", start)
    member = replace(scenario.members[0], vehicle=file, really=scenario.members[0].vehicle)
    simulation = Simulation(replace(scenario, members=(member,)), seed)
    record = simulation.finish()
    track, built = record.tracks["truck"], simulation.node("/simulator").vehicles["truck"].plant
    inside = any(spot.holds(built.geometry, track.poses[-1]) for spot in scenario.world.spots)
    _, sideways, heading = record.orders[0].error or (math.inf,) * 3
    return inside and not record.failures, track.contacts, abs(sideways), abs(heading)


def with_other_motors(vehicle: Vehicle, start: tuple[float, ...], seed: int) -> Member:
    speed, lag, dead = (
        1 + np.random.default_rng(seed).uniform(-1, 1, 3) * (0.25, 0.25, 0.2)
    ).tolist()
    motors = vehicle.motors
    real = {
        "top_speed": vehicle.top_speed * speed,
        "lag": motors.lag * lag,
        "dead_band": motors.dead_band * dead,
    }
    return Member("tested", vehicle, start, really=vehicle.changed({"motors": real}))


def rover(seed: int) -> tuple[float, float, float]:
    """Errors of friction and gain as shares, and of the dead band."""
    member = with_other_motors(load_vehicle("sonar_rover"), (2.7, 2.0, 0.0), seed)
    result, plant = drive_and_identify(member, seed)
    lag, top_speed, dead_band = (
        fmean(getattr(motor, name) for motor in plant.motors)
        for name in ("lag", "top_speed", "dead_band")
    )
    friction = lag / found(result, "motors.lag")
    gain = friction * found(result, "motors.top_speed") / top_speed
    return abs(friction - 1), abs(gain - 1), abs(found(result, "motors.dead_band") - dead_band)


def racer(seed: int) -> tuple[float, float]:
    """The worse motor's errors of top speed, as a share, and of dead band."""
    vehicle = load_vehicle("line_racer").changed({"sensors": {"mocap": {}}})
    result, plant = drive_and_identify(with_other_motors(vehicle, (2.0, 2.0, 0.0), seed), seed)
    pairs = list(zip(result.curves, plant.motors, strict=True))
    return (
        max(abs(curve.top_speed[0] / motor.top_speed - 1) for curve, motor in pairs),
        max(abs(curve.dead_band[0] - motor.dead_band) for curve, motor in pairs),
    )


def _worst(work: str, errors: Iterable[float], limit: float | None = None) -> Figure:
    worst = 100 * float(np.max(list(errors)))
    target, met = (f"{limit:g} %", worst <= limit) if limit else ("", None)
    return Figure(f"{work}, worst", f"{worst:.1f} %", target, met)


def _parking(label: str, files: list[Vehicle], effort: Effort) -> Figure:
    starts = effort.runs(PARKINGS)
    cases = [(file, s, s * starts + n) for s, file in enumerate(files) for n in range(starts)]
    runs = effort.map(park, cases, label)
    errors = [(1000 * run[2], math.degrees(run[3])) for run in runs if run[0]]
    text = f"{len(errors)} of {len(runs)} parked, {sum(run[1] for run in runs)} contacts"
    if errors:
        sideways, heading = np.percentile(errors, 95, axis=0, method="higher")
        text += f"; 95th percentile {sideways:.1f} mm sideways, {heading:.2f}°"
    return Figure(f"truck: parking with the {label}", text)


def measure(effort: Effort) -> list[Figure]:
    trucks = effort.map(truck, range(effort.runs(TRUCKS)), "trucks")
    parkers = range(min(effort.runs(PARKING_TRUCKS), len(trucks)))
    rovers = np.array(effort.map(rover, range(effort.runs(ROVERS)), "rovers"))
    racers = np.array(effort.map(racer, range(effort.runs(RACERS)), "racers"))
    covered = np.array([t.in_sigmas for t in trucks]) <= 2
    return [
        _worst(f"{len(trucks)} trucks: error of a length", (max(t.lengths) for t in trucks), 2),
        Figure(
            "truck: hitch on its axle, worst", f"{1000 * max(t.on_axle for t in trucks):.1f} mm"
        ),
        Figure("truck: lengths within their stated 2σ", f"{covered.sum()} of {covered.size}"),
        Figure("truck: steering bias, worst", f"{1000 * max(t.bias for t in trucks):.1f} mrad"),
        _worst("truck: steering lag", (t.lag for t in trucks)),
        _parking("wrong file", [wrong_truck(seed).vehicle for seed in parkers], effort),
        _parking("identified file", [trucks[seed].file for seed in parkers], effort),
        _worst(f"{len(rovers)} rovers: friction", rovers[:, 0], 5),
        _worst("rover: gain", rovers[:, 1], 5),
        Figure("rover: dead band, worst", f"{rovers[:, 2].max():.3f} of full effort"),
        _worst(f"{len(racers)} racers: a motor's top speed", racers[:, 0]),
        Figure("racer: a motor's dead band, worst", f"{racers[:, 1].max():.3f} of full effort"),
    ]
