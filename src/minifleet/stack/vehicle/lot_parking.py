"""Parks in the lot beside the line, and rejoins the line, by directing the line follower."""

import math

from minifleet.behaviour.parking.lot import LotInputs, LotSettings, LotStage, LotVisit
from minifleet.control.stopping import Braking
from minifleet.errors import BadInput
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.model.vehicle import Vehicle
from minifleet.stack import topics
from minifleet.stack.component import Context
from minifleet.stack.room.lot_keeper import LOT_BOOKINGS, LOT_REQUEST
from minifleet.stack.vehicle.line_pilot import LinePilot
from minifleet.stack.vehicle.observer import STATE_AGE, TRAFFIC_AGE, located

BOOKINGS_AGE = 0.25  # s
ODOMETER_ERROR = 1.5  # the most that it may count for each metre


class LotParking(LinePilot[LotSettings]):
    settings_type = LotSettings
    orders = (
        OrderKind("park_bay", allows=("spot", "speed")),
        OrderKind("park_somewhere", allows=("speed",)),
        OrderKind("unpark", allows=("speed",)),
    )
    room_nodes = ("lot_keeper",)

    @classmethod
    def also_needs(cls, vehicle: Vehicle) -> list[str]:
        return ["differential drive, to turn in the aisle"] if vehicle.geometry.steered else []

    def __init__(self, context: Context, settings: LotSettings) -> None:
        super().__init__(context, settings)
        self.states = self.reads(topics.STATE, STATE_AGE, queued=False)
        self.traffic = self.reads(topics.TRAFFIC, TRAFFIC_AGE, queued=False)
        self.bookings = self.reads(LOT_BOOKINGS, BOOKINGS_AGE)
        self.requests = self.writes(LOT_REQUEST)
        self.visit: LotVisit

    def begin(self, now: float, order: Order) -> None:
        self.require_mocap(order)
        if (lot := self.context.scenario.world.lot) is None:
            raise BadInput("this world has no 'lot' to park in")
        name, geometry = self.context.namespace, self.context.vehicle.geometry
        parks = order.do != "unpark"
        self.visit = LotVisit(name, geometry, lot, parks, order.spot, self._inputs(now, order))
        tape = sum(line.course.length for line in self.context.scenario.world.lines)
        self.visit.tape_length = ODOMETER_ERROR * tape

    def pursue(self, now: float, order: Order) -> Progress:
        visit = self.visit
        self.requests.send(visit.request(now))
        visit.settings = self.settings
        motion = visit.step(self._inputs(now, order))
        if abs(motion.speed) > order.speed > 0:
            motion = motion._replace(speed=math.copysign(order.speed, motion.speed))
        if visit.stage is LotStage.PARKED and visit.spot:
            return self.done(f"parked in {visit.spot.name}", visit.spot.parked_pose(visit.geometry))
        if visit.stage is LotStage.REJOINED:
            return self.done(visit.stage)
        return self.pace(now, order, visit.stage, 0.0, motion)

    def _inputs(self, now: float, order: Order) -> LotInputs:
        pose, line = located(self.states, now).pose, self.line(now, order)
        room, response = (
            (self.bookings.require(now), self.traffic.require(now)),
            self.proposer.response,
        )
        reaction = Braking.of(self.context.vehicle, response).reaction
        return LotInputs(now, pose, line, *room, reaction=reaction, held=response.held)
