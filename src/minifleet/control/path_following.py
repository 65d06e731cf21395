"""Drives one plan: steer while standing, drive a leg, stop, and so on to the goal.

A differential drive is steered too: see `differential_legs` for what its speed and angle mean.
"""

import math
from enum import Enum, auto

from minifleet.control.differential_legs import split_differential
from minifleet.control.legs import PlanLeg, split
from minifleet.control.lqr import Weights
from minifleet.control.motion import Motion
from minifleet.control.steering_law import USUAL_DELAY, Lqr, PathAhead, SteeringLaw, usual_lead
from minifleet.control.stopping import GRIP_SHARE, Braking
from minifleet.errors import JobFailed
from minifleet.files.spec import NonNegative, Positive, Share
from minifleet.model.algorithm import number_from
from minifleet.model.kinematics import clamp
from minifleet.model.navigation import Following
from minifleet.model.plan import Plan
from minifleet.model.values import Actuation, State

CYCLE = 0.02  # s from an estimate to the command that answers it
PIVOTING = 1.2  # rad of a differential drive's steering, beyond which our own law turns it


class FollowerSettings(Weights):
    delay: NonNegative = 0.04
    """Seconds from an estimate to the motors, in place of what is learnt."""
    ramp_time: Positive = 0.6
    """Seconds between standing and full speed."""
    creep: Share = 0.1
    """The slowest speed, as a share of `max_speed`."""
    max_offset: Positive = 0.25
    """How far off the plan it gives up, in wheelbases or track widths."""
    max_angle_error: Positive = 0.35
    """It also gives up when the heading or a hitch is this many radians off the plan."""
    hitch_reserve: Share = 0.1
    """The share of each hitch's range that is kept free."""


class _Stage(Enum):
    STEERING = auto()
    DRIVING = auto()
    STOPPING = auto()


class PathFollowing:
    """After each `step`, `motion` is the command."""

    def __init__(self, plan: Plan, law: SteeringLaw) -> None:
        """The law's settings include those of `FollowerSettings`."""
        self.law, self.vehicle = law, (vehicle := law.vehicle)
        cut = split if vehicle.geometry.steered else split_differential
        self._legs: list[PlanLeg] = [*reversed(cut(plan, vehicle, self._acceleration))]
        self.phase = Following.DRIVING if self._legs else Following.ARRIVED
        self.reason, self.sample = "", 0
        self.speed = self.steer = 0.0
        self.error: tuple[float, ...] = ()
        self._stage, self._place = _Stage.STEERING, 0.0
        self._since: float | None = None  # when the stage began
        self._last, self._response = 0.0, vehicle.response
        self._usual_answer = USUAL_DELAY + self._response.lags[1]
        speeds = vehicle.geometry.max_reverse_speed, vehicle.geometry.max_speed
        self._limits = [(speed, usual_lead(vehicle, speed)) for speed in speeds]

    @property
    def settings(self) -> FollowerSettings:
        settings: FollowerSettings = self.law.settings
        return settings

    @property
    def motion(self) -> Motion:
        geometry, speed, steer = self.vehicle.geometry, self.speed, self.steer
        if geometry.steered:
            return Motion(speed, math.tan(clamp(steer, -1.5, 1.5)) / geometry.span)
        return Motion(speed * math.cos(steer), spin=speed * math.sin(steer) / geometry.span)

    @property
    def _acceleration(self) -> float:
        ramp = self.vehicle.geometry.max_speed / self.settings.ramp_time
        return min(ramp, GRIP_SHARE * self.vehicle.motors.grip)

    def take_over(self, before: "PathFollowing") -> None:
        """Drive on without a stop, if this plan sets off the way that the last one was going."""
        if self._legs and self._legs[-1].direction * before.speed > 0:
            self.speed, self.steer = before.speed, before.steer
            self._stage = _Stage.DRIVING

    def pause(self) -> None:
        """Call this instead of `step` while the vehicle is held."""
        self.speed, self._since = 0.0, None
        if self._stage is _Stage.DRIVING:
            self._stage = _Stage.STEERING

    def step(self, state: State, response: Actuation, speed_limit: float = math.inf) -> None:
        self._response = response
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
            self._drive(state, leg, speed_limit)
        else:
            self._stop(now - self._since)
        self._last = now

    def _enter(self, stage: _Stage) -> None:
        self._stage, self._since = stage, None

    @property
    def _delay(self) -> float:
        """From an estimate to the motors: the setting if that was changed, else as learnt."""
        given, filed = self.settings.delay, self.vehicle.link.delay + CYCLE
        return self._response.delay + CYCLE if math.isclose(given, filed) else given

    def _top_speed(self, direction: float) -> float:
        """That at which the steering, as slow as it really is, answers within the usual way."""
        top, lead = self._limits[direction > 0]
        answer = (self._delay + self._response.lags[1]) / 1.15  # a little more does no harm
        return min(top, lead / max(answer, self._usual_answer))

    def _steer_standing(self, state: State, leg: PlanLeg, elapsed: float) -> None:
        self.steer = self._steering(state, leg)
        geometry = self.vehicle.geometry
        slewing = geometry.max_steer / self.vehicle.steering.max_rate
        if not geometry.steered or elapsed >= slewing + 2 * self._response.lags[1]:
            self._enter(_Stage.DRIVING)

    def _drive(self, state: State, leg: PlanLeg, speed_limit: float) -> None:
        top, lag = self._top_speed(leg.direction), self._response.lags[0]
        creep = self.settings.creep * min(self._top_speed(1), 3 * top)
        coasting = self._pace(state) * (self._delay + lag)
        left = leg.length - self._place - coasting
        if danger := self._danger(state, leg):
            self._give_up(Following.LOST, danger)
        elif left <= 0:
            self.speed = 0.0
            self._enter(_Stage.STOPPING)
        else:
            ramp = max(self.settings.ramp_time, 2 * self._delay + lag)
            allowed = min(
                top,
                leg.speeds[leg.sample_at(self._place + coasting)],
                left / ramp,
                Braking(0.0, self._acceleration).safe_speed(left),
                abs(self.speed) + self._acceleration * (state.stamp - self._last),
            )
            self.speed = leg.direction * min(max(allowed, creep), speed_limit)
            self.steer = self._steering(state, leg)

    def _stop(self, elapsed: float) -> None:
        if elapsed >= self._delay + 3 * self._response.lags[0]:
            self._legs.pop()
            self._place = 0.0
            self._enter(_Stage.STEERING)
            if not self._legs:
                self.phase = Following.ARRIVED

    def _pace(self, state: State) -> float:
        """Along the leg. A turn on the spot has no speed, so there the command counts."""
        if self.vehicle.geometry.steered:
            return abs(state.speed)
        return abs(state.speed * math.cos(self.steer)) + abs(self.speed) * math.sin(self.steer) ** 2

    def _steering(self, state: State, leg: PlanLeg) -> float:
        path = PathAhead(
            leg, self._place, self.error, self._pace(state), self._delay, self._response
        )
        law, bias = self.law, state.steer_bias
        if not self.vehicle.geometry.steered:
            planned = path.steer(path.lead)
            bias *= math.cos(planned) ** 2
            law = Lqr(self.vehicle, self.settings) if abs(planned) > PIVOTING else law
        try:
            return number_from(law, "steer", law.steer(state, path), "an angle in radians") - bias
        except JobFailed as error:
            self._give_up(Following.STUCK, str(error))
            return self.steer

    def _danger(self, state: State, leg: PlanLeg) -> str | None:
        geometry, settings = self.vehicle.geometry, self.settings
        if abs(self.error[0]) > settings.max_offset * geometry.span:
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
