"""The observer's models of motion and of measurement.

The state is the pose, then the values below, then each hitch sensor's offset. Its inputs are the
actuator model's targets. GAIN is what that model has not yet learnt, such as a blocked wheel.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.estimation import kalman
from minifleet.estimation.actuator import LAG, SPAN, STEER_RATE, STEERED, targets_at
from minifleet.model.arrays import Floats, copy_into, kernel
from minifleet.model.kinematics import fill_pose_rate

SPEED, STEER, GAIN, BIAS, STEER_OFFSET, HITCH_OFFSETS = range(6)  # counted from the pose's end
GATE = 5.0  # σ; a measurement further off is an outlier
REFUSED = -1
MAX_STEP = 0.03  # s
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
    actuators: tuple[Floats, Floats, Floats],
    links: Floats,
    noise: Floats,
    start: float,
    time: float,
) -> None:
    """Move `x` and `p` on, under the state, constants and commands of an `ActuatorModel`.

    `noise` has variances per second: standing, and per (m/s)².
    """
    motors, constants, history = actuators
    span, lags = constants[SPAN], (motors[LAG], motors[LAG + 1])
    model = Model(False, span, max(lags), max(lags), math.inf)
    if constants[STEERED]:
        model = Model(True, span, lags[0], lags[1], constants[STEER_RATE])
    steps = math.ceil(time / min(MAX_STEP, model.drive_lag, model.steer_lag) - 1e-6)
    for step in range(steps):
        middle = start + (step + 0.5) * time / steps
        speed, steer, _ = targets_at(motors, constants, history, middle)
        if not model.steered:
            speed, steer = (speed + steer) / 2, (steer - speed) / span
        _step(x, p, model, links, noise, speed, steer, time / steps)


@kernel
def _step(
    x: Floats,
    p: Floats,
    model: Model,
    links: Floats,
    noise: Floats,
    speed: float,
    steer: float,
    time: float,
) -> None:
    """The Jacobian is found by finite differences, and `x` moves by the midpoint rule."""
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
    copy_into(kalman.predict(p, f, q), p)

    for row in range(len(rate)):
        probe[row] += time / 2 * rate[row]
    _fill_rate(rate, probe, model, links, speed, steer)
    for row in range(len(rate)):
        x[row] += time * rate[row]


@kernel
def correct(
    x: Floats, p: Floats, rows: Floats, values: Floats, variances: Floats, vital: int
) -> int:
    """Fuse independent measurements `values = rows @ x`, one by one. NaN and outliers are skipped.

    The first `vital` values are x, y and heading, and stand or fall together; all after x and y
    are angles. Returns the number of outliers, or REFUSED if it fused nothing. `values` is left
    holding the innovations.
    """
    for index in range(len(values)):
        values[index] -= kalman.dot(rows[index], x)
        if index >= min(vital, 2):
            values[index] = (values[index] + math.pi) % math.tau - math.pi
    old_x, old_p, outliers = x.copy(), p.copy(), 0
    for index, h in enumerate(rows):
        innovation = values[index] + kalman.dot(h, old_x) - kalman.dot(h, x)
        fused = kalman.update(x, p, h, innovation, variances[index], GATE) <= GATE**2
        if index < vital and not fused:
            copy_into(old_x, x)
            copy_into(old_p, p)
            return REFUSED
        outliers += not (fused or math.isnan(innovation))
    return outliers
