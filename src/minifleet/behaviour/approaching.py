"""Drives to a distance from what is ahead: roll there, stand and measure, nudge if need be."""

import math
from enum import StrEnum

from minifleet.control.stopping import safe_speed
from minifleet.errors import JobFailed
from minifleet.files.spec import Length, Positive, Spec
from minifleet.model.rover_values import RangeState
from minifleet.model.vehicle import Vehicle

NUDGE_REACH = 0.03  # m; from further off it rolls
MAX_NUDGES = 12
MAX_SETTLING = 3.0  # s
AT_REST = 0.002  # m/s
LINK_TIME = 0.06  # s from a reading to the command that answers it reaching the motors
SLUGGISH = 2.2  # ticks that should have come and did not


class ApproachSettings(Spec):
    tolerance: Length = 0.002
    crawl: Positive = 0.07
    """m/s for the last centimetres. It is raised while the wheels do not follow."""


class Stage(StrEnum):
    ROLLING = "approaching"
    SETTLING = "measuring"
    NUDGING = "nudging"
    THERE = "there"


class Approach:
    def __init__(self, target: float, vehicle: Vehicle, settings: ApproachSettings) -> None:
        assert vehicle.sensors.encoder
        self.target, self.vehicle, self.settings = target, vehicle, settings
        self.stage, self.speed = Stage.SETTLING, 0.0
        self._tick = vehicle.sensors.encoder.tick
        self._crawl = self._nudge_speed = settings.crawl  # as told, and as it turns out
        self._way = self._nudge_from = self._nudge_time = 0.0
        self._since: float | None = None
        self._nudges = 0

    def step(self, now: float, state: RangeState) -> None:
        if state.distance == math.inf:
            raise JobFailed("nothing is in range ahead")
        if self._since is None:
            self._since = now
        act = {Stage.ROLLING: self._roll, Stage.SETTLING: self._settle, Stage.NUDGING: self._nudge}
        if self.stage in act:
            stage = act[self.stage](now - self._since, state, state.distance - self.target)
            if stage is not self.stage:
                self.stage, self._since = stage, now

    def _roll(self, _: float, state: RangeState, error: float) -> Stage:
        geometry, ahead = self.vehicle.geometry, self._way * error
        if ahead <= self._way * state.speed * (self.vehicle.motors.lag + LINK_TIME):
            self.speed = 0.0
            return Stage.SETTLING
        if state.slack > SLUGGISH * self._tick:
            self._crawl = max(self._crawl, min(abs(self.speed), 2 * self.settings.crawl))
            self._push_harder(1.15)
        limit = geometry.max_speed if self._way > 0 else geometry.max_reverse_speed
        self.speed = self._way * min(limit, max(self._crawl, safe_speed(ahead)))
        return Stage.ROLLING

    def _settle(self, elapsed: float, state: RangeState, error: float) -> Stage:
        tolerance, deviation = self.settings.tolerance, state.deviation[0]
        plainly_off = abs(error) > tolerance + 3 * deviation
        sure = plainly_off or deviation < 0.4 * tolerance
        resting = abs(state.speed) < AT_REST and elapsed > 3 * self.vehicle.motors.lag + LINK_TIME
        if abs(error) > NUDGE_REACH:
            self._way, self._nudge_time = math.copysign(1.0, error), 0.0
            return Stage.ROLLING if resting or error * state.speed >= 0 else Stage.SETTLING
        if not (resting and sure) and elapsed < MAX_SETTLING:
            return Stage.SETTLING
        if abs(error) <= tolerance:
            return Stage.THERE
        self._plan_nudge(error)
        return Stage.NUDGING

    def _nudge(self, elapsed: float, _: RangeState, __: float) -> Stage:
        going = elapsed < self._nudge_time
        self.speed = self._way * self._crawl if going else 0.0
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
            if made < 0.25 * self._nudge_speed:
                self._push_harder(1.3)
            else:
                self._nudge_speed = (self._nudge_speed + made) / 2
        self._way, self._nudge_from = math.copysign(1.0, error), error
        self._nudge_time = abs(error) / self._nudge_speed
        self.speed = self._way * self._crawl

    def _push_harder(self, factor: float) -> None:
        self._crawl = min(factor * self._crawl, 4 * self.settings.crawl)
