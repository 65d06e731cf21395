"""Three laws that turn the tape's offset e from the sensors into a turn rate ω.

With the sensors a lever L ahead of the axle, a lag τ and a delay T round the loop,

    e′ ≈ −L · ω,    τ · ω′ = ω_told(t − T) − ω

for any drive. A PID with kd = kp · τ cancels the lag and leaves an integrator with a delay, which
crosses over at kp · L. The default gains put that at 0.62 / T, for a phase margin of about 50°
(lambda tuning; Åström and Hägglund, Advanced PID Control, chapter 6).
"""

import math
from typing import Literal

from minifleet.control import fuzzy
from minifleet.files.spec import Length, NonNegative, Positive, Spec
from minifleet.model.kinematics import clamp
from minifleet.model.vehicle import Block

RATE_SMOOTHING = 0.015  # s
CROSSOVER = 0.62  # rad/s, times the loop's delay
INTEGRAL_TIME = 15.0  # of the loop's delay


class BangBang(Spec):
    curvature: Positive = 5.0
    """It always turns this hard, one way or the other, in 1/m. It must exceed the tape's."""
    max_speed: Positive = 0.15
    """This law drives no faster, in m/s."""


class Pid(Spec):
    kp: NonNegative = 110.0
    """The turn rate in rad/s for each metre of offset."""
    ki: NonNegative = 100.0
    """The same for the offset's integral over time."""
    kd: NonNegative = 13.0
    """The same for the offset's rate of change."""


class FuzzyPd(Spec):
    kp: tuple[NonNegative, NonNegative, NonNegative] = (100.0, 130.0, 180.0)
    """The least, middle and greatest proportional gain. Fuzzy rules blend them."""
    kd: tuple[NonNegative, NonNegative, NonNegative] = (13.0, 15.0, 19.0)
    """The same for the derivative gain."""
    full_error: Length = 0.01
    """The offset in m at which one sensor is wholly on the tape."""


class Laws(Spec):
    law: Literal["bang_bang", "pid", "fuzzy"] = "pid"
    """`pid`, `fuzzy` or `bang_bang`. Each has its gains in the block of that name."""
    bang_bang: BangBang = BangBang()
    pid: Pid = Pid()
    fuzzy: FuzzyPd = FuzzyPd()


def default_gains(lever: float, lag: float, delay: float) -> Block:
    """For the PID and the fuzzy law, whose own defaults give the proportions."""
    kp = CROSSOVER / (lever * delay)
    kd, pid, schedule = kp * (lag + RATE_SMOOTHING), Pid(), FuzzyPd()
    return {
        "pid": {"kp": kp, "ki": kp / (INTEGRAL_TIME * delay), "kd": kd},
        "fuzzy": {
            "kp": [gain * kp / pid.kp for gain in schedule.kp],
            "kd": [gain * kd / pid.kd for gain in schedule.kd],
        },
    }


class LineError:
    """The offset, with its rate and its integral."""

    def __init__(self) -> None:
        self.offset = self.rate = self.integral = 0.0
        self._stamp = -math.inf

    def update(self, stamp: float, offset: float, integrate: bool, most: float) -> None:
        """Against windup, the integral stays within ±`most`, and may always shrink."""
        if 0 < (elapsed := stamp - self._stamp) < 0.4:
            self.rate += (offset - self.offset - self.rate * elapsed) / (elapsed + RATE_SMOOTHING)
            if integrate or offset * self.integral < 0:
                self.integral = clamp(self.integral + offset * elapsed, -most, most)
        else:
            self.rate = 0.0
        self._stamp, self.offset = stamp, offset


def bang_bang(gains: BangBang, error: LineError, speed: float) -> float:
    return math.copysign(gains.curvature * speed, error.offset)


def pid(gains: Pid, error: LineError, lead: float = 1.0) -> float:
    """`lead` is the motors' real lag against the one that the gains are for."""
    return gains.kp * error.offset + gains.ki * error.integral + lead * gains.kd * error.rate


def fuzzy_pd(
    gains: FuzzyPd, error: LineError, speeds: tuple[float, float], charge: float, lead: float = 1.0
) -> float:
    """`speeds` are shares of the motors' top speed: the one asked for, and the faster wheel's."""
    share = error.offset / gains.full_error
    low, mid, high = fuzzy.gain_weights(share, speeds[1])
    kp = low * gains.kp[0] + mid * gains.kp[1] + high * gains.kp[2]
    kd = low * gains.kd[0] + mid * gains.kd[1] + high * gains.kd[2]
    corrected = error.offset + fuzzy.error_correction(share) * gains.full_error
    correction = fuzzy.speed_correction(speeds[0]) * fuzzy.battery_correction(charge)
    return correction * (kp * corrected + lead * kd * error.rate)
