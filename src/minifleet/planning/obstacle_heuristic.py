"""The obstacle heuristic: the way round the obstacles for a disc that fits inside the vehicle.

Dijkstra's algorithm floods a grid from one pose. Where the disc cannot go the vehicle cannot, so
the distances both guide the searches and prove a goal unreachable. The converse does not hold:
see `bottlenecks`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats, Records
from minifleet.model.contact import squared_distance
from minifleet.planning.compiled import inline_kernel, lean_kernel, record
from minifleet.planning.failures import Deadline
from minifleet.planning.scene import Cells, Scene, cell_at, columns_near, edge_at, rows_near
from minifleet.planning.vehicle_model import VehicleModel, local_placing, place

MAX_CELLS = 12_000_000
DETOUR = 1.0824  # the most by which a way along rows and diagonals exceeds the straight one
BLOCKED = -1.0
NOTHING_CLOSED = np.zeros(0, np.bool_)
_CLOSE_CELLS = 2_500_000
_BURST = 100_000  # cells between looks at the clock
_QUEUE = record(head=np.int64, end=np.int64)

Distances = NDArray[np.float32]  # in cells; infinite where the flood has not been, or BLOCKED


class ObstacleHeuristic(NamedTuple):
    distances: Distances
    cells: Cells
    body: int  # the one that holds the disc
    ahead: float  # of that body's centre


def floor_plan(model: VehicleModel, scene: Scene, closely: bool = False) -> ObstacleHeuristic:
    """Not yet flooded, and with only those cells blocked in which the disc's centre cannot be."""
    radii = np.minimum(model.bodies["half_length"], model.bodies["half_width"])
    holder = int(radii.argmax())
    body, radius, buckets = model.bodies[holder], float(radii[holder]), scene.buckets
    play = body.half_length - radius
    ahead = float(min(max(-body.middle, -play), play))  # as near the axle as fits
    width, height = buckets.columns * buckets.side, buckets.rows * buckets.side
    side = max(radius / 2, math.sqrt(width * height / MAX_CELLS))
    if closely:
        side = min(side, max(radius / 24, math.sqrt(width * height / _CLOSE_CELLS)))
    columns, rows = int(width / side) + 3, int(height / side) + 3
    cells = Cells(buckets.left - side, buckets.bottom - side, side, columns, rows)
    distances = np.full((rows, columns), np.inf, np.float32)
    distances[0] = distances[-1] = distances[:, 0] = distances[:, -1] = BLOCKED
    if (reach := radius + model.margin / 2 - side * math.sqrt(0.5)) > 0:
        block(distances.ravel(), cells, scene.edges, reach)
    return ObstacleHeuristic(distances.ravel(), cells, holder, ahead)


def flooded(
    model: VehicleModel,
    plan: ObstacleHeuristic,
    pose: Floats,
    deadline: Deadline,
    closed: NDArray[np.bool_] = NOTHING_CLOSED,
) -> ObstacleHeuristic:
    """The distances from this pose. The flood enters a `closed` cell, but does not go on."""
    distances, source = plan.distances.copy(), disc_cell(model, plan, pose)
    waiting, queues = np.empty((2, distances.size + 1), np.int32), np.zeros(2, _QUEUE)
    waiting[0, 0], queues["end"][0], distances[source] = source, 1, 0.0
    while not _flood(distances, closed, plan.cells.columns, waiting, queues):
        deadline.check()
    return plan._replace(distances=distances)


def distance_at(model: VehicleModel, heuristic: ObstacleHeuristic, pose: Floats) -> float:
    cells = float(heuristic.distances[disc_cell(model, heuristic, pose)])
    return math.inf if cells < 0 else cells * heuristic.cells.side


@inline_kernel
def distance_from(distances: Distances, cells: Cells, cell: int) -> float:
    return math.inf if distances[cell] < 0 else float(distances[cell] * cells.side)


@inline_kernel
def took_a_closed_way(before: float, after: float, driven: float, cells: Cells) -> bool:
    """Whether the distance has fallen by more than a motion of that length can explain."""
    return before - after > 1.5 * driven + 3 * cells.side


@lean_kernel
def disc_cell(model: VehicleModel, heuristic: ObstacleHeuristic, pose: Floats) -> int:
    """The cell of the disc's centre, which is never on the grid's rim."""
    placing, cells = local_placing(len(model.bodies)), heuristic.cells
    place(model.bodies, pose, placing)
    body, side = placing[heuristic.body], cells.side
    x, y = body.x + heuristic.ahead * body.cos, body.y + heuristic.ahead * body.sin
    x = min(max(x, cells.left + 1.5 * side), cells.left + (cells.columns - 1.5) * side)
    y = min(max(y, cells.bottom + 1.5 * side), cells.bottom + (cells.rows - 1.5) * side)
    return cell_at(cells, x, y)


@lean_kernel
def block(distances: Distances, cells: Cells, edges: Floats, reach: float) -> None:
    """Every cell whose centre is within reach of an edge."""
    for index in range(edges.shape[1]):
        edge = edge_at(edges, index)
        first_row, end_row = rows_near(cells, edge, reach)
        for row in range(first_row, end_row):
            y = cells.bottom + (row + 0.5) * cells.side
            first_column, end_column = columns_near(cells, edge, reach, y)
            for column in range(first_column, end_column):
                if squared_distance(edge, cells.left + (column + 0.5) * cells.side, y) < reach**2:
                    distances[row * cells.columns + column] = BLOCKED


@lean_kernel
def _flood(
    distances: Distances,
    closed: NDArray[np.bool_],
    columns: int,
    waiting: NDArray[np.int32],
    queues: Records,
) -> bool:
    """A burst of Dijkstra's algorithm. Returns whether the flood is complete.

    It needs no heap: cells that were reached by steps of one length wait in order of distance, so
    two plain queues do, one for straight steps and one for diagonal ones.
    """
    straight, straight_head, straight_end = waiting[0], queues[0].head, queues[0].end
    diagonal, diagonal_head, diagonal_end = waiting[1], queues[1].head, queues[1].end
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
        if len(closed) and closed[cell]:
            continue
        near, far = distances[cell] + 1, distances[cell] + math.sqrt(2)
        below, above = cell - columns, cell + columns
        for other in (cell - 1, cell + 1, below, above):
            if near < distances[np.uint64(other)] - 0.01 and straight_end < len(straight):
                distances[other], straight[straight_end] = near, other
                straight_end += 1
        for other in (below - 1, below + 1, above - 1, above + 1):
            if distances[np.uint64(other)] == math.inf:
                distances[other], diagonal[diagonal_end] = far, other
                diagonal_end += 1
    queues[0].head, queues[0].end = straight_head, straight_end
    queues[1].head, queues[1].end = diagonal_head, diagonal_end
    return False
