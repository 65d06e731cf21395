"""Leases on the bays of a parking lot, and on its aisle.

The aisle goes only to a vehicle that has a bay to drive to or is leaving. So its holder waits
for nobody who waits for it, and there is no deadlock. A lease ends only when its holder no longer
asks for it *and* has since been seen elsewhere.
"""

import math
import operator
from collections.abc import Mapping

import shapely

from minifleet.behaviour.fleet.leases import Lease, LeaseManager
from minifleet.model.line_values import LotBookings, LotRequest
from minifleet.model.navigation import Traffic
from minifleet.world.lot import Lot

AISLE = ""  # its name among the bays' names
COME_TO_REST = 0.6  # s after its last request, by which a vehicle has stopped

Occupants = Mapping[str, set[str]]  # what motion capture sees in the aisle and in each bay


class LotLedger:
    def __init__(self, lot: Lot) -> None:
        self._bays = tuple(spot.name for spot in lot.spots)
        self._places = (AISLE, *self._bays)
        floors = [lot.floor, *(shapely.Polygon(spot.corners) for spot in lot.spots)]
        self._floors = shapely.STRtree(floors)
        self._leases: LeaseManager[str] = LeaseManager(operator.eq)

    def decide(
        self,
        now: float,
        requests: Mapping[str, LotRequest],
        traffic: Traffic,
        seen_at: Mapping[str, float],
    ) -> LotBookings:
        """`requests` are the fresh ones; `seen_at` is when motion capture last saw each vehicle."""
        occupants = self._occupants(traffic)

        def vacated(lease: Lease[str]) -> bool:
            seen_since = seen_at.get(lease.holder, -math.inf) > lease.asked_at + COME_TO_REST
            return seen_since and lease.holder not in occupants[lease.area]

        def occupied(lease: Lease[str]) -> bool:
            return not occupants[lease.area] <= {lease.holder}

        for vehicle, request in requests.items():
            bay = self._bay_for(vehicle, request, occupants) if request.parks else None
            if bay:
                self._leases.ask(now, vehicle, bay, bay)
                self._leases.grant(lambda lease: lease.area == AISLE or occupied(lease))
            if request.aisle and (bay or not request.parks):
                self._leases.ask(now, vehicle, AISLE, AISLE)
        self._leases.expire(now, vacated)
        self._leases.grant(occupied)
        leaving = {vehicle for vehicle, request in requests.items() if not request.parks}
        return self._bookings(now, occupants, leaving)

    def _occupants(self, traffic: Traffic) -> Occupants:
        occupants: dict[str, set[str]] = {place: set() for place in self._places}
        outlines = shapely.polygons(traffic.outlines)
        for row, place in self._floors.query(outlines, predicate="intersects").T.tolist():
            occupants[self._places[place]].add(traffic.names[row])
        return occupants

    def _holders(self) -> dict[str, str]:
        return {lease.area: lease.holder for lease in self._leases.granted}

    def _bay_for(self, vehicle: str, request: LotRequest, occupants: Occupants) -> str | None:
        """The bay that it holds, or else the free one that it stands in, or the first free one."""
        holders = self._holders()
        wanted = [bay for bay in self._bays if request.spot in ("", bay)]
        held = [bay for bay in wanted if holders.get(bay) == vehicle]
        free = [bay for bay in wanted if bay not in holders and occupants[bay] <= {vehicle}]
        return max(held or free, key=lambda bay: len(occupants[bay]), default=None)

    def _bookings(self, now: float, occupants: Occupants, leaving: set[str]) -> LotBookings:
        holders = dict.fromkeys(self._places, "") | self._holders()
        users = {place: occupants[place] | {holders[place]} - {""} for place in self._places}
        return LotBookings(
            now,
            aisle=holders[AISLE],
            bays=self._bays,
            holders=tuple(holders[bay] for bay in self._bays),
            soon_free=tuple(bay for bay in self._bays if users[bay] <= leaving),
            in_aisle=tuple(sorted(users[AISLE])),
        )
