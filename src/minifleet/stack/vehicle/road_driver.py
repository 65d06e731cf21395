"""Laps a road by motion capture, with the planner and the path follower."""

from minifleet.behaviour.parking.planned import ParkingSettings, Senses
from minifleet.behaviour.road.driving import RoadDriving, RoadSettings, Stage
from minifleet.errors import JobFailed
from minifleet.model.kinematics import clamp
from minifleet.model.navigation import Permit
from minifleet.model.orders import Order, OrderKind, Phase, Progress
from minifleet.planning.road.swerves import RoadRoutes
from minifleet.stack import topics
from minifleet.stack.component import Context
from minifleet.stack.vehicle.observer import located
from minifleet.stack.vehicle.parking import ParkingNode


class RoadDriver(ParkingNode):
    settings_type = RoadSettings
    orders = (OrderKind("follow_lane", allows=("speed", "laps"), endless=True),)  # type: ignore[assignment]

    def __init__(self, context: Context, settings: ParkingSettings) -> None:
        super().__init__(context, settings)
        self._routes = self.writes(topics.PLAN)
        self._published = ""
        geometry = context.vehicle.geometry
        for road in context.scenario.world.roads[:1]:  # loads the kernel
            RoadRoutes(road, geometry).along_lane(geometry.full_pose(road.lane_pose(0)), 0.0, 0.1)

    def begin(self, now: float, order: Order) -> None:
        context, pose = self.context, located(self.states, now).pose
        world, geometry = context.scenario.world, context.vehicle.geometry
        self.driving = RoadDriving(context.namespace, order, world, geometry, pose)

    def pursue(self, now: float, order: Order) -> Progress:
        driving, state = self.driving, located(self.states, now)
        room = self.traffic.require(now), self.grants.require(now)
        senses = Senses(now, state, *room, self.plans.latest, self.tracking.latest)
        driving.step(senses)
        self.figures["laps"] = driving.laps
        fraction = clamp(driving.laps / order.laps, 0.0, 1.0) if order.laps else 0.0
        if driving.stage is Stage.ENDED or fraction == 1:
            return self.done(f"drove {order.laps} lap(s)" if fraction == 1 else driving.stage)
        if driving.manoeuvre:
            return self.working(driving.stage, fraction, self._manoeuvre(senses, order))
        if driving.route is None or driving.limit == 0:
            text = "waiting behind an obstacle" if driving.route else driving.stage
            return self.working(text, fraction, source="")
        if driving.route.id != self._published:
            self._published = driving.route.id
            self._routes.send(driving.route)
        self.permits.send(Permit(now, driving.route.id, order.id, driving.limit))
        return self.working(driving.stage, fraction, "path_follower")

    def _manoeuvre(self, senses: Senses, order: Order) -> str:
        """One step of the parking machine, which returns the node that is to drive."""
        assert self.driving.manoeuvre
        self.machine = self.driving.manoeuvre
        try:
            progress = super().pursue(senses.now, order)
        except JobFailed as failure:
            self.driving.manoeuvre_ended(senses, failure)
            return ""
        if progress.phase is Phase.DONE:
            self.driving.manoeuvre_ended(senses, None)
        return progress.source
