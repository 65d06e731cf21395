"""Drives one plan: steer while standing, drive a leg, stop, and so on to the goal."""

import math
from enum import Enum, auto

from minifleet.control.legs import Leg, split
from minifleet.control.lqr import Gains, Weights, lq_gains, steering
from minifleet.files.spec import NonNegative, Positive, Share
from minifleet.model.navigation import Following
from minifleet.model.plan import Plan
from minifleet.model.values import State
from minifleet.model.vehicle import Vehicle

STUCK_AFTER = 2.0  # s of being driven without moving


class FollowerSettings(Weights):
    delay: NonNegative = 0.04
    """Seconds from an estimate to the motors."""
    ramp_time: Positive = 0.6
    """Seconds between standing and full speed."""
    creep: Share = 0.1
    """The slowest speed, as a share of `max_speed`."""
    max_offset: Positive = 0.25
    """How far off the plan it gives up, in wheelbases."""
    max_angle_error: Positive = 0.35
    hitch_reserve: Share = 0.1
    """The share of each hitch's range that is kept free."""


def gains_for(vehicle: Vehicle, settings: FollowerSettings) -> Gains:
    return lq_gains(vehicle.geometry, settings, settings.delay + vehicle.steering.lag)


class _Stage(Enum):
    STEERING = auto()
    DRIVING = auto()
    STOPPING = auto()


class PathFollowing:
    """After each `step`, `speed` and `steer` are the command."""

    def __init__(self, plan: Plan, vehicle: Vehicle, settings: FollowerSettings, gains: Gains):
        self.vehicle, self.settings, self.gains = vehicle, settings, gains
        self._legs = split(plan, vehicle, self._acceleration)[::-1]
        self.phase = Following.DRIVING if self._legs else Following.ARRIVED
        self.reason, self.sample = "", 0
        self.speed = self.steer = 0.0
        self.error: tuple[float, ...] = ()
        self._stage, self._place = _Stage.STEERING, 0.0
        self._since: float | None = None  # when the stage began
        self._last = self._moved_at = 0.0

    @property
    def _acceleration(self) -> float:
        return self.vehicle.geometry.max_speed / self.settings.ramp_time

    def take_over(self, before: "PathFollowing") -> None:
        """Drive on without a stop, if this plan sets off the way that the last one was going."""
        if self._legs and self._legs[-1].direction * before.speed > 0:
            self.speed, self.steer, self._moved_at = before.speed, before.steer, before._moved_at
            self._stage = _Stage.DRIVING

    def pause(self) -> None:
        """Call this instead of `step` while the vehicle is held."""
        self.speed, self._since = 0.0, None
        if self._stage is _Stage.DRIVING:
            self._stage = _Stage.STEERING

    def stall(self) -> None:
        self._give_up(Following.STUCK, "the vehicle does not move; is a wheel blocked?")

    def step(self, state: State, speed_limit: float = math.inf, held: bool = False) -> None:
        """`held` says that the arbiter is braking, so standing still is no fault."""
        if self.phase is not Following.DRIVING:
            return
        now, leg = state.stamp, self._legs[-1]
        if self._since is None:
            self._since = self._last = now
        self._place, self.error = leg.locate(state.pose, self._place)
        self.sample = leg.first + leg.sample_at(self._place)
        if self._stage is _Stage.STEERING:
            self._steer_standing(state, leg, now - self._since)
        elif self._stage is _Stage.DRIVING:
            self._drive(state, leg, speed_limit, held)
        else:
            self._stop(now - self._since)
        self._last = now

    def _enter(self, stage: _Stage) -> None:
        self._stage, self._since = stage, None

    def _steer_standing(self, state: State, leg: Leg, elapsed: float) -> None:
        self.steer = self._steering(state, leg)
        actuator = self.vehicle.steering
        if elapsed >= self.vehicle.geometry.max_steer / actuator.max_rate + 2 * actuator.lag:
            self._moved_at = state.stamp
            self._enter(_Stage.DRIVING)

    def _drive(self, state: State, leg: Leg, speed_limit: float, held: bool) -> None:
        creep = self.settings.creep * self.vehicle.geometry.max_speed
        coasting = abs(state.speed) * (self.settings.delay + self.vehicle.motors.lag)
        left = leg.length - self._place - coasting
        if held or abs(state.speed) > creep / 4:
            self._moved_at = state.stamp
        if danger := self._danger(state, leg):
            self._give_up(Following.LOST, danger)
        elif state.stamp - self._moved_at > STUCK_AFTER:
            self.stall()
        elif left <= 0:
            self.speed = 0.0
            self._enter(_Stage.STOPPING)
        else:
            allowed = min(
                leg.speeds[leg.sample_at(self._place + coasting)],
                left / self.settings.ramp_time,
                abs(self.speed) + self._acceleration * (state.stamp - self._last),
            )
            self.speed = leg.direction * min(max(allowed, creep), speed_limit)
            self.steer = self._steering(state, leg)

    def _stop(self, elapsed: float) -> None:
        if elapsed >= self.settings.delay + 3 * self.vehicle.motors.lag:
            self._legs.pop()
            self._place = 0.0
            self._enter(_Stage.STEERING)
            if not self._legs:
                self.phase = Following.ARRIVED

    def _steering(self, state: State, leg: Leg) -> float:
        preview = abs(state.speed) * (self.settings.delay + self.vehicle.steering.lag)
        reference = leg.steer_at(max(0.0, self._place + preview))
        wanted = steering(self.gains.for_direction(leg.direction), self.error, reference)
        return wanted - state.steer_bias

    def _danger(self, state: State, leg: Leg) -> str | None:
        geometry, settings = self.vehicle.geometry, self.settings
        if abs(self.error[0]) > settings.max_offset * geometry.wheelbase:
            return f"{abs(self.error[0]) * 1000:.0f} mm off the plan"
        if (worst := max(map(abs, self.error[1:]))) > settings.max_angle_error:
            return f"{math.degrees(worst):.0f}° off the plan"
        for index, trailer in enumerate(geometry.trailers):
            angle, error = state.pose[3 + index], self.error[2 + index]
            near_limit = abs(angle) > (1 - settings.hitch_reserve) * trailer.max_angle
            # A plan may begin this bent in order to straighten out; only going beyond it is unsafe.
            if near_limit and math.copysign(1.0, angle) * error > 0.02:
                return f"hitch {index + 1} is near its limit"
        return None

    def _give_up(self, phase: Following, reason: str) -> None:
        self.phase, self.reason, self.speed = phase, reason, 0.0
