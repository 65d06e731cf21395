"""The interface of a law that steers along a plan, and our own such law."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

from minifleet.control.differential_legs import DifferentialLeg
from minifleet.control.legs import PlanLeg
from minifleet.control.lqr import Gains, lq_gains, steering
from minifleet.model.algorithm import Algorithm
from minifleet.model.kinematics import clamp
from minifleet.model.values import Actuation, State
from minifleet.model.vehicle import Vehicle

USUAL_DELAY = 0.04  # s; the gains are meant for this, and on a slower link it drives more slowly
LEAD = 0.2, 1.05  # spans that it may drive while the steering answers: least and most
INTEGRAL_WAY = 1.5  # lengths of the train, over which a steady cross-track error is taken out
MOST_TRIM = 0.15  # wheelbases


@dataclass(slots=True)
class PathAhead:
    """The plan as far as the next cusp. A distance counts from the place abreast of the vehicle."""

    leg: PlanLeg
    place: float
    error: tuple[float, ...]  # cross-track, left positive; then of the heading and each hitch
    speed: float  # m/s along the path, never negative
    delay: float  # s from the state's time until a command reaches the motors
    response: Actuation

    @property
    def direction(self) -> float:
        """1 forwards, -1 in reverse."""
        return self.leg.direction

    @property
    def lead(self) -> float:
        """How far the vehicle drives before the wheels have turned as they are told now."""
        return self.speed * (self.delay + self.response.lags[1])

    def pose(self, distance: float) -> tuple[float, ...]:
        """Past its end, the path goes on along its last arc."""
        return self.leg.pose_at(self.place + distance)

    def steer(self, distance: float) -> float:
        """The steering angle that was planned there."""
        return self.leg.steer_at(max(0.0, self.place + distance))


class SteeringLaw(Algorithm, ABC):
    """It only steers. Speed, cusps, turns on the spot and safety are the path follower's."""

    node = "path_follower"

    @abstractmethod
    def steer(self, state: State, path: PathAhead) -> float:
        """The steering angle. For either drive, it gives the curvature tan(angle) / span."""


def usual_lead(vehicle: Vehicle, speed: float) -> float:
    """The way that the vehicle may go while its steering answers."""
    span, usual = vehicle.geometry.span, USUAL_DELAY + vehicle.response.lags[1]
    return clamp(speed * usual, LEAD[0] * span, LEAD[1] * span)


class Lqr(SteeringLaw):
    """The planned steering, read ahead by the lead, plus the feedback of `control.lqr`."""

    _gains: tuple[object, Gains] = None, Gains((), ())  # and the settings that they are for
    _trim: tuple[PlanLeg | None, float, float] = None, 0.0, 0.0  # on a leg, up to a place

    def steer(self, state: State, path: PathAhead) -> float:
        reference, leg = path.steer(path.lead), path.leg
        if isinstance(leg, DifferentialLeg):
            answer = path.delay + max(path.response.lags)
            return reference + leg.feedback(state.pose, path.place, self.settings, answer)
        error = path.error[0] + self._integral(path), *path.error[1:]
        return steering(self.gains.for_direction(leg.direction), error, reference)

    def _integral(self, path: PathAhead) -> float:
        """Integral action, ∫ e ds / L. Without it, a hitch angle that is measured 0.01 rad off
        keeps a reversing trailer a centimetre beside the path."""
        geometry, (leg, place, trim) = self.vehicle.geometry, self._trim
        if not geometry.trailers:
            return 0.0
        if leg is not path.leg:
            trim = 0.0
        else:
            trim += path.error[0] * (path.place - place) / (INTEGRAL_WAY * self._length)
        most = MOST_TRIM * geometry.wheelbase
        self._trim = path.leg, path.place, (trim := clamp(trim, -most, most))
        return trim

    @cached_property
    def _length(self) -> float:
        return self.vehicle.geometry.length

    @property
    def gains(self) -> Gains:
        """A car's. A differential drive has its own for each leg."""
        if self._gains[0] is not self.settings:
            geometry = self.vehicle.geometry
            speeds = geometry.max_speed, geometry.max_reverse_speed
            leads = (usual_lead(self.vehicle, speed) for speed in speeds)
            self._gains = self.settings, lq_gains(geometry, self.settings, *leads)
        return self._gains[1]
