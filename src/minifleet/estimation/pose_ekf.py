"""An extended Kalman filter for a vehicle's pose, which takes measurements in any order."""

import math

import numpy as np

from minifleet.estimation.actuator import ActuatorModel
from minifleet.estimation.pose_beliefs import Beliefs, Models, first_beliefs, foresee, take_in
from minifleet.estimation.pose_model import BIAS, GAIN, HITCH_OFFSETS, SPEED, STEER, STEER_OFFSET
from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.arrays import Floats, bound
from minifleet.model.kinematics import wrap
from minifleet.model.values import Actuation, DriveCommand, Readings, Sighting, State
from minifleet.model.vehicle import Vehicle

STALE = 0.3  # s after which angles that have not changed are left out, if sightings show them all


class FilterSettings(Spec):
    position_noise: Positive = 0.001
    """The standard deviation of a measured position, in m. By default it is the scenario's. The
    filter assumes more if the poses show more."""
    heading_noise: Positive = 0.0035
    """The same for a measured heading, in rad."""
    slip: Positive = 0.012
    """How little the motion model is trusted: the standard deviation of its error, in m, after one
    second at 1 m/s."""
    link_delay: NonNegative = 0.02
    """Seconds from a command to the motors, in place of what is learnt."""


class PoseFilter:
    def __init__(self, vehicle: Vehicle, settings: FilterSettings, steer_bias: float) -> None:
        self.vehicle, self.actuators = vehicle, ActuatorModel(vehicle)
        self.n = 3 + len(vehicle.geometry.trailers)
        self._beliefs, self._count = self._before_any_sighting(steer_bias), 0
        self._news: list[tuple[float, ...]] = []  # fused together, when they are first needed
        self._angles: tuple[float, ...] = ()
        self._changed_at, self._all_seen = -math.inf, False
        self.retune(settings)

    def retune(self, settings: FilterSettings) -> None:
        self.settings, model = settings, self.actuators
        model.override_delay(settings.link_delay)
        hitches, geometry, angles = self.n - 3, self.vehicle.geometry, self.vehicle.sensors.angles
        slip, turn = settings.slip, settings.slip / geometry.span
        steer = 0.05 if geometry.steered else 0.3 / geometry.span
        standing = [1e-4, 1e-4, *[5e-4] * (1 + hitches), 0.01 * geometry.max_speed, 0.01, 0.0, 0.0]
        moving = [slip, slip, *[turn] * (1 + hitches), 0.15, steer, 0.02 / geometry.max_speed, 2e-3]
        offsets, filed = [1e-4] * (1 + hitches), (settings.position_noise, settings.heading_noise)
        process = np.square([standing + offsets, moving + offsets])
        upset = [*[0.02] * self.n, geometry.max_speed, 0.0, 1.0, 0.0, *[0.0] * (1 + hitches)]
        sighting_rows, reading_rows = self._measurement_rows()
        self._models = Models(
            actuators=model.state,
            constants=model.constants,
            links=geometry.links,
            sighting_rows=sighting_rows,
            sighting_variances=np.square([filed[0]] * 2 + [filed[1]] * (1 + hitches)),
            reading_rows=reading_rows,
            # Rounding errors repeat while standing, so they count for more than their variance.
            reading_variances=np.full(1 + hitches, angles.resolution**2 if angles else 1.0),
            usual_process=process,
            process=process.copy(),
            upset=np.square(upset),
        )
        self._beliefs.noises[:] = filed, filed, (1.0, 1.0)
        fixed, commands = (self._beliefs, self._models), model.history
        self._take_in = bound(take_in, *fixed, then=(0, commands, commands))
        self._foresee = bound(foresee, *fixed, then=(0, commands, 0.0))

    def learn(self, response: Actuation) -> None:
        """Take what the arbiter has learnt of the motors."""
        self.actuators.learn(response)

    def command(self, command: DriveCommand) -> None:
        self.actuators.command(command)

    def measure(self, measurement: Sighting | Readings) -> None:
        if isinstance(measurement, Sighting):
            if not self._count:
                self._beliefs.notes["stamp"][0], self._count = measurement.stamp, 1
            if len(measurement.pose) == self.n:
                self._news.append((measurement.stamp, 1.0, *measurement.pose))
                self._all_seen = not math.isnan(sum(measurement.pose))
        elif self._count and len(measurement.hitch) == self.n - 3:
            stamp, angles = measurement.stamp, (measurement.steer, *measurement.hitch)
            if angles != self._angles:
                self._angles, self._changed_at = angles, stamp
            if stamp - self._changed_at < STALE or not self._all_seen:  # the sensor may be stuck
                self._news.append((stamp, 0.0, *angles, 0.0, 0.0))

    def estimate(self, now: float) -> State | None:
        """None until the first sighting."""
        commands, n = self.actuators.history, self.n
        if self._news:
            self._count = self._take_in(self._count, commands, np.array(self._news))
            self._news.clear()
        if self._count < 2:
            return None
        values = tuple(self._foresee(self._count, commands, now).tolist())
        pose, rest = (*values[:2], wrap(values[2]), *values[3:n]), values[3 * n :]
        deviation, innovation = values[n : 2 * n], values[2 * n : 3 * n]
        return State(now, pose, rest[SPEED], rest[BIAS], deviation, innovation, rest[-1])

    @property
    def noise(self) -> tuple[float, float]:
        """The σ of position and heading that sightings are fused with."""
        variances = self._models.sighting_variances
        return math.sqrt(variances[0]), math.sqrt(variances[2])

    @property
    def hitch_offsets(self) -> Floats:
        return self._beliefs.states[self._count - 1, self.n + HITCH_OFFSETS :]

    @property
    def steer_bias_deviation(self) -> float:
        index = self.n + BIAS
        variance = self._beliefs.covariances[self._count - 1, index, index]
        return math.sqrt(variance) if self._count else math.inf

    def _before_any_sighting(self, steer_bias: float) -> Beliefs:
        n, hitches = self.n, self.n - 3
        x = np.zeros(n + HITCH_OFFSETS + hitches)
        x[n + GAIN], x[n + BIAS] = 1.0, steer_bias
        bias = 0.02 if self.actuators.steered else 0.1
        p = np.diag(np.square([*[1.0] * n, 0.01, 0.1, 0.1, bias, *[math.pi] * (1 + hitches)]))
        return first_beliefs(x, p, n)

    def _measurement_rows(self) -> tuple[Floats, Floats]:
        n, hitches = self.n, self.n - 3
        unit = np.eye(n + HITCH_OFFSETS + hitches)
        headings = np.cumsum(unit[[2, *range(n - 1, 2, -1)]], axis=0)
        steer = unit[n + STEER] + unit[n + STEER_OFFSET]
        hitch = unit[3:n] + unit[n + HITCH_OFFSETS :]
        return np.vstack([unit[:2], headings]), np.vstack([steer, hitch])
