"""The observer's models of motion and of measurement.

The state is the pose, then the values below, then each hitch sensor's offset. Its inputs are the
actuator model's targets. GAIN is what that model has not yet learnt, such as a blocked wheel.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.estimation import kalman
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
    rate, nudged, f = np.empty(n + GAIN), np.empty(n + GAIN), np.eye(len(x))
    _fill_rate(rate, x, model, links, speed, steer)
    for column in range(2, n + STEER_OFFSET):  # no rate depends on the position or an offset
        probe[column] += _NUDGE
        _fill_rate(nudged, probe, model, links, speed, steer)
        probe[column] = x[column]
        for row in range(len(rate)):
            f[row, column] += (nudged[row] - rate[row]) / _NUDGE * time

    activity, q = max(speed**2, x[n + SPEED] ** 2), np.empty(len(x))
    if not model.steered:
        activity += (x[n + STEER] * model.span / 2) ** 2
    for row in range(len(x)):
        q[row] = (noise[0, row] + noise[1, row] * activity) * time
    p = kalman.predict(p, f, q)

    for share in (0.5, 1.0):  # the midpoint rule
        for row in range(len(rate)):
            probe[row] = x[row] + share * time * rate[row]
        _fill_rate(rate, probe, model, links, speed, steer)
    return probe, p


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
        values[index] -= kalman.dot(rows[index], x)
        if index >= min(vital, 2):
            values[index] = (values[index] + math.pi) % math.tau - math.pi
    new_x, new_p = x.copy(), p.copy()
    for index, h in enumerate(rows):
        innovation = values[index] + kalman.dot(h, x) - kalman.dot(h, new_x)
        fused = kalman.update(new_x, new_p, h, innovation, variances[index], GATE) <= GATE**2
        if index < vital and not fused:
            return x, p, False
    return new_x, new_p, True
