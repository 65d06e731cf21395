"""Notices sensors that have failed and wheels that are blocked."""

import math

from minifleet.estimation.wheels import Odometry
from minifleet.model.kinematics import clamp
from minifleet.model.values import Readings
from minifleet.model.vehicle import Vehicle

FROZEN_AFTER = 0.11  # s of identical reports while driving
GET_GOING = 0.3  # s that motors and link may take before anything moves
STALLED_AFTER = 0.11  # s
STALL = 0.4  # of the speed that a wheel should have
UNDER_WAY = 0.7  # of that speed
BRISK = 0.2  # of the top speed; any slower, a dead band may stop it
BLIP = 0.05  # s for which a jump in motion capture may upset the speed
ROLLING = 0.04  # m/s
STILL = 0.002  # m by which the tape's offset must change to show motion
PROBE_AFTER, PROBE_FOR = 1.5, 0.8  # s
PROBE_TURN = 0.5  # rad/s


class SensorWatch:
    def __init__(self, line_sensors: int) -> None:
        self.count = line_sensors
        self._last = Readings(-math.inf)
        self._driving_since = math.inf
        self._frozen = False

    def problem(self, readings: Readings, driving: bool) -> str:
        if len(readings.line) != self.count:
            return f"the board reports {len(readings.line)} line sensors, not {self.count}"
        if not math.isfinite(sum(readings.line)):
            return "a line sensor gives no number"
        if not math.isfinite(sum(readings.travel)):
            return "an encoder gives no number"
        stamp, last = readings.stamp, self._last
        self._driving_since = min(self._driving_since, stamp) if driving else math.inf
        same = readings.line == last.line and readings.travel == last.travel
        if not same or abs(readings.battery - last.battery) > 0:
            self._last, self._frozen = readings, False
        elif stamp - last.stamp > FROZEN_AFTER and stamp - self._driving_since > GET_GOING:
            self._frozen = True
        return "the sensors are stuck: every report is the same" if self._frozen else ""


class StallWatch:
    """For a vehicle with an encoder on each wheel."""

    def __init__(self) -> None:
        self._deadlines = [math.inf, math.inf]
        self._rolled = [False, False]

    def blocked(self, stamp: float, odometry: Odometry) -> bool:
        for wheel in (0, 1):
            expected, measured = odometry.expected[wheel], odometry.measured[wheel]
            asked = abs(expected) > ROLLING
            if asked and measured / expected < STALL:
                patience = STALLED_AFTER if self._rolled[wheel] else GET_GOING
                self._deadlines[wheel] = min(self._deadlines[wheel], stamp + patience)
            else:
                self._deadlines[wheel], self._rolled[wheel] = math.inf, asked
        return stamp >= min(self._deadlines)


class SpeedWatch:
    """For a vehicle whose speed is known: notices when it stops though it is told to roll."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._lag, self._least = vehicle.motors.lag, BRISK * vehicle.geometry.max_speed
        self._expected = self._time = self._rolled_at = 0.0
        self._rolling = False

    def blocked(self, now: float, told: float, speed: float) -> bool:
        elapsed, self._time = clamp(now - self._time, 0.0, GET_GOING), now
        self._expected += (told - self._expected) * -math.expm1(-elapsed / self._lag)
        # Getting going may take any time, so only a loss of speed counts.
        asked = min(self._expected * math.copysign(1.0, told), abs(told))
        if asked < self._least or elapsed >= GET_GOING:
            self._rolling = False
            return False
        share = speed / math.copysign(asked, told)
        self._rolling |= share > UNDER_WAY
        if share >= STALL:
            self._rolled_at = now
        return self._rolling and now - self._rolled_at > BLIP


class MotionProbe:
    """Without encoders, standing looks like a perfect straight, so it swerves to find out."""

    def __init__(self) -> None:
        self._offset, self._since = math.nan, 0.0
        self._swerve = self._steady_turn = 0.0

    def blocked(self, stamp: float, offset: float, driving: bool) -> bool:
        if not (driving and abs(offset - self._offset) < STILL):
            self._offset, self._since = offset, stamp
        still = stamp - self._since
        # Both ways, since a curve that begins just now could hide one.
        way = 1.0 if still < PROBE_AFTER + PROBE_FOR / 2 else -1.0
        self._swerve = way * PROBE_TURN if still > PROBE_AFTER else 0.0
        return still > PROBE_AFTER + PROBE_FOR

    def steer(self, turn_rate: float) -> float:
        """During the swerve the control law is overruled, since it would hide it."""
        if self._swerve:
            return self._steady_turn + self._swerve
        self._steady_turn += 0.1 * (turn_rate - self._steady_turn)
        return turn_rate
