"""An extended Kalman filter for a vehicle's pose, which takes measurements in any order."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate
from operator import attrgetter

import numpy as np

from minifleet.estimation.actuator import ActuatorModel
from minifleet.estimation.kalman import adapted_noise
from minifleet.estimation.pose_model import (
    BIAS,
    GAIN,
    HITCH_OFFSETS,
    SPEED,
    STEER,
    STEER_OFFSET,
    Model,
    correct,
    predict,
)
from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import wrap
from minifleet.model.values import Actuation, DriveCommand, Readings, Sighting, State
from minifleet.model.vehicle import Vehicle

MEMORY = 1.0  # s; a measurement that is later than this is dropped
RESTART_AFTER = 0.5  # s without a sighting that fits, after which the next one is simply believed
CONVINCED = 3  # sightings in a row that do not fit, after which the model is wrong instead
MAX_STEP = 0.03  # s
NOISIER = 1.3  # innovations are this much wider than the noise, by the filter's own error

_stamp = attrgetter("stamp")


class FilterSettings(Spec):
    position_noise: Positive = 0.001
    """σ of motion capture, in m. More is assumed if the sightings show more."""
    heading_noise: Positive = 0.0035
    slip: Positive = 0.012
    """How far the model drifts, as a share of the speed, in √s."""
    link_delay: NonNegative = 0.02
    """Seconds from a command to the motors, in place of what is learnt."""


@dataclass(slots=True)
class _Belief:
    """The filter's state just after a measurement."""

    stamp: float
    measurement: Sighting | Readings
    x: Floats
    p: Floats
    seen_at: float
    innovation: Floats
    noise: tuple[float, float]  # σ of the innovations in position and heading, as learnt
    rejected: int = 0  # sightings in a row


class PoseFilter:
    def __init__(self, vehicle: Vehicle, settings: FilterSettings, steer_bias: float) -> None:
        geometry, self.actuators = vehicle.geometry, ActuatorModel(vehicle)
        self.vehicle, self.links, self.n = vehicle, geometry.links, 3 + len(geometry.trailers)
        self._first_bias = steer_bias
        self.learn(self.actuators.response)
        self._beliefs: list[_Belief] = []
        self._sighting_rows, self._reading_rows = self._measurement_rows()
        self.retune(settings)

    def retune(self, settings: FilterSettings) -> None:
        self.settings = settings
        hitches, geometry = self.n - 3, self.vehicle.geometry
        self.actuators.override_delay(settings.link_delay)
        self._variances = (0.0, 0.0), np.empty(0)
        angles = self.vehicle.sensors.angles
        # Rounding errors repeat while standing, so they count for more than their variance.
        self._reading_variances = np.full(1 + hitches, angles.resolution**2 if angles else 1.0)
        slip, turn = settings.slip, settings.slip / self.model.span
        steer = 0.05 if geometry.steered else 0.3 / self.model.span
        standing = [1e-4, 1e-4, *[5e-4] * (1 + hitches), 0.01 * geometry.max_speed, 0.01, 0.0, 0.0]
        moving = [slip, slip, *[turn] * (1 + hitches), 0.15, steer, 0.02 / geometry.max_speed, 2e-3]
        offsets = [1e-4] * (1 + hitches)
        self._noise = np.square([standing + offsets, moving + offsets])
        # A shove or a blocked wheel may do this much to the pose, the speed and the motor's gain.
        upset = [*[0.02] * self.n, geometry.max_speed, 0.0, 1.0, 0.0, *[0.0] * (1 + hitches)]
        self._upset = np.diag(np.square(upset))

    def learn(self, response: Actuation) -> None:
        """Take what the arbiter has learnt of the motors."""
        actuators = self.actuators
        actuators.learn(response)
        rate = self.vehicle.steering.max_rate if actuators.steered else math.inf
        lags = actuators.drive_lag, actuators.turn_lag
        self.model = Model(actuators.steered, actuators.span, *lags, rate)
        self._max_step = min(MAX_STEP, *lags)

    def command(self, command: DriveCommand) -> None:
        self.actuators.command(command)

    @property
    def noise(self) -> tuple[float, float]:
        """The σ of position and heading that sightings are fused with."""
        return self._noise_of(self._beliefs[-1].noise if self._beliefs else (0.0, 0.0))

    def measure(self, measurement: Sighting | Readings) -> None:
        """Fuse it at its own time, and all later measurements again."""
        beliefs = self._beliefs
        if not beliefs:
            if isinstance(measurement, Sighting):
                beliefs.append(self._first_belief(measurement))
            return
        index = len(beliefs)
        if measurement.stamp < beliefs[-1].stamp:
            index = bisect_right(beliefs, measurement.stamp, key=_stamp)
        if index == 0 or measurement.stamp < beliefs[-1].stamp - MEMORY:
            return
        again = [belief.measurement for belief in beliefs[index:]]
        del beliefs[index:]
        for each in (measurement, *again):
            beliefs.append(self._fuse(beliefs[-1], each))
        if beliefs[0].stamp < beliefs[-1].stamp - 2 * MEMORY:
            del beliefs[: bisect_right(beliefs, beliefs[-1].stamp - MEMORY, key=_stamp) - 1]

    def estimate(self, now: float) -> State | None:
        """None until the first sighting."""
        if not self._beliefs:
            return None
        last, n = self._beliefs[-1], self.n
        x, p = self._predict(last, now)
        values = x.tolist()
        return State(
            now,
            (values[0], values[1], wrap(values[2]), *values[3:n]),
            values[n + SPEED],
            values[n + BIAS],
            tuple(map(math.sqrt, p.diagonal()[:n].tolist())),
            tuple(last.innovation.tolist()),
            last.seen_at,
        )

    @property
    def hitch_offsets(self) -> Floats:
        return self._beliefs[-1].x[self.n + HITCH_OFFSETS :]

    @property
    def steer_bias_deviation(self) -> float:
        index = self.n + BIAS
        return math.sqrt(self._beliefs[-1].p[index, index]) if self._beliefs else math.inf

    def _predict(self, belief: _Belief, until: float) -> tuple[Floats, Floats]:
        x, p, span = belief.x, belief.p, min(until - belief.stamp, MEMORY)
        steps = math.ceil(span / self._max_step - 1e-6)
        for step in range(steps):
            middle = belief.stamp + (step + 0.5) * span / steps
            speed, steer = self._targets_at(middle)
            x, p = predict(x, p, self.model, self.links, self._noise, speed, steer, span / steps)
        return x, p

    def _targets_at(self, time: float) -> tuple[float, float]:
        """The speed, and the steering angle or the turn rate."""
        first, second = self.actuators.targets_at(time)
        if self.model.steered:
            return first, second
        return (first + second) / 2, (second - first) / self.model.span

    def _noise_of(self, learnt: tuple[float, float]) -> tuple[float, float]:
        position, heading = self.settings.position_noise, self.settings.heading_noise
        return (
            learnt[0] if learnt[0] > NOISIER * position else position,
            learnt[1] if learnt[1] > NOISIER * heading else heading,
        )

    def _sighting_variances(self, learnt: tuple[float, float]) -> Floats:
        if (noise := self._noise_of(learnt)) != self._variances[0]:
            self._variances = noise, np.square([noise[0]] * 2 + [noise[1]] * (self.n - 2))
        return self._variances[1]

    def _noise_after(self, before: _Belief, innovation: Floats) -> tuple[float, float]:
        (dx, _, turn), settings = (innovation[:3] - before.innovation[:3]).tolist(), self.settings
        return (
            adapted_noise(before.noise[0], dx, settings.position_noise),
            adapted_noise(before.noise[1], turn, settings.heading_noise),
        )

    def _fuse(self, before: _Belief, measurement: Sighting | Readings) -> _Belief:
        stamp = measurement.stamp
        x, p = self._predict(before, stamp)
        if isinstance(measurement, Readings):
            if len(measurement.hitch) == self.n - 3:
                angles = np.array((measurement.steer, *measurement.hitch))
                x, p, _ = correct(x, p, self._reading_rows, angles, self._reading_variances, 0)
            as_before = before.seen_at, before.innovation, before.noise, before.rejected
            return _Belief(stamp, measurement, x, p, *as_before)
        pose = measurement.pose
        # Motion capture errs independently in each body's heading, not in each hitch angle.
        values = np.array((pose[0], pose[1], *accumulate((pose[2], *pose[:2:-1]))))
        if stamp - before.seen_at > RESTART_AFTER:
            x, p = self._placed(x, p, pose)
        elif before.rejected >= CONVINCED:
            p = p + self._upset
        variances = self._sighting_variances(before.noise)
        x, p, fused = correct(x, p, self._sighting_rows, values, variances, 3)
        noise = self._noise_after(before, values)
        if fused:
            return _Belief(stamp, measurement, x, p, stamp, values, noise)
        return _Belief(stamp, measurement, x, p, before.seen_at, values, noise, before.rejected + 1)

    def _first_belief(self, sighting: Sighting) -> _Belief:
        n, hitches = self.n, self.n - 3
        x = np.zeros(n + HITCH_OFFSETS + hitches)
        x[n + GAIN], x[n + BIAS] = 1.0, self._first_bias
        bias = 0.02 if self.model.steered else 0.1
        p = np.diag(np.square([*[1.0] * n, 0.01, 0.1, 0.1, bias, *[math.pi] * (1 + hitches)]))
        noise = self.settings.position_noise, self.settings.heading_noise
        first = _Belief(sighting.stamp, sighting, x, p, -math.inf, x[:n], noise)
        return self._fuse(first, sighting)

    def _placed(self, x: Floats, p: Floats, pose: tuple[float, ...]) -> tuple[Floats, Floats]:
        """Forget the pose and speed, but not what has been learnt about the vehicle."""
        x, p = x.copy(), p.copy()
        for index, value in enumerate((*pose, 0.0)):
            if math.isfinite(value):
                x[index], p[index], p[:, index] = value, 0.0, 0.0
                p[index, index] = 0.1**2
        return x, p

    def _measurement_rows(self) -> tuple[Floats, Floats]:
        n, hitches = self.n, self.n - 3
        unit = np.eye(n + HITCH_OFFSETS + hitches)
        headings = np.cumsum(unit[[2, *range(n - 1, 2, -1)]], axis=0)
        steer = unit[n + STEER] + unit[n + STEER_OFFSET]
        hitch = unit[3:n] + unit[n + HITCH_OFFSETS :]
        return np.vstack([unit[:2], headings]), np.vstack([steer, hitch])
