"""Three ways to turn the tape's offset from the sensors into a turn rate."""

import math
from typing import Literal

from minifleet.control import fuzzy
from minifleet.files.spec import Length, NonNegative, Positive, Spec

RATE_SMOOTHING = 0.015  # s


class BangBang(Spec):
    curvature: Positive = 5.0
    """1/m. It always turns this hard, one way or the other, so it must exceed the tape's."""
    max_speed: Positive = 0.15


class Pid(Spec):
    kp: NonNegative = 110.0
    """rad/s for each metre of offset."""
    ki: NonNegative = 100.0
    kd: NonNegative = 13.0


class FuzzyPd(Spec):
    kp: tuple[NonNegative, NonNegative, NonNegative] = (100.0, 130.0, 180.0)
    """The least, middle and greatest gain."""
    kd: tuple[NonNegative, NonNegative, NonNegative] = (13.0, 15.0, 19.0)
    full_error: Length = 0.01
    """The offset at which one sensor is wholly on the tape."""


class Laws(Spec):
    law: Literal["bang_bang", "pid", "fuzzy"] = "pid"
    bang_bang: BangBang = BangBang()
    pid: Pid = Pid()
    fuzzy: FuzzyPd = FuzzyPd()


class LineError:
    """The offset, with its rate and its integral."""

    def __init__(self) -> None:
        self.offset = self.rate = self.integral = 0.0
        self._stamp = -math.inf

    def update(self, stamp: float, offset: float, integrate: bool) -> None:
        if 0 < (elapsed := stamp - self._stamp) < 0.2:
            self.rate += (offset - self.offset - self.rate * elapsed) / (elapsed + RATE_SMOOTHING)
            self.integral += offset * elapsed if integrate else 0.0
        else:
            self.rate = self.integral = 0.0
        self._stamp, self.offset = stamp, offset


def bang_bang(gains: BangBang, error: LineError, speed: float) -> float:
    return math.copysign(gains.curvature * speed, error.offset)


def pid(gains: Pid, error: LineError) -> float:
    return gains.kp * error.offset + gains.ki * error.integral + gains.kd * error.rate


def fuzzy_pd(
    gains: FuzzyPd, error: LineError, base_speed: float, wheel_speed: float, charge: float
) -> float:
    """Speeds are shares of the motors' top speed: the one asked for, and the faster wheel's."""
    share = error.offset / gains.full_error
    low, mid, high = fuzzy.gain_weights(share, wheel_speed)
    kp = low * gains.kp[0] + mid * gains.kp[1] + high * gains.kp[2]
    kd = low * gains.kd[0] + mid * gains.kd[1] + high * gains.kd[2]
    corrected = error.offset + fuzzy.error_correction(share) * gains.full_error
    correction = fuzzy.speed_correction(base_speed) * fuzzy.battery_correction(charge)
    return correction * (kp * corrected + kd * error.rate)
