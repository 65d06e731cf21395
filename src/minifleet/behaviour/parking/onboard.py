"""Planned parking within one node, for a vehicle that makes its own map as it goes.

It is the same state machine, planner and path follower as under motion capture, on whatever pose
the vehicle has. Nobody else knows that map, so there is no floor to claim.
"""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np

from minifleet.behaviour.parking.planned import Parking, ParkingStage, PlanInputs
from minifleet.control.motion import STAND, Motion
from minifleet.control.path_following import CYCLE, FollowerSettings, PathFollowing
from minifleet.control.steering_law import Lqr
from minifleet.errors import MinifleetError
from minifleet.model.navigation import (
    Grants,
    PlanReply,
    PlanRequest,
    Tracking,
    Traffic,
    no_outlines,
)
from minifleet.model.plan import Plan
from minifleet.model.values import Actuation, State
from minifleet.model.vehicle import Vehicle
from minifleet.planning.planner import Planner
from minifleet.planning.settings import PlannerSettings
from minifleet.world.world import World

Background = Callable[[Callable[[], Any]], Future[Any]]

TIMEOUT = 300.0  # s; `max_poses` ends a search long before, and the same way on any machine
NO_TRAFFIC = Traffic(0.0, (), no_outlines(), np.empty((0, 2)))


class OnboardNavigator:
    def __init__(self, vehicle: Vehicle, settings: PlannerSettings, background: Background) -> None:
        self._background = background
        self._planner = Planner(vehicle.geometry, settings)
        self._law = Lqr(vehicle, FollowerSettings(delay=vehicle.link.delay + CYCLE))
        self._request: PlanRequest | None = None
        self._job: Future[PlanReply] | None = None
        self._following: PathFollowing | None = None
        self._motion = STAND

    def step(self, parking: Parking, state: State, response: Actuation, speed: float) -> Motion:
        """One step of that errand, at no more than `speed`."""
        parking.step(self._inputs(parking, state, response))
        if parking.stage is ParkingStage.PLANNING and parking.request is not self._request:
            assert parking.request
            self._request, self._following = parking.request, None
            self._job = self._background(partial(self._answer, parking.world, parking.request))
        if parking.stage is not ParkingStage.DRIVING or parking.route is None:
            return Motion(0.0, self._motion.curvature)
        if self._following is None:
            self._following = PathFollowing(parking.route.plan, self._law)
        self._following.step(state, response, speed)
        self._motion = self._following.motion
        return self._motion

    def _inputs(self, parking: Parking, state: State, response: Actuation) -> PlanInputs:
        now, plan = state.stamp, parking.route.id if parking.route else ""
        ours = self._job and self._job.done() and parking.request is self._request
        tracking = None
        if following := self._following:
            tracking = Tracking(now, plan, following.phase, following.sample, (), following.reason)
        return PlanInputs(
            now,
            state,
            NO_TRAFFIC,
            Grants(now, (parking.name,), (plan,), (), no_outlines()),
            reply=self._job.result() if ours and self._job else None,
            tracking=tracking,
            response=response,
        )

    def _answer(self, world: World, request: PlanRequest) -> PlanReply:
        start, goals = request.start, request.goals
        try:
            poses = [goal.pose for goal in goals]
            index, plan = self._planner.plan_to_cheapest(world, start, poses, timeout=TIMEOUT)
        except MinifleetError as error:
            return PlanReply(0.0, request.id, goals[0], Plan.standing(start), str(error))
        return PlanReply(0.0, request.id, goals[index], plan)
