"""Stops at a stop line, waits, and crosses the junction."""

import math
from enum import Enum, auto

from minifleet.behaviour.lane.moves import Gears
from minifleet.perception.lane_situation import Situation

STOP_SHORT = 0.21  # lane widths from the bumper to the middle of the line
JUNCTION = 2.5  # lane widths
DOUBT = 2.0  # braking distances at which it slows down, since its lag may not be learnt yet


class JunctionStage(Enum):
    APPROACHING = auto()
    WAITING = auto()
    CROSSING = auto()


class StopLines:
    def __init__(self) -> None:
        self.stage = JunctionStage.APPROACHING
        self.stops = 0
        self._since = math.inf  # when it came to rest
        self._line = -math.inf  # the station of the line that it last stopped at

    def limit(self, now: Situation, gears: Gears, wait: float) -> float:
        """The highest speed that is allowed."""
        if self.stage is JunctionStage.WAITING:
            return self._wait(now, wait)
        if now.station > self._line + JUNCTION * now.lane_width:
            self.stage = JunctionStage.APPROACHING
        return self._approach(now, gears)

    def near(self, now: Situation) -> bool:
        """Whether a junction is in sight or under way."""
        return self.stage is not JunctionStage.APPROACHING or now.stop_line > 0

    def _approach(self, now: Situation, gears: Gears) -> float:
        line, short = now.station + now.stop_line, STOP_SHORT * now.lane_width
        if not (line > self._line + now.lane_width and now.stop_line > -short):
            return math.inf
        room = now.stop_line - short
        if room > now.coast:
            far = room > DOUBT * gears.braking.distance(gears.cruise)
            return math.inf if far else gears.slow
        self.stage, self._line, self._since = JunctionStage.WAITING, line, math.inf
        self.stops += 1
        return 0.0

    def _wait(self, now: Situation, wait: float) -> float:
        if now.standing:
            self._since = min(self._since, now.time)
        if now.time - self._since >= wait:
            self.stage = JunctionStage.CROSSING
        return 0.0
