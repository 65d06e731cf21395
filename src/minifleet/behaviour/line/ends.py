"""Tells the end of a line from a line that was lost: both look like bare floor."""

import math
from collections.abc import Iterator, Sequence

from minifleet.model.kinematics import compose
from minifleet.world.lines import Line

DRIFT = 0.25  # of the distance driven, by which a reckoned position may be off
JOINED = 0.03  # m from other tape, within which an end is a junction


def free_ends(lines: Sequence[Line]) -> Iterator[tuple[Line, int]]:
    """Each open line, with 0 for its beginning or -1 for its end, where no other tape goes on."""
    for line in lines:
        for end in () if line.closed else (0, -1):
            others = (other for other in lines if other is not line)
            if all(other.distance_to(line.points[end]) > JOINED for other in others):
                yield line, end


def near_an_end(lines: Sequence[Line], point: Sequence[float], within: float) -> bool:
    return any(math.dist(line.points[end], point[:2]) < within for line, end in free_ends(lines))


def reckoned_at_an_end(
    lines: Sequence[Line],
    start: Sequence[float],
    odometry: Sequence[float],
    within: float,
    scale_error: float,
) -> bool:
    """For a vehicle that knows only its `start`, and its x, y, heading and distance since."""
    first = min(lines, key=lambda line: line.distance_to(start), default=None)
    if first is None or first.closed:
        return False
    course, driven = first.course, odometry[3]
    (station,), _ = course.locate([start[:2]])
    forwards = math.cos(course.pose(station)[2] - start[2]) > 0
    if (first, -1 if forwards else 0) in free_ends(lines):
        to_go = course.length - station if forwards else station
        return bool(abs(driven - to_go) < within + scale_error * to_go)
    return near_an_end(lines, compose(start, odometry[:3]), within + DRIFT * driven)
