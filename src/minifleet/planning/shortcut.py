"""Exact joins and shortcuts by Reeds-Shepp curves, for a car that steers at once."""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.collision import drive, room_at
from minifleet.planning.compiled import copy, inner_kernel, lean_kernel
from minifleet.planning.failures import Deadline
from minifleet.planning.path import (
    LENGTH,
    POSE,
    STEER,
    STEER_END,
    joined,
    lenient,
    steps_cost,
    subdivided,
)
from minifleet.planning.reeds_shepp import PIECES, cheapest_curve
from minifleet.planning.rig import Rig, roll
from minifleet.planning.scene import Scene

PASSES = 4
MAX_SPAN = 40  # steps that one shortcut may replace
_NEGLIGIBLE = 1e-9
_WORTH_IT = 1e-3  # the least that a shortcut must save


def curve_between(rig: Rig, start: Floats, goal: Floats, before: float, after: float) -> Floats:
    """The cheapest curve, as a path."""
    curve, path = np.empty((PIECES, 2)), np.zeros((PIECES + 1, POSE + 3))
    cheapest_curve(rig, start, goal, before, after, curve)
    rows = _write_curve(rig, start, curve, path)
    return path[: rows + 1]


@lean_kernel
def _write_curve(rig: Rig, start: Floats, curve: Floats, path: Floats) -> int:
    row = 0
    copy(start, path[0, POSE:])
    for piece in range(PIECES):
        length, steer = curve[piece, 0], curve[piece, 1] * rig.max_steer
        if abs(length) > _NEGLIGIBLE:
            path[row, LENGTH], path[row, STEER], path[row, STEER_END] = length, steer, steer
            roll(rig, path[row, POSE:], steer, steer, length, path[row + 1, POSE:])
            row += 1
    return row


@inner_kernel
def curve_penalty(rig: Rig, scene: Scene, start: Floats, curve: Floats, limit: float) -> float:
    """What steering and closeness add to a curve's cost; infinite if blocked or over the limit."""
    pose, penalty = rig.scratch[4], 0.0
    copy(start, pose)
    for piece in range(PIECES):  # most blocked curves are caught by a few poses
        steer = curve[piece, 1] * rig.max_steer
        glances = math.ceil(abs(curve[piece, 0]) / (0.4 * rig.length))
        for _ in range(glances):
            roll(rig, pose, steer, steer, curve[piece, 0] / glances, pose)
            if room_at(rig, scene, pose) < rig.margin:
                return math.inf
    copy(start, pose)
    room = room_at(rig, scene, pose)
    for piece in range(PIECES):
        length, steer = curve[piece, 0], curve[piece, 1] * rig.max_steer
        if abs(length) > _NEGLIGIBLE:
            done, cost, room = drive(rig, scene, pose, room, steer, steer, length, 0.0)
            penalty += cost - max(length, -length * rig.reverse_cost)
            if done < 1 or penalty > limit:
                return math.inf
    return penalty


def shortened(rig: Rig, scene: Scene, path: Floats, deadline: Deadline) -> Floats:
    """The cheapest chain of curves between poses along the path, again and again."""
    last_cost = math.inf
    for index in range(PASSES):
        path = subdivided(rig, path, rig.radius * 0.5 * 0.75**index)
        table = np.full((len(path), 4), np.inf)
        _cheapest_chain(rig, lenient(rig), scene, path, table, np.empty((PIECES, 2)))
        chained = np.zeros((PIECES * len(path), path.shape[1]))
        first = _write_chain(rig, path, table, np.empty((PIECES, 2)), chained)
        path, cost = joined(chained[first:]), table[-1, _COST]
        if cost > 0.997 * last_cost or deadline.remaining <= 0:
            break
        last_cost = cost
    return path


# Columns of the table: the cheapest way to each row of the path.
_COST, _FROM, _ARRIVAL, _IS_CURVE = range(4)


@lean_kernel
def _cheapest_chain(
    rig: Rig, recheck: Rig, scene: Scene, path: Floats, table: Floats, curve: Floats
) -> None:
    table[0, _COST] = table[0, _ARRIVAL] = 0.0
    for end in range(1, len(path)):
        best, onward = table[end], path[end, LENGTH]
        arrival = path[end - 1, LENGTH]
        # A cusp is charged to the motion before it, which must therefore know the one after.
        best[_COST] = table[end - 1, _COST] + steps_cost(recheck, scene, path[end - 1 : end + 1])
        best[_COST] += rig.cusp_cost if arrival * onward < 0 else 0.0
        best[_FROM], best[_ARRIVAL], best[_IS_CURVE] = end - 1, arrival, 0.0
        for first in range(max(0, end - MAX_SPAN), end - 1):
            start, before = path[first, POSE:], table[first, _ARRIVAL]
            so_far = table[first, _COST]
            so_far -= rig.cusp_cost if before * path[first, LENGTH] < 0 else 0.0
            apart = math.hypot(path[end, POSE] - start[0], path[end, POSE + 1] - start[1])
            if so_far + apart * min(1.0, rig.reverse_cost) > best[_COST] - _WORTH_IT:
                continue
            cost = so_far + cheapest_curve(rig, start, path[end, POSE:], before, onward, curve)
            if cost < best[_COST] - _WORTH_IT:
                cost += curve_penalty(rig, scene, start, curve, best[_COST] - cost)
                if cost < best[_COST] - _WORTH_IT:
                    best[_COST], best[_FROM], best[_IS_CURVE] = cost, first, 1.0
                    for piece in range(PIECES):
                        if abs(curve[piece, 0]) > _NEGLIGIBLE:
                            best[_ARRIVAL] = curve[piece, 0]


@lean_kernel
def _write_chain(rig: Rig, path: Floats, table: Floats, curve: Floats, chained: Floats) -> int:
    """Fill `chained` from its end, and return the first row."""
    end, row = len(path) - 1, len(chained) - 1
    copy(path[end], chained[row])
    while end > 0:
        first = int(table[end, _FROM])
        if table[end, _IS_CURVE]:
            start, goal = path[first, POSE:], path[end, POSE:]
            cheapest_curve(rig, start, goal, table[first, _ARRIVAL], path[end, LENGTH], curve)
            for piece in range(_write_curve(rig, start, curve, chained) - 1, -1, -1):
                row -= 1
                copy(chained[piece], chained[row])
        else:
            row -= 1
            copy(path[first], chained[row])
        end = first
    return row
