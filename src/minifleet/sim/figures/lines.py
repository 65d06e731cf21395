"""How a vehicle kept to the tape, its lap times, its gap in a platoon, and its scores."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from minifleet.model.arrays import Floats
from minifleet.sim.logbook import Track
from minifleet.sim.record import Record
from minifleet.world.lines import Line

UNDER_WAY = 0.03  # m from the start, beyond the swivel that calibrates the sensors
HEADING_WEIGHT = 0.03  # m; tells the two tapes at a crossing apart
MAX_GAP = 2.0  # m, beyond which a vehicle is not counted as ahead


KEYS = {
    "line_offset_rms": "Metres from the tape to the point between the line sensors.",
    "largest_line_offset": "The largest such distance.",
    "share_on_line": "The share of the time for which some sensor's spot touches tape.",
    "lap_times": "Seconds for each whole lap.",
    "gap_error_rms": "In a platoon, metres between the true gap and the one ordered.",
    "C1": "The first sensor's distance from its centred reading, of 100, summed each second.",
    "C2": "The sum of the changes between those samples.",
    "C3": "In a platoon, the echo's distance from `gap` in cm, summed each second; none is 255.",
}


@dataclass(frozen=True)
class Tracking:
    """Each moment of a run, from when the vehicle set off."""

    times: Floats
    offsets: Floats  # from the middle of the sensors to the middle of the nearest tape
    off_line: NDArray[np.bool_]  # no sensor's spot touches tape


def ahead_of(poses: Floats, ahead: float, left: float = 0.0) -> Floats:
    cos, sin = np.cos(poses[:, 2]), np.sin(poses[:, 2])
    return poses[:, :2] + np.column_stack([ahead * cos - left * sin, ahead * sin + left * cos])


def tracking(record: Record, track: Track) -> Tracking:
    sensors, lines = track.member.vehicle.sensors.line, record.scenario.world.lines
    assert sensors
    poses, moving = track.tractor_poses, under_way(track)
    ends = np.concatenate([np.stack([line.path[:-1], line.path[1:]], axis=1) for line in lines])
    tree = shapely.STRtree(shapely.linestrings(ends))

    def from_tape(ahead: float, left: float) -> Floats:
        points = shapely.points(ahead_of(poses[moving:], ahead, left))
        return np.asarray(tree.query_nearest(points, return_distance=True, all_matches=False)[1])

    offsets = from_tape(sensors.ahead, 0.0)
    reach = max(line.width for line in lines) / 2 + sensors.radius
    nearest = np.min([from_tape(*position) for position in sensors.positions], axis=0)
    return Tracking(track.times[moving:], offsets, nearest > reach)


def stations(line: Line, points: Floats, headings: Floats) -> Floats:
    """How far along the line each point is."""
    from scipy.spatial import KDTree

    def keyed(xy: Floats, angle: Floats) -> Floats:
        way = HEADING_WEIGHT * np.exp(2j * angle)
        return np.column_stack([xy, way.real, way.imag])

    course = line.course
    rows = KDTree(keyed(course.points, course.headings)).query(keyed(points, headings))[1]
    for _ in range(2):  # from the sample of like heading to the foot of the perpendicular
        dx, dy = (points - course.points[rows]).T
        along = course.stations[rows] + dx * np.cos(course.headings[rows])
        along += dy * np.sin(course.headings[rows])
        along = along % course.length if line.closed else along
        rows = np.clip(np.rint(along / course.stations[1]).astype(int), 0, len(course.points) - 1)
    return np.asarray(along)


def nearest_line(record: Record, track: Track) -> Line:
    start = track.tractor_poses[0, :2]
    return min(record.scenario.world.lines, key=lambda line: line.distance_to(start))


def lap_times(line: Line, track: Track) -> list[float]:
    """Of each whole lap from where the vehicle set off."""
    start, length = max(under_way(track) - 1, 0), line.course.length
    poses, times = track.tractor_poses[start:], track.times[start:]
    if not line.closed or len(poses) < 2:
        return []
    along = np.unwrap(stations(line, poses[:, :2], poses[:, 2]), period=length)
    driven = np.maximum.accumulate(np.abs(along - along[0]))
    finishes = np.interp(np.arange(length, driven[-1], length), driven, times)
    return list(np.diff([times[0], *finishes]).tolist())


def gaps(record: Record, track: Track) -> Floats:
    """At each moment, along the tape from the front bumper to the next vehicle's rear bumper."""
    line, poses = nearest_line(record, track), track.tractor_poses
    front = stations(line, ahead_of(poses, track.member.vehicle.geometry.body.front), poses[:, 2])
    way = np.sign(np.cos(line.course.pose(front)[:, 2] - poses[:, 2]))
    least = np.full(len(poses), np.inf)
    for other in record.tracks.values():
        if other is not track and len(other.times) == len(poses):
            tail = ahead_of(other.poses, -other.member.vehicle.geometry.bodies[-1].rear)
            rear = stations(line, tail, other.poses[:, 2])
            gap = way * line.course.ahead(rear - front, 0.0)
            on_tape = np.hypot(*(line.course.pose(rear)[:, :2] - tail).T) < 0.1
            least = np.minimum(least, np.where(on_tape & (gap > 0) & (gap < MAX_GAP), gap, np.inf))
    return least


def gap_errors(record: Record, track: Track) -> Floats:
    """For as long as the vehicle had a platoon order."""
    wanted = np.full(len(track.times), np.nan)
    for order in record.orders:
        if order.vehicle == track.member.name and order.outcome.order.do == "platoon":
            during = (order.given <= track.times) & (track.times <= order.ended)
            wanted[during] = order.outcome.order.gap
    if np.isnan(wanted).all():
        return np.empty(0)
    errors = gaps(record, track) - wanted
    return np.asarray(errors[np.isfinite(errors)])


def figures(record: Record, track: Track) -> dict[str, Any]:
    if not (track.member.vehicle.sensors.line and record.scenario.world.lines):
        return {}
    found: dict[str, Any] = {score: track.figures.get(score) for score in ("C1", "C2", "C3")}
    run = tracking(record, track)
    if len(run.times):
        found |= {
            "line_offset_rms": rms(run.offsets),
            "largest_line_offset": run.offsets.max(),
            "share_on_line": 1 - run.off_line.mean(),
            "lap_times": lap_times(nearest_line(record, track), track),
        }
    if len(errors := gap_errors(record, track)):
        found["gap_error_rms"] = rms(errors)
    return found


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def under_way(track: Track) -> int:
    poses = track.tractor_poses
    left = np.hypot(*(poses[:, :2] - poses[0, :2]).T) > UNDER_WAY
    return int(left.argmax()) if left.any() else len(poses)
