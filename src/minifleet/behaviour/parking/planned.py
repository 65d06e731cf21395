"""The parking state machine: choose goals, get a plan, get the floor, drive, and check."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
import shapely

from minifleet.behaviour.fleet.reservation import Sweep
from minifleet.behaviour.parking.places import Places
from minifleet.behaviour.standstill import Standstill
from minifleet.errors import JobFailed
from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.arrays import Floats
from minifleet.model.contact import first_contact
from minifleet.model.footprint import footprint, grown
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import relative
from minifleet.model.navigation import (
    Following,
    Goal,
    Grants,
    PlanReply,
    PlanRequest,
    Tracking,
    Traffic,
    no_outlines,
)
from minifleet.model.orders import Order
from minifleet.model.plan import Plan
from minifleet.model.values import Actuation, State
from minifleet.world.world import World

RETRY_AFTER = 2.0  # s between attempts while something is in the way
AT_REST = 0.03  # of the vehicle's top speed
STANDING = 0.02  # m/s; anything slower is planned around, not waited for
INFLATION = 0.12  # of the vehicle's width; something that close to the plan blocks it
SETTLE = 2.0  # s; each time that this has passed, more of the estimated speed is put down to noise
HELD_FOR = 3.0  # s that the collision monitor may hold it against something that stands
NEARBY = 3.0  # lengths of the vehicle, within which something that moves may be what holds it
QUIET = 4.0  # s without anyone driving, after which a taken place is not going to be left


class ParkingSettings(Spec):
    max_replans: NonNegative = 6
    """How often it may lose the plan, or miss the goal, before it gives up."""
    tolerance: Positive = 0.1
    """How far from the goal it may end, in wheelbases, or track widths for differential drive."""
    angle_tolerance: Positive = 0.05
    """How far from the goal's heading it may end, in rad."""
    patience: Positive = 30.0
    """Seconds that it waits for a standing obstacle or vehicle to go."""


class ParkingStage(StrEnum):
    CHOOSING = "choosing a goal"
    PLANNING = "planning"
    BLOCKED = "waiting for the way to clear"
    QUEUEING = "giving way"
    DRIVING = "driving"
    ARRIVED = "arrived"


@dataclass(frozen=True, slots=True)
class PlanInputs:
    now: float
    state: State
    traffic: Traffic
    grants: Grants
    reply: PlanReply | None
    tracking: Tracking | None
    response: Actuation


@dataclass(frozen=True, eq=False)
class Errand:
    """A drive to whichever of some goals is cheapest to reach."""

    id: str
    goals: Callable[[Places], list[Goal]]  # asked again before each plan
    fence: Floats = field(default_factory=no_outlines)  # outlines that no plan may cross
    patient: bool = True  # whether it waits for a blocked way to clear, or fails at once


def errand_for(order: Order) -> Errand:
    ways_out: list[Goal] = []

    def goals(places: Places) -> list[Goal]:
        if order.do != "unpark":
            return places.goals(order)
        ways_out[:] = ways_out or places.goals(order)  # they depend on where it began
        return ways_out

    return Errand(order.id, goals)


class Parking:
    """One errand. Whoever runs it sends `request`, and claims and permits `route`, by `stage`."""

    def __init__(
        self, name: str, errand: Errand, world: World, geometry: Geometry, settings: ParkingSettings
    ) -> None:
        self.name, self.errand, self.world = name, errand, world
        self.geometry, self.settings = geometry, settings
        self.stage = ParkingStage.CHOOSING
        self.request: PlanRequest | None = None
        self.route: PlanReply | None = None
        self.sample = 0  # how far along the route it is
        self._sweep: Sweep | None = None
        self._requests = self._replans = 0
        self._blocked_since = self._stopping_since = math.inf
        self._standstill = Standstill(geometry)
        self._retry_at = 0.0
        self._handlers: dict[ParkingStage, Callable[[PlanInputs], ParkingStage]] = {
            ParkingStage.CHOOSING: self._choose,
            ParkingStage.PLANNING: self._await_plan,
            ParkingStage.BLOCKED: self._wait,
            ParkingStage.QUEUEING: self._queue,
            ParkingStage.DRIVING: self._drive,
            ParkingStage.ARRIVED: lambda _: ParkingStage.ARRIVED,
        }

    def step(self, inputs: PlanInputs) -> None:
        if set(inputs.grants.vehicles) - {self.name}:  # while others drive, things may yet change
            self._blocked_since = math.inf
        if self.stage is not ParkingStage.DRIVING:
            self._standstill.reset()
        self.stage = self._handlers[self.stage](inputs)

    def _choose(self, inputs: PlanInputs) -> ParkingStage:
        if not self._has_stopped(inputs):
            return ParkingStage.CHOOSING
        pose, taken = inputs.state.pose, self._taken(inputs)
        places = Places(self.world, self.geometry, pose, taken)
        try:
            goals = self.errand.goals(places)
        except JobFailed as no_place:
            return self._hold(inputs, str(no_place), QUIET if len(taken) else 0.0, RETRY_AFTER / 4)
        self._requests += 1
        identity = f"{self.errand.id}/{self._requests}"
        obstacles = self._inflated(taken, [pose, *(goal.pose for goal in goals)])
        obstacles = np.concatenate([obstacles, self.errand.fence])
        self.request = PlanRequest(inputs.now, identity, pose, tuple(goals), obstacles)
        self.route, self.sample = None, 0
        for goal in goals:
            if self._is_at(pose, goal):
                self.route = PlanReply(inputs.now, identity, goal, Plan.standing(pose))
                return ParkingStage.ARRIVED
        return ParkingStage.PLANNING

    def _await_plan(self, inputs: PlanInputs) -> ParkingStage:
        reply = inputs.reply
        if reply is None or self.request is None or reply.id != self.request.id:
            return ParkingStage.PLANNING
        if not reply.error:
            self.route, self._sweep = reply, Sweep(self.geometry, reply.plan)
            return ParkingStage.QUEUEING
        if not (reply.in_the_way and self.errand.patient):
            raise JobFailed(reply.error)
        reason = f"the way is blocked: {reply.error}"
        return self._hold(inputs, reason, self.settings.patience, RETRY_AFTER)

    def _hold(
        self, inputs: PlanInputs, reason: str, patience: float, retry_after: float
    ) -> ParkingStage:
        self._blocked_since = min(self._blocked_since, inputs.now)
        if inputs.now - self._blocked_since >= patience:
            raise JobFailed(reason)
        self._retry_at = inputs.now + retry_after
        return ParkingStage.BLOCKED

    def _wait(self, inputs: PlanInputs) -> ParkingStage:
        return ParkingStage.CHOOSING if inputs.now >= self._retry_at else ParkingStage.BLOCKED

    def _queue(self, inputs: PlanInputs) -> ParkingStage:
        if self._obstructed(inputs):
            reason = "the way is blocked, or too tight to drive"
            return self._hold(inputs, reason, self.settings.patience, RETRY_AFTER / 4)
        return ParkingStage.DRIVING if self._granted(inputs) else ParkingStage.QUEUEING

    def _drive(self, inputs: PlanInputs) -> ParkingStage:
        assert self.route is not None
        tracking = inputs.tracking
        if tracking and tracking.plan == self.route.id:
            self.sample, self._blocked_since = tracking.sample, math.inf
            if tracking.phase is Following.STUCK:
                raise JobFailed(tracking.reason)
            if tracking.phase is Following.LOST:
                return self._replan(tracking.reason)
            if tracking.phase is Following.ARRIVED and self._has_stopped(inputs):
                there = self._is_at(inputs.state.pose, self.route.goal)
                return (
                    ParkingStage.ARRIVED
                    if there
                    else self._replan("it ended too far from the goal")
                )
        if self._held_too_long(inputs):
            if not self.errand.patient:
                raise JobFailed(inputs.response.held)
            return self._replan(inputs.response.held)
        return self._queue(inputs)

    def _has_stopped(self, inputs: PlanInputs) -> bool:
        """Call this in every step from when the vehicle is told to stand, until it is true."""
        self._stopping_since = min(self._stopping_since, inputs.now)
        slow = AT_REST * self.geometry.max_speed
        slow *= 1 + (inputs.now - self._stopping_since) // SETTLE
        if stopped := abs(inputs.state.speed) <= slow:
            self._stopping_since = math.inf
        return stopped

    def _held_too_long(self, inputs: PlanInputs) -> bool:
        held_for = self._standstill.lasted(inputs.now, inputs.state.pose)
        if not inputs.response.held or held_for < HELD_FOR:
            return False
        traffic = inputs.traffic
        distances = np.hypot(*(traffic.outlines.mean(axis=1) - inputs.state.pose[:2]).T)
        moving = np.hypot(*traffic.velocities.T) > STANDING
        others = np.array([name != self.name for name in traffic.names], dtype=bool)
        may_pass = (others & moving & (distances < NEARBY * self.geometry.length)).any()
        return not may_pass or held_for > self.settings.patience

    def _replan(self, reason: str) -> ParkingStage:
        self._replans += 1
        if self._replans > self.settings.max_replans:
            raise JobFailed(f"gave up after {self._replans} tries: {reason}")
        return ParkingStage.CHOOSING

    def _granted(self, inputs: PlanInputs) -> bool:
        granted = zip(inputs.grants.vehicles, inputs.grants.plans, strict=True)
        return self.route is not None and (self.name, self.route.id) in granted

    def _obstructed(self, inputs: PlanInputs) -> bool:
        assert self._sweep is not None
        taken, margin = self._taken(inputs), INFLATION * self.geometry.width
        if not len(taken):
            return False
        # The plan may begin closer to something than the margin, and leave it behind.
        rest = self._sweep.rest(self.sample)
        near_now = first_contact(rest[:1], taken, margin) >= 0
        return first_contact(rest, taken, 1e-4 if near_now else margin) >= 0

    def _taken(self, inputs: PlanInputs) -> Floats:
        """What stands, and where those who have the floor will stand."""
        traffic, grants = inputs.traffic, inputs.grants
        passing = {self.name, *grants.vehicles}
        if {*traffic.names, *grants.owners} == {self.name}:
            return no_outlines()
        standing = np.hypot(*traffic.velocities.T) < STANDING
        rows = [name not in passing for name in traffic.names] & standing if traffic.names else []
        ends = grants.destinations[[owner != self.name for owner in grants.owners]]
        return np.concatenate([traffic.outlines[rows], ends])

    def _inflated(self, taken: Floats, ends: list[tuple[float, ...]]) -> Floats:
        """Grown, so that no plan brushes them, but never onto the start or a goal."""
        own = np.concatenate([footprint(self.geometry, pose) for pose in ends])
        gaps = shapely.distance(shapely.polygons(taken), shapely.multipolygons(own))
        return grown(taken, np.minimum(INFLATION * self.geometry.width, gaps / 3))

    def _is_at(self, pose: tuple[float, ...], goal: Goal) -> bool:
        ahead, left, turned = relative(goal.pose, pose)
        spot = next((spot for spot in self.world.spots if spot.name == goal.name), None)
        bent = np.abs(self.geometry.full_pose(goal.pose)[3:] - pose[3:]).max(initial=0.0)
        return bool(
            math.hypot(ahead, left) <= self.settings.tolerance * self.geometry.span
            and abs(turned) <= self.settings.angle_tolerance
            and bent <= 3 * self.settings.angle_tolerance
            and (spot is None or spot.holds(self.geometry, pose))
        )
