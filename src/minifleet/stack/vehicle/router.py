"""Takes the shortest open route to a node, by directing the line follower."""

from minifleet.behaviour.line.routing import Journey, RouterSettings
from minifleet.errors import BadInput, JobFailed
from minifleet.model.orders import Order, OrderKind, Progress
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
    room_nodes = ("road_office",)

    def __init__(self, context: Context, settings: RouterSettings) -> None:
        super().__init__(context, settings)
        self.states = self.reads(topics.STATE, STATE_AGE, queued=False)
        self.closed_roads = self.reads(CLOSED_ROADS, NEWS_AGE, queued=False)
        self.journey: Journey

    def begin(self, now: float, order: Order) -> None:
        self.require_mocap(order)
        sensors = self.context.vehicle.sensors.line
        lever = max(ahead for ahead, _ in sensors.positions) if sensors else 0.0
        self.journey = Journey(self._route(now, order), max(lever, 0.0))
        self._length = self.journey.to_go

    def pursue(self, now: float, order: Order) -> Progress:
        line, journey = self.line(now, order), self.journey
        if self.closed_roads.require(now).roads != self._closed:
            try:
                journey.reroute(self._route(now, order))
            except NoRoute as error:
                raise JobFailed(str(error)) from None
        pose = located(self.states, now).pose
        motion = journey.step(pose, order.speed or line.cruise, self.settings)
        if motion is None:
            by = f" by {', '.join(journey.passed[:-1])}" if len(journey.passed) > 1 else ""
            return self.done(f"arrived at {order.node}{by}")
        self._length = max(self._length, journey.to_go)
        text = f"driving to {order.node}; next is {journey.legs[0].to}"
        fraction = 1 - journey.to_go / self._length
        return self.pace(now, order, text, fraction, speed=motion[0], turn_rate=motion[1])

    def _route(self, now: float, order: Order) -> list[Leg]:
        if (graph := self.context.scenario.world.graph) is None:
            raise BadInput("this world has no 'graph' of roads")
        graph.require_node(order.node)
        x, y = located(self.states, now).pose[:2]
        self._closed = self.closed_roads.require(now).roads
        return shortest_route(graph, x, y, order.node, self._closed)
