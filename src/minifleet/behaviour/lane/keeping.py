"""Keeps the lane: stops at stop lines, bridges missing markings, and passes what is in the way."""

from dataclasses import replace

from minifleet.behaviour.lane.moves import Gears, Move
from minifleet.behaviour.lane.overtaking import Overtaker
from minifleet.behaviour.lane.settings import LaneSettings
from minifleet.behaviour.lane.stop_lines import JunctionStage, StopLines
from minifleet.errors import JobFailed
from minifleet.model.geometry import Geometry
from minifleet.perception.lane_situation import Situation

SLOW_AFTER = 0.125  # lane widths without a lane


class LaneLost(JobFailed):
    """What was believed of the lane is no longer worth anything."""


class LaneKeeping:
    def __init__(self, geometry: Geometry, cannot_overtake: str) -> None:
        """`cannot_overtake` says what the vehicle lacks for that, if anything."""
        self.stop_lines, self.overtaker = StopLines(), Overtaker(geometry, cannot_overtake)

    def step(self, now: Situation, gears: Gears, settings: LaneSettings) -> Move:
        blind = now.blind - SLOW_AFTER * now.lane_width
        if blind + now.coast > settings.bridge:
            raise LaneLost(f"no markings for {settings.bridge:g} m")
        may_overtake = settings.overtake and not self.stop_lines.near(now)
        move = self.overtaker.step(now, gears, may_overtake)
        limit = self.stop_lines.limit(now, gears, settings.stop_time)
        if self.stop_lines.stage is JunctionStage.WAITING:
            move = replace(move, text="waiting at a stop line")
        elif blind > 0:
            limit, move = min(limit, gears.slow), replace(move, text="bridging missing markings")
        return replace(move, speed=min(move.speed, limit))
