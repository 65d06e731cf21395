"""One random run of the camera car for each seed, judged on the simulator's truth."""

import math
from dataclasses import dataclass

import numpy as np

from benchmarks.random_roads import random_road, with_hazards
from benchmarks.road_runs import Drive, box
from minifleet.model.footprint import footprint
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.figures.roads import on_road, stop_gaps
from minifleet.sim.props import prop_pose
from minifleet.stack.scenario import Event
from minifleet.stack.topics import COMMAND
from minifleet.world.roads import Road

CAR = load_vehicle("lane_car")


@dataclass(frozen=True)
class Lap:
    finished: bool
    margin: float  # m; the least between a wheel and a line
    offset: float  # m RMS, while moving
    stops: list[float]  # m short of the line


def lap(seed: int) -> Lap:
    rng = np.random.default_rng([1, seed])
    road = with_hazards(random_road(rng), rng)
    start = road.junctions[0] + 1.0
    drive = Drive(CAR, road, seed, start, left=rng.uniform(-0.02, 0.02))
    drive.give("follow_lane")
    drive.until(
        lambda: drive.station > start + road.course.length or drive.outcome,
        50.0,
    )
    track = drive.track
    run = on_road(road, CAR.geometry, track.poses[track.speeds > 0])
    return Lap(
        drive.station > start + road.course.length,
        float(run.margins.min(initial=math.inf)),
        float(np.sqrt(np.mean(run.offsets**2))),
        stop_gaps(road, CAR.geometry, track.poses, track.speeds),
    )


@dataclass(frozen=True)
class Overtake:
    contacts: int
    back_within: float  # m from the tail's passing the obstacle to all wheels being in the lane
    waited: bool | None  # where the other lane was taken: whether it kept to its own meanwhile


def overtake(seed: int) -> Overtake:
    """Of every four: two moving obstacles, a standing one, and one with the other lane taken."""
    rng = np.random.default_rng([2, seed])
    road = random_road(rng)
    start = rng.uniform(0, road.course.length)
    size = rng.uniform(0.15, 0.45), rng.uniform(0.15, 0.25)
    speed = rng.uniform(0.2, 0.6) if seed % 2 else 0.0
    at = start + rng.uniform(1.8, 2.6)
    props = [box(road, "obstacle", at, rng.uniform(-0.03, 0.03), size, speed)]
    taken_for = 8.0 if seed % 4 == 2 else 0.0
    if taken_for:
        beside = at + rng.uniform(-0.2, 0.3)
        props.append(box(road, "other", beside, road.lane_width, (0.4, 0.2), lasts=taken_for))
    drive = Drive(CAR, road, seed, start, props)
    drive.give("follow_lane")

    def nose(time: float) -> float:
        return road.course.locate(prop_pose(props[0], time))[0][0] + size[0] / 2

    def lead(time: float, station: float) -> float:
        return float(road.course.ahead(station - CAR.geometry.body.rear, nose(time)))

    if drive.until(lambda: lead(drive.time, drive.station) > 0 or drive.outcome, 40.0):
        passed_by = drive.station
        drive.until(lambda: drive.station > passed_by + 2.5, 10.0)
    track = drive.track
    run = on_road(road, CAR.geometry, track.poses)
    times = track.times
    passed = next((i for i in range(len(times)) if lead(times[i], run.stations[i]) > 0), None)
    back_within, (outside,) = math.inf, np.nonzero(run.margins < 0)
    if passed is not None and len(outside) and outside[-1] < len(times) - 1:
        back_within = run.stations[outside[-1] + 1] - run.stations[passed]
    waited = bool(run.margins[times < taken_for].min() > 0) if taken_for else None
    return Overtake(track.contacts, float(back_within), waited)


@dataclass(frozen=True)
class Parking:
    parked: bool  # wholly inside the only gap that is long enough
    resumed: bool
    contacts: int
    clearance: float  # m; the least


def roadside(road: Road, rng: np.random.Generator, gaps: list[float]):
    """Parked boxes with these gaps between them, and the stations at each end of every gap."""
    props, ends, station = [], [], 1.0
    for index, gap in enumerate([*gaps, 0.0]):
        size = rng.uniform(0.25, 0.45), rng.uniform(0.18, 0.24)
        left = -(road.lane_width + road.line_width + road.shoulder) / 2 + rng.uniform(-0.02, 0.02)
        props.append(box(road, f"parked_{index}", station + size[0] / 2, left, size))
        ends.append((station + size[0], station := station + size[0] + gap))
    return props, ends[:-1]


def in_gap(road: Road, pose, gap: tuple[float, float]) -> bool:
    stations, lefts = road.course.locate(footprint(CAR.geometry, pose)[0])
    depths = -lefts - road.lane_width - road.line_width / 2
    inside = (gap[0] < stations) & (stations < gap[1]) & (depths > 0) & (depths < road.shoulder)
    return bool(inside.all())


def parking(seed: int) -> Parking:
    """One or two gaps of 0.3 to 0.55 m come first, then one of 0.7 to 0.9 m."""
    rng = np.random.default_rng([3, seed])
    road = random_road(rng, straight=6.5)
    gaps = [*rng.uniform(0.3, 0.55, rng.integers(1, 3)), rng.uniform(0.7, 0.9)]
    props, ends = roadside(road, rng, gaps)
    drive = Drive(CAR, road, seed, 0.0, props)
    parked = drive.carry_out("park_parallel", 60.0) and in_gap(road, drive.plant.pose, ends[-1])
    resumed = False
    if parked:
        drive.give("follow_lane")
        resumed = drive.until(lambda: drive.station > ends[-1][1] + 1.5, 30.0)
        resumed = bool(
            resumed and on_road(road, CAR.geometry, drive.plant.pose[None]).margins[0] > 0
        )
    track = drive.track
    return Parking(parked, resumed, track.contacts, float(track.clearances.min()))


def camera_fault(seed: int) -> tuple[float, float]:
    """Seconds from the fault to the first stop command, and to a speed below 5 cm/s."""
    rng = np.random.default_rng([6, seed])
    at, kind = rng.uniform(1.0, 1.5), ("camera_frozen", "camera_lost")[seed % 2]
    drive = Drive(CAR, random_road(rng), seed, events=[Event(at=at, vehicle="car", fault=kind)])
    commands = []
    drive.simulation.on(COMMAND.of("car"), lambda c: commands.append((drive.time, c.speed)))
    drive.give("follow_lane")
    drive.simulation.run_for(at + 1.5)
    track, driven = drive.track, max(time for time, speed in commands if speed)
    told = min((time for time, _ in commands if time > driven), default=math.inf)
    return told - at, float(track.times[track.speeds > 0.05].max() + 0.02 - at)
