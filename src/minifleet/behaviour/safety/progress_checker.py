"""Holds the motion that was commanded against the motion that was measured, wheel by wheel.

A wheel that falls behind is either stiff or blocked. One that was rolling well above any dead
band is blocked. Any other is pushed harder and harder, and is blocked if that does not move it.
"""

import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from minifleet.estimation.actuator import ActuatorModel
from minifleet.estimation.actuator_learning import MAX_DEAD_BAND, stiffness
from minifleet.estimation.travel import Travel
from minifleet.model.vehicle import Vehicle

WINDOW = 0.1  # s over which motion is compared, or longer if the sensor is coarse
STALLED, ROLLING = 0.3, 0.7  # of the motion that was expected
GRACE = 0.2  # s that a slow start is put down to delay and lag, besides the known ones
PUSH_RATE = 0.08  # of the top speed, each second at first
PUSH_GROWTH = 0.7  # s in which that rate grows e-fold
LAST_CHANCE = 0.3  # s at the greatest push


class Verdict(Enum):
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
        self.restart()

    def restart(self) -> None:
        self.verdict = Verdict.IDLE
        self.push = 0.0  # m/s to add to its dead band
        self._totals: deque[tuple[float, float, float]] = deque(maxlen=400)
        self._way = self._pace = 0.0  # the direction, and the speed when it last rolled well
        self._stalled_for = self._pushed_for = 0.0

    def check(self, stamp: float, step: Step, noise: float, lag: float) -> None:
        """`noise` is the least distance that counts as motion."""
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
            self._judge(asked / time, made / time, stamp - before, lag)

    def _judge(self, asked: float, made: float, elapsed: float, lag: float) -> None:
        if asked < self._brisk:
            self._pace = 0.0
        elif made > ROLLING * asked:
            self._pace = made
        if made >= STALLED * asked:
            self.verdict = Verdict.ROLLING if made > ROLLING * asked else Verdict.IDLE
            self.push = self._stalled_for = self._pushed_for = 0.0
        elif self._pace and made < STALLED * self._pace:
            self.verdict = Verdict.BLOCKED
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
    """Give `model` every command, and what has been learnt."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.model = ActuatorModel(vehicle)
        self.wheels = [Wheel(vehicle) for _ in range(1 if vehicle.geometry.steered else 2)]

    def restart(self) -> None:
        for wheel in self.wheels:
            wheel.restart()

    def check(self, travel: Travel, noise: list[float]) -> None:
        """`noise` is the σ of the measured position and heading."""
        model = self.model
        expected, targets = model.advance(travel.stamp), model.targets_at(travel.stamp)
        apart = 0.0 if model.steered or math.isnan(travel.turned) else model.span / 2
        least = max(
            2.5 * travel.tick, 0.0 if travel.tick else 12 * math.hypot(noise[0], apart * noise[1])
        )
        for wheel, side, target in zip(self.wheels, (-apart, apart), targets, strict=False):
            if math.isnan(travel.distance) or not target:
                wheel.restart()
                continue
            measured = travel.distance + (side * travel.turned if side else 0.0)
            should = expected.distance + side * expected.turned
            wheel.check(travel.stamp, Step(should, measured, target), least, model.drive_lag)
