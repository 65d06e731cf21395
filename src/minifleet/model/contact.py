"""Distances between rectangles and edges: the collision test of control and of planning.

A control cycle asks a few times among things that move, so `nearest_edge` looks through all edges.
A plan asks a million times among things that stand, so the planner sorts the edges into buckets
first. Both then use `separation`. A single check that must also notice a body wholly inside an
obstacle uses `World.touches`.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats, formula, kernel


def edges(outlines: Iterable[Floats]) -> Floats:
    """Rows of x1, y1, x2, y2 around each closed outline."""
    rows = [np.hstack([outline, np.roll(outline, -1, axis=0)]) for outline in outlines]
    return np.concatenate(rows) if rows else np.empty((0, 4))


class Box(NamedTuple):
    """A rectangle, by its centre and the way that it faces."""

    x: float
    y: float
    cos: float
    sin: float
    half_length: float
    half_width: float


class Edge(NamedTuple):
    """A line segment, by its middle and the way that it runs."""

    x: float
    y: float
    cos: float
    sin: float
    half_length: float


@formula
def separation(box: Box, edge: Edge) -> float:
    """At most their distance, and negative exactly if they overlap.

    By the separating axis theorem, two convex shapes are apart if their shadows are apart on the
    normal of some side. This is the widest gap between the shadows on the three such axes.
    """
    dx, dy = edge.x - box.x, edge.y - box.y
    ahead = abs(edge.cos * box.cos + edge.sin * box.sin)
    aside = abs(edge.sin * box.cos - edge.cos * box.sin)
    lengthwise = abs(dx * box.cos + dy * box.sin) - edge.half_length * ahead - box.half_length
    sideways = abs(dy * box.cos - dx * box.sin) - edge.half_length * aside - box.half_width
    across = abs(dy * edge.cos - dx * edge.sin) - box.half_length * aside - box.half_width * ahead
    return max(lengthwise, sideways, across)


@formula
def squared_distance(edge: Edge, x: float, y: float) -> float:
    """From a point."""
    dx, dy = x - edge.x, y - edge.y
    beyond = max(0.0, abs(dx * edge.cos + dy * edge.sin) - edge.half_length)
    return beyond**2 + (dy * edge.cos - dx * edge.sin) ** 2


@formula
def edge_between(x1: float, y1: float, x2: float, y2: float) -> Edge:
    length = math.sqrt((x2 - x1) ** 2 + (y2 - y1) ** 2)  # hypot is much slower
    cos, sin = ((x2 - x1) / length, (y2 - y1) / length) if length > 0 else (1.0, 0.0)
    return Edge((x1 + x2) / 2, (y1 + y2) / 2, cos, sin, length / 2)


@formula
def _box_of(corners: Floats) -> Box:
    side = edge_between(corners[1, 0], corners[1, 1], corners[0, 0], corners[0, 1])
    end = edge_between(corners[1, 0], corners[1, 1], corners[2, 0], corners[2, 1])
    if side.half_length < end.half_length:  # a side without length has no direction
        side, end = end, side
    x, y = (corners[0, 0] + corners[2, 0]) / 2, (corners[0, 1] + corners[2, 1]) / 2
    return Box(x, y, side.cos, side.sin, side.half_length, end.half_length)


@formula
def _distance_apart(box: Box, edge: Edge) -> float:
    """Of two that do not overlap, which are nearest at a corner of one or the other."""
    dx, dy = edge.x - box.x, edge.y - box.y
    seen = Edge(  # from the box
        dx * box.cos + dy * box.sin,
        dy * box.cos - dx * box.sin,
        edge.cos * box.cos + edge.sin * box.sin,
        edge.sin * box.cos - edge.cos * box.sin,
        edge.half_length,
    )
    least = 1e300
    for sign in (-1.0, 1.0):
        ahead = abs(seen.x + sign * seen.half_length * seen.cos) - box.half_length
        aside = abs(seen.y + sign * seen.half_length * seen.sin) - box.half_width
        least = min(
            least,
            max(ahead, 0.0) ** 2 + max(aside, 0.0) ** 2,
            squared_distance(seen, sign * box.half_length, box.half_width),
            squared_distance(seen, sign * box.half_length, -box.half_width),
        )
    return math.sqrt(least)


@kernel
def _clip(enter: float, leave: float, first: float, last: float) -> tuple[float, float]:
    """Narrow a stretch of an edge to where a value that runs from first to last is positive."""
    if first < 0 and last < 0:
        return 1.0, 0.0
    if first < 0:
        return max(enter, first / (first - last)), leave
    return (enter, min(leave, first / (first - last))) if last < 0 else (enter, leave)


@kernel
def _span(boxes: Floats, margin: float) -> tuple[float, float, float, float]:
    left, bottom, right, top = math.inf, math.inf, -math.inf, -math.inf
    for body in range(len(boxes)):
        for corner in range(4):
            x, y = boxes[body, corner, 0], boxes[body, corner, 1]
            left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
    return left - margin, bottom - margin, right + margin, top + margin


@kernel
def nearest_edge(boxes: Floats, walls: Floats, within: float) -> tuple[float, int]:
    """The gap from some rectangles to the nearest of `edges`, and its row; else `within` and -1."""
    gap, row = within, -1
    for body in range(len(boxes)):
        box = _box_of(boxes[body])
        left, bottom, right, top = _span(boxes[body : body + 1], 0.0)
        for index in range(len(walls)):
            x1, y1, x2, y2 = walls[index, 0], walls[index, 1], walls[index, 2], walls[index, 3]
            beside = max(left - max(x1, x2), min(x1, x2) - right)
            if max(beside, bottom - max(y1, y2), min(y1, y2) - top) > gap:
                continue
            edge = edge_between(x1, y1, x2, y2)
            at_least = separation(box, edge)
            if at_least < gap:
                distance = _distance_apart(box, edge) if at_least > 0 else 0.0
                if distance < gap:
                    gap, row = distance, index
    return gap, row


@kernel
def outline_edges(outlines: Floats) -> Floats:
    """`edges` for rectangles: four rows for each."""
    rows = np.empty((4 * len(outlines), 4))
    for index in range(len(outlines)):
        for corner in range(4):
            for axis in range(2):
                rows[4 * index + corner, axis] = outlines[index, corner - 1, axis]
                rows[4 * index + corner, 2 + axis] = outlines[index, corner, axis]
    return rows


@kernel
def within_box(
    outlines: Floats, left: float, bottom: float, right: float, top: float
) -> NDArray[np.intp]:
    """The rows of the rectangles that may reach into an upright box."""
    reaching = np.empty(len(outlines), dtype=np.bool_)
    for row in range(len(outlines)):
        x1, y1, x2, y2 = _span(outlines[row : row + 1], 0.0)
        reaching[row] = x1 <= right and x2 >= left and y1 <= top and y2 >= bottom
    return np.flatnonzero(reaching)


@kernel
def first_contact(sweep: Floats, outlines: Floats, margin: float) -> int:
    """The first footprint of a sweep that comes within `margin` of any rectangle, or -1."""
    left, bottom, right, top = _span(sweep.reshape(-1, 4, 2), margin)
    walls = outline_edges(outlines[within_box(outlines, left, bottom, right, top)])
    for row in range(len(sweep) if len(walls) else 0):
        if nearest_edge(sweep[row], walls, margin)[1] >= 0:
            return row
    return -1


@kernel
def nearest_in_cone(x: float, y: float, heading: float, cone: float, walls: Floats) -> float:
    """Distance to the nearest point of any edge within an opening angle, of π at most."""
    cos, sin = math.cos(heading), math.sin(heading)
    slope = math.tan(min(max(cone, 1e-6), math.pi - 1e-6) / 2)
    nearest = math.inf
    for index in range(len(walls)):
        dx1, dy1 = walls[index, 0] - x, walls[index, 1] - y
        dx2, dy2 = walls[index, 2] - x, walls[index, 3] - y
        x1, y1 = cos * dx1 + sin * dy1, cos * dy1 - sin * dx1
        x2, y2 = cos * dx2 + sin * dy2, cos * dy2 - sin * dx2
        enter, leave = _clip(0.0, 1.0, slope * x1 - y1, slope * x2 - y2)
        enter, leave = _clip(enter, leave, slope * x1 + y1, slope * x2 + y2)
        if enter <= leave:
            dx, dy = x2 - x1, y2 - y1
            seen = edge_between(x1 + enter * dx, y1 + enter * dy, x1 + leave * dx, y1 + leave * dy)
            nearest = min(nearest, math.sqrt(squared_distance(seen, 0.0, 0.0)))
    return nearest
