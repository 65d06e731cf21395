"""Parks in a gap on the right by two arcs.

The camera gives depth and heading throughout and the range sensors the room at each end, so
the encoder is trusted only from the nearest edge of the gap to the start of the first arc.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

from minifleet.behaviour.lane.moves import Gears, Move
from minifleet.behaviour.parking.gap_finding import Gap, GapFinder
from minifleet.control.motion import tightest_curvature
from minifleet.errors import JobFailed
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import clamp
from minifleet.model.values import Lights
from minifleet.perception.lane_situation import Situation

# Lengths, as shares of the vehicle's.
BUMPER_ROOM = 0.1  # kept at each end
CORNER_ROOM = 0.125  # kept as the front corner swings past
STRANGER = 0.25  # nearer than the end of the gap was measured
LEAST_RADIUS = 12.5  # of the lane; two arcs fit only beside a straight

STRAIGHT = 0.05  # rad
MAX_SHUFFLES = 8
LOCK_SHORTFALL = 1.04  # a real turning circle is this much wider than the file's


@dataclass(frozen=True, slots=True)
class TurningCircle:
    """What a car sweeps at full lock. A differential drive parks on arcs of its own length."""

    geometry: Geometry

    @property
    def radius(self) -> float:
        if not self.geometry.steered:
            return self.geometry.length
        return LOCK_SHORTFALL / tightest_curvature(self.geometry)

    @property
    def bumper_room(self) -> float:
        return BUMPER_ROOM * self.geometry.length

    @property
    def corner_room(self) -> float:
        return CORNER_ROOM * self.geometry.length

    @property
    def swept(self) -> float:
        """The radius of the outer front corner."""
        return math.hypot(self.radius + self.geometry.width / 2, self.geometry.body.front)

    def reach(self, overlap: float) -> float:
        """How far ahead of the axle that corner passes a line `overlap` towards the turn."""
        return math.sqrt(self.swept**2 - (self.radius - overlap) ** 2)

    def drift(self, heading: float) -> float:
        """How far the axle moves sideways while it turns from this heading to straight."""
        return self.radius * (1 - math.cos(heading))

    @property
    def shortest_gap(self) -> float:
        return self.geometry.body.rear + self.reach(self.geometry.width / 2) + self.bumper_room / 2


class EnteringStage(Enum):
    SEARCHING = auto()
    LINING_UP = auto()
    TURNING_IN = auto()
    STRAIGHTENING = auto()
    SHUFFLING = auto()
    CENTRING = auto()
    PARKED = auto()


class GapParker:
    def __init__(self, geometry: Geometry, finder: GapFinder) -> None:
        self._body, self._circle = geometry.body, TurningCircle(geometry)
        self._finder, self._spot_depth = finder, 0.0
        self.stage = EnteringStage.SEARCHING
        self.rejected: list[float] = []  # lengths of gaps
        self._judged = -math.inf  # the station up to which they are
        self._next: EnteringStage | None = None  # once the car stands
        self.length = math.nan  # of the gap that was taken
        self._gap = Gap(0.0, 0.0)
        self._shuffles = 0
        self._direction = 0.0

    def search(self, now: Situation, spot_depth: float) -> None:
        """Call this while something else drives along the lane, until the stage changes."""
        finder, self._spot_depth = self._finder, spot_depth
        finder.look(now, now.lane_width / 2 + self._spot_depth)
        curved = abs(now.bend) * LEAST_RADIUS * self._body.length > 1
        if curved or abs(now.left) > now.lane_width / 4 or now.blind > now.lane_width / 2:
            finder.forget()
        ample = 2 * self._circle.shortest_gap / finder.scale
        for gap in finder.gaps:
            end = min(gap.end, gap.start + ample)
            # Once the rear ray is past the end too, that edge has helped to find the scale.
            if self._judged < end < now.station - self._body.rear - self._circle.bumper_room:
                self._judged, length = (
                    end + self._circle.bumper_room,
                    (end - gap.start) * finder.scale,
                )
                if length >= self._circle.shortest_gap:
                    self.stage, self._gap, self.length = (
                        EnteringStage.LINING_UP,
                        Gap(gap.start, end),
                        length,
                    )
                    return
                self.rejected.append(length)

    def step(self, now: Situation, gears: Gears) -> Move:
        if self._next:
            return self._enter(self._next, now)
        match self.stage:
            case EnteringStage.LINING_UP:
                return self._line_up(now, gears)
            case EnteringStage.TURNING_IN:
                return self._turn_in(now, gears)
            case EnteringStage.STRAIGHTENING:
                return self._straighten(now, gears)
            case EnteringStage.SHUFFLING:
                return self._shuffle(now, gears)
            case EnteringStage.CENTRING:
                return self._centre(now, gears)
        return Move(lock=0, text="parked")

    def _line_up(self, now: Situation, gears: Gears) -> Move:
        circle, depth = self._circle, self._depth(now)
        angle = math.acos(1 - min(1.0, (now.left - depth) / (2 * circle.radius)))
        overlap = clamp(self._finder.face - depth, self._body.width / 2, self._spot_depth / 2)
        spare = max(0.0, self.length - circle.shortest_gap - 2 * self._circle.corner_room)
        ends_short = circle.reach(overlap) + self._circle.corner_room + spare / 2
        start = self._gap.end + (2 * circle.radius * math.sin(angle) - ends_short) / self._scale
        self._direction = self._direction or math.copysign(1.0, start - now.station - now.coast)
        if self._direction * (start - now.station - now.coast) > 0:
            speed = gears.slow if self._direction > 0 else gears.reverse
            return Move(speed, indicator=Lights.RIGHT, text="lining up")
        return self._enter(EnteringStage.TURNING_IN, now)

    def _turn_in(self, now: Situation, gears: Gears) -> Move:
        heading = now.heading - now.coast / self._circle.radius
        left = now.left + now.coast * math.sin(now.heading)
        if left - self._circle.drift(heading) > self._depth(now):
            return Move(gears.reverse, lock=-1, indicator=Lights.RIGHT, text="turning in")
        return self._enter(EnteringStage.STRAIGHTENING, now)

    def _straighten(self, now: Situation, gears: Gears) -> Move:
        if now.heading + now.coast / self._circle.radius < STRAIGHT / 2:
            return self._enter(EnteringStage.CENTRING, now)
        corner = self._body.width / 2 * math.sin(now.heading)
        mapped = (now.station - self._gap.start) * self._scale - self._body.rear
        # Something much nearer than the gap's end is not that end: it is waited for instead.
        is_end = mapped - STRANGER * self._body.length < now.behind < math.inf
        room = now.behind if is_end else mapped + self._circle.bumper_room
        if room + now.coast - corner > self._circle.bumper_room:
            return Move(
                gears.reverse, lock=1, tight=is_end, indicator=Lights.RIGHT, text="straightening"
            )
        return self._enter(EnteringStage.SHUFFLING, now)

    def _shuffle(self, now: Situation, gears: Gears) -> Move:
        if now.heading - now.coast / self._circle.radius < STRAIGHT / 2:
            return self._enter(EnteringStage.CENTRING, now)
        mapped = (self._gap.end - now.station) * self._scale - self._body.front
        corner = self._body.width / 2 * math.sin(now.heading)
        if min(now.echo, mapped - corner) - now.coast > self._circle.bumper_room:
            return Move(
                gears.slow, lock=-1, tight=True, indicator=Lights.RIGHT, text="straightening"
            )
        if self._shuffles >= MAX_SHUFFLES:
            raise JobFailed(f"the gap of {self.length:.2f} m is too tight to straighten up in")
        return self._enter(EnteringStage.STRAIGHTENING, now)

    def _centre(self, now: Situation, gears: Gears) -> Move:
        middle = (self._gap.start + self._gap.end) / 2
        to_go = (middle - now.station) * self._scale - (self._body.front - self._body.rear) / 2
        if now.echo + now.behind < self.length:
            to_go = (now.echo - now.behind) / 2
        if not self._direction and abs(to_go) > self._circle.bumper_room:
            self._direction = math.copysign(1.0, to_go)
        room = now.echo if self._direction > 0 else now.behind
        if (
            min(self._direction * to_go, room - 2 * self._circle.bumper_room)
            > abs(now.coast) + self._circle.bumper_room / 4
        ):
            speed = gears.slow if self._direction > 0 else gears.reverse
            return Move(speed, now.left, tight=True, text="centring")
        return self._enter(EnteringStage.PARKED, now)

    def _enter(self, stage: EnteringStage, now: Situation) -> Move:
        """Stop with the wheels as they are; once it stands, the next stage looks afresh."""
        self._next = stage
        if now.standing:
            self._shuffles += stage is EnteringStage.SHUFFLING
            self.stage, self._next, self._direction = stage, None, 0.0
        return Move(hold=True, indicator=Lights.RIGHT, text="parking")

    def _depth(self, now: Situation) -> float:
        """Left of the lane's centre, of the middle of the spots."""
        return -(now.lane_width + self._spot_depth) / 2 - now.lane_width / 40

    @property
    def _scale(self) -> float:
        return self._finder.scale
