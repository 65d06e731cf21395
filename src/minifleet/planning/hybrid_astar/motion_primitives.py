"""The short motions from which the trees grow. Unlike the lattice's, they begin at any pose.

Each steers towards one angle. Reversing trailers would fold within a few steps, so a balanced
primitive steers by a linear-quadratic regulator (LQR) that holds the hitches at the angles of a
steady turn.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.planning.collision import drive
from minifleet.planning.compiled import copy, inline_kernel, lean_kernel, record
from minifleet.planning.hybrid_astar.curves import cost_table
from minifleet.planning.path import LENGTH, POSE, STEER, STEER_END
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import (
    SPIN,
    VehicleModel,
    roll,
    steady_turn,
    tightest_steady_steer,
)

_AIM = record(direction=float, steer=float, balanced=np.bool_)
_BALANCED_SHARE = 0.85  # of the tightest steady turn; the rest is left for feedback


class MotionPrimitives(NamedTuple):
    aims: Records
    hitches: Floats  # for each balanced aim, the angles to hold
    gains: Floats  # change of steering in one step, by error of each hitch and of the steering
    standing_gains: Floats  # the best steering to set off with, by error of each hitch
    length: float
    curve_costs: Floats  # for estimating the way that is left


def make_primitives(model: VehicleModel) -> MotionPrimitives:
    shares = np.array([-1, 0, 1] if model.simple else [-1, -0.5, 0, 0.5, 1])
    angles = shares * model.max_steer
    if model.differential:
        angles = np.append(shares * math.atan(1 / model.radius), [-SPIN, SPIN])
    aims = [(1.0, angle, False) for angle in angles]
    if model.trailers:
        steady = _BALANCED_SHARE * tightest_steady_steer(model.bodies, model.max_steer)
        aims += [(-1.0, share * steady, True) for share in shares]
        aims += [(-1.0, side * model.max_steer, False) for side in (-1, 1)]
    else:
        aims += [(-1.0, angle, False) for angle in angles]
    hitches = [steady_turn(model.bodies, steer * balanced)[1] for _, steer, balanced in aims]
    gains = _balancing_gains(model) if model.trailers else (np.zeros(1), np.zeros(0))
    return MotionPrimitives(
        np.array(aims, _AIM), np.array(hitches), *gains, model.radius / 2, cost_table(model)
    )


def _balancing_gains(model: VehicleModel) -> tuple[Floats, Floats]:
    """The discrete LQR for one step in reverse, linearised about straight hitches.

    The state x is the hitch angles and the steering, and the input u is the change of steering.
    It minimises Σ x'Qx + r u², with each weight the inverse square of its limit (Bryson's rule).
    """
    from scipy.linalg import solve_discrete_are

    size, nudge = model.trailers + 1, 1e-6

    def after_a_step(change: Floats) -> Floats:
        pose, steer = np.r_[0.0, 0.0, 0.0, change[:-2]], change[-2] + change[-1]
        roll(model, pose, change[-2] if model.ramps else steer, steer, -model.step, pose)
        return np.append(pose[3:] / nudge, steer / nudge)

    linear = np.column_stack([after_a_step(row) for row in nudge * np.eye(size + 1)])
    a, b = linear[:, :size], linear[:, size]
    q = np.diag(1 / np.append(model.bodies["hitch_easy"][1:], model.max_steer) ** 2)
    r = 2 / min(model.steer_rate * model.step, model.max_steer) ** 2
    try:
        p = solve_discrete_are(a, b[:, None], q, r)
    except (np.linalg.LinAlgError, ValueError):  # no steering balances this train in reverse
        p = q
    return b @ p @ a / (r + b @ p @ b), p[-1, :-1] / p[-1, -1]


@inline_kernel
def _feedback(gains: Floats, wanted: Floats, pose: Floats) -> float:
    total = 0.0
    for hitch in range(len(wanted)):
        total += gains[hitch] * (pose[3 + hitch] - wanted[hitch])
    return total


@lean_kernel
def drive_primitive(
    model: VehicleModel,
    scene: Scene,
    primitives: MotionPrimitives,
    number: int,
    length: float,
    clearance: float,
    steer: float,
    least: float,
    path: Floats,
) -> tuple[int, float, float]:
    """Drive from the pose in the first row of `path`, writing the steps there.

    `steer` is NaN when setting off from a stand. The motion ends early if it is blocked, or once
    its clearance is below `least`. Returns the number of steps, their cost, and the clearance at
    their end.
    """
    aim, hitches, lock = primitives.aims[number], primitives.hitches[number], model.max_steer
    if math.isnan(steer):
        steer = aim.steer
        if aim.balanced:
            steer -= _feedback(primitives.standing_gains, hitches, path[0, POSE:])
        steer = min(max(steer, -lock), lock)
    stride, rows, total = length if model.simple else model.step, 0, 0.0
    while length > 1e-9:
        step, pose, distance = path[rows], path[rows + 1, POSE:], min(stride, length)
        copy(step[POSE:], pose)
        change = aim.steer - steer
        if aim.balanced:
            change = primitives.gains[-1] * change - _feedback(primitives.gains, hitches, pose)
            change *= distance / stride
        most = model.steer_rate * distance
        target = min(max(steer + min(max(change, -most), most), -lock), lock)
        if not model.ramps:
            steer = target = target if aim.balanced else aim.steer
        signed = aim.direction * distance
        done, cost, clearance = drive(model, scene, pose, clearance, steer, target, signed, least)
        if done > 0:
            step[LENGTH], step[STEER] = signed * done, steer
            step[STEER_END] = steer + done * (target - steer)
            rows, total = rows + 1, total + cost
        if done < 1:
            break
        steer, length = target, length - distance
    return rows, total, clearance
