"""Drives to a distance from what is ahead: roll there, stand and measure, nudge if need be."""

import math
from enum import StrEnum

from minifleet.control.motion import Motion
from minifleet.control.stopping import CYCLE, Braking
from minifleet.errors import JobFailed
from minifleet.files.spec import Length, Positive, Spec
from minifleet.model.kinematics import clamp
from minifleet.model.rover_values import RangeState
from minifleet.model.vehicle import Vehicle

NUDGE_REACH = 15  # tolerances; from further off it rolls
MAX_NUDGES = 12
MAX_SETTLING = 3.0  # s, besides the time that it takes to stop
CAUTION = 1.7  # times its braking distance that it keeps in hand
GENTLE = 0.27  # of the usual deceleration
SHARPEST = 0.8  # of a turn about one wheel


class ApproachSettings(Spec):
    tolerance: Length = 0.002
    """How far from the ordered distance it may end, in m."""
    crawl: Positive = 0.07
    """m/s for the last centimetres."""


def straight(speed: float, heading_error: float, span: float, braking: Braking) -> Motion:
    """Takes a heading error away about as fast as the vehicle reacts."""
    curvature = -heading_error / (braking.reaction * speed) if speed else 0.0
    return Motion(speed, clamp(curvature, -SHARPEST / span, SHARPEST / span))


class Stage(StrEnum):
    ROLLING = "approaching"
    SETTLING = "measuring"
    NUDGING = "nudging"
    THERE = "there"


class Approach:
    def __init__(self, target: float, vehicle: Vehicle, settings: ApproachSettings) -> None:
        self.target, self.vehicle, self.settings = target, vehicle, settings
        self.stage, self.speed = Stage.SETTLING, 0.0
        self._nudge_speed = settings.crawl  # as it turns out
        self._way = self._nudge_from = self._nudge_time = 0.0
        self._since: float | None = None
        self._nudges = 0

    def step(self, now: float, state: RangeState, braking: Braking) -> None:
        if state.distance == math.inf:
            raise JobFailed("nothing is in range ahead")
        if self._since is None:
            self._since = now
        self._braking = braking
        act = {Stage.ROLLING: self._roll, Stage.SETTLING: self._settle, Stage.NUDGING: self._nudge}
        if self.stage in act:
            stage = act[self.stage](now - self._since, state, state.distance - self.target)
            if stage is not self.stage:
                self.stage, self._since = stage, now

    def _roll(self, _: float, state: RangeState, error: float) -> Stage:
        geometry, ahead, (reaction, deceleration) = (
            self.vehicle.geometry,
            self._way * error,
            self._braking,
        )
        if ahead <= self._way * state.speed * (reaction - CYCLE / 2):
            self.speed = 0.0
            return Stage.SETTLING
        limit = geometry.max_speed if self._way > 0 else geometry.max_reverse_speed
        safe = Braking(CAUTION * reaction, GENTLE * deceleration).safe_speed(ahead)
        self.speed = self._way * min(limit, max(self.settings.crawl, safe))
        return Stage.ROLLING

    def _settle(self, elapsed: float, state: RangeState, error: float) -> Stage:
        tolerance, deviation, stopping = (
            self.settings.tolerance,
            state.deviation[0],
            2 * self._braking.reaction,
        )
        plainly_off = abs(error) > tolerance + 3 * deviation
        sure = plainly_off or deviation < 0.4 * tolerance
        resting = abs(state.speed) < tolerance and elapsed > stopping
        if abs(error) > NUDGE_REACH * tolerance:
            self._way, self._nudge_time = math.copysign(1.0, error), 0.0
            return Stage.ROLLING if resting or error * state.speed >= 0 else Stage.SETTLING
        if not (resting and sure) and elapsed < MAX_SETTLING + stopping:
            return Stage.SETTLING
        if abs(error) <= tolerance:
            return Stage.THERE
        self._plan_nudge(error)
        return Stage.NUDGING

    def _nudge(self, elapsed: float, _: RangeState, __: float) -> Stage:
        going = elapsed < self._nudge_time
        self.speed = self._way * self.settings.crawl if going else 0.0
        return Stage.NUDGING if going else Stage.SETTLING

    def _plan_nudge(self, error: float) -> None:
        """What a lag withholds at the start it gives back at the end: distance = speed × time."""
        self._nudges += 1
        if self._nudges > MAX_NUDGES:
            raise JobFailed(
                f"still {abs(error) * 1000:.0f} mm off after {MAX_NUDGES} nudges;"
                " does what is ahead stand still?"
            )
        if self._nudge_time:
            made = self._way * (self._nudge_from - error) / self._nudge_time
            self._nudge_speed = (self._nudge_speed + max(made, 0.0)) / 2
        self._way, self._nudge_from = math.copysign(1.0, error), error
        self._nudge_time = abs(error) / self._nudge_speed
        self.speed = self._way * self.settings.crawl
