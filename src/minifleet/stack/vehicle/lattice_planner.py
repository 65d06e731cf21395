"""Answers requests for plans, in the background, always the newest one."""

import sys
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from minifleet.errors import MinifleetError
from minifleet.model.navigation import PlanReply, PlanRequest
from minifleet.model.plan import Plan
from minifleet.model.vehicle import Block
from minifleet.planning.path_planner import PathPlanner, shortest_plan
from minifleet.planning.planner import Planner
from minifleet.planning.settings import FOR_DRIVING, DrivingSettings
from minifleet.stack import topics
from minifleet.stack.component import Component, Context

TIMEOUT = 300.0  # s; `max_poses` ends a search long before, and the same way on any machine


class LatticePlanner(Component[DrivingSettings]):
    settings_type = DrivingSettings
    rate = 20.0

    @classmethod
    def defaults(cls, context: Context) -> Block:
        geometry = context.vehicle.geometry
        least = FOR_DRIVING.min_clearance + geometry.misplacement / geometry.width
        return {"min_clearance": min(least, FOR_DRIVING.clearance)}

    def __init__(self, context: Context, settings: DrivingSettings) -> None:
        super().__init__(context, settings)
        self.requests, self.plans = (
            self.reads(topics.PLAN_REQUEST, wakes=True),
            self.writes(topics.PLAN),
        )
        self._planner: Planner | PathPlanner = (
            self.algorithm_type(context.vehicle, settings)
            if self.algorithm_type
            else Planner(context.vehicle.geometry, settings, _show_progress)
        )
        self._job: Future[PlanReply] | None = None
        self._taken = ""

    def step(self, now: float) -> None:
        request = self.requests.latest
        if request and request.id != self._taken and self._job is None:
            self._taken = request.id
            self._job = self.context.background(partial(self._answer, request))
        if self._job and self._job.done():
            self.plans.send(replace(self._job.result(), stamp=now))
            self._job = None

    def _answer(self, request: PlanRequest) -> PlanReply:
        try:
            return self._plan(request, with_obstacles=True)
        except MinifleetError as error:
            nothing = Plan.standing(request.start)
            in_the_way = len(request.obstacles) > 0 and self._would_succeed_alone(request)
            return PlanReply(0.0, request.id, request.goals[0], nothing, str(error), in_the_way)

    def _would_succeed_alone(self, request: PlanRequest) -> bool:
        try:
            self._plan(request, with_obstacles=False)
        except MinifleetError:
            return False
        return True

    def _plan(self, request: PlanRequest, with_obstacles: bool) -> PlanReply:
        world = self.context.scenario.world
        if with_obstacles:
            world = world.with_obstacles(request.obstacles)
        goals = [goal.pose for goal in request.goals]
        planner, start = self._planner, request.start
        if isinstance(planner, PathPlanner):
            planner.settings = self.settings
            index, plan = shortest_plan(planner, world, start, goals)
        else:
            if planner.settings is not self.settings:
                self._planner = planner = Planner(planner.geometry, self.settings, _show_progress)
            index, plan = planner.plan_to_cheapest(world, start, goals, timeout=TIMEOUT)
        return PlanReply(0.0, request.id, request.goals[index], plan)


def _show_progress(done: int, total: int) -> None:
    if done % (total // 4) == 0:
        print(f"solving this vehicle's primitives, once: {done} of {total}", file=sys.stderr)
