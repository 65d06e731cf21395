"""A behaviour's ends of the topics by which it directs the planner and the path follower."""

from typing import Any

from minifleet.behaviour.fleet.reservation import load_kernels
from minifleet.behaviour.parking.planned import Parking, ParkingStage, PlanInputs
from minifleet.model.navigation import Claim, Permit, PlanRequest
from minifleet.model.orders import Order
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.vehicle.observer import STATE_AGE, TRAFFIC_AGE, located

GRANT_AGE = 0.5  # s
ASK_AGAIN = 1.0  # s, in case the planner was not yet listening
FOLLOWER = "path_follower"


class Navigator:
    def __init__(self, node: Behaviour[Any]) -> None:
        self._node = node
        self._states = node.reads(topics.STATE, STATE_AGE, queued=False)
        self._traffic = node.reads(topics.TRAFFIC, TRAFFIC_AGE, queued=False)
        self._grants = node.reads(topics.GRANTS, GRANT_AGE, queued=False)
        self._plans = node.reads(topics.PLAN, queued=False)
        self._tracking = node.reads(topics.TRACKING, queued=False)
        self._requests = node.writes(topics.PLAN_REQUEST)
        self._claims, self._permits = node.writes(topics.CLAIM), node.writes(topics.PERMIT)
        self._asked = "", 0.0
        load_kernels(node.context.vehicle.geometry)

    def inputs(self, now: float) -> PlanInputs:
        return PlanInputs(
            now,
            located(self._states, now),
            self._traffic.require(now),
            self._grants.require(now),
            reply=self._plans.latest,
            tracking=self._tracking.latest,
            response=self._node.proposer.response,
        )

    def serve(self, now: float, parking: Parking, order: Order) -> str:
        """Send what its stage calls for, and return the node that is to drive, if any."""
        if parking.stage is ParkingStage.PLANNING and parking.request:
            self._ask(now, parking.request)
        if parking.route and parking.stage in (ParkingStage.QUEUEING, ParkingStage.DRIVING):
            self._claims.send(Claim(now, parking.route.id, parking.sample))
        if parking.route and parking.stage is ParkingStage.DRIVING:
            return self.permit(now, parking.route.id, order, order.speed)
        return ""

    def permit(self, now: float, plan: str, order: Order, speed: float) -> str:
        """Let the follower drive that plan, and return its name. A speed of zero sets no limit."""
        self._permits.send(Permit(now, plan, order.id, speed))
        return FOLLOWER

    def _ask(self, now: float, request: PlanRequest) -> None:
        asked, when = self._asked
        if request.id != asked or now - when > ASK_AGAIN:
            self._asked = request.id, now
            self._requests.send(request)
