"""A Kalman filter for the distance ahead and the speed, from a sonar and an encoder."""

import math
from collections import deque

import numpy as np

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
COMMAND_LIFE = 0.25  # s after which a board stops by itself
MAX_STEP = 0.02  # s
MAX_GAP = 2.0  # s between readings, after which the filter starts afresh


class RangeFilterSettings(Spec):
    echo_noise: Positive = 0.003
    """σ of the range sensor, in m."""
    gate: Positive = 4.0
    """An echo that is more σ than this from its prediction is false."""
    slip: Positive = 0.03
    """How far the distance drifts from the model, as a share of the speed, in √s."""
    drive_noise: Positive = 0.15
    """How far the speed drifts from the model while the motors run, in m/s per √s."""
    encoder_period: Positive = 0.1
    """Seconds over which ticks are counted for one measurement of speed."""
    link_delay: NonNegative = 0.02
    """Seconds from a command to the motors."""
    fixed_position: bool = False
    """The vehicle is on a stand: its wheels turn, and the distance stays."""


class _Wheels:
    """Gives direction to ticks that have none, from the way each side was last driven."""

    def __init__(self, track_width: float, signed: bool) -> None:
        self.track_width, self.signed = track_width, signed
        self.heading = 0.0
        self._ways = [1.0, 1.0]
        self._travel: tuple[float, ...] = ()

    def rolled(self, travel: tuple[float, ...], speed: float, turn_rate: float) -> list[float]:
        """How far each encoder has rolled forwards since the last call."""
        last, self._travel = self._travel, travel
        if len(last) != len(travel):
            return [0.0] * len(travel)
        across = turn_rate * self.track_width / 2
        for side, driven in enumerate((speed - across, speed + across)):
            if driven and not self.signed:
                self._ways[side] = math.copysign(1.0, driven)
        steps = [way * (b - a) for way, a, b in zip(self._ways, last, travel, strict=False)]
        if len(steps) == 2:
            self.heading += (steps[1] - steps[0]) / self.track_width
        return steps


class RangeFilter:
    """It uses the vehicle's first range sensor, which must face forwards."""

    def __init__(self, vehicle: Vehicle, settings: RangeFilterSettings) -> None:
        self.vehicle, self.settings = vehicle, settings
        assert vehicle.sensors.encoder
        self._tick = vehicle.sensors.encoder.tick
        self._setback = vehicle.geometry.body.front - vehicle.sensors.ranges[0].pose[0]
        self._wheels = _Wheels(vehicle.geometry.track_width, vehicle.sensors.encoder.signed)
        self._commands: deque[DriveCommand] = deque(maxlen=64)
        self._begin(-math.inf)

    def system(self, period: float, speed: float, series: bool = False) -> LinearSystem:
        """The model at that speed, if both sensors report once in each period."""
        f, g = discretised(self.vehicle.motors.lag, period, self.settings.fixed_position, series)
        noise = np.diag([self.settings.echo_noise**2, self._wheel_variance(period)])
        return LinearSystem(f, g, np.eye(2), self._drift(speed, speed, 0.0) * period, noise)

    def command(self, command: DriveCommand) -> None:
        self._commands.append(command)

    def measure(self, readings: Readings) -> RangeState:
        if not 0 <= readings.stamp - self._stamp < MAX_GAP:
            self._begin(readings.stamp)
        self._predict(readings.stamp)
        of_echo = self._hear(readings.ranges[0]) if readings.ranges else math.nan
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
            self._wheels.heading,
            self._slack,
        )

    def _begin(self, stamp: float) -> None:
        self._stamp = self._counting_since = stamp
        self._x, self._p = np.zeros(2), np.diag([1.0, 0.01**2])
        self._locked = False  # on to something ahead
        self._seen_at, self._echo, self._wheel_speed = -math.inf, math.nan, math.nan
        self._counted = self._expected = self._slack = 0.0
        self._doubted: deque[tuple[float, float]] = deque(maxlen=WITNESSES)

    def _driven(self, time: float) -> tuple[float, float]:
        """The speed and turn rate that the motors were obeying."""
        time -= self.settings.link_delay
        command = next((c for c in reversed(self._commands) if c.stamp <= time), None)
        if command is None or time - command.stamp > COMMAND_LIFE:
            return 0.0, 0.0
        return command.speed, command.turn_rate

    def _predict(self, until: float) -> None:
        span, self._stamp = until - self._stamp, until
        steps = math.ceil(span / MAX_STEP - 1e-6)
        for left in range(steps, 0, -1):
            period = span / steps
            driven, turn_rate = self._driven(until - (left - 0.5) * period)
            f, g = discretised(self.vehicle.motors.lag, period, self.settings.fixed_position)
            before = float(self._x[SPEED])
            self._x = f @ self._x + g * driven
            self._p = f @ self._p @ f.T + self._drift(before, driven, turn_rate) * period
            self._expected += (before + self._x[SPEED]) / 2 * period
            self._slack += abs(driven) * period

    def _drift(self, speed: float, driven: float, turn_rate: float) -> Floats:
        """Variances per second. At rest there is next to none, so the echoes are averaged."""
        settings = self.settings
        rolling = 0.0 if settings.fixed_position else settings.slip * abs(speed)
        sweeping = 0.02 * abs(turn_rate) if not driven else 0.0
        pushing = settings.drive_noise if driven else abs(speed)
        return np.diag([(2e-4 + rolling + sweeping) ** 2, (1e-3 + pushing) ** 2])

    def _correct(self, index: int, innovation: float, variance: float) -> None:
        gain = self._p[index] / (self._p[index, index] + variance)
        self._x = self._x + gain * innovation
        self._p = self._p - np.outer(gain, self._p[index])

    def _hear(self, reading: float) -> float:
        if math.isnan(reading):
            return math.nan
        self._echo = echo = reading - self._setback
        if reading < NEAREST_ECHO:
            return math.nan
        innovation, variance = echo - float(self._x[DISTANCE]), self.settings.echo_noise**2
        limit = self.settings.gate * math.sqrt(self._p[DISTANCE, DISTANCE] + variance)
        if self._locked and abs(innovation) <= limit:
            self._correct(DISTANCE, innovation, variance)
            self._believe()
        elif not self._locked and echo == math.inf and self._seen_at > -math.inf:
            self._believe()
        else:
            self._doubt(echo)
        return innovation if self._locked and math.isfinite(innovation) else math.nan

    def _believe(self) -> None:
        self._seen_at = self._stamp
        self._doubted.clear()

    def _doubt(self, echo: float) -> None:
        self._doubted.append((self._stamp, echo))
        fastest = self.vehicle.top_speed
        if len(self._doubted) == WITNESSES and all(
            other == echo or abs(other - echo) < AGREEMENT + fastest * (self._stamp - stamp)
            for stamp, other in self._doubted
        ):
            self._locked = echo < math.inf
            self._x[DISTANCE] = echo if self._locked else 0.0
            self._p = np.diag([self.settings.echo_noise**2, self._p[SPEED, SPEED]])
            self._believe()

    def _count(self, travel: tuple[float, ...]) -> float:
        driven, turn_rate = self._driven(self._stamp)
        steps = self._wheels.rolled(travel, driven, turn_rate)
        if any(steps):
            self._slack = 0.0
        spinning = len(steps) == 1 and turn_rate and not driven  # one wheel tells nothing then
        self._counted += 0.0 if spinning else sum(steps) / len(steps)
        period = self._stamp - self._counting_since
        if period < self.settings.encoder_period - 1e-6:
            return math.nan
        # Ticks give the period's mean speed, so they are held against the model's mean.
        innovation = float(self._counted - self._expected) / period
        self._correct(SPEED, innovation, self._wheel_variance(period))
        self._wheel_speed = abs(self._counted) / period
        self._counting_since, self._counted, self._expected = self._stamp, 0.0, 0.0
        return innovation

    def _wheel_variance(self, period: float) -> float:
        return (self._tick / period) ** 2 / 6  # a count is cut off at both ends
