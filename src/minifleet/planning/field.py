"""The way round the obstacles for a disc that fits inside the vehicle.

Where the disc cannot go the vehicle cannot, so the field both guides the searches and proves a
goal unreachable.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import Ints, lean_kernel
from minifleet.planning.failures import Deadline
from minifleet.planning.rig import COS, HALF_LENGTH, HALF_WIDTH, MIDDLE, SIN, Rig, X, Y, place
from minifleet.planning.scene import MID_X, MID_Y, Scene, cells_near, squared_distance

MAX_CELLS = 12_000_000
DETOUR = 1.0824  # the most by which a way along rows and diagonals exceeds the straight one
_CLOSE_CELLS = 2_500_000
_BURST = 100_000  # cells between looks at the clock
_BLOCKED = -1.0


class Field(NamedTuple):
    distances: NDArray[np.float32]  # in cells; infinite where the flood has not been
    left: float
    bottom: float
    cell: float
    body: int  # the one that holds the disc
    ahead: float  # of that body's centre


def floor_plan(rig: Rig, scene: Scene, closely: bool = False) -> Field:
    """A field with only those cells blocked in which the disc's centre can be nowhere."""
    radii = np.minimum(rig.parts[:, HALF_LENGTH], rig.parts[:, HALF_WIDTH])
    body = int(np.argmax(radii))
    play = rig.parts[body, HALF_LENGTH] - radii[body]
    ahead = float(min(max(-rig.parts[body, MIDDLE], -play), play))  # as near the axle as fits
    width, height = scene.columns * scene.bucket, scene.rows * scene.bucket
    cell = max(radii[body] / 2, math.sqrt(width * height / MAX_CELLS))
    if closely:
        cell = min(cell, max(radii[body] / 24, math.sqrt(width * height / _CLOSE_CELLS)))
    distances = np.full((int(height / cell) + 3, int(width / cell) + 3), np.inf, np.float32)
    distances[0] = distances[-1] = distances[:, 0] = distances[:, -1] = _BLOCKED
    corner = scene.border + cell
    field = Field(distances, scene.left - corner, scene.bottom - corner, float(cell), body, ahead)
    if (reach := float(radii[body] + rig.margin / 2 - cell * math.sqrt(0.5))) > 0:
        _block(field, scene.edges, reach)
    return field


def flooded(rig: Rig, plan: Field, pose: Floats, deadline: Deadline) -> Field:
    """The distances from this pose."""
    field = plan._replace(distances=plan.distances.copy())
    row, column = _cell_of(rig, field, pose)
    distances, columns = field.distances.ravel(), field.distances.shape[1]
    queues, marks = np.empty((2, distances.size + 1), np.int32), np.array([0, 1, 0, 0])
    queues[0, 0], field.distances[row, column] = row * columns + column, 0.0
    while not _flood(distances, columns, queues, marks):
        deadline.check()
    return field


@lean_kernel
def distance_at(rig: Rig, field: Field, pose: Floats) -> float:
    row, column = _cell_of(rig, field, pose)
    cells = field.distances[row, column]
    return math.inf if cells < 0 else float(cells * field.cell)


@lean_kernel
def _cell_of(rig: Rig, field: Field, pose: Floats) -> tuple[int, int]:
    place(rig.parts, pose, rig.placed)
    body, (rows, columns) = rig.placed[field.body], field.distances.shape
    row = int((body[Y] + field.ahead * body[SIN] - field.bottom) / field.cell)
    column = int((body[X] + field.ahead * body[COS] - field.left) / field.cell)
    return min(max(row, 1), rows - 2), min(max(column, 1), columns - 2)


@lean_kernel
def _block(field: Field, edges: Floats, reach: float) -> None:
    (rows, columns), cell = field.distances.shape, field.cell
    for index in range(len(edges)):
        edge = edges[index]
        first_column, end_column = cells_near(edge, MID_X, reach, field.left, cell, columns)
        first_row, end_row = cells_near(edge, MID_Y, reach, field.bottom, cell, rows)
        for row in range(first_row, end_row):
            for column in range(first_column, end_column):
                x, y = field.left + (column + 0.5) * cell, field.bottom + (row + 0.5) * cell
                if squared_distance(edge, x, y) < reach**2:
                    field.distances[row, column] = _BLOCKED


@lean_kernel
def _flood(
    distances: NDArray[np.float32], columns: int, queues: NDArray[np.int32], marks: Ints
) -> bool:
    """A burst of Dijkstra's algorithm, in linear time: each length of step has a plain queue.

    `marks` are the head and end of each queue. Returns whether the flood is complete.
    """
    straight, diagonal = queues[0], queues[1]
    straight_head, straight_end, diagonal_head, diagonal_end = (
        marks[0],
        marks[1],
        marks[2],
        marks[3],
    )
    for _ in range(_BURST):
        if diagonal_head < diagonal_end and (
            straight_head == straight_end
            or distances[diagonal[diagonal_head]] < distances[straight[straight_head]]
        ):
            cell, diagonal_head = diagonal[diagonal_head], diagonal_head + 1
        elif straight_head < straight_end:
            cell, straight_head = straight[straight_head], straight_head + 1
        else:
            return True
        near, far = distances[cell] + 1, distances[cell] + math.sqrt(2)
        below, above = cell - columns, cell + columns
        for other in (cell - 1, cell + 1, below, above):
            if near < distances[other] - 0.01 and straight_end < len(straight):
                distances[other], straight[straight_end] = near, other
                straight_end += 1
        for other in (below - 1, below + 1, above - 1, above + 1):
            if distances[other] == math.inf:
                distances[other], diagonal[diagonal_end] = far, other
                diagonal_end += 1
    marks[0], marks[1], marks[2], marks[3] = (
        straight_head,
        straight_end,
        diagonal_head,
        diagonal_end,
    )
    return False
