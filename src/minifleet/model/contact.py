"""Distances between rectangles and walls, fast enough for every control cycle."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats, kernel


def edges(outlines: Iterable[Floats]) -> Floats:
    """Rows of x1, y1, x2, y2 around each closed outline."""
    rows = [np.hstack([outline, np.roll(outline, -1, axis=0)]) for outline in outlines]
    return np.concatenate(rows) if rows else np.empty((0, 4))


@kernel
def _from_origin(x1: float, y1: float, x2: float, y2: float) -> float:
    dx, dy = x2 - x1, y2 - y1
    along = min(1.0, max(0.0, -(x1 * dx + y1 * dy) / (dx * dx + dy * dy + 1e-30)))
    return math.sqrt((x1 + along * dx) ** 2 + (y1 + along * dy) ** 2)  # hypot is much slower


@kernel
def _edge_gap(box: Floats, x1: float, y1: float, x2: float, y2: float) -> float:
    """Distance from a convex, anticlockwise outline to an edge; zero if they meet."""
    nearest, enter, leave = math.inf, 0.0, 1.0
    for corner in range(len(box)):
        ax, ay, bx, by = box[corner - 1, 0], box[corner - 1, 1], box[corner, 0], box[corner, 1]
        first = (bx - ax) * (y1 - ay) - (by - ay) * (x1 - ax)  # positive on the inner side
        last = (bx - ax) * (y2 - ay) - (by - ay) * (x2 - ax)
        enter, leave = _clip(enter, leave, first, last)
        nearest = min(
            nearest,
            _from_origin(x1 - bx, y1 - by, x2 - bx, y2 - by),
            _from_origin(ax - x1, ay - y1, bx - x1, by - y1),
            _from_origin(ax - x2, ay - y2, bx - x2, by - y2),
        )
    return 0.0 if enter <= leave else nearest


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
    left, bottom, right, top = _span(boxes, 0.0)
    gap, row = within, -1
    for index in range(len(walls)):
        x1, y1, x2, y2 = walls[index, 0], walls[index, 1], walls[index, 2], walls[index, 3]
        beside = max(left - max(x1, x2), min(x1, x2) - right)
        if max(beside, bottom - max(y1, y2), min(y1, y2) - top) > gap:
            continue
        for body in range(len(boxes)):
            distance = _edge_gap(boxes[body], x1, y1, x2, y2)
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
    """Distance to the nearest point of any edge within an opening angle below π."""
    cos, sin = math.cos(heading), math.sin(heading)
    slope = math.tan(max(cone, 1e-6) / 2)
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
            ends = x1 + enter * dx, y1 + enter * dy, x1 + leave * dx, y1 + leave * dy
            nearest = min(nearest, _from_origin(*ends))
    return nearest
