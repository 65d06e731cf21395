"""The truck parks in the yard.

Simulated, in lockstep, with the simulator's default imperfections. Each run has its own seed and
starts anywhere in the bundled yard, facing any way, with each hitch bent by up to 0.3 rad and
50 mm of room around the truck. A run counts as parked if its order succeeded and the true
truck then stands in the spot. The error is the true trailer axle's, against the goal. Speed is
simulated time over processor time, planning included.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from benchmarks.harness import Effort, Figure
from minifleet.model.footprint import footprint
from minifleet.model.geometry import Geometry
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.simulation import Simulation
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.loading import load_world
from minifleet.world.world import World

RUNS = 200
KINDS = {"park_bay": "loading bay", "park_parallel": "parallel"}


@dataclass(frozen=True)
class Run:
    parked: bool
    contacts: int
    sideways: float
    heading: float
    simulated: float
    computed: float


def random_pose(
    world: World, geometry: Geometry, random: np.random.Generator, room: float = 0.05
) -> tuple[float, ...]:
    left, bottom, right, top = world.extent
    while True:
        place = random.uniform((left, bottom, -math.pi), (right, top, math.pi))
        pose = (*place.tolist(), *random.uniform(-0.3, 0.3, len(geometry.trailers)).tolist())
        if not world.touches(footprint(geometry, pose, room)).any():
            return pose


def parking_scenario(do: str, seed: int) -> Scenario:
    world, truck = load_world("yard"), load_vehicle("lego_truck")
    start = random_pose(world, truck.geometry, np.random.default_rng([seed, len(do)]))
    return Scenario(world, (Member("truck", truck, start),), (Event(at=0, vehicle="truck", do=do),))


def park(case: tuple[str, int]) -> Run:
    return drive(parking_scenario(*case), case[1])


def drive(scenario: Scenario, seed: int) -> Run:
    simulation = Simulation(scenario, seed)
    began = time.process_time()
    record = simulation.finish()
    computed = time.process_time() - began
    order, track = record.orders[0], record.tracks["truck"]
    spots, geometry = record.scenario.world.spots, track.member.vehicle.geometry
    inside = any(spot.holds(geometry, track.poses[-1]) for spot in spots)
    _, sideways, heading = order.error or (math.inf,) * 3
    parked = inside and not record.failures
    return Run(parked, track.contacts, abs(sideways), abs(heading), record.duration, computed)


def measure(effort: Effort) -> list[Figure]:
    figures, everything = [], []
    for do, kind in KINDS.items():
        runs = effort.map(park, [(do, seed) for seed in range(effort.runs(RUNS))], kind)
        everything += runs
        parked, contacts = sum(run.parked for run in runs), sum(run.contacts for run in runs)
        errors = [(1000 * run.sideways, math.degrees(run.heading)) for run in runs]
        sideways, heading = np.percentile(errors, 95, axis=0, method="higher")
        figures += [
            Figure(
                f"{kind}: parked", f"{parked} of {len(runs)}", "99 %", parked >= 0.99 * len(runs)
            ),
            Figure(f"{kind}: contacts", str(contacts), "none", contacts == 0),
            Figure(
                f"{kind}: final error, 95th percentile",
                f"{sideways:.1f} mm sideways, {heading:.2f}°",
                "5 mm, 1°",
                bool(sideways <= 5 and heading <= 1),
            ),
        ]
    speed = sum(run.simulated for run in everything) / sum(run.computed for run in everything)
    return [*figures, Figure("lockstep against real time", f"{speed:.0f} ×", "50 ×", speed >= 50)]
