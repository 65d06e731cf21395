"""Holds the motion that was commanded against the motion that was measured, wheel by wheel.

A wheel that falls behind is either stiff or blocked. One that was rolling well above any dead
band is blocked. Any other is pushed harder and harder, and is blocked if that does not move it.
"""

import math
from collections import deque
from enum import IntEnum, auto
from typing import NamedTuple

from minifleet.estimation.actuator import LAG, VALUE, ActuatorModel, evolve, targets_at
from minifleet.estimation.actuator_learning import MAX_DEAD_BAND, stiffness
from minifleet.estimation.kalman import adapted_noise
from minifleet.estimation.travel import Travel
from minifleet.model.vehicle import Vehicle

WINDOW = 0.1  # s over which motion is compared, or longer if the sensor is coarse
STALLED, ROLLING = 0.3, 0.7  # of the motion that was expected
TICKS, DEVIATIONS = 2.5, 12.0  # of an encoder, or of a noisy sensor: the least motion to judge by
GRACE = 0.2  # s that a slow start is put down to delay and lag, besides the known ones
PUSH_RATE = 0.08  # of the top speed, each second at first
PUSH_GROWTH = 0.7  # s in which that rate grows e-fold
HICCUP = 0.35  # s for which a busy board may repeat its last count
LAST_CHANCE = 0.3  # s at the greatest push
FIRST_HASTE, HASTE_DECAY = 8.0, 0.95  # the noise must be known by the time that it sets off


class Verdict(IntEnum):
    IDLE = auto()  # too little was asked of it to tell
    ROLLING = auto()
    STIFF = auto()
    BLOCKED = auto()


class Step(NamedTuple):
    """Of one wheel, since the measurement before."""

    expected: float  # m
    measured: float
    target: float  # m/s that it is settling towards


class Wheel:
    def __init__(self, vehicle: Vehicle) -> None:
        self._brisk, self._top = 1.5 * stiffness(vehicle), vehicle.top_speed
        self._totals: deque[tuple[float, float, float]] = deque(maxlen=400)
        self.restart()

    def restart(self) -> None:
        self.verdict = Verdict.IDLE
        self.push = 0.0  # m/s to add to its dead band
        self._totals.clear()
        self._way = self._pace = 0.0  # the direction, and the speed when it last rolled well
        self._stalled_for = self._pushed_for = 0.0

    def check(self, stamp: float, step: Step, noise: float, lag: float, sure: bool) -> None:
        """`noise` is the least distance that counts as motion. See `ProgressChecker.check`."""
        expected, measured, target = step
        if expected * self._way <= 0:
            self.restart()
            self._way = math.copysign(1.0, expected)
            self._totals.append((stamp, 0.0, 0.0))
            return
        totals = self._totals
        before, asked, made = totals[-1]
        asked, made = asked + abs(expected), made + self._way * measured
        totals.append((stamp, asked, made))
        while stamp - totals[1][0] >= WINDOW - 1e-6 and asked - totals[1][1] >= noise:
            totals.popleft()
        time, asked, made = stamp - totals[0][0], asked - totals[0][1], made - totals[0][2]
        if time >= WINDOW - 1e-6 and asked >= noise:
            if self._way * target < max(self._brisk, ROLLING * asked / time):
                self._pace = 0.0  # it is slowing down, and may well be quicker at it than modelled
            self._judge(asked / time, made / time, stamp - before, lag, sure)

    def _judge(self, asked: float, made: float, elapsed: float, lag: float, sure: bool) -> None:
        if asked < self._brisk:
            self._pace = 0.0
        elif made > ROLLING * asked:
            self._pace = made
        if made >= STALLED * asked:
            self.verdict = Verdict.ROLLING if made > ROLLING * asked else Verdict.IDLE
            self.push = self._stalled_for = self._pushed_for = 0.0
        elif self._pace and made < STALLED * self._pace:
            self._stalled_for += elapsed
            self.verdict = Verdict.BLOCKED if sure or self._stalled_for > HICCUP else Verdict.IDLE
        else:
            self._stalled_for += elapsed
            self._push_on(self._stalled_for - GRACE - lag, elapsed, lag)

    def _push_on(self, time: float, elapsed: float, lag: float) -> None:
        if time <= 0:
            return
        share = PUSH_RATE * PUSH_GROWTH * math.expm1(min(time / PUSH_GROWTH, 10.0))
        self._pushed_for += elapsed * (share >= MAX_DEAD_BAND)
        self.push = min(share, MAX_DEAD_BAND) * self._top
        self.verdict = Verdict.BLOCKED if self._pushed_for > LAST_CHANCE + lag else Verdict.STIFF


class ProgressChecker:
    """It runs the model open loop: with what has been learnt, but blind to the motion."""

    def __init__(self, model: ActuatorModel) -> None:
        self._model, self._state, self.time = model, model.state.copy(), -math.inf
        self.wheels = [Wheel(model.vehicle) for _ in range(1 if model.steered else 2)]
        self.noise = 0.0, 0.0  # σ of the measured position and heading
        self._sensor, self._haste = "", FIRST_HASTE
        adapted_noise(0.0, 0.0, 0.0, FIRST_HASTE)  # loads the kernel

    @property
    def wheel_speeds(self) -> list[float]:
        speeds: list[float] = self._state[VALUE : VALUE + len(self.wheels)].tolist()
        return speeds

    def restart(self, stamp: float) -> None:
        self.time, self._state[:] = stamp, self._model.state
        for wheel in self.wheels:
            wheel.restart()

    def check(self, travel: Travel, obeying: bool, sure: bool) -> Verdict:
        """The verdict on the worst wheel. Unless it is `sure`, the sensor may have paused."""
        model, x, stamp = self._model, self._state, travel.stamp
        if travel.sensor != self._sensor or not 0 < stamp - self.time < 2.0:
            self._sensor, self.noise, self._haste = travel.sensor, travel.noise, FIRST_HASTE
            self.restart(stamp)
        x[:VALUE], history = model.state[:VALUE], model.history
        distance, turned, _, _ = evolve(x, model.constants, history, self.time, stamp)
        targets, self.time = targets_at(x, model.constants, history, stamp), stamp
        apart = 0.0 if model.steered or math.isnan(travel.turned) else model.span / 2
        if not (least := TICKS * travel.tick):
            self._haste = haste = max(1.0, self._haste * HASTE_DECAY)
            self.noise = (
                adapted_noise(self.noise[0], travel.distance - distance, travel.noise[0], haste),
                adapted_noise(self.noise[1], travel.turned - turned, travel.noise[1], haste),
            )
            least = DEVIATIONS * math.hypot(self.noise[0], apart * self.noise[1])
        worst, lag = Verdict.IDLE, x.item(LAG)
        for wheel, side, target in zip(self.wheels, (-apart, apart), targets, strict=False):
            if math.isnan(travel.distance) or not (target and obeying):
                wheel.restart()
                continue
            measured = travel.distance + (side * travel.turned if side else 0.0)
            wheel.check(stamp, Step(distance + side * turned, measured, target), least, lag, sure)
            worst = max(worst, wheel.verdict)
        return worst
