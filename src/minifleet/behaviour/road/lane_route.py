"""Keeps a route along the lane ahead of a vehicle, round what stands there."""

import math
from collections.abc import Iterator

import numpy as np

from minifleet.behaviour.road.traffic import RoadTraffic
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.navigation import Goal, PlanReply
from minifleet.model.plan import Plan
from minifleet.model.values import State
from minifleet.planning.road.swerves import ROOM, SAMPLES_PER_WHEELBASE, RoadRoutes
from minifleet.world.roads import Road

SIGHT = 18.0  # wheelbases ahead that are watched; a route is twice as long
THINK_EVERY = 0.4  # s between searches, while the way is not free


class LaneRoute:
    """Each new route gets the next of the `ids`."""

    def __init__(self, road: Road, geometry: Geometry, ids: Iterator[str]) -> None:
        self._road, self._geometry, self._ids = road, geometry, ids
        self._planner = RoadRoutes(road, geometry)
        self.sight = SIGHT * geometry.wheelbase
        self.route: PlanReply | None = None
        self.sample = 0  # how far along the route the vehicle is
        self.reaches_the_end = False  # of an open road
        self.giving_way = False  # there is a way round, but oncoming traffic has it
        self._think_at = -math.inf

    def renew(self, state: State, traffic: RoadTraffic) -> None:
        """Find a new route if there is none, or if this one runs out or into something."""
        if self.route and state.stamp < self._think_at:
            return
        runs_out = self._runs_out()
        meets_traffic = self.free_for(traffic.oncoming) < math.inf
        if not (runs_out or meets_traffic or self.free_for(traffic.standing) < math.inf):
            return
        self._think_at = state.stamp + THINK_EVERY
        if self.swerve(state, traffic) or not (runs_out or meets_traffic):
            return
        # Back into the lane, unless it is already beside what it was passing.
        lane = self._planner.along_lane(*self._start(state), 2 * self.sight)
        room = self._planner.first_contact(lane, 0, self.sight, traffic.standing)
        if runs_out or room > 2 * self._geometry.length:
            self._take(state, lane)

    def swerve(self, state: State, traffic: RoadTraffic) -> bool:
        """Take a route that is free as far as can be seen, if there is one."""
        self.giving_way = False
        for length in (2 * self.sight, 1.3 * self.sight):
            if plan := self._planner.around(*self._start(state), length, traffic.standing):
                meets = self._planner.first_contact(plan, 0, self.sight, traffic.oncoming)
                self.giving_way = meets < math.inf
                if not self.giving_way:
                    self._take(state, plan)
                return not self.giving_way
        return False

    def free_for(self, things: Floats) -> float:
        """How far the route is free of these; a little closer than planned is no obstruction."""
        if self.route is None:
            return 0.0
        plan = self.route.plan
        return self._planner.first_contact(plan, self.sample, self.sight, things, 0.7 * ROOM)

    def is_open(self, station: float, blockage: float, traffic: RoadTraffic) -> bool:
        """Whether the lane leads past the blockage, and nothing that moves is near it."""
        start = self._geometry.full_pose(self._road.lane_pose(station))
        length = blockage - station + self.sight / 2
        if (way := self._planner.around(start, 0.0, length, traffic.standing)) is None:
            return False
        nearing = np.concatenate([traffic.following, traffic.oncoming])
        return self._planner.first_contact(way, 0, self.sight / 2, nearing) == math.inf

    def _runs_out(self) -> bool:
        if self.route is None:
            return True
        driven = self.sample * self._geometry.wheelbase / SAMPLES_PER_WHEELBASE
        return self.route.plan.length - driven < self.sight and not self.reaches_the_end

    def _start(self, state: State) -> tuple[Floats, float]:
        """The pose and the steering angle."""
        steer = float(self.route.plan.steer[self.sample]) if self.route else 0.0
        return np.array(state.pose), steer

    def _take(self, state: State, plan: Plan) -> None:
        course, end = self._road.course, plan.poses[-1]
        self.route = PlanReply(state.stamp, next(self._ids), Goal(tuple(end.tolist())), plan)
        self.sample = 0
        beyond_nose = course.length - course.locate(end)[0][0] - self._geometry.extent[0]
        self.reaches_the_end = not course.closed and beyond_nose < self._geometry.wheelbase / 2
