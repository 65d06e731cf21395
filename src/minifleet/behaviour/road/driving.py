"""Laps a road. Where it is blocked: back up, look for a way past, or park until it clears."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import StrEnum

import numpy as np

from minifleet.behaviour.parking import planned as parking
from minifleet.behaviour.parking.places import Places
from minifleet.behaviour.parking.planned import Parking, ParkingSettings, Senses
from minifleet.behaviour.road.roadside import Pose, kerbs, roadside_poses, standing_at
from minifleet.behaviour.road.traffic import RoadTraffic, sort_traffic
from minifleet.errors import BadInput, JobFailed
from minifleet.files.spec import Positive
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import wrap
from minifleet.model.navigation import Following, Goal, PlanReply, no_outlines
from minifleet.model.orders import Order
from minifleet.model.plan import Plan
from minifleet.planning.road.swerves import ROOM, SAMPLES_PER_WHEELBASE, RoadRoutes
from minifleet.world.world import World

SIGHT = 18.0  # wheelbases ahead that are watched; a route is twice as long
STAND_OFF = 1.5  # wheelbases at which it stops before a thing
BRAKING = 1.0  # s from full speed
REACTION = 0.25  # s
CRAWL = 0.15  # of full speed; any slower, it stands
THINK_EVERY = 0.4  # s, while the way is not free
BLOCKED_AFTER = 1.5  # s
STALLED_AFTER = 4.0  # s that the arbiter's guard may hold it against something that stands
PARK_AGAIN = 10.0  # s, if it found no place


class RoadSettings(ParkingSettings):
    """For the planned manoeuvres, which need not end as exactly as in a bay."""

    tolerance: Positive = 0.15
    angle_tolerance: Positive = 0.07


class Stage(StrEnum):
    JOINING = "joining the lane"
    LAPPING = "following the lane"
    BACKING = "backing away from the blockage"
    PASSING = "looking for a way past"
    PARKING = "parking, as the road is blocked"
    PARKED = "parked until the road clears"
    WAITING = "waiting in the lane, as the road is blocked and there is nowhere to park"
    ENDED = "at the end of the road"


class Manoeuvre(Parking):
    """A planned drive to the cheapest of some goals, within kerbs."""

    def _await_plan(self, senses: Senses) -> parking.Stage:
        reply = senses.reply
        if reply and reply.error and self.request and reply.id == self.request.id:
            raise JobFailed(reply.error)  # there is a next thing to try, so it does not wait
        return super()._await_plan(senses)

    def aim(self, goals: list[Goal], within: Floats) -> None:
        self._fixed_goals, self._kerbs = goals, within

    def _choose(self, senses: Senses) -> parking.Stage:
        stage = super()._choose(senses)
        if self.request and stage is parking.Stage.PLANNING:
            obstacles = np.concatenate([self.request.obstacles, self._kerbs])
            self.request = replace(self.request, obstacles=obstacles)
        return stage


class RoadDriving:
    """Whoever runs it drives `manoeuvre` if there is one, and else `route` within `limit`."""

    def __init__(
        self, name: str, order: Order, world: World, geometry: Geometry, pose: Pose
    ) -> None:
        if not world.roads:
            raise BadInput("this world has no road")
        self.name, self.order, self.world, self.geometry = name, order, world, geometry
        self.road = min(world.roads, key=lambda road: abs(road.course.locate([pose])[1][0]))
        if geometry.width * (1 + 2 * ROOM) > self.road.lane_width:
            raise BadInput(f"the lanes of {self.road.name} are too narrow for this vehicle")
        self.stage = Stage.LAPPING
        self.manoeuvre: Manoeuvre | None = None
        self.route: PlanReply | None = None
        self.limit = 0.0  # m/s
        self.station = self._began_at = float(self.road.course.locate([pose])[0][0])
        self._routes, self._sight = RoadRoutes(self.road, geometry), SIGHT * geometry.wheelbase
        self._plans = self._sample = 0
        self._traffic = RoadTraffic(*[no_outlines()] * 4)
        self._giving_way = False  # there is a way round, but oncoming traffic has it
        self._think_at, self._since, self._moved_at = -math.inf, math.inf, math.inf
        self._blockage = self.station  # where the rearmost axle could get no further
        self._handlers: dict[Stage, Callable[[Senses], Stage]] = {
            Stage.LAPPING: self._lap,
            Stage.PARKED: self._wait,
            Stage.WAITING: self._wait,
        }

    @property
    def laps(self) -> float:
        return (self.station - self._began_at) / self.road.course.length

    def step(self, senses: Senses) -> None:
        course = self.road.course
        self.station += float(course.ahead(course.locate([senses.state.pose])[0][0], self.station))
        self._traffic = sort_traffic(self.road, senses.traffic, self.name)
        if abs(senses.state.speed) > 0.02 or len(self._traffic.moving) or not self._should_move:
            self._moved_at = senses.now
        if self.manoeuvre and senses.now - self._moved_at > STALLED_AFTER:
            self.manoeuvre_ended(senses, JobFailed("the way is too tight to drive"))
        elif handler := self._handlers.get(self.stage):
            self.stage = handler(senses)

    def manoeuvre_ended(self, senses: Senses, failure: JobFailed | None) -> None:
        self.manoeuvre, self._since, self._moved_at = None, senses.now, senses.now
        match self.stage:
            case Stage.JOINING if failure:
                raise JobFailed(f"cannot get onto the road: {failure}")
            case Stage.BACKING:
                has_way = self._swerve(senses) or self._giving_way
                self.stage = Stage.LAPPING if has_way else self._pass(senses)
            case Stage.PASSING if failure:
                self.stage = self._park(senses)
            case Stage.PARKING:
                self.stage = Stage.WAITING if failure else Stage.PARKED
            case _:
                self.stage = Stage.LAPPING
        if self.stage is Stage.LAPPING:
            self._since = math.inf

    def _lap(self, senses: Senses) -> Stage:
        tracking = senses.tracking
        if self.route and tracking and tracking.plan == self.route.id:
            self._sample = tracking.sample
            if tracking.phase is Following.STUCK:
                raise JobFailed(tracking.reason)
            if tracking.phase is Following.ARRIVED and self._near_the_end:
                return Stage.ENDED
            if tracking.phase is not Following.DRIVING:
                self.route = None
        if self.route is None and not self._is_aligned(senses.state.pose):
            return self._join(senses)
        if self.route is None or senses.now >= self._think_at:
            self._think(senses)
        return self._keep_distance(senses)

    def _think(self, senses: Senses) -> None:
        """Find a new route if this one runs out or into something."""
        step, traffic = self.geometry.wheelbase / SAMPLES_PER_WHEELBASE, self._traffic
        left = self.route.plan.length - self._sample * step if self.route else 0.0
        runs_out = self.route is None or (left < self._sight and not self._near_the_end)
        meets_traffic = self._free_for(traffic.oncoming) < math.inf
        if not (runs_out or meets_traffic or self._free_for(traffic.standing) < math.inf):
            return
        self._think_at = senses.now + THINK_EVERY
        if self._swerve(senses) or not (runs_out or meets_traffic):
            return
        # Back into the lane, unless it is already beside what it was passing.
        lane = self._routes.along_lane(*self._start(senses), 2 * self._sight)
        room = self._routes.first_contact(lane, 0, self._sight, traffic.standing)
        if runs_out or room > 2 * self.geometry.length:
            self._take(senses, lane)

    def _keep_distance(self, senses: Senses) -> Stage:
        geometry, to_standing = self.geometry, self._free_for(self._traffic.standing)
        stand_off = STAND_OFF * geometry.wheelbase
        to_swerve = 2 * geometry.length if self._giving_way else 0.0
        room = min(to_standing - to_swerve, self._free_for(self._traffic.moving)) - stand_off
        room -= REACTION * abs(senses.state.speed)
        self.limit = math.sqrt(2 * geometry.max_speed / BRAKING * max(0.0, room))
        if self.limit < CRAWL * geometry.max_speed:
            self.limit = 0.0
        self.limit = min(self.limit, self.order.speed or geometry.max_speed)
        blocked = not self.limit and not self._giving_way and to_standing < 2 * stand_off
        if senses.now - self._moved_at > STALLED_AFTER:
            blocked, to_standing = True, min(to_standing, stand_off)
        self._since = min(self._since, senses.now) if blocked else math.inf
        if senses.now - self._since < BLOCKED_AFTER:
            return Stage.LAPPING
        self._blockage = self.station + to_standing
        return self._back_up(senses)

    def _wait(self, senses: Senses) -> Stage:
        if senses.now < self._think_at:
            return self.stage
        self._think_at = senses.now + THINK_EVERY
        lane = self.geometry.full_pose(self.road.lane_pose(self.station))
        length = self._blockage - self.station + self._sight / 2
        way = self._routes.around(lane, 0.0, length, self._traffic.standing)
        # It must also be safe to pull out: nothing moves in the lane nearby, or is about to.
        nearing = np.concatenate([self._traffic.following, self._traffic.oncoming])
        if way and self._routes.first_contact(way, 0, self._sight / 2, nearing) == math.inf:
            self._since = math.inf
            return Stage.LAPPING if self._swerve(senses) else self._join(senses)
        if self.stage is Stage.WAITING and senses.now - self._since > PARK_AGAIN:
            return self._park(senses)
        return self.stage

    def _join(self, senses: Senses) -> Stage:
        poses = self._lane_poses(self.station, (1.5, 2.5, 3.5, 0.5, -1.0))
        return self._begin(Stage.JOINING, senses, poses, no_outlines())

    def _back_up(self, senses: Senses) -> Stage:
        poses = self._lane_poses(self._blockage, (-3.0, -2.0, -1.2))
        return self._begin(Stage.BACKING, senses, poses, self._kerbs(self._sight, 0.0), most=1)

    def _pass(self, senses: Senses) -> Stage:
        """Aim for the lane beyond everything that stands close together."""
        course, length = self.road.course, self.geometry.length
        stations, lefts = course.locate(self._traffic.standing.reshape(-1, 2))
        ahead, end = course.ahead(stations, self._blockage), length
        for distance in np.sort(ahead[np.abs(lefts) < 2 * self.road.lane_width]).tolist():
            end = max(end, distance) if distance < end + 3 * length else end
        poses = self._lane_poses(self._blockage + end, (2.0, 3.0))
        return self._begin(Stage.PASSING, senses, poses, self._kerbs(end + 5 * length, 0.0))

    def _park(self, senses: Senses) -> Stage:
        length = self.geometry.length
        stations = self._blockage - length * np.arange(0.3, 9, 0.5)
        poses = roadside_poses(self.road, self.geometry, stations)
        within = self._kerbs(length, self.road.shoulder + self.geometry.width, behind=12 * length)
        return self._begin(Stage.PARKING, senses, poses, within)

    def _begin(
        self, stage: Stage, senses: Senses, poses: Iterable[Pose], within: Floats, most: int = 4
    ) -> Stage:
        self.stage, self.route, self.limit = stage, None, 0.0
        places = Places(self.world, self.geometry, senses.state.pose, self._traffic.standing)
        if not (goals := places.roomy(poses)[:most]):
            self.manoeuvre_ended(senses, JobFailed("there is no free place to drive to"))
            return self.stage
        order = Order(senses.now, self._next_id(), "go_to")
        self.manoeuvre = Manoeuvre(self.name, order, self.world, self.geometry, RoadSettings())
        self.manoeuvre.aim(goals, within)
        return stage

    def _swerve(self, senses: Senses) -> bool:
        """Take a route that is free as far as can be seen, if there is one."""
        self._giving_way = False
        for length in (2 * self._sight, 1.3 * self._sight):
            if plan := self._routes.around(*self._start(senses), length, self._traffic.standing):
                meets = self._routes.first_contact(plan, 0, self._sight, self._traffic.oncoming)
                self._giving_way = meets < math.inf
                if not self._giving_way:
                    self._take(senses, plan)
                return not self._giving_way
        return False

    def _take(self, senses: Senses, plan: Plan) -> None:
        goal = Goal(tuple(plan.poses[-1].tolist()))
        self.route, self._sample = PlanReply(senses.now, self._next_id(), goal, plan), 0

    def _start(self, senses: Senses) -> tuple[Floats, float]:
        steer = float(self.route.plan.steer[self._sample]) if self.route else 0.0
        return np.array(senses.state.pose), steer

    def _free_for(self, things: Floats) -> float:
        """How far the route is free of these; a little closer than planned is no obstruction."""
        if self.route is None:
            return 0.0
        plan = self.route.plan
        return self._routes.first_contact(plan, self._sample, self._sight, things, 0.7 * ROOM)

    def _is_aligned(self, pose: Pose) -> bool:
        (station,), (left,) = self.road.course.locate([pose])
        skew = wrap(pose[2] - self.road.course.pose(station)[2])
        return bool(abs(left) < self.road.lane_width + self.road.shoulder and abs(skew) < 0.8)

    def _lane_poses(self, station: float, lengths: Iterable[float]) -> list[Pose]:
        stations = (station + share * self.geometry.length for share in lengths)
        return [standing_at(self.road, self.geometry, at) for at in stations]

    def _kerbs(self, ahead: float, aside: float, behind: float = 0.0) -> Floats:
        """Round the road near the blockage, `aside` beyond its outer lines."""
        start = self._blockage - (behind or 6 * self.geometry.length)
        aside += self.road.lane_width + self.road.line_width + ROOM * self.geometry.width
        return kerbs(self.road, start, self._blockage + ahead + self.geometry.length, aside)

    def _next_id(self) -> str:
        self._plans += 1
        return f"{self.order.id}/road{self._plans}"

    @property
    def _should_move(self) -> bool:
        return self.manoeuvre.stage is parking.Stage.DRIVING if self.manoeuvre else self.limit > 0

    @property
    def _near_the_end(self) -> bool:
        course = self.road.course
        return (
            not course.closed and course.length - self.station < self._sight + self.geometry.length
        )
