"""The observer's model, and the two steps of its extended Kalman filter.

The state is the pose, then the values below, then each hitch sensor's offset.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.kinematics import pose_rate

SPEED, STEER, GAIN, BIAS, STEER_OFFSET, HITCH_OFFSETS = range(6)  # counted from the pose's end
GATE = 5.0  # σ; a measurement further off is an outlier
_NUDGE = 1e-6


class Model(NamedTuple):
    """With differential drive, STEER holds the turn rate and `span` is the track width."""

    steered: bool
    span: float
    drive_lag: float
    steer_lag: float
    steer_rate: float


@kernel
def _state_rate(x: Floats, model: Model, links: Floats, speed: float, steer: float) -> Floats:
    n = 3 + len(links)
    if model.steered:
        turn_rate = x[n + SPEED] * math.tan(x[n + STEER] + x[n + BIAS]) / model.span
    else:
        turn_rate = x[n + STEER] + x[n + SPEED] * x[n + BIAS] / model.span
    rate = np.zeros(len(x))
    for index, value in enumerate(pose_rate(x[:n], x[n + SPEED], turn_rate, links)):
        rate[index] = value
    rate[n + SPEED] = (x[n + GAIN] * speed - x[n + SPEED]) / model.drive_lag
    slew = (steer - x[n + STEER]) / model.steer_lag
    rate[n + STEER] = min(max(slew, -model.steer_rate), model.steer_rate)
    return rate


@kernel
def predict(
    x: Floats,
    p: Floats,
    model: Model,
    links: Floats,
    noise: Floats,
    speed: float,
    steer: float,
    time: float,
) -> tuple[Floats, Floats]:
    """One step under a command. `noise` has variances per second: standing, and per (m/s)²."""
    size, n = len(x), 3 + len(links)
    rate = _state_rate(x, model, links, speed, steer)
    transition = np.eye(size)
    for column in range(2, n + STEER_OFFSET):  # no rate depends on the position or an offset
        nudged = x.copy()
        nudged[column] += _NUDGE
        changed = _state_rate(nudged, model, links, speed, steer)
        for row in range(size):
            transition[row, column] += (changed[row] - rate[row]) / _NUDGE * time
    p = transition @ p @ transition.T
    p = (p + p.T) / 2  # reversing is unstable, and would blow rounding errors up
    activity = max(speed**2, x[n + SPEED] ** 2)
    if not model.steered:
        activity += (x[n + STEER] * model.span / 2) ** 2
    for row in range(size):
        p[row, row] += (noise[0, row] + noise[1, row] * activity) * time
    return x + time * _state_rate(x + time / 2 * rate, model, links, speed, steer), p


@kernel
def correct(
    x: Floats, p: Floats, rows: Floats, values: Floats, variances: Floats, vital: int
) -> tuple[Floats, Floats, Floats, bool]:
    """Fuse independent measurements `values = rows @ x`, one by one. NaN and outliers are skipped.

    The first `vital` values are x, y and heading, and stand or fall together; all after x and y
    are angles. Returns the new state and covariance, the innovations, and whether it fused them.
    """
    new_x, new_p, innovations = x.copy(), p.copy(), values - rows @ x
    for index in range(len(values)):
        innovation = values[index] - rows[index] @ new_x
        if index >= min(vital, 2):
            innovation = (innovation + math.pi) % math.tau - math.pi
            innovations[index] = (innovations[index] + math.pi) % math.tau - math.pi
        spread = new_p @ rows[index]
        variance = rows[index] @ spread + variances[index]
        if not innovation**2 <= GATE**2 * variance:
            if index < vital:
                return x, p, innovations, False
            continue
        for row in range(len(x)):
            new_x[row] += spread[row] * innovation / variance
            for column in range(len(x)):
                new_p[row, column] -= spread[row] * spread[column] / variance
    return new_x, new_p, innovations, True
