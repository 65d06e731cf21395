"""Takes the shortest open route to a node. Line sensors, if it has them, keep it on the tape."""

from minifleet.behaviour.line.routing import AT_NODE, ON_ROAD, Journey, RouterSettings
from minifleet.behaviour.line.settings import lever_of
from minifleet.control.stopping import Braking
from minifleet.errors import BadInput, JobFailed
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.model.vehicle import Block
from minifleet.perception.line_sensing import LineFinder
from minifleet.planning.road.routes import Leg, NoRoute, shortest_route
from minifleet.stack import topics
from minifleet.stack.component import Context
from minifleet.stack.room.road_office import CLOSED_ROADS
from minifleet.stack.vehicle.line_pilot import LinePilot
from minifleet.stack.vehicle.observer import STATE_AGE, located

NEWS_AGE = 1.0  # s


class Router(LinePilot[RouterSettings]):
    settings_type = RouterSettings
    orders = (OrderKind("route_to", needs=("node",), allows=("speed",)),)
    needs = ()  # motion capture is asked for with the order, so that a rover may go without it
    room_nodes = ("road_office",)

    @classmethod
    def defaults(cls, context: Context) -> Block:
        geometry = context.vehicle.geometry
        speed = min(geometry.body.length, geometry.max_speed / 2)
        return {"junction": round(0.4 * geometry.body.length, 3), "junction_speed": round(speed, 3)}

    def __init__(self, context: Context, settings: RouterSettings) -> None:
        super().__init__(context, settings)
        self.states = self.reads(topics.STATE, STATE_AGE, queued=False)
        self.closed_roads = self.reads(CLOSED_ROADS, NEWS_AGE, queued=False)
        self._has_follower = "line_follower" in context.vehicle.components
        self.journey: Journey

    def begin(self, now: float, order: Order) -> None:
        self.require_mocap(order)
        vehicle, route, sensors = self.context.vehicle, self._route(now, order), None
        if self._has_follower and vehicle.sensors.line and route:
            finder = LineFinder(vehicle.sensors.line, route[0].edge.line.width)
            sensors = lever_of(vehicle), finder.sight
        self.journey = Journey(route, vehicle.geometry, sensors)
        self._length = self.journey.to_go

    def pursue(self, now: float, order: Order) -> Progress:
        journey, vehicle = self.journey, self.context.vehicle
        cruise = self.line(now, order).cruise if self._has_follower else vehicle.geometry.max_speed
        if self.closed_roads.require(now).roads != self._closed:
            try:
                journey.reroute(self._route(now, order))
            except NoRoute as error:
                raise JobFailed(str(error)) from None
        pose, braking = located(self.states, now).pose, Braking.of(vehicle, self.proposer.response)
        motion = journey.step(pose, order.speed or cruise, self.settings, braking.reaction)
        if motion is None:
            by = f" by {', '.join(journey.passed[:-1])}" if len(journey.passed) > 1 else ""
            return self.done(f"arrived at {order.node}{by}")
        self._length = max(self._length, journey.to_go)
        text = f"driving to {order.node}; next is {journey.legs[0].to}"
        fraction = 1 - journey.to_go / self._length
        if self._has_follower:
            return self.pace(now, order, text, fraction, motion)
        self.drive(now, motion)
        return self.working(text, fraction)

    def _route(self, now: float, order: Order) -> list[Leg]:
        if (graph := self.context.scenario.world.graph) is None:
            raise BadInput("this world has no 'graph' of roads")
        graph.require_node(order.node)
        x, y = located(self.states, now).pose[:2]
        self._closed = self.closed_roads.require(now).roads
        length = self.context.vehicle.geometry.body.length
        near = AT_NODE * length, ON_ROAD * length
        return shortest_route(graph, x, y, order.node, self._closed, *near)
