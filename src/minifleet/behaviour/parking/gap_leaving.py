"""Pulls out of a gap on the right and back into the lane."""

import math
from enum import Enum, auto

from minifleet.behaviour.lane.moves import Gears, Move
from minifleet.behaviour.parking.gap_entering import (
    MAX_SHUFFLES,
    TurningCircle,
)
from minifleet.errors import JobFailed
from minifleet.model.geometry import Geometry
from minifleet.model.values import Lights
from minifleet.perception.lane_situation import Situation

INDICATE = 0.7  # s before it moves
WIDER_NEIGHBOUR = (
    0.1  # vehicle widths that the thing in front may reach further out than this vehicle
)
IN_LANE, ALONG_LANE = 0.1, 0.08  # lane widths from its centre, and rad


class LeavingStage(Enum):
    LOOKING = auto()
    BACKING = auto()
    EDGING = auto()
    LEAVING = auto()
    JOINING = auto()
    OUT = auto()


class GapLeaver:
    def __init__(self, geometry: Geometry, scale: float = 1.0) -> None:
        """`scale` is the true metres for each of the encoder's."""
        self._body, self._circle, self._scale = geometry.body, TurningCircle(geometry), scale
        self.stage = LeavingStage.LOOKING
        self._since = math.inf
        self._corner = math.inf, 0.0  # of the thing in front: true station, and left
        self._shuffles = 0
        self._next: LeavingStage | None = None  # once the car stands

    def step(self, now: Situation, gears: Gears) -> Move:
        if self._next:
            return self._enter(self._next, now)
        match self.stage:
            case LeavingStage.LOOKING:
                return self._look(now)
            case LeavingStage.BACKING:
                return self._back(now, gears)
            case LeavingStage.EDGING:
                return self._edge(now, gears)
            case LeavingStage.LEAVING:
                return self._leave(now, gears)
        if abs(now.left) < IN_LANE * now.lane_width and abs(now.heading) < ALONG_LANE:
            self.stage = LeavingStage.OUT
        return Move(gears.slow, indicator=Lights.LEFT, text="joining the lane")

    def _look(self, now: Situation) -> Move:
        self._since = min(self._since, now.time)
        if now.time - self._since >= INDICATE and now.gaps.home > 2 * self._body.length:
            self._corner = (
                now.station * self._scale + self._body.front + now.echo,
                now.left + self._body.width * (0.5 + WIDER_NEIGHBOUR),
            )
            self.stage = LeavingStage.BACKING
        return Move(lock=0, indicator=Lights.LEFT, text="waiting for the lane to be free")

    def _back(self, now: Situation, gears: Gears) -> Move:
        room = now.behind + now.coast - self._body.width / 2 * abs(math.sin(now.heading))
        if (
            self._corner_room(now) < 1.5 * self._circle.corner_room
            and room > self._circle.bumper_room
        ):
            lock = -1 if self._shuffles else 0
            return Move(
                gears.reverse, lock=lock, tight=True, indicator=Lights.LEFT, text="making room"
            )
        return self._enter(LeavingStage.EDGING, now)

    def _edge(self, now: Situation, gears: Gears) -> Move:
        if now.standing and self._corner_room(now) > 0.7 * self._circle.corner_room:
            return self._enter(LeavingStage.LEAVING, now)
        nose = self._body.front * math.cos(now.heading) + self._body.width / 2 * math.sin(
            now.heading
        )
        if (
            self._corner[0] - now.station * self._scale - nose - now.coast
            > 1.5 * self._circle.bumper_room
        ):
            return Move(gears.slow, lock=1, tight=True, indicator=Lights.LEFT, text="making room")
        if self._shuffles >= MAX_SHUFFLES:
            raise JobFailed("there is too little room to pull out")
        return self._enter(LeavingStage.BACKING, now)

    def _leave(self, now: Situation, gears: Gears) -> Move:
        if now.left + 1.6 * self._circle.drift(now.heading) > 0:
            self.stage = LeavingStage.JOINING
        return Move(gears.slow, lock=1, tight=True, indicator=Lights.LEFT, text="pulling out")

    def _corner_room(self, now: Situation) -> float:
        """By how much the front corner would miss the thing in front, at full left lock."""
        radius = self._circle.radius
        centre = (
            (now.station + now.coast) * self._scale - radius * math.sin(now.heading),
            now.left + radius * math.cos(now.heading),
        )
        return math.dist(centre, self._corner) - self._circle.swept

    def _enter(self, stage: LeavingStage, now: Situation) -> Move:
        self._next = stage
        if now.standing:
            self._shuffles += stage is LeavingStage.BACKING
            self.stage, self._next = stage, None
        return Move(hold=True, indicator=Lights.LEFT, text="pulling out")
