"""From the line into a bay of the parking lot, and back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

import numpy as np

from minifleet.behaviour.standstill import Standstill
from minifleet.control.motion import STAND, Motion
from minifleet.control.pure_pursuit import Straight, approach, by_tape, turn_to
from minifleet.errors import BadInput, JobFailed
from minifleet.files.spec import Positive, Spec, suggestion
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import relative
from minifleet.model.line_values import Keeping, LineState, LotBookings, LotRequest
from minifleet.model.navigation import Traffic
from minifleet.world.lot import Lot
from minifleet.world.spots import Spot

AT_ENTRY = 0.05  # vehicle lengths short of the entry that count as there
NEAR_ENTRY = 0.3  # vehicle lengths beside the entry that count as near it
ROOM = 1.0  # vehicle lengths between two vehicles that have left the lot
ANSWER = 1.0  # s for the lot's keeper to hear of every vehicle that is leaving
SETTLE = 2.5  # times its reaction, for it to come to rest
MOVING = 0.05  # m/s
MERGE_TIME = 3.0  # s that it takes to get onto the line and turn along it


class LotSettings(Spec):
    speed: Positive = 0.2
    """In the aisle, in m/s."""
    reverse_speed: Positive = 0.12
    """Into the bay, in m/s."""
    patience: Positive = 120.0
    """Seconds that it waits for a bay, the aisle, a gap in the traffic, or an obstacle to go."""


class LotStage(StrEnum):
    APPROACHING = "following the line to the lot"
    QUEUEING = "waiting for the aisle"
    ENTERING = "driving to the bay"
    SETTLING = "coming to rest"
    PARKED = "parked"
    LEAVING = "driving to the exit"
    YIELDING = "waiting for a gap in the traffic"
    MERGING = "joining the line"
    CLEARING = "making room at the exit"
    REJOINED = "back on the line"


_IN_THE_AISLE = (LotStage.ENTERING, LotStage.LEAVING, LotStage.YIELDING, LotStage.MERGING)


@dataclass(frozen=True)
class LotInputs:
    now: float
    pose: tuple[float, ...]
    line: LineState
    bookings: LotBookings
    traffic: Traffic
    reaction: float  # s that the vehicle takes to obey
    held: str  # why the collision monitor holds it back, if it does


class LotVisit:
    """One order: to park, in the bay called `wish` or in any, or else to unpark."""

    def __init__(
        self, name: str, geometry: Geometry, lot: Lot, parks: bool, wish: str, start: LotInputs
    ) -> None:
        self.name, self.geometry, self.lot, self.parks, self.wish = name, geometry, lot, parks, wish
        self.settings = LotSettings()
        self.spot: Spot | None = None
        self.tape_length = math.inf  # m, within which it must have come to the entry
        self._spots = {spot.name: spot for spot in lot.spots}
        self._moves: list[Straight] = []
        self._since = self._began = start.now
        self._standstill = Standstill(geometry)
        self._joined_at = start.line.odometry[3]  # where on the odometer it took to the line
        self._check_wish()
        here = next((spot for spot in lot.spots if spot.holds(geometry, start.pose)), None)
        if parks and here and wish in ("", here.name):
            self.spot, self.stage = here, LotStage.PARKED
        elif lot.contains(*start.pose[:2]):
            self.stage = LotStage.QUEUEING
        elif parks:
            self.stage = LotStage.APPROACHING
        else:
            raise BadInput("the vehicle is not in the parking lot")
        self._steps: dict[LotStage, Callable[[LotInputs], Motion]] = {
            LotStage.APPROACHING: self._approach,
            LotStage.QUEUEING: self._queue,
            LotStage.ENTERING: self._enter,
            LotStage.SETTLING: self._settle,
            LotStage.LEAVING: self._leave,
            LotStage.YIELDING: self._yield,
            LotStage.MERGING: self._merge,
            LotStage.CLEARING: self._clear,
        }

    def request(self, now: float) -> LotRequest:
        aisle = self.stage is LotStage.QUEUEING or self.stage in _IN_THE_AISLE
        return LotRequest(now, self.parks, self.spot.name if self.spot else self.wish, aisle)

    def step(self, inputs: LotInputs) -> Motion:
        if self.stage in _IN_THE_AISLE and inputs.bookings.aisle != self.name:
            self._go(LotStage.QUEUEING, inputs)  # the keeper has restarted
        step = self._steps.get(self.stage)
        motion = step(inputs) if step else STAND
        if motion == STAND:
            self._standstill.reset()
        elif self._standstill.lasted(inputs.now, inputs.pose) > self.settings.patience:
            reason = inputs.held or "it gets no further"
            raise JobFailed(f"{reason}, still after {self.settings.patience:g} s")
        return motion

    def _check_wish(self) -> None:
        if self.wish and self.wish not in self._spots:
            raise BadInput(f"the lot has no '{self.wish}'; {suggestion(self.wish, self._spots)}")
        for spot in [self._spots[self.wish]] if self.wish else self.lot.spots:
            if self.parks and (misfit := spot.misfit(self.geometry)):
                raise BadInput(misfit)

    def _go(self, stage: LotStage, inputs: LotInputs) -> Motion:
        self.stage, self._since = stage, inputs.now
        return STAND

    def _wait(self, inputs: LotInputs, reason: str) -> Motion:
        if inputs.now - self._since > self.settings.patience:
            raise JobFailed(f"{reason} after {self.settings.patience:g} s")
        return STAND

    def _booked_bay(self, inputs: LotInputs) -> Spot | None:
        bookings = inputs.bookings
        for bay, holder in zip(bookings.bays, bookings.holders, strict=True):
            if holder == self.name and self.wish in ("", bay):
                return self._spots[bay]
        hopes = [bay for bay in bookings.soon_free if self.wish in ("", bay)]
        if hopes:
            self._began = inputs.now
        elif inputs.now - self._began > ANSWER:
            raise JobFailed(f"{self.wish} is taken" if self.wish else "no bay is free")
        return None

    def _approach(self, inputs: LotInputs) -> Motion:
        self._booked_bay(inputs)
        ahead, left, _ = relative(inputs.pose, (*self.lot.aisle[0].tolist(), 0.0))
        length, cruise = self.geometry.length, inputs.line.cruise
        beside, bend = NEAR_ENTRY * length, ahead**2 / (5 * length)
        near = abs(left) < beside + bend and ahead > -beside
        if near and ahead < AT_ENTRY * length:
            return self._go(LotStage.QUEUEING, inputs)
        if inputs.line.odometry[3] - self._joined_at > self.tape_length:
            raise JobFailed("the line that it follows does not lead to the lot's entry")
        return by_tape(approach(ahead, cruise, inputs.reaction) if near else cruise)

    def _queue(self, inputs: LotInputs) -> Motion:
        self.spot = self._booked_bay(inputs) if self.parks else None
        if inputs.bookings.aisle != self.name or (self.parks and not self.spot):
            users = ", ".join(inputs.bookings.in_aisle)
            return self._wait(inputs, f"{users} still has the aisle" if users else "no bay is free")
        lot, (x, y) = self.lot, inputs.pose[:2]
        bay = next((spot for spot in lot.spots if lot.in_driveway(spot, x, y)), None)
        here = lot.mouth(bay) if bay else lot.station(x, y)
        there = lot.mouth(self.spot) if self.spot else max(here, self._yield_station())
        corners = [(x, y), *([lot.point(here)] if bay else []), *lot.way(here, there)]
        self._moves = self._straights(corners)
        if self.spot:
            parked = self.spot.parked_pose(self.geometry)
            self._moves.append(Straight(corners[-1], parked, -self.settings.reverse_speed))
        return self._go(LotStage.ENTERING if self.spot else LotStage.LEAVING, inputs)

    def _move(self, inputs: LotInputs) -> Motion | None:
        while self._moves:
            if motion := self._moves[0].step(inputs.pose, inputs.reaction):
                return motion
            del self._moves[0]
        return None

    def _enter(self, inputs: LotInputs) -> Motion:
        return self._move(inputs) or self._go(LotStage.SETTLING, inputs)

    def _settle(self, inputs: LotInputs) -> Motion:
        assert self.spot
        if inputs.now - self._since < SETTLE * inputs.reaction:
            return STAND
        if not self.spot.holds(self.geometry, inputs.pose):
            raise JobFailed(f"came to rest outside {self.spot.name}")
        return self._go(LotStage.PARKED, inputs)

    def _yield_station(self) -> float:
        """Where its nose is clear of a vehicle that passes on the line."""
        return float(self.lot.centre_line.length - self.geometry.body.front - self.geometry.width)

    def _leave(self, inputs: LotInputs) -> Motion:
        return self._move(inputs) or self._go(LotStage.YIELDING, inputs)

    def _yield(self, inputs: LotInputs) -> Motion:
        traffic, exit_point = inputs.traffic, self.lot.aisle[-1]
        to_exit = exit_point - traffic.outlines.mean(axis=1)
        distances, speeds = np.hypot(*to_exit.T), np.hypot(*traffic.velocities.T)
        coming = (speeds > MOVING) & ((to_exit * traffic.velocities).sum(axis=1) > 0)
        in_the_way = distances < (1 + ROOM) * self.geometry.length + coming * speeds * MERGE_TIME
        if others := sorted(set(np.array(traffic.names)[in_the_way]) - {self.name}):
            return self._wait(inputs, f"{', '.join(others)} still blocks the exit")
        self._moves = self._straights([inputs.pose[:2], exit_point.tolist()])
        return self._go(LotStage.MERGING, inputs)

    def _merge(self, inputs: LotInputs) -> Motion:
        self._joined_at = inputs.line.odometry[3]
        motion = self._move(inputs) or turn_to(inputs.pose, self.lot.exit_heading, inputs.reaction)
        return motion or self._go(LotStage.CLEARING, inputs)

    def _clear(self, inputs: LotInputs) -> Motion:
        """Far enough for a vehicle from every bay to stand behind it, or up to the one ahead."""
        each = (1 + ROOM) * self.geometry.length
        driven = inputs.line.odometry[3] - self._joined_at
        far_enough = driven > each * (1 if inputs.line.obstructed else len(self.lot.spots))
        if far_enough and inputs.line.keeping is Keeping.FOLLOWING:
            return self._go(LotStage.REJOINED, inputs)
        return by_tape(inputs.line.cruise)

    def _straights(self, corners: Sequence[Sequence[float]]) -> list[Straight]:
        least, speed = AT_ENTRY * self.geometry.length, self.settings.speed
        return [Straight(a, b, speed) for a, b in pairwise(corners) if math.dist(a, b) > least]
