"""Carries out the orders that need a plan, by directing the planner and the follower."""

from minifleet.behaviour.fleet.reservation import load_kernels
from minifleet.behaviour.parking.planned import Parking, ParkingSettings, Senses, Stage
from minifleet.model.navigation import Claim, Permit
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context
from minifleet.stack.traffic_guard import TRAFFIC_AGE
from minifleet.stack.vehicle.observer import STATE_AGE, located

GRANT_AGE = 0.5  # s
ASK_AGAIN = 1.0  # s, in case the planner was not yet listening


class ParkingNode(Behaviour[ParkingSettings]):
    settings_type = ParkingSettings
    orders = (
        OrderKind("go_to", needs=("pose",)),
        OrderKind("park_here", needs=("pose",)),
        OrderKind("park_bay", allows=("spot",)),
        OrderKind("park_parallel", allows=("spot",)),
        OrderKind("park_somewhere"),
        OrderKind("unpark"),
    )
    needs = ("lattice_planner", "path_follower")
    room_nodes = ("dispatcher",)

    def __init__(self, context: Context, settings: ParkingSettings) -> None:
        super().__init__(context, settings)
        self.states = self.reads(topics.STATE, STATE_AGE, queued=False)
        self.traffic = self.reads(topics.TRAFFIC, TRAFFIC_AGE, queued=False)
        self.grants = self.reads(topics.GRANTS, GRANT_AGE, queued=False)
        self.plans = self.reads(topics.PLAN, queued=False)
        self.tracking = self.reads(topics.TRACKING, queued=False)
        self.requests = self.writes(topics.PLAN_REQUEST)
        self.claims, self.permits = self.writes(topics.CLAIM), self.writes(topics.PERMIT)
        self._asked = "", 0.0
        load_kernels(context.vehicle.geometry)

    def begin(self, now: float, order: Order) -> None:
        name, world = self.context.namespace, self.context.scenario.world
        self.machine = Parking(name, order, world, self.context.vehicle.geometry, self.settings)

    def pursue(self, now: float, order: Order) -> Progress:
        machine, state = self.machine, located(self.states, now)
        room = self.traffic.require(now), self.grants.require(now)
        machine.settings = self.settings
        machine.step(Senses(now, state, *room, self.plans.latest, self.tracking.latest))
        if (route := machine.route) is None or machine.stage in (Stage.CHOOSING, Stage.BLOCKED):
            self._ask(now)
            return self.working(machine.stage, source="")
        if machine.stage is Stage.ARRIVED:
            text = f"parked in {route.goal.name}" if route.goal.name else "arrived"
            return self.done(text, route.goal.pose)
        self.claims.send(Claim(now, route.id, machine.sample))
        fraction = machine.sample / len(route.plan.poses)
        if machine.stage is Stage.QUEUEING:
            return self.working(machine.stage, fraction, source="")
        self.permits.send(Permit(now, route.id, order.id))
        return self.working(
            f"driving to {route.goal.name or 'the goal'}", fraction, "path_follower"
        )

    def _ask(self, now: float) -> None:
        request, (asked, when) = self.machine.request, self._asked
        waiting = request and self.machine.stage is Stage.PLANNING
        if request and waiting and (request.id != asked or now - when > ASK_AGAIN):
            self._asked = request.id, now
            self.requests.send(request)
