"""Books the parking lot's bays and its aisle for the whole room."""

from minifleet.behaviour.fleet.lot_bookings import LotLedger
from minifleet.files.spec import Spec
from minifleet.model.line_values import LotBookings, LotRequest
from minifleet.stack import topics
from minifleet.stack.component import Component, Context
from minifleet.stack.ports import Topic
from minifleet.stack.vehicle.observer import TRAFFIC_AGE

LOT_REQUEST = Topic("lot_request", LotRequest)
LOT_BOOKINGS = Topic("/lot_bookings", LotBookings)
REQUEST_AGE = 0.3  # s


class LotKeeper(Component[Spec]):
    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        lot = context.scenario.world.lot
        self.ledger = LotLedger(lot) if lot else None
        names = [member.name for member in context.scenario.tracked] if lot else []
        self.requests = {name: self.reads(LOT_REQUEST.of(name), REQUEST_AGE) for name in names}
        self.sightings = {
            name: self.reads(topics.SIGHTING.of(name), queued=False) for name in names
        }
        self.traffic = self.reads(topics.TRAFFIC, TRAFFIC_AGE)
        self.bookings = self.writes(LOT_BOOKINGS)

    def step(self, now: float) -> None:
        if self.ledger and (traffic := self.traffic.fresh(now)):
            asked = {name: r for name, port in self.requests.items() if (r := port.fresh(now))}
            seen = {name: port.latest.stamp for name, port in self.sightings.items() if port.latest}
            self.bookings.send(self.ledger.decide(now, asked, traffic, seen))
