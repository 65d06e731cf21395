"""Learns the actuator model while the vehicle drives.

It is an extended Kalman filter whose state holds the model's parameters beside the motion (joint
state and parameter estimation). It measures only the distance driven and the angle turned: a
wrong gain shows as drift, and a wrong delay or lag as a step whenever the command changes.
"""

import math
from collections import deque

import numpy as np

from minifleet.estimation import kalman
from minifleet.estimation.actuator import (
    DEAD_BAND,
    DELAY,
    DISTANCE,
    GAIN,
    HEADING,
    LAG,
    SIZE,
    SPAN,
    STEERED,
    VALUE,
    ActuatorModel,
    Pair,
    evolve,
)
from minifleet.model.arrays import Floats, kernel
from minifleet.model.values import Actuation
from minifleet.model.vehicle import Vehicle

GATE = 4.0  # σ; what is further off is a shove or a slip, and teaches nothing
MAX_DELAY = 0.6  # s
MAX_DEAD_BAND = 0.35  # of the top speed, beyond the file's
ALIKE = 0.7  # the correlation between the left and the right motor
DRIFT = 0.04  # of each parameter's first σ, for each √s of driving
SPEED_DRIFT = 0.03  # of the speed, for each √s
TURN_DRIFT = 0.01  # rad for each √(span driven)
JITTER = 0.01  # s; one σ by which a command may come early or late
UPSET_TIME = 0.1  # s in which a shove or a slip is taken to have happened
KEPT_EVERY = 0.4  # s between the beliefs that it can go back to
_NUDGE = 1e-4


def stiffness(vehicle: Vehicle) -> float:
    """The speed that is lost if the dead band is twice what the file says."""
    dead_band = max(vehicle.motors.dead_band, 0.05)
    return vehicle.top_speed * min(dead_band / (1 - dead_band), MAX_DEAD_BAND)


class ActuatorLearner:
    def __init__(self, vehicle: Vehicle, known: Actuation | None = None) -> None:
        """`known` is what an earlier run has learnt."""
        self.model = model = ActuatorModel(vehicle)
        self._low, self._high = _bounds(model)
        model.learn(known)
        _confine(model.state, self._low, self._high)
        self._first_spread = spread = _first_spread(model)
        self.covariance = np.diag(spread**2)
        for first in () if model.steered else (GAIN, DEAD_BAND, LAG):
            alike = ALIKE * spread[first] ** 2
            self.covariance[first, first + 1] = self.covariance[first + 1, first] = alike
        self._drift = (DRIFT * spread) ** 2
        self._measured = np.zeros(2)  # distance and heading
        self._latency = vehicle.link.delay
        self._latency_is_known = known is not None  # its delay includes that of the link
        self._kept: deque[tuple[float, Floats, Floats]] = deque(maxlen=2)
        self._keep(-math.inf)
        _predict(
            model.state.copy(), self.covariance, model.constants, model.history, 0.0, 0.0, spread
        )
        _correct(spread.copy(), self.covariance.copy(), model.constants, np.zeros(2), 0, 0.0, 1.0)

    def response(self, now: float) -> Actuation:
        return _response(now, self.model.state.tolist())

    @property
    def trusted(self) -> Actuation:
        """The response as it was when the vehicle last rolled well."""
        return _response(0.0, self._kept[0][1].tolist())

    @property
    def deviation(self) -> Floats:
        """One σ of each element of the state."""
        return np.sqrt(np.abs(self.covariance.diagonal()))

    def hear_latency(self, latency: float) -> None:
        """Commands take as long to go down the link as reports take to come up."""
        self._low[DELAY] = min(0.7 * latency, MAX_DELAY)
        latency = min(max(latency, self.model.vehicle.link.delay), MAX_DELAY)
        change, self._latency = latency - self._latency, latency
        if self._latency_is_known:
            self._latency_is_known, change = False, max(latency - self.model.delay, 0.0)
        for x in (self.model.state, *(kept[1] for kept in self._kept)):
            x[DELAY] = min(max(x[DELAY] + change, 0.0), MAX_DELAY)

    def measure(self, stamp: float, steps: Pair, noise: Pair) -> None:
        """Take the distance and the turn since the last call, and their sensor's σ.

        For a step that is NaN it only follows the model.
        """
        model, x = self.model, self.model.state
        if not 0 < stamp - model.time < 2.0:
            model.advance(stamp)
        self.covariance = _predict(
            x, self.covariance, model.constants, model.history, model.time, stamp, self._drift
        )
        model.time = stamp
        for axis in (0, 1):
            _correct(
                x, self.covariance, model.constants, self._measured, axis, steps[axis], noise[axis]
            )
        _confine(x, self._low, self._high)

    def trust(self, now: float) -> None:
        """The vehicle moves as it should, so what has been learnt so far is sound."""
        if abs(now - self._kept[-1][0]) > KEPT_EVERY:
            self._keep(now)

    def unlearn(self) -> None:
        """Wheels that stand say nothing of gain, lag or delay: go back to before they stopped."""
        _, x, p = self._kept[0]
        self.model.state[:VALUE], self.covariance = x[:VALUE], p.copy()
        self._kept = deque([self._kept[0]], maxlen=2)

    def push(self, wheel: int, dead_band: float) -> None:
        """That wheel stands, so its dead band is at least this."""
        x, p, index = self.model.state, self.covariance, DEAD_BAND + wheel
        x[index], x[VALUE + wheel] = min(max(x[index], dead_band), self._high[index]), 0.0
        p[index], p[:, index] = 0.0, 0.0
        p[index, index] = self._first_spread[index] ** 2

    def _keep(self, now: float) -> None:
        self._kept.append((now, self.model.state.copy(), self.covariance.copy()))


def _response(stamp: float, x: list[float]) -> Actuation:
    gains, dead_bands, lags = (tuple(x[first : first + 2]) for first in (GAIN, DEAD_BAND, LAG))
    return Actuation(stamp, x[DELAY], gains, dead_bands, lags)


def _first_spread(model: ActuatorModel) -> Floats:
    """How far a real vehicle is from its file, as one σ."""
    spread = np.zeros(SIZE)
    spread[DELAY] = 0.02
    spread[GAIN : GAIN + 2] = 0.15, 0.06 if model.steered else 0.15
    spread[DEAD_BAND : DEAD_BAND + 2] = 0.4 * stiffness(model.vehicle)
    spread[DEAD_BAND + 1] = 0.02 if model.steered else spread[DEAD_BAND]
    spread[LAG : LAG + 2] = 0.7 * model.state[LAG : LAG + 2]
    return spread


def _bounds(model: ActuatorModel) -> tuple[Floats, Floats]:
    vehicle, low, high = model.vehicle, np.full(SIZE, -np.inf), np.full(SIZE, np.inf)
    low[DELAY], high[DELAY] = 0.0, MAX_DELAY
    gains, lags = model.state[GAIN : GAIN + 2], model.state[LAG : LAG + 2]
    low[GAIN : GAIN + 2], high[GAIN : GAIN + 2] = 0.4 * gains, 2.5 * gains
    low[LAG : LAG + 2], high[LAG : LAG + 2] = 0.25 * lags, 6 * lags
    filed = vehicle.motors.dead_band
    low[DEAD_BAND : DEAD_BAND + 2] = -vehicle.top_speed * filed / (1 - filed)
    high[DEAD_BAND : DEAD_BAND + 2] = MAX_DEAD_BAND * vehicle.top_speed
    if model.steered:
        low[DEAD_BAND + 1], high[DEAD_BAND + 1] = -0.5, 0.5
    return low, high


@kernel
def _predict(
    x: Floats,
    p: Floats,
    constants: Floats,
    history: Floats,
    start: float,
    end: float,
    drift: Floats,
) -> Floats:
    """Move `x` on, and return its covariance. The Jacobian is found by finite differences."""
    before, f = x.copy(), np.eye(SIZE)
    distance, turned, _, _ = evolve(x, constants, history, start, end)
    for column in range(DISTANCE):
        probe = before.copy()
        probe[column] += _NUDGE
        evolve(probe, constants, history, start, end)
        for row in range(VALUE, SIZE):
            f[row, column] = (probe[row] - x[row]) / _NUDGE
    steered, span = constants[STEERED], constants[SPAN]
    driven, time = abs(distance) + abs(turned) * span / 2, end - start
    q = drift * (time if driven > 1e-6 else 0.0)
    q[VALUE] = (SPEED_DRIFT * driven) ** 2 / max(time, 1e-3)
    q[VALUE + 1] = TURN_DRIFT**2 * time if steered else q[VALUE]
    q[DISTANCE], q[HEADING] = 1e-9 * time, 1e-8 * time + 0.01 * TURN_DRIFT**2 * driven / span
    p = kalman.predict(p, f, q)
    for row in range(VALUE, SIZE):  # a late command moves things as a longer delay would, once
        for column in range(VALUE, SIZE):
            p[row, column] += JITTER**2 * f[row, DELAY] * f[column, DELAY]
    return p


@kernel
def _correct(
    x: Floats, p: Floats, constants: Floats, measured: Floats, axis: int, step: float, noise: float
) -> None:
    """Fuse the distance (axis 0) or the heading (axis 1)."""
    index, h = DISTANCE + axis, np.zeros(SIZE)
    if math.isnan(step):  # count from here on
        for other in range(SIZE):
            p[index, other] = p[other, index] = 0.0
        x[index], measured[axis], p[index, index] = 0.0, 0.0, noise**2
        return
    measured[axis] += step
    h[index], innovation = 1.0, measured[axis] - x[index]
    if kalman.update(x, p, h, innovation, noise**2, GATE) > GATE**2:
        # Doubt the motion instead of the parameters, and fuse it all the same.
        lever = constants[SPAN] / 2 if axis and not constants[STEERED] else 1.0
        p[index, index] += innovation**2
        for actuator in range(1 if constants[STEERED] and not axis else 2):
            p[VALUE + actuator, VALUE + actuator] += (lever * innovation / UPSET_TIME) ** 2
        kalman.update(x, p, h, innovation, noise**2, math.inf)


@kernel
def _confine(x: Floats, low: Floats, high: Floats) -> None:
    for index in range(VALUE):
        x[index] = min(max(x[index], low[index]), high[index])
