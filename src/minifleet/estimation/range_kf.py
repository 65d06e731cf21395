"""A Kalman filter for the distance ahead and the speed, from a sonar and an encoder."""

import math
from collections import deque

import numpy as np

from minifleet.estimation import kalman
from minifleet.estimation.actuator import ActuatorModel
from minifleet.estimation.odometry import Encoders
from minifleet.estimation.range_model import LinearSystem, discretised
from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.arrays import Floats
from minifleet.model.rover_values import RangeState
from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import Vehicle

DISTANCE, SPEED = 0, 1
NEAREST_ECHO = 0.02  # m; a shorter one is the sensor hearing itself
WITNESSES = 3  # rejected echoes in a row that agree, and so show that the scene has changed
AGREEMENT = 0.03  # m between two of them, beyond what driving explains
MAX_STEP = 0.02  # s
MAX_GAP = 2.0  # s between readings, after which the filter starts afresh
_UNIT = np.eye(2)


class RangeFilterSettings(Spec):
    echo_noise: Positive = 0.003
    """The standard deviation of the range sensor, in m."""
    gate: Positive = 4.0
    """An echo that is more standard deviations than this from its prediction is dropped."""
    slip: Positive = 0.03
    """The standard deviation of the predicted distance's error, in m, after one second at 1 m/s."""
    drive_noise: Positive = 0.15
    """The standard deviation of the predicted speed's error, in m/s, after one second of
    driving."""
    encoder_period: Positive = 0.1
    """Seconds over which ticks are counted for one measurement of speed."""
    link_delay: NonNegative = 0.02
    """Seconds from a command to the motors, in place of what is learnt."""
    fixed_position: bool = False
    """The vehicle is on a stand: its wheels turn, and the distance stays."""


class DistanceFilter:
    """It uses the range sensor that faces straight ahead, and the encoders if there are any."""

    def __init__(self, vehicle: Vehicle, settings: RangeFilterSettings) -> None:
        self.vehicle, self.actuators, sensor = (
            vehicle,
            ActuatorModel(vehicle),
            vehicle.sensors.facing()[0],
        )
        self._sensor, self._encoders = vehicle.sensors.ranges.index(sensor), Encoders(vehicle)
        self._setback, self._heading = vehicle.geometry.body.front - sensor.pose[0], 0.0
        self.retune(settings)
        self._begin(-math.inf)

    def retune(self, settings: RangeFilterSettings) -> None:
        self.settings = settings
        self.actuators.override_delay(settings.link_delay)

    def system(self, period: float, speed: float, series: bool = False) -> LinearSystem:
        """The model at that speed, if both sensors report once in each period."""
        f, g = discretised(self.vehicle.motors.lag, period, self.settings.fixed_position, series)
        noise = np.diag([self.settings.echo_noise**2, self._wheel_variance(period)])
        return LinearSystem(
            f, g, np.eye(2), np.diag(self._drift(speed, speed, 0.0)) * period, noise
        )

    def command(self, command: DriveCommand) -> None:
        self.actuators.command(command)

    def measure(self, readings: Readings) -> RangeState:
        if not 0 <= readings.stamp - self._stamp < MAX_GAP:
            self._begin(readings.stamp)
        self._predict(readings.stamp)
        of_echo = self._hear(readings.ranges[self._sensor]) if readings.ranges else math.nan
        counted = readings.travel and math.isfinite(sum(readings.travel))
        of_speed = self._count(readings.travel) if counted else math.nan
        distance, speed = self._x.tolist()
        return RangeState(
            self._stamp,
            distance if self._locked else math.inf,
            speed,
            tuple(np.sqrt(self._p.diagonal()).tolist()),
            (of_echo, of_speed),
            self._seen_at,
            self._echo,
            self._wheel_speed,
            self._heading,
            self._slack,
        )

    def _begin(self, stamp: float) -> None:
        self._stamp = self._counting_since = stamp
        self._x, self._p = np.zeros(2), np.diag([1.0, 0.01**2])
        self._locked = False  # on to something ahead
        self._seen_at, self._echo, self._wheel_speed = -math.inf, math.nan, math.nan
        self._counted = self._expected = self._slack = 0.0
        self._rejected: deque[tuple[float, float]] = deque(maxlen=WITNESSES)

    def _driven(self, time: float) -> tuple[float, float]:
        """The speed and turn rate that the motors were settling towards."""
        first, second = self.actuators.targets_at(time)
        if self.actuators.steered:
            return first, 0.0
        return (first + second) / 2, (second - first) / self.actuators.span

    def _predict(self, until: float) -> None:
        span, self._stamp = until - self._stamp, until
        steps = math.ceil(span / MAX_STEP - 1e-6)
        for left in range(steps, 0, -1):
            period = span / steps
            driven, turn_rate = self._driven(until - (left - 0.5) * period)
            f, g = discretised(self.actuators.drive_lag, period, self.settings.fixed_position)
            before = float(self._x[SPEED])
            self._x = f @ self._x + g * driven
            self._p = kalman.predict(self._p, f, self._drift(before, driven, turn_rate) * period)
            self._expected += (before + self._x[SPEED]) / 2 * period
            self._slack += abs(driven) * period

    def _drift(self, speed: float, driven: float, turn_rate: float) -> Floats:
        """Variances per second. At rest there is next to none, so the echoes are averaged."""
        settings = self.settings
        rolling = 0.0 if settings.fixed_position else settings.slip * abs(speed)
        sweeping = 0.02 * abs(turn_rate) if not driven else 0.0
        pushing = settings.drive_noise if driven else abs(speed)
        return np.array([(2e-4 + rolling + sweeping) ** 2, (1e-3 + pushing) ** 2])

    def _correct(self, index: int, innovation: float, noise: float, gate: float) -> bool:
        return kalman.update(self._x, self._p, _UNIT[index], innovation, noise, gate) <= gate**2

    def _hear(self, reading: float) -> float:
        if math.isnan(reading):
            return math.nan
        self._echo = echo = reading - self._setback
        if reading < NEAREST_ECHO:
            return math.nan
        innovation, variance = echo - float(self._x[DISTANCE]), self.settings.echo_noise**2
        if (self._locked and self._correct(DISTANCE, innovation, variance, self.settings.gate)) or (
            not self._locked and echo == math.inf and self._seen_at > -math.inf
        ):
            self._believe()
        else:
            self._reject(echo)
        return innovation if self._locked and math.isfinite(innovation) else math.nan

    def _believe(self) -> None:
        self._seen_at = self._stamp
        self._rejected.clear()

    def _reject(self, echo: float) -> None:
        self._rejected.append((self._stamp, echo))
        fastest = self.vehicle.top_speed
        if len(self._rejected) == WITNESSES and all(
            other == echo or abs(other - echo) < AGREEMENT + fastest * (self._stamp - stamp)
            for stamp, other in self._rejected
        ):
            self._locked = echo < math.inf
            self._x[DISTANCE] = echo if self._locked else 0.0
            self._p = np.diag([self.settings.echo_noise**2, self._p[SPEED, SPEED]])
            self._believe()

    def _count(self, travel: tuple[float, ...]) -> float:
        wheels = self.actuators.advance(self._stamp).values
        if not (steps := self._encoders.steps(self._stamp, travel, wheels)):
            self._counting_since, self._counted, self._expected = self._stamp, 0.0, 0.0
            return math.nan
        if any(steps):
            self._slack = 0.0
        differential = not self.actuators.steered
        if differential and len(steps) == 2:
            self._heading += (steps[1] - steps[0]) / self.actuators.span
        spinning = differential and len(steps) == 1 and wheels[0] * wheels[1] < 0
        self._counted += (
            0.0 if spinning else sum(steps) / len(steps)
        )  # one wheel tells nothing then
        period = self._stamp - self._counting_since
        if period < self.settings.encoder_period - 1e-6:
            return math.nan
        # Ticks give the period's mean speed, so they are held against the model's mean.
        innovation = float(self._counted - self._expected) / period
        self._correct(SPEED, innovation, self._wheel_variance(period), math.inf)
        self._wheel_speed = abs(self._counted) / period
        self._counting_since, self._counted, self._expected = self._stamp, 0.0, 0.0
        return innovation

    def _wheel_variance(self, period: float) -> float:
        return (self._encoders.tick / period) ** 2 / 6  # a count is cut off at both ends
