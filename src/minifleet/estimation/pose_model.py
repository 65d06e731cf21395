"""The observer's model, and the two steps of its extended Kalman filter.

The state is the pose, then the values below, then each hitch sensor's offset. The matrices are so
small that plain loops are several times faster than numpy's operators.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.kinematics import fill_pose_rate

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
def _fill_rate(
    rate: Floats, x: Floats, model: Model, links: Floats, speed: float, steer: float
) -> None:
    """Of the pose, SPEED and STEER. The rest of the state is constant."""
    n = 3 + len(links)
    if model.steered:
        turn_rate = x[n + SPEED] * math.tan(x[n + STEER] + x[n + BIAS]) / model.span
    else:
        turn_rate = x[n + STEER] + x[n + SPEED] * x[n + BIAS] / model.span
    fill_pose_rate(rate, x, x[n + SPEED], turn_rate, links)
    rate[n + SPEED] = (x[n + GAIN] * speed - x[n + SPEED]) / model.drive_lag
    slew = (steer - x[n + STEER]) / model.steer_lag
    rate[n + STEER] = min(max(slew, -model.steer_rate), model.steer_rate)


@kernel
def _carried(change: Floats, p: Floats) -> Floats:
    """The transpose of F P, where F is the identity plus `change`, which is given by columns."""
    result = p.T.copy()
    for column in range(2, len(change)):
        for row in range(change.shape[1]):
            if change[column, row]:
                for index in range(len(p)):
                    result[index, row] += change[column, row] * p[column, index]
    return result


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
    n, probe = 3 + len(links), x.copy()
    rate, change = np.empty(n + GAIN), np.zeros((n + STEER_OFFSET, n + GAIN))
    _fill_rate(rate, x, model, links, speed, steer)
    for column in range(2, len(change)):  # no rate depends on the position or an offset
        probe[column] += _NUDGE
        _fill_rate(change[column], probe, model, links, speed, steer)
        probe[column] = x[column]
        for row in range(len(rate)):
            change[column, row] = (change[column, row] - rate[row]) / _NUDGE * time

    p = _carried(change, _carried(change, p))
    activity = max(speed**2, x[n + SPEED] ** 2)
    if not model.steered:
        activity += (x[n + STEER] * model.span / 2) ** 2
    for row in range(len(x)):
        p[row, row] += (noise[0, row] + noise[1, row] * activity) * time
        for column in range(row):  # reversing is unstable, and would blow any asymmetry up
            p[row, column] = p[column, row]

    for share in (0.5, 1.0):  # the midpoint rule
        for row in range(len(rate)):
            probe[row] = x[row] + share * time * rate[row]
        _fill_rate(rate, probe, model, links, speed, steer)
    return probe, p


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def correct(
    x: Floats, p: Floats, rows: Floats, values: Floats, variances: Floats, vital: int
) -> tuple[Floats, Floats, bool]:
    """Fuse independent measurements `values = rows @ x`, one by one. NaN and outliers are skipped.

    The first `vital` values are x, y and heading, and stand or fall together; all after x and y
    are angles. Returns the new state and covariance, and whether it fused them. `values` is left
    holding the innovations.
    """
    for index in range(len(values)):
        values[index] -= _dot(rows[index], x)
        if index >= min(vital, 2):
            values[index] = (values[index] + math.pi) % math.tau - math.pi
    new_x, new_p, spread = x.copy(), p.copy(), np.empty(len(x))
    for index in range(len(values)):
        innovation = values[index] + _dot(rows[index], x) - _dot(rows[index], new_x)
        for row in range(len(x)):
            spread[row] = _dot(new_p[row], rows[index])
        variance = _dot(rows[index], spread) + variances[index]
        if not innovation**2 <= GATE**2 * variance:
            if index < vital:
                return x, p, False
            continue
        for row in range(len(x)):
            gain = spread[row] / variance
            new_x[row] += gain * innovation
            for column in range(len(x)):
                new_p[row, column] -= gain * spread[column]
    return new_x, new_p, True
