"""Laps a road. Where it is blocked: back up, look for a way past, or park until it clears.

    JOINING ─► LAPPING ─► BACKING ─► PASSING ─► PARKING ─► PARKED or WAITING

Each stage leads back to LAPPING as soon as it finds the way free.
"""

import math
from enum import StrEnum
from itertools import count

from minifleet.behaviour.parking.places import Places
from minifleet.behaviour.parking.planned import (
    HELD_FOR,
    Errand,
    Parking,
    ParkingSettings,
    ParkingStage,
    PlanInputs,
)
from minifleet.behaviour.road.detours import Detour, Detours
from minifleet.behaviour.road.lane_route import THINK_EVERY, LaneRoute
from minifleet.behaviour.road.roadside import Pose
from minifleet.behaviour.road.traffic import RoadTraffic, sort_traffic
from minifleet.behaviour.standstill import Standstill
from minifleet.control.stopping import Braking
from minifleet.errors import BadInput, JobFailed
from minifleet.files.spec import Positive
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import wrap
from minifleet.model.navigation import Following, no_outlines
from minifleet.model.orders import Order
from minifleet.model.vehicle import Vehicle
from minifleet.planning.road.swerves import ROOM
from minifleet.world.roads import Road, nearest_road
from minifleet.world.world import World

STAND_OFF = 1.5  # wheelbases at which it stops before a thing
SENSING = 0.1  # s from a thing's moving to the follower's hearing of a new speed limit
CRAWL = 0.15  # of full speed; any slower, it stands
BLOCKED_AFTER = 1.5  # s of standing before a thing
PARK_AGAIN = 10.0  # s, if it found no place
MAX_SKEW = 0.8  # rad against the road, from which it needs a plan to join it


class RoadSettings(ParkingSettings):
    """For the planned manoeuvres, which need not end as exactly as in a bay."""

    tolerance: Positive = 0.15
    angle_tolerance: Positive = 0.07


class RoadStage(StrEnum):
    JOINING = "joining the lane"
    LAPPING = "following the lane"
    BACKING = "backing away from the blockage"
    PASSING = "looking for a way past"
    PARKING = "parking, as the road is blocked"
    PARKED = "parked until the road clears"
    WAITING = "waiting in the lane, as the road is blocked and there is nowhere to park"
    ENDED = "at the end of the road"


def road_for(order: Order, world: World, geometry: Geometry, pose: Pose) -> Road:
    """The nearest road, if the order can be carried out on it."""
    if not world.roads:
        raise BadInput("this world has no road")
    road = nearest_road(world.roads, pose)
    if geometry.width * (1 + 2 * ROOM) > road.lane_width:
        raise BadInput(f"the lanes of {road.name} are too narrow for this vehicle")
    if order.laps and not road.closed:
        raise BadInput(f"{road.name} is not closed, so it has no laps; leave 'laps' out")
    return road


class RoadDriving:
    """Whoever runs it drives `manoeuvre` if there is one, else `lane.route` to `speed_limit`."""

    def __init__(self, name: str, order: Order, world: World, vehicle: Vehicle, pose: Pose) -> None:
        self._vehicle, geometry = vehicle, vehicle.geometry
        self.name, self.order, self.world, self.geometry = name, order, world, geometry
        self.road = road_for(order, world, geometry, pose)
        self.settings = RoadSettings()
        self.stage = RoadStage.LAPPING
        self.manoeuvre: Parking | None = None
        self.speed_limit = 0.0
        self._ids = (f"{order.id}/road{number}" for number in count(1))
        self.lane = LaneRoute(self.road, geometry, self._ids)
        self._detours = Detours(self.road, geometry)
        self._traffic = RoadTraffic(*[no_outlines()] * 4)
        self._station = self._blockage = float(self.road.course.locate([pose])[0][0])
        self._began_at: float | None = None  # the station at which it was first in the lane
        self._blocked_since, self._standstill = math.inf, Standstill(geometry)
        self._look_at = self._park_at = -math.inf

    @property
    def laps(self) -> float:
        if self._began_at is None:
            return 0.0
        return (self._station - self._began_at) / self.road.course.length

    def step(self, inputs: PlanInputs) -> None:
        course = self.road.course
        self._station += float(course.ahead(course.locate(inputs.state.pose)[0][0], self._station))
        self._traffic = sort_traffic(self.road, inputs.traffic, self.name)
        if self.manoeuvre:
            self.stage = self._manoeuvre(inputs, self.manoeuvre)
        elif self.stage is RoadStage.LAPPING:
            self.stage = self._lap(inputs)
        elif self.stage in (RoadStage.PARKED, RoadStage.WAITING):
            self.stage = self._wait(inputs)

    def _lap(self, inputs: PlanInputs) -> RoadStage:
        lane, tracking = self.lane, inputs.tracking
        if lane.route and tracking and tracking.plan == lane.route.id:
            lane.sample = tracking.sample
            if tracking.phase is Following.STUCK:
                raise JobFailed(tracking.reason)
            if tracking.phase is Following.ARRIVED and lane.reaches_the_end:
                return RoadStage.ENDED
            if tracking.phase is not Following.DRIVING:
                lane.route = None
        if lane.route is None and not self._is_along_the_road(inputs.state.pose):
            return self._begin(RoadStage.JOINING, inputs)
        if self._began_at is None:
            self._began_at = self._station
        lane.renew(inputs.state, self._traffic)
        to_standing = lane.free_for(self._traffic.standing)
        self.speed_limit = self._safe_speed(inputs, to_standing)
        if (to_blockage := self._blocked_at(inputs, to_standing)) is None:
            return RoadStage.LAPPING
        self._blockage = self._station + to_blockage
        return self._begin(RoadStage.BACKING, inputs)

    def _safe_speed(self, inputs: PlanInputs, to_standing: float) -> float:
        geometry = self.geometry
        to_swerve = 2 * geometry.length if self.lane.giving_way else 0.0
        room = min(to_standing - to_swerve, self.lane.free_for(self._traffic.moving))
        braking = Braking.of(self._vehicle, inputs.response, SENSING)
        speed = braking.safe_speed(room - STAND_OFF * geometry.wheelbase)
        if speed < CRAWL * geometry.max_speed:
            return 0.0
        return min(speed, self.order.speed or geometry.max_speed)

    def _blocked_at(self, inputs: PlanInputs, to_standing: float) -> float | None:
        """How far ahead the lane is blocked, once it has stood there for long enough to be sure."""
        now, stand_off = inputs.now, STAND_OFF * self.geometry.wheelbase
        stands = not (self.speed_limit or self.lane.giving_way) and to_standing < 2 * stand_off
        if not self.speed_limit or len(self._traffic.moving):
            self._standstill.reset()
        self._blocked_since = min(self._blocked_since, now) if stands else math.inf
        if self._standstill.lasted(now, inputs.state.pose) >= HELD_FOR and inputs.response.held:
            return min(to_standing, stand_off)
        return to_standing if now - self._blocked_since >= BLOCKED_AFTER else None

    def _wait(self, inputs: PlanInputs) -> RoadStage:
        if inputs.now < self._look_at:
            return self.stage
        self._look_at = inputs.now + THINK_EVERY
        if self.lane.is_open(self._station, self._blockage, self._traffic):
            can_swerve = self.lane.swerve(inputs.state, self._traffic)
            return RoadStage.LAPPING if can_swerve else self._begin(RoadStage.JOINING, inputs)
        if self.stage is RoadStage.WAITING and inputs.now > self._park_at:
            return self._begin(RoadStage.PARKING, inputs)
        return self.stage

    def _begin(self, stage: RoadStage, inputs: PlanInputs) -> RoadStage:
        """Start the planned manoeuvre of that stage, or move on if it has nowhere to go."""
        self.lane.route, self.speed_limit = None, 0.0
        self._blocked_since = math.inf
        self._standstill.reset()
        detour = self._detour(stage)
        places = Places(self.world, self.geometry, inputs.state.pose, self._traffic.standing)
        if not (goals := places.roomy(detour.poses)[: detour.choices]):
            return self._after(stage, inputs, failure="there is no free place to drive to")
        # Only joining waits for a blocked way: the other stages have something else to try.
        patient = stage is RoadStage.JOINING
        errand = Errand(next(self._ids), lambda _: goals, detour.fence, patient)
        self.manoeuvre = Parking(self.name, errand, self.world, self.geometry, self.settings)
        return stage

    def _detour(self, stage: RoadStage) -> Detour:
        match stage:
            case RoadStage.BACKING:
                return self._detours.backing(self._blockage, self.lane.sight)
            case RoadStage.PASSING:
                return self._detours.passing(self._blockage, self._traffic.standing)
            case RoadStage.PARKING:
                return self._detours.parking(self._blockage)
        return self._detours.joining(self._station)

    def _manoeuvre(self, inputs: PlanInputs, manoeuvre: Parking) -> RoadStage:
        manoeuvre.settings = self.settings
        try:
            manoeuvre.step(inputs)
        except JobFailed as failure:
            return self._after(self.stage, inputs, str(failure))
        arrived = manoeuvre.stage is ParkingStage.ARRIVED
        return self._after(self.stage, inputs) if arrived else self.stage

    def _after(self, stage: RoadStage, inputs: PlanInputs, failure: str = "") -> RoadStage:
        """What follows the manoeuvre of that stage."""
        self.manoeuvre = None
        match stage:
            case RoadStage.JOINING if failure:
                raise JobFailed(f"cannot get onto the road: {failure}")
            case RoadStage.BACKING:
                has_way = self.lane.swerve(inputs.state, self._traffic) or self.lane.giving_way
                return RoadStage.LAPPING if has_way else self._begin(RoadStage.PASSING, inputs)
            case RoadStage.PASSING if failure:
                return self._begin(RoadStage.PARKING, inputs)
            case RoadStage.PARKING:
                self._park_at = inputs.now + PARK_AGAIN
                return RoadStage.WAITING if failure else RoadStage.PARKED
        return RoadStage.LAPPING

    def _is_along_the_road(self, pose: Pose) -> bool:
        road = self.road
        (station,), (left,) = road.course.locate([pose])
        skew = wrap(pose[2] - road.course.pose(station)[2])
        return bool(abs(left) < road.lane_width + road.shoulder and abs(skew) < MAX_SKEW)
