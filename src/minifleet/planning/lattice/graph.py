"""The lattice as a graph: every primitive from each of the 16 headings, in both directions."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.planning.compiled import Ints, lean_kernel, record
from minifleet.planning.lattice.primitives import DIRECTIONS, HEADINGS, Primitive
from minifleet.planning.path import HEADING, LENGTH, POSE, STEER, STEER_END, backwards
from minifleet.planning.vehicle_model import VehicleModel, driving_cost, roll

_MOVE = record(
    from_heading=np.int64,
    x=np.int64,  # cells
    y=np.int64,
    to_heading=np.int64,
    reverses=np.int64,
    first_row=np.int64,  # of `Graph.steps`
    end_row=np.int64,
    cost=float,  # in free space
)


class Graph(NamedTuple):
    moves: Records  # sorted by the heading that they leave from
    firsts: Ints  # where each heading's moves begin
    steps: Floats  # the path of each move from the origin, one after the other
    cell: float


_Move = tuple[int, int, int, int, Floats]  # heading, cells in x and y, heading, and path


def make_graph(model: VehicleModel, primitives: list[Primitive], cell: float) -> Graph:
    turning = [
        (p.heading, *p.end, _rolled_out(model, p.heading, p.length, p.steer)) for p in primitives
    ]
    straight = [
        (heading, x, y, heading, _rolled_out(model, heading, cell * math.hypot(x, y), (0.0, 0.0)))
        for heading, (x, y) in enumerate(DIRECTIONS[:4].tolist())
    ]
    moves = [*straight, *turning, *map(_mirrored, turning)]
    for _ in range(3):
        moves += map(_turned, moves[-len(straight) - 2 * len(turning) :])
    moves += [_reversed(move, cell) for move in moves]
    moves.sort(key=lambda move: move[0])

    ends = np.cumsum([len(path) for *_, path in moves])
    rows = [
        (*move, path[0, LENGTH] < 0, end - len(path), end, _free_cost(model, path))
        for (*move, path), end in zip(moves, ends, strict=True)
    ]
    table = np.array(rows, _MOVE)
    firsts = np.searchsorted(table["from_heading"], np.arange(len(HEADINGS) + 1))
    return Graph(table, firsts, np.vstack([path for *_, path in moves]), cell)


def _rolled_out(
    model: VehicleModel, heading: int, length: float, steer: tuple[float, ...]
) -> Floats:
    count = math.ceil(length / model.step / (len(steer) - 1)) * (len(steer) - 1)
    angles = np.interp(np.linspace(0, len(steer) - 1, count + 1), range(len(steer)), steer)
    path = np.zeros((count + 1, POSE + 3 + model.trailers))
    path[:-1, LENGTH] = length / count
    path[:-1, STEER], path[:-1, STEER_END] = angles[:-1], angles[1:]
    path[0, HEADING] = HEADINGS[heading]
    for step, following in itertools.pairwise(path):
        roll(model, step[POSE:], step[STEER], step[STEER_END], step[LENGTH], following[POSE:])
    return path


def _mirrored(move: _Move) -> _Move:
    start, x, y, end, path = move
    mirror = np.full(path.shape[1], -1.0)
    mirror[[LENGTH, POSE]] = 1
    return -start % 16, x, -y, -end % 16, path * mirror


def _turned(move: _Move) -> _Move:
    """By a quarter, to the left."""
    start, x, y, end, path = move
    return (start + 4) % 16, -y, x, (end + 4) % 16, placed_at(path, (0.0, 0.0, math.pi / 2))


def _reversed(move: _Move, cell: float) -> _Move:
    start, x, y, end, path = move
    return end, -x, -y, start, placed_at(backwards(path), (-x * cell, -y * cell, 0.0))


def placed_at(path: Floats, frame: tuple[float, float, float] | Floats) -> Floats:
    """A path given in `frame`, as seen from outside it."""
    cos, sin, result = math.cos(frame[2]), math.sin(frame[2]), path.copy()
    result[:, POSE:HEADING] = path[:, POSE:HEADING] @ ((cos, sin), (-sin, cos)) + frame[:2]
    result[:, HEADING] += frame[2]
    return result


@lean_kernel
def _free_cost(model: VehicleModel, path: Floats) -> float:
    cost = 0.0
    for row in range(len(path) - 1):
        cost += driving_cost(model, path[row, STEER], path[row, STEER_END], path[row, LENGTH])
    return cost
