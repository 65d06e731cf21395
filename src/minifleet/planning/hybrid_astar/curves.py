"""Exact curves between two poses of a vehicle without trailers, and a table of their costs.

A car has one family of them, Reeds-Shepp curves. A differential drive has a second: turn on the
spot, drive straight, and turn again. That is slower, but fits where arcs do not.
"""

import math

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.planning.collision import clearance_at, drive
from minifleet.planning.compiled import (
    copy,
    inline_kernel,
    lean_kernel,
    sincos,
    wrapped,
)
from minifleet.planning.hybrid_astar.reeds_shepp import PIECES, local_curve, reeds_shepp
from minifleet.planning.path import LENGTH, POSE, STEER, STEER_END
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import SPIN, VehicleModel, driving_time, local_pose, roll

ARCS, SPINS = range(2)  # the families
NEGLIGIBLE = 1e-9  # a piece's length

_TABLE_CELLS, _TABLE_REACH, _TABLE_HEADINGS = 24, 4.0, 36  # to each side, in radii, and all round


@inline_kernel
def families(model: VehicleModel) -> int:
    return 2 if model.differential and model.simple else 1


@lean_kernel
def cheapest_curve(
    model: VehicleModel,
    family: int,
    start: Floats,
    goal: Floats,
    before: float,
    after: float,
    curve: Records,
) -> float:
    """Write it into `curve`, and return its cost in time and cusps.

    `before` and `after` are the directions of the adjoining motions, or zero for none.
    """
    if family == ARCS:
        return reeds_shepp(model, start, goal, before, after, curve)
    dx, dy, best = goal[0] - start[0], goal[1] - start[1], math.inf
    distance, bearing = math.sqrt(dx * dx + dy * dy), math.atan2(dy, dx)
    for way in (1.0, -1.0):
        heading = start[2] if distance <= NEGLIGIBLE else bearing + (way < 0) * math.pi
        first, last = wrapped(heading - start[2]), wrapped(goal[2] - heading)
        cost = abs(first) + driving_time(model, 0.0, way * distance) + abs(last)
        cost += model.cusp_cost * (int(way * before < 0) + int(way * after < 0))
        if cost < best:
            best = cost
            curve[0].length, curve[0].steer = way * abs(first), math.copysign(SPIN, way * first)
            curve[1].length, curve[1].steer = way * distance, 0.0
            curve[2].length, curve[2].steer = way * abs(last), math.copysign(SPIN, way * last)
            curve[3].length = curve[3].steer = curve[4].length = curve[4].steer = 0.0
    return best


def curve_between(
    model: VehicleModel, family: int, start: Floats, goal: Floats, before: float, after: float
) -> Floats:
    """The cheapest curve, as a path."""
    path = np.zeros((PIECES + 1, POSE + 3))
    return path[: write_curve(model, family, start, goal, before, after, path) + 1]


@lean_kernel
def write_curve(
    model: VehicleModel,
    family: int,
    start: Floats,
    goal: Floats,
    before: float,
    after: float,
    path: Floats,
) -> int:
    """Write the cheapest curve into the first rows of `path`, and return its number of steps."""
    curve, row = local_curve(PIECES), 0
    cheapest_curve(model, family, start, goal, before, after, curve)
    copy(start, path[0, POSE:])
    for piece in curve:
        if abs(piece.length) > NEGLIGIBLE:
            step = path[row]
            step[LENGTH], step[STEER], step[STEER_END] = piece.length, piece.steer, piece.steer
            roll(model, step[POSE:], piece.steer, piece.steer, piece.length, path[row + 1, POSE:])
            row += 1
    return row


@lean_kernel
def curve_penalty(
    model: VehicleModel, scene: Scene, start: Floats, curve: Records, limit: float
) -> float:
    """What steering and closeness add to a curve's cost; infinite if blocked or over the limit."""
    pose, penalty = local_pose(len(start)), 0.0
    copy(start, pose)
    for piece in curve:  # most blocked curves are caught by a few poses
        glances = math.ceil(abs(piece.length) / (0.4 * model.length))
        for _ in range(glances):
            roll(model, pose, piece.steer, piece.steer, piece.length / glances, pose)
            if clearance_at(model, scene, pose) < model.margin:
                return math.inf
    copy(start, pose)
    clearance = clearance_at(model, scene, pose)
    for piece in curve:
        length, steer = piece.length, piece.steer
        if abs(length) > NEGLIGIBLE:
            done, cost, clearance = drive(model, scene, pose, clearance, steer, steer, length, 0.0)
            penalty += cost - driving_time(model, steer, length)
            if done < 1 or penalty > limit:
                return math.inf
    return penalty


def cost_table(model: VehicleModel) -> Floats:
    """The cost of the cheapest curve, by how far ahead, how far left and how turned its end is."""
    table = np.full((2 * _TABLE_CELLS + 1, _TABLE_CELLS + 1, _TABLE_HEADINGS), np.inf)
    _tabulate(model, table, np.zeros(3), np.zeros(3))
    return table


@lean_kernel
def _tabulate(model: VehicleModel, table: Floats, start: Floats, goal: Floats) -> None:
    cell, curve = _TABLE_REACH * model.radius / _TABLE_CELLS, local_curve(PIECES)
    for ahead in range(table.shape[0]):
        for left in range(table.shape[1]):
            for turn in range(_TABLE_HEADINGS):
                goal[0], goal[1] = (ahead - _TABLE_CELLS) * cell, left * cell
                goal[2] = turn * 2 * math.pi / _TABLE_HEADINGS
                for family in range(families(model)):
                    cost = cheapest_curve(model, family, start, goal, 0.0, 0.0, curve)
                    table[ahead, left, turn] = min(table[ahead, left, turn], cost)


@lean_kernel
def tabulated_cost(model: VehicleModel, table: Floats, start: Floats, goal: Floats) -> float:
    """Roughly that of the cheapest curve. Beyond the table, the rest of the way is straight."""
    sin, cos = sincos(start[2])
    dx, dy, reach = goal[0] - start[0], goal[1] - start[1], _TABLE_REACH * model.radius
    ahead, left = dx * cos + dy * sin, dy * cos - dx * sin
    turned = math.copysign(1.0, left) * (goal[2] - start[2])
    distance = math.sqrt(dx * dx + dy * dy)
    scale = _TABLE_CELLS / max(reach, distance)
    turn = int(np.floor(turned * _TABLE_HEADINGS / (2 * math.pi) + 0.5)) % _TABLE_HEADINGS
    near = table[int(ahead * scale + _TABLE_CELLS + 0.5), int(abs(left) * scale + 0.5), turn]
    return float(near + max(0.0, distance - reach) * min(1.0, model.reverse_cost))
