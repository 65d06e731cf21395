"""Blocked roads

Each vehicle laps a random road in the lockstep simulator, with the default imperfections. While it
drives, boxes appear 1.5 to 3 m ahead of it, in turn: one in its lane; one in each lane, staggered;
a wall across both lanes; and a box that drives ahead and then stops beside one in the other lane.
A run counts if the vehicle gets past or parks wholly clear of both lanes. If it parked, the boxes
are then taken away, and it must drive on.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.random_roads import random_road
from benchmarks.road_runs import Drive, box
from minifleet.behaviour.road.roadside import clear_of_lanes
from minifleet.model.vehicle import load_vehicle
from minifleet.stack.scenario import Prop
from minifleet.world.roads import Road

APPEAR_AT = 2.0  # s
LIMIT = 90.0  # s


@dataclass(frozen=True)
class Blocked:
    passed: bool
    parked: bool
    drove_on: bool
    contacts: int
    jackknifed: bool
    message: str  # of an order that ended


def blockage(road: Road, station: float, kind: int, rng: np.random.Generator) -> list[Prop]:
    lane = road.lane_width

    def thing(name: str, at: float, left: float, **more) -> Prop:
        size = rng.uniform(0.15, 0.4), rng.uniform(0.55, 0.8) * lane
        return box(road, name, at, left + rng.uniform(-0.03, 0.03), size, at=APPEAR_AT, **more)

    if kind == 0:
        return [thing("box", station, 0.0)]
    if kind == 1:
        return [thing("box", station, 0.0), thing("other", station + rng.uniform(0.4, 2.0), lane)]
    if kind == 2:
        return [box(road, "wall", station, lane / 2, (0.1, 2 * lane), at=APPEAR_AT)]
    leader = thing("leader", station, 0.0, speed=rng.uniform(0.2, 0.5))
    leader = leader.model_copy(update={"path": leader.path[:15]})
    return [leader, thing("other", station + 1.5, lane)]


def blocked(case: tuple[str, int], lab=None) -> Blocked:
    name, seed = case
    vehicle, rng = load_vehicle(name), np.random.default_rng([4, seed])
    geometry, road = vehicle.geometry, random_road(rng)
    start = rng.uniform(0, road.course.length)
    station = start + geometry.extent[0] + geometry.max_speed * (APPEAR_AT - 0.7)
    station += rng.uniform(1.5, 3.0)
    drive = Drive(vehicle, road, seed, start, blockage(road, station, seed % 4, rng), lab=lab)
    drive.give("follow_lane")

    def passed() -> bool:
        return drive.station > station + 3.5

    def parked() -> bool:
        return drive.status.text.startswith("parked") and clear_of_lanes(
            road, geometry, drive.plant.pose
        )

    drive.until(lambda: passed() or parked() or drive.outcome, LIMIT)
    got_past, did_park = passed(), parked()
    if did_park:
        drive.simulation.node("/simulator").props.clear()
        drive.until(passed, 40.0)
    track, message = drive.track, drive.outcome.message if drive.outcome else drive.status.text
    return Blocked(got_past, did_park, passed(), track.contacts, track.jackknifed, message)


def measure(effort: Effort) -> list[Figure]:
    figures = []
    for name in ("race_car", "semi_trailer"):
        runs = effort.map(blocked, [(name, seed) for seed in range(effort.runs(100))], name)
        passed, parked = sum(run.passed for run in runs), sum(run.parked for run in runs)
        drove_on = sum(run.parked and run.drove_on for run in runs)
        harmed = sum(bool(run.contacts or run.jackknifed) for run in runs)
        figures += [
            Figure(
                f"`{name}`, {len(runs)} blocked roads",
                f"{passed} got past, {parked} parked clear of the lanes",
                "all, one or the other",
                passed + parked == len(runs),
            ),
            Figure(f"`{name}`, runs with a contact or jackknife", str(harmed), "0", harmed == 0),
            Figure(
                f"`{name}`, drove on when it cleared",
                f"{drove_on} of {parked}",
                "all",
                drove_on == parked,
            ),
        ]
    return figures
