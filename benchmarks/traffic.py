"""Several vehicles in one room, in lockstep.

Simulated, with the default imperfections. In the yard, two trucks, a semi-trailer and a race car
start at random poses. All are ordered to park at once, three in the closest bay and one at the
kerb, and each unparks as soon as it has parked.

For the cost of a fleet, trucks stand in rows on one floor, 2 m apart, and each changes lane and
drives 2.5 m. The figure is processor time for each vehicle and simulated second, planning included.
"""

import math
import time

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.parking import random_pose
from minifleet.model.footprint import footprint
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.loading import load_world
from minifleet.world.world import World

RUNS = 100
YARD_FLEET = ("lego_truck", "lego_truck", "semi_trailer", "race_car")


def busy_yard(seed: int) -> Scenario:
    random, world = np.random.default_rng(seed), load_world("yard")
    floor, members, events = world, [], []
    at_the_kerb = random.integers(len(YARD_FLEET))
    for index, kind in enumerate(YARD_FLEET):
        name, vehicle = f"{kind}_{index}", load_vehicle(kind)
        start = random_pose(floor, vehicle.geometry, random, room=0.15)
        floor = floor.with_obstacles(footprint(vehicle.geometry, start))
        members.append(Member(name, vehicle, start))
        park = "park_parallel" if index == at_the_kerb else "park_bay"
        events += [Event(at=0, vehicle=name, do=do, wait=True) for do in (park, "unpark")]
    return Scenario(world, tuple(members), tuple(events), duration=600)


def share_the_yard(seed: int) -> tuple[bool, int]:
    record = simulate(busy_yard(seed), seed)
    return not record.failures, sum(track.contacts for track in record.tracks.values())


def rows_of_trucks(count: int) -> Scenario:
    truck, columns = load_vehicle("lego_truck"), math.ceil(math.sqrt(count / 2))
    places = [(1 + 5 * (index % columns), 1 + 2 * (index // columns)) for index in range(count)]
    members = tuple(Member(f"truck{n}", truck, (x, y, 0.0)) for n, (x, y) in enumerate(places))
    events = tuple(
        Event(at=0, vehicle=member.name, do="go_to", pose=(x + 2.5, y + 0.4, 0.0))
        for member, (x, y) in zip(members, places, strict=True)
    )
    return Scenario(World(bounds=(0, 0, 5 * columns + 1, places[-1][1] + 2)), members, events)


def cost_per_vehicle(count: int) -> float:
    simulation = Simulation(rows_of_trucks(count))
    began = time.process_time()
    record = simulation.finish()
    if record.failures:
        raise RuntimeError(record.failures[0])
    return (time.process_time() - began) / record.duration / count


def measure(effort: Effort) -> list[Figure]:
    runs = effort.map(share_the_yard, range(effort.runs(RUNS)), "four in the yard")
    finished, contacts = map(sum, zip(*runs, strict=True))
    cost_per_vehicle(2)  # loads the kernels
    few, many = cost_per_vehicle(10), cost_per_vehicle(100)
    costs = f"{1000 * few:.1f} ms and {1000 * many:.1f} ms: {many / few:.2f} ×"
    return [
        Figure(
            "four vehicles park and unpark",
            f"{finished} of {len(runs)}",
            "all",
            finished == len(runs),
        ),
        Figure("contacts among them", str(contacts), "none", contacts == 0),
        Figure("cost per vehicle with 10 and with 100", costs, "1.5 ×", many <= 1.5 * few),
    ]
