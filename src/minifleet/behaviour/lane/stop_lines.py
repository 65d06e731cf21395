"""Stops at a stop line, waits, and crosses the junction."""

import math
from enum import Enum, auto

from minifleet.behaviour.lane.situation import Gears, Situation

SLOW_WITHIN = 0.25  # m
STOP_SHORT = 0.09  # m from the bumper to the middle of the line
JUNCTION = 2.5  # lane widths


class Stage(Enum):
    APPROACHING = auto()
    WAITING = auto()
    CROSSING = auto()


class StopLines:
    def __init__(self) -> None:
        self.stage = Stage.APPROACHING
        self.stops = 0
        self._since = math.inf  # when it came to rest
        self._line = -math.inf  # the station of the line that it last stopped at

    def limit(self, now: Situation, gears: Gears, wait: float) -> float:
        """The highest speed that is allowed."""
        if self.stage is Stage.WAITING:
            return self._wait(now, wait)
        if now.station > self._line + JUNCTION * now.lane_width:
            self.stage = Stage.APPROACHING
        return self._approach(now, gears)

    def near(self, now: Situation) -> bool:
        """Whether a junction is in sight or under way."""
        return self.stage is not Stage.APPROACHING or now.stop_line > 0

    def _approach(self, now: Situation, gears: Gears) -> float:
        line, room = now.station + now.stop_line, now.stop_line - now.coast - STOP_SHORT
        if not (line > self._line + now.lane_width and now.stop_line > -STOP_SHORT):
            return math.inf
        if room > 0:
            return math.inf if room > SLOW_WITHIN else gears.slow
        self.stage, self._line, self._since = Stage.WAITING, line, math.inf
        self.stops += 1
        return 0.0

    def _wait(self, now: Situation, wait: float) -> float:
        if now.standing:
            self._since = min(self._since, now.time)
        if now.time - self._since >= wait:
            self.stage = Stage.CROSSING
        return 0.0
