"""The short moves from which the trees grow. Unlike primitives, they begin at any pose."""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.collision import drive
from minifleet.planning.compiled import copy, inner_kernel
from minifleet.planning.path import LENGTH, POSE, STEER, STEER_END
from minifleet.planning.reeds_shepp import cost_table
from minifleet.planning.rig import HITCH_EASY, Rig, roll, steady_turn, tightest_steady_steer
from minifleet.planning.scene import Scene

# Columns of `Moves.aims`, which go on with the hitch angles to hold.
WAY, AIM, BALANCED, _HITCHES = range(4)


class Moves(NamedTuple):
    """Each move steers towards one angle. A balanced one does so while keeping the hitches in hand,
    since reversing trailers would otherwise fold within a few steps."""

    aims: Floats
    gains: Floats  # change of steering in one step, by error of each hitch and of the steering
    standing_gains: Floats  # the best steering to set off with, by error of each hitch
    length: float
    curve_costs: Floats  # for estimating the way that is left


def make_moves(rig: Rig) -> Moves:
    shares = (-1, 0, 1) if rig.simple else (-1, -0.5, 0, 0.5, 1)
    straight = [0.0] * rig.trailers
    aims = [(1, share * rig.max_steer, 0, *straight) for share in shares]
    if not rig.trailers:
        aims += [(-1, share * rig.max_steer, 0) for share in shares]
        return Moves(
            np.array(aims, float), np.zeros(1), np.zeros(0), rig.radius / 2, cost_table(rig)
        )
    steady = 0.85 * tightest_steady_steer(rig.parts, rig.max_steer)
    aims += [
        (-1, share * steady, 1, *steady_turn(rig.parts, share * steady)[1]) for share in shares
    ]
    aims += [(-1, share * rig.max_steer, 0, *straight) for share in (-1, 1)]
    return Moves(np.array(aims, float), *_balancing_gains(rig), rig.radius / 2, cost_table(rig))


def _balancing_gains(rig: Rig) -> tuple[Floats, Floats]:
    """The LQ law for one step in reverse, linearised about straight hitches."""
    size, nudge = rig.trailers + 1, 1e-6

    def after_a_step(change: Floats) -> Floats:
        pose, steer = np.r_[0.0, 0.0, 0.0, change[:-2]], change[-2] + change[-1]
        roll(rig, pose, change[-2] if rig.ramps else steer, steer, -rig.step, pose)
        return np.append(pose[3:] / nudge, steer / nudge)

    model = np.column_stack([after_a_step(row) for row in nudge * np.eye(size + 1)])
    a, b = model[:, :size], model[:, size]
    q = np.diag(1 / np.append(rig.parts[1:, HITCH_EASY], rig.max_steer) ** 2)
    r = 2 / min(rig.steer_rate * rig.step, rig.max_steer) ** 2
    p = q
    for _ in range(400):
        gains = b @ p @ a / (r + b @ p @ b)
        closed = a - np.outer(b, gains)
        p = q + r * np.outer(gains, gains) + closed.T @ p @ closed
    return gains, p[-1, :-1] / p[-1, -1]


@inner_kernel
def _feedback(gains: Floats, aim: Floats, pose: Floats) -> float:
    total = 0.0
    for hitch in range(len(pose) - 3):
        total += gains[hitch] * (pose[3 + hitch] - aim[_HITCHES + hitch])
    return total


@inner_kernel
def make_move(
    rig: Rig,
    scene: Scene,
    moves: Moves,
    aim: Floats,
    length: float,
    room: float,
    steer: float,
    caution: float,
    path: Floats,
) -> tuple[int, float, float]:
    """Drive from the pose in the first row of `path` until blocked, writing the steps there.

    `steer` is NaN when setting off from a stand. A move ends once its room has shrunk to the share
    `caution`, since creeping closer takes many checks. Returns the number of steps, their cost,
    and the room at their end.
    """
    if math.isnan(steer):
        steer = aim[AIM]
        if aim[BALANCED]:
            steer -= _feedback(moves.standing_gains, aim, path[0, POSE:])
        steer = min(max(steer, -rig.max_steer), rig.max_steer)
    stride = length if len(rig.parts) == 1 and rig.steer_rate == math.inf else rig.step
    rows, total, least = 0, 0.0, caution * room
    while length > 1e-9:
        step, pose, distance = path[rows], path[rows + 1, POSE:], min(stride, length)
        copy(step[POSE:], pose)
        change = aim[AIM] - steer
        if aim[BALANCED]:
            change = (
                (moves.gains[-1] * change - _feedback(moves.gains, aim, pose)) * distance / stride
            )
        most = rig.steer_rate * distance
        target = min(max(steer + min(max(change, -most), most), -rig.max_steer), rig.max_steer)
        if most == math.inf:
            steer = target
        done, cost, room = drive(rig, scene, pose, room, steer, target, aim[WAY] * distance, least)
        if done > 0:
            step[LENGTH], step[STEER] = aim[WAY] * distance * done, steer
            step[STEER_END] = steer + done * (target - steer)
            rows, total = rows + 1, total + cost
        if done < 1:
            break
        steer, length = target, length - distance
    return rows, total, room
