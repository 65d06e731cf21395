"""The parking state machine: choose goals, get a plan, get the floor, drive, and check."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import shapely

from minifleet.behaviour.fleet.reservation import Sweep
from minifleet.behaviour.parking.places import Places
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
)
from minifleet.model.orders import Order
from minifleet.model.plan import Plan
from minifleet.model.values import State
from minifleet.world.world import World

RETRY_AFTER = 2.0  # s between attempts while something is in the way
AT_REST = 0.03  # of the vehicle's top speed
STANDING = 0.02  # m/s; anything slower is planned around, not waited for
BRUSH = 0.12  # of the vehicle's width; something that close to the plan blocks it
QUIET = 4.0  # s without anyone driving, after which a taken place is not going to be left


class ParkingSettings(Spec):
    max_replans: NonNegative = 6
    """How often it may lose the plan, or miss the goal, before it gives up."""
    tolerance: Positive = 0.1
    """How far from the goal it may end, in wheelbases."""
    angle_tolerance: Positive = 0.05
    patience: Positive = 30.0
    """Seconds that it waits for a standing obstacle or vehicle to go."""


class Stage(StrEnum):
    CHOOSING = "choosing a goal"
    PLANNING = "planning"
    BLOCKED = "waiting for the way to clear"
    QUEUEING = "giving way"
    DRIVING = "driving"
    ARRIVED = "arrived"


@dataclass(frozen=True, slots=True)
class Senses:
    now: float
    state: State
    traffic: Traffic
    grants: Grants
    reply: PlanReply | None
    tracking: Tracking | None


class Parking:
    """One order. Whoever runs it sends `request`, and claims and permits `route`, by `stage`."""

    def __init__(
        self, name: str, order: Order, world: World, geometry: Geometry, settings: ParkingSettings
    ) -> None:
        self.name, self.order, self.world = name, order, world
        self.geometry, self.settings = geometry, settings
        self.stage = Stage.CHOOSING
        self.request: PlanRequest | None = None
        self.route: PlanReply | None = None
        self.sample = 0  # how far along the route it is
        self._sweep: Sweep | None = None
        self._fixed_goals: list[Goal] = []
        self._requests = self._replans = 0
        self._blocked_since = math.inf
        self._retry_at = 0.0
        self._handlers: dict[Stage, Callable[[Senses], Stage]] = {
            Stage.CHOOSING: self._choose,
            Stage.PLANNING: self._await_plan,
            Stage.BLOCKED: self._wait,
            Stage.QUEUEING: self._queue,
            Stage.DRIVING: self._drive,
            Stage.ARRIVED: lambda _: Stage.ARRIVED,
        }

    def step(self, senses: Senses) -> None:
        if set(senses.grants.vehicles) - {self.name}:  # while others drive, things may yet change
            self._blocked_since = math.inf
        self.stage = self._handlers[self.stage](senses)

    def _choose(self, senses: Senses) -> Stage:
        if abs(senses.state.speed) > AT_REST * self.geometry.max_speed:
            return Stage.CHOOSING
        pose, taken = senses.state.pose, self._taken(senses)
        places = Places(self.world, self.geometry, pose, taken)
        try:
            goals = self._fixed_goals or places.goals(self.order)
        except JobFailed as no_place:
            return self._hold(senses, str(no_place), QUIET if len(taken) else 0.0, RETRY_AFTER / 4)
        if self.order.do == "unpark":  # its goals depend on where it began
            self._fixed_goals = goals
        self._requests += 1
        identity = f"{self.order.id}/{self._requests}"
        obstacles = self._with_berth(taken, [pose, *(goal.pose for goal in goals)])
        self.request = PlanRequest(senses.now, identity, pose, tuple(goals), obstacles)
        self.route, self.sample = None, 0
        for goal in goals:
            if self._is_at(pose, goal):
                self.route = PlanReply(senses.now, identity, goal, Plan.standing(pose))
                return Stage.ARRIVED
        return Stage.PLANNING

    def _await_plan(self, senses: Senses) -> Stage:
        reply = senses.reply
        if reply is None or self.request is None or reply.id != self.request.id:
            return Stage.PLANNING
        if not reply.error:
            self.route, self._sweep = reply, Sweep(self.geometry, reply.plan)
            return Stage.QUEUEING
        if not reply.in_the_way:
            raise JobFailed(reply.error)
        reason = f"the way is blocked: {reply.error}"
        return self._hold(senses, reason, self.settings.patience, RETRY_AFTER)

    def _hold(self, senses: Senses, reason: str, patience: float, retry_after: float) -> Stage:
        self._blocked_since = min(self._blocked_since, senses.now)
        if senses.now - self._blocked_since >= patience:
            raise JobFailed(reason)
        self._retry_at = senses.now + retry_after
        return Stage.BLOCKED

    def _wait(self, senses: Senses) -> Stage:
        return Stage.CHOOSING if senses.now >= self._retry_at else Stage.BLOCKED

    def _queue(self, senses: Senses) -> Stage:
        if self._obstructed(senses):
            reason = "the way is blocked, or too tight to drive"
            return self._hold(senses, reason, self.settings.patience, RETRY_AFTER / 4)
        return Stage.DRIVING if self._granted(senses) else Stage.QUEUEING

    def _drive(self, senses: Senses) -> Stage:
        assert self.route is not None
        tracking = senses.tracking
        if tracking and tracking.plan == self.route.id:
            self.sample, self._blocked_since = tracking.sample, math.inf
            if tracking.phase is Following.STUCK:
                raise JobFailed(tracking.reason)
            if tracking.phase is Following.LOST:
                return self._replan(tracking.reason)
            if tracking.phase is Following.ARRIVED:
                there = self._is_at(senses.state.pose, self.route.goal)
                return Stage.ARRIVED if there else self._replan("it ended too far from the goal")
        return self._queue(senses)

    def _replan(self, reason: str) -> Stage:
        self._replans += 1
        if self._replans > self.settings.max_replans:
            raise JobFailed(f"gave up after {self._replans} tries: {reason}")
        return Stage.CHOOSING

    def _granted(self, senses: Senses) -> bool:
        granted = zip(senses.grants.vehicles, senses.grants.plans, strict=True)
        return self.route is not None and (self.name, self.route.id) in granted

    def _obstructed(self, senses: Senses) -> bool:
        assert self._sweep is not None
        taken, margin = self._taken(senses), BRUSH * self.geometry.width
        if not len(taken):
            return False
        # The plan may begin closer to something than the margin, and leave it behind.
        rest = self._sweep.rest(self.sample)
        near_now = first_contact(rest[:1], taken, margin) >= 0
        return first_contact(rest, taken, 1e-4 if near_now else margin) >= 0

    def _taken(self, senses: Senses) -> Floats:
        """What stands, and where those who have the floor will stand."""
        traffic, grants = senses.traffic, senses.grants
        passing = {self.name, *grants.vehicles}
        standing = np.hypot(*traffic.velocities.T) < STANDING
        rows = [name not in passing for name in traffic.names] & standing if traffic.names else []
        ends = grants.destinations[[owner != self.name for owner in grants.owners]]
        return np.concatenate([traffic.outlines[rows], ends])

    def _with_berth(self, taken: Floats, ends: list[tuple[float, ...]]) -> Floats:
        """Grown, so that no plan brushes them, but never onto the start or a goal."""
        own = np.concatenate([footprint(self.geometry, pose) for pose in ends])
        gaps = shapely.distance(shapely.polygons(taken), shapely.multipolygons(own))
        return grown(taken, np.minimum(BRUSH * self.geometry.width, gaps / 3))

    def _is_at(self, pose: tuple[float, ...], goal: Goal) -> bool:
        ahead, left, turned = relative(goal.pose, pose)
        spot = next((spot for spot in self.world.spots if spot.name == goal.name), None)
        bent = np.abs(self.geometry.full_pose(goal.pose)[3:] - pose[3:]).max(initial=0.0)
        return bool(
            math.hypot(ahead, left) <= self.settings.tolerance * self.geometry.wheelbase
            and abs(turned) <= self.settings.angle_tolerance
            and bent <= 3 * self.settings.angle_tolerance
            and (spot is None or spot.holds(self.geometry, pose))
        )
