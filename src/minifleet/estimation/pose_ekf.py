"""An extended Kalman filter for a vehicle's pose, which takes measurements in any order."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate
from operator import attrgetter

import numpy as np

from minifleet.estimation.actuator import ActuatorModel
from minifleet.estimation.pose_model import (
    BIAS,
    GAIN,
    HITCH_OFFSETS,
    SPEED,
    STEER,
    STEER_OFFSET,
    correct,
    predict,
)
from minifleet.estimation.pose_noise import PoseNoise
from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import wrap
from minifleet.model.values import Actuation, DriveCommand, Readings, Sighting, State
from minifleet.model.vehicle import Vehicle

MEMORY = 1.0  # s; a measurement that is later than this is dropped
RESTART_AFTER = 0.5  # s without a sighting that fits, after which the next one is simply believed
CONVINCED = 3  # sightings in a row that do not fit, after which the model is wrong instead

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
    rejected: int = 0  # sightings in a row


class PoseFilter:
    def __init__(self, vehicle: Vehicle, settings: FilterSettings, steer_bias: float) -> None:
        geometry, self.actuators = vehicle.geometry, ActuatorModel(vehicle)
        self.vehicle, self.links, self.n = vehicle, geometry.links, 3 + len(geometry.trailers)
        self._first_bias = steer_bias
        self._beliefs: list[_Belief] = []
        self._sighting_rows, self._reading_rows = self._measurement_rows()
        self.retune(settings)

    def retune(self, settings: FilterSettings) -> None:
        self.settings = settings
        hitches, geometry = self.n - 3, self.vehicle.geometry
        self.actuators.override_delay(settings.link_delay)
        angles = self.vehicle.sensors.angles
        # Rounding errors repeat while standing, so they count for more than their variance.
        self._reading_variances = np.full(1 + hitches, angles.resolution**2 if angles else 1.0)
        slip, turn = settings.slip, settings.slip / geometry.span
        steer = 0.05 if geometry.steered else 0.3 / geometry.span
        standing = [1e-4, 1e-4, *[5e-4] * (1 + hitches), 0.01 * geometry.max_speed, 0.01, 0.0, 0.0]
        moving = [slip, slip, *[turn] * (1 + hitches), 0.15, steer, 0.02 / geometry.max_speed, 2e-3]
        offsets = [1e-4] * (1 + hitches)
        filed = settings.position_noise, settings.heading_noise
        self._noise = PoseNoise(filed, np.square([standing + offsets, moving + offsets]), self.n)
        # A shove or a blocked wheel may do this much to the pose, the speed and the motor's gain.
        upset = [*[0.02] * self.n, geometry.max_speed, 0.0, 1.0, 0.0, *[0.0] * (1 + hitches)]
        self._upset = np.diag(np.square(upset))

    def learn(self, response: Actuation) -> None:
        """Take what the arbiter has learnt of the motors."""
        self.actuators.learn(response)

    def command(self, command: DriveCommand) -> None:
        self.actuators.command(command)

    @property
    def noise(self) -> tuple[float, float]:
        """The σ of position and heading that sightings are fused with."""
        return self._noise.deviations

    def measure(self, measurement: Sighting | Readings) -> None:
        """Fuse it at its own time, and all later measurements again."""
        beliefs = self._beliefs
        if not beliefs:
            if isinstance(measurement, Sighting):
                beliefs.append(self._first_belief(measurement))
            return
        if measurement.stamp >= beliefs[-1].stamp:
            beliefs.append(self._fuse(beliefs[-1], measurement, is_new=True))
        elif measurement.stamp >= max(beliefs[0].stamp, beliefs[-1].stamp - MEMORY):
            index = bisect_right(beliefs, measurement.stamp, key=_stamp)
            again = [belief.measurement for belief in beliefs[index:]]
            del beliefs[index:]
            for each in (measurement, *again):
                beliefs.append(self._fuse(beliefs[-1], each, is_new=each is measurement))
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
        x, p, model = belief.x.copy(), belief.p.copy(), self.actuators
        actuators, time = (model.state, model.constants, model.history), until - belief.stamp
        predict(x, p, actuators, self.links, self._noise.process, belief.stamp, min(time, MEMORY))
        return x, p

    def _fuse(self, before: _Belief, measurement: Sighting | Readings, is_new: bool) -> _Belief:
        stamp = measurement.stamp
        x, p = self._predict(before, stamp)
        if isinstance(measurement, Readings):
            if len(measurement.hitch) == self.n - 3:
                angles = np.array((measurement.steer, *measurement.hitch))
                correct(x, p, self._reading_rows, angles, self._reading_variances, 0)
            as_before = before.seen_at, before.innovation, before.rejected
            return _Belief(stamp, measurement, x, p, *as_before)
        pose = measurement.pose
        # Motion capture errs independently in each body's heading, not in each hitch angle.
        values = np.array((pose[0], pose[1], *accumulate((pose[2], *pose[:2:-1]))))
        if stamp - before.seen_at > RESTART_AFTER:
            self._place(x, p, pose)
        elif before.rejected >= CONVINCED:
            p += self._upset
        fused = correct(x, p, self._sighting_rows, values, self._noise.variances, 3)
        if is_new:
            self._noise.learn(values, before.innovation)
        if fused:
            return _Belief(stamp, measurement, x, p, stamp, values)
        return _Belief(stamp, measurement, x, p, before.seen_at, values, before.rejected + 1)

    def _first_belief(self, sighting: Sighting) -> _Belief:
        n, hitches = self.n, self.n - 3
        x = np.zeros(n + HITCH_OFFSETS + hitches)
        x[n + GAIN], x[n + BIAS] = 1.0, self._first_bias
        bias = 0.02 if self.actuators.steered else 0.1
        p = np.diag(np.square([*[1.0] * n, 0.01, 0.1, 0.1, bias, *[math.pi] * (1 + hitches)]))
        first = _Belief(sighting.stamp, sighting, x, p, -math.inf, np.zeros(n))
        return self._fuse(first, sighting, is_new=True)

    def _place(self, x: Floats, p: Floats, pose: tuple[float, ...]) -> None:
        """Forget the pose and speed, but not what has been learnt about the vehicle."""
        for index, value in enumerate((*pose, 0.0)):
            if math.isfinite(value):
                x[index], p[index], p[:, index] = value, 0.0, 0.0
                p[index, index] = 0.1**2

    def _measurement_rows(self) -> tuple[Floats, Floats]:
        n, hitches = self.n, self.n - 3
        unit = np.eye(n + HITCH_OFFSETS + hitches)
        headings = np.cumsum(unit[[2, *range(n - 1, 2, -1)]], axis=0)
        steer = unit[n + STEER] + unit[n + STEER_OFFSET]
        hitch = unit[3:n] + unit[n + HITCH_OFFSETS :]
        return np.vstack([unit[:2], headings]), np.vstack([steer, hitch])
