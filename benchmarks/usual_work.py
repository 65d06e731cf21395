"""Each bundled vehicle at its usual work, in any lab, and judged on the truth."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks import line_trials, roads, sonar
from benchmarks.identification import drive_and_identify
from benchmarks.lane_trials import CAR
from benchmarks.parking import KINDS, parking_scenario
from benchmarks.random_roads import random_road
from benchmarks.road_runs import Drive
from benchmarks.skill_trials import drive_until, lapped, rolled
from minifleet.recording.description import vehicle_data
from minifleet.sim.conditions import built_mocap, built_vehicle
from minifleet.sim.figures import lines
from minifleet.sim.figures.roads import on_road, stop_gaps
from minifleet.sim.record import Record
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack.scenario import Conditions, Scenario

Lab = Callable[[Scenario], Scenario]
PATIENCE = 900.0  # s


@dataclass(frozen=True)
class Run:
    failure: str  # what the vehicle said, or else what the truth shows; empty if it succeeded
    harmed: bool  # by a contact or a jackknife
    figures: tuple[float, ...] = ()
    explained: bool = True


def rough(scenario: Scenario) -> Scenario:
    return replace(scenario, conditions=Conditions.ROUGH)


def identified(seed: int, scenario: Scenario) -> Scenario:
    """Rough, after a test drive in the same lab. Without a `range_observer`, it wears markers."""
    (member,) = scenario.members
    filed, start = member.vehicle, (2.7, 2.0, 0.0)
    worn = (
        filed if "range_observer" in filed.components else filed.changed({"sensors": {"mocap": {}}})
    )
    tested = replace(member, vehicle=worn, start=start)
    result = drive_and_identify(tested, seed, Conditions.ROUGH)[0]
    written = filed.changed(result.applied_to(vehicle_data(filed), filed))
    return rough(replace(scenario, members=(replace(member, vehicle=written, really=filed),)))


def with_delay(delay: float, scenario: Scenario) -> Scenario:
    (member,) = scenario.members
    really = member.vehicle.changed({"link": {"delay": delay}})
    return replace(scenario, members=(replace(member, really=really),))


def _of(record: Record, complaint: str = "", figures: tuple[float, ...] = ()) -> Run:
    harmed = any(track.contacts or track.jackknifed for track in record.tracks.values())
    return Run("; ".join(record.failures) or complaint, harmed, figures)


def parks(scenario: Scenario, seed: int) -> Run:
    """Its figures are the error's size in m, and in rad."""
    record = simulate(replace(scenario, duration=PATIENCE), seed)
    (track,), (along, aside, turned) = record.tracks.values(), record.orders[0].error or (0, 0, 0)
    geometry = (track.member.really or track.member.vehicle).geometry
    inside = any(spot.holds(geometry, track.poses[-1]) for spot in scenario.world.spots)
    errors = math.hypot(along, aside), abs(turned)
    return _of(record, "" if inside else "it is not wholly in the spot", errors)


def _truck(seed: int, lab: Lab) -> Run:
    return parks(lab(parking_scenario(list(KINDS)[seed % 2], seed)), seed)


def _road_vehicle(name: str, seed: int, lab: Lab) -> Run:
    run = roads.blocked((name, seed), lab)
    return Run("" if run.drove_on else run.message, bool(run.contacts or run.jackknifed))


def _line_rover(seed: int, lab: Lab) -> Run:
    line = line_trials.track(seed)
    simulation = Simulation(lab(line_trials.alone("ev3_rover", line, PATIENCE)), seed)
    record = drive_until(simulation, lambda: rolled(simulation, "a") > 1.05 * line.course.length)
    return _of(record, "" if lapped(record, "a", line) >= 1 else "it did not finish the lap")


def _racer(seed: int, lab: Lab) -> Run:
    """Its figure is the learnt lap's time over the learning lap's."""
    scenario = line_trials.alone("line_racer", line_trials.track(seed), PATIENCE, do="race", laps=3)
    record = simulate(lab(scenario), seed)
    laps = lines.figures(record, record.tracks["a"])["lap_times"]
    if len(laps) < 3:
        return _of(record, f"it drove {len(laps)} whole laps")
    return _of(record, "", (laps[2] / laps[0],))


def _camera_car(seed: int, lab: Lab) -> Run:
    road = random_road(np.random.default_rng([9, seed]))
    bend = road.course.stations[np.abs(road.course.headings - road.course.headings[0]) > 0][0]
    start = max(0.0, bend - 2.8)
    road = road.model_copy(update={"junctions": (start + 1.2,)})
    drive = Drive(CAR, road, seed, start, lab=lab)
    drive.give("follow_lane")
    drive.until(lambda: drive.station > start + 5.0 or drive.outcome, 90.0)
    track, complaint = drive.track, ""
    if drive.station < start + 5.0:
        complaint = drive.outcome.message if drive.outcome else drive.status.text
    elif on_road(road, CAR.geometry, track.poses).margins.min() < 0:
        complaint = "a wheel crossed a line"
    elif min(stop_gaps(road, CAR.geometry, track.poses, track.speeds), default=0) <= 0:
        complaint = "it did not stop before the stop line"
    return Run(complaint, bool(track.contacts))


def _sonar_rover(seed: int, lab: Lab) -> Run:
    run = sonar.anywhere(seed, lab)
    missed = f"it ends {run.error:.3f} m off" * (run.error > 0.01)
    return Run(run.failure or missed, bool(run.contacts))


WORK: dict[str, Callable[[int, Lab], Run]] = {
    "lego_truck": _truck,
    "semi_trailer": partial(_road_vehicle, "semi_trailer"),
    "race_car": partial(_road_vehicle, "race_car"),
    "ev3_rover": _line_rover,
    "line_racer": _racer,
    "lane_car": _camera_car,
    "sonar_rover": _sonar_rover,
}


def work(name: str, seed: int, lab: Lab) -> Run:
    """A failure is explained if it names keys, and the lab is unlike its files in each of them."""
    scenarios = []
    run = WORK[name](seed, lambda usual: scenarios.append(lab(usual)) or scenarios[0])
    return explained(run, scenarios[0], seed)


def explained(run: Run, scenario: Scenario, seed: int) -> Run:
    (member,), keys = scenario.members, re.findall(r"\((\w+)\.(\w+)\)", run.failure)
    built = built_vehicle(scenario, member, seed).vehicle

    def differs(block: str, key: str) -> bool:
        if block == "mocap":
            real, filed = built_mocap(scenario, seed).quality, scenario.mocap_quality
        else:
            real, filed = getattr(built, block), getattr(member.vehicle, block)
        return getattr(real, key) != getattr(filed, key)

    named = bool(keys) and all(differs(*key) for key in keys) and "blocked" not in run.failure
    return replace(run, explained=named or not run.failure)
