"""Laps a road by motion capture, with the planner and the path follower."""

from minifleet.behaviour.road.driving import RoadDriving, RoadSettings, RoadStage
from minifleet.model.kinematics import clamp
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.planning.road.swerves import RoadRoutes
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context
from minifleet.stack.vehicle.navigator import Navigator


class RoadDriver(Behaviour[RoadSettings]):
    settings_type = RoadSettings
    orders = (OrderKind("follow_lane", allows=("speed", "laps"), endless=True),)
    needs = ("steering", "lattice_planner", "path_follower")
    room_nodes = ("dispatcher",)

    def __init__(self, context: Context, settings: RoadSettings) -> None:
        super().__init__(context, settings)
        self.navigator = Navigator(self)
        self._routes = self.writes(topics.PLAN)
        self._published = ""
        geometry = context.vehicle.geometry
        for road in context.scenario.world.roads[:1]:  # loads the kernel
            RoadRoutes(road, geometry).along_lane(geometry.full_pose(road.lane_pose(0)), 0.0, 0.1)

    def begin(self, now: float, order: Order) -> None:
        context, pose = self.context, self.navigator.inputs(now).state.pose
        world, vehicle = context.scenario.world, context.vehicle
        self.driving = RoadDriving(context.namespace, order, world, vehicle, pose)

    def pursue(self, now: float, order: Order) -> Progress:
        driving = self.driving
        driving.settings = self.settings
        driving.step(self.navigator.inputs(now))
        self.figures["laps"] = driving.laps
        fraction = clamp(driving.laps / order.laps, 0.0, 1.0) if order.laps else 0.0
        if fraction == 1:
            return self.done(f"drove {order.laps} lap(s)")
        if driving.stage is RoadStage.ENDED:
            return self.done(driving.stage)
        if driving.manoeuvre:
            source = self.navigator.serve(now, driving.manoeuvre, order)
            return self.working(driving.stage, fraction, source)
        route = driving.lane.route
        if route is None or driving.speed_limit == 0:
            text = "waiting behind an obstacle" if route else driving.stage
            return self.working(text, fraction, source="")
        if route.id != self._published:
            self._published = route.id
            self._routes.send(route)
        source = self.navigator.permit(now, route.id, order, driving.speed_limit)
        return self.working(driving.stage, fraction, source)
