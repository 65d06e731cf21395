"""How closely a vehicle followed its plan, its tape or its lane, and how hard it steered."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats
from minifleet.model.kinematics import wrap_all
from minifleet.model.plan import Plan
from minifleet.sim.figures.lines import ahead_of, rms, stations, under_way
from minifleet.sim.figures.roads import on_road
from minifleet.sim.logbook import Track
from minifleet.sim.record import OrderRecord, Record
from minifleet.world.roads import nearest_road

MOVING = 0.02  # of the top speed
CHUNK = 256  # moments that are matched to a plan at a time
ALONG_TAPE = "follow_line", "platoon", "race", "route_to"


KEYS = {
    "cross_track_rms": "Metres beside its plan, tape or lane, as the RMS while it moves.",
    "cross_track_max": "The largest such distance.",
    "heading_error_rms": "The RMS angle between the vehicle and that path.",
    "heading_error_max": "The largest such angle.",
    "steering_effort": "The RMS rate of the steering angle, or of a differential's turn rate.",
    "time": "Seconds from its first order to the end of its last.",
}


@dataclass(frozen=True)
class Errors:
    """For each moment of a track. They are NaN while it stands, or has nothing to follow."""

    cross_track: Floats  # m to the left
    heading: Floats


def errors(record: Record, track: Track) -> Errors:
    times, world = track.times, record.scenario.world
    poses, tractor = track.poses, track.tractor_poses
    found, moving = np.full((len(times), 2), np.nan), _moving(track)
    for order in _orders(record, track):
        during = moving & (order.given <= times) & (times <= order.ended)
        plans = [
            (at, reply.plan) for at, reply in track.timed_plans if order.given <= at < order.ended
        ]
        if plans:
            for (since, plan), until in zip(
                plans, [*(at for at, _ in plans[1:]), np.inf], strict=True
            ):
                rows = during & (since <= times) & (times < until)
                found[rows] = _from_plan(plan, track, poses[rows], track.speeds[rows])
        elif not during.any():
            continue
        elif order.outcome.order.do in ALONG_TAPE and world.lines:
            during[: under_way(track)] = False  # it swivels to calibrate
            found[during] = _from_tape(record, track, tractor[during]) if during.any() else np.nan
        elif order.outcome.order.do == "follow_lane" and world.roads:
            road = nearest_road(world.roads, poses[0])
            run = on_road(road, track.member.vehicle.geometry, poses[during])
            headings = wrap_all(tractor[during, 2] - road.course.pose(run.stations)[:, 2])
            found[during] = np.column_stack([run.offsets, headings])
    return Errors(found[:, 0], found[:, 1])


def figures(record: Record, track: Track) -> dict[str, Any]:
    orders, run = _orders(record, track), errors(record, track)
    found: dict[str, Any] = {
        "time": max(o.ended for o in orders) - min(o.given for o in orders) if orders else None,
        "steering_effort": _steering_effort(track),
    }
    for name, values in (("cross_track", run.cross_track), ("heading_error", run.heading)):
        known = np.abs(values[np.isfinite(values)])
        found[f"{name}_rms"] = rms(known) if len(known) else None
        found[f"{name}_max"] = known.max() if len(known) else None
    return found


def _orders(record: Record, track: Track) -> list[OrderRecord]:
    return [order for order in record.orders if order.vehicle == track.member.name]


def _turn_rates(track: Track) -> Floats:
    steps = np.maximum(np.diff(track.times), 1e-6)
    return np.append(wrap_all(np.diff(track.tractor_poses[:, 2])) / steps, 0.0)


def _moving(track: Track) -> NDArray[np.bool_]:
    geometry = track.member.vehicle.geometry
    paces = np.abs(track.speeds) + np.abs(_turn_rates(track)) * geometry.span / 2
    moving: NDArray[np.bool_] = paces > MOVING * geometry.max_speed
    return moving


def _steering_effort(track: Track) -> float | None:
    """The RMS rate of change of the steering angle, or of a differential drive's turn rate."""
    steered = track.member.vehicle.geometry.steered
    turning, moving = track.steers if steered else _turn_rates(track), _moving(track)[:-1]
    rates = np.diff(turning) / np.maximum(np.diff(track.times), 1e-6)
    return rms(rates[moving]) if moving.any() else None


def _from_plan(plan: Plan, track: Track, poses: Floats, speeds: Floats) -> Floats:
    """Against the sample that is most like each pose, among those that drive the same way."""
    span, planned = track.member.vehicle.geometry.span, plan.poses
    rows = np.empty(len(poses), dtype=int)
    for first in range(0, len(poses), CHUNK):
        some = slice(first, first + CHUNK)
        x, y, heading = (poses[some, axis, None] - planned[:, axis] for axis in range(3))
        unlike = (x**2 + y**2) / span**2 + 0.1 * wrap_all(heading) ** 2
        rows[some] = (unlike + (speeds[some, None] * plan.direction < 0)).argmin(axis=1)
    return _against(poses, planned[rows])


def _from_tape(record: Record, track: Track, poses: Floats) -> Floats:
    """Of the middle of its line sensors, against the nearest tape in either direction."""
    sensors = track.member.vehicle.sensors.line
    points = ahead_of(poses, sensors.ahead if sensors else 0.0)
    feet = np.array(
        [
            line.course.pose(stations(line, points, poses[:, 2]))
            for line in record.scenario.world.lines
        ]
    )
    nearest = np.linalg.norm(feet[..., :2] - points, axis=2).argmin(axis=0)
    foot = feet[nearest, np.arange(len(poses))]
    foot[:, 2] += np.pi * (np.cos(foot[:, 2] - poses[:, 2]) < 0)
    return _against(np.column_stack([points, poses[:, 2]]), foot)


def _against(poses: Floats, references: Floats) -> Floats:
    x, y, heading = (poses[:, :3] - references[:, :3]).T
    left = y * np.cos(references[:, 2]) - x * np.sin(references[:, 2])
    return np.column_stack([left, wrap_all(heading)])
