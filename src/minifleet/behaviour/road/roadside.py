"""Places on and beside a road, and the kerbs that keep a plan on it."""

import math
from collections.abc import Iterator

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.footprint import footprint, rectangle
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import compose, wrap
from minifleet.world.roads import Road

Pose = tuple[float, ...]

KERB_PIECE = 0.6  # lane widths


def standing_at(road: Road, geometry: Geometry, station: float, left: float = 0.0) -> Pose:
    """The straight vehicle's pose when its middle is there, `left` of the right lane's."""
    ahead, behind = geometry.extent
    x, y, heading = compose(road.lane_pose(station, left), ((behind - ahead) / 2, 0.0, 0.0))
    return x, y, wrap(heading)


def clear_of_lanes(road: Road, geometry: Geometry, pose: Pose | Floats, room: float = 0.0) -> bool:
    corners = footprint(geometry, pose)
    outline = np.concatenate([corners, (corners + np.roll(corners, 1, axis=1)) / 2], axis=1)
    lefts = road.course.locate(outline.reshape(-1, 2))[1]
    edge = road.lane_width + road.line_width / 2 + room
    return bool((lefts > edge).all() or (lefts < -edge).all())


def roadside_poses(road: Road, geometry: Geometry, stations: Floats) -> Iterator[Pose]:
    """On the right shoulder at those of the stations where that is wide enough, off junctions."""
    course, left = road.course, -(road.lane_width + road.line_width + road.shoulder) / 2
    for station in stations.tolist():
        to_junctions = course.ahead(np.add(road.junctions, road.junction_length / 2), station)
        if (np.abs(to_junctions) < (road.junction_length + geometry.length) / 2).any():
            continue
        pose = standing_at(road, geometry, station, left)
        on_road = course.closed or 0 < station < course.length
        if on_road and clear_of_lanes(road, geometry, pose, room=0.1 * geometry.width):
            yield pose


def kerbs(road: Road, start: float, end: float, aside: float) -> Floats:
    """Thin rectangles round a stretch of road, `aside` from its middle line."""
    stations = np.linspace(start, end, 2 + int((end - start) / (KERB_PIECE * road.lane_width)))
    right, left = road.course.pose(stations, -aside), road.course.pose(stations[::-1], aside)
    ring = np.vstack([right, left])[:, :2]
    pieces = []
    for a, b in zip(ring, np.roll(ring, 1, axis=0), strict=True):
        if length := math.dist(a, b):
            middle = (*((a + b) / 2), math.atan2(b[1] - a[1], b[0] - a[0]))
            pieces.append(rectangle(middle, (length + road.line_width, road.line_width)))
    return np.array(pieces)
