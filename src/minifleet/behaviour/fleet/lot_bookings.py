"""Who may use which bay of a parking lot, and its aisle.

The aisle goes to one vehicle at a time, in the order of asking, and only to one that has a bay to
drive to or is leaving. Its holder waits for nobody who waits for it, so there is no deadlock.
A booking ends only when its holder no longer asks for it *and* has since been seen elsewhere.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from minifleet.model.line_values import LotBookings, LotRequest
from minifleet.model.navigation import Traffic
from minifleet.world.lot import Lot

AISLE = ""  # its key among the bays' names
COME_TO_REST = 0.6  # s after its last request, by which a vehicle has stopped


@dataclass
class _Booking:
    vehicle: str
    asked_at: float


class LotLedger:
    def __init__(self, lot: Lot) -> None:
        self._places = [AISLE, *(spot.name for spot in lot.spots)]
        floors = [lot.floor, *(shapely.Polygon(spot.corners) for spot in lot.spots)]
        self._floors = shapely.STRtree(floors)
        self._bookings: dict[str, _Booking] = {}
        self._queue: list[str] = []

    def decide(
        self,
        now: float,
        requests: Mapping[str, LotRequest],
        traffic: Traffic,
        seen_at: Mapping[str, float],
    ) -> LotBookings:
        """`requests` are the fresh ones; `seen_at` is when motion capture last saw each vehicle."""
        present = self._present(traffic)
        for place, booking in list(self._bookings.items()):
            request = requests.get(booking.vehicle)
            if request and self._wants(request, place):
                booking.asked_at = now
            seen_since = seen_at.get(booking.vehicle, -np.inf) > booking.asked_at + COME_TO_REST
            if seen_since and booking.vehicle not in present[place]:
                del self._bookings[place]
        for vehicle, request in requests.items():
            if request.parks and not self._bay_of(vehicle, request):
                self._book_bay(now, vehicle, request, present)
        self._book_aisle(now, requests, present[AISLE])
        leaving = {vehicle for vehicle, request in requests.items() if not request.parks}
        holders = {
            place: self._bookings[place].vehicle if place in self._bookings else ""
            for place in self._places
        }
        users = {place: present[place] | {holders[place]} - {""} for place in self._places}
        bays = self._places[1:]
        return LotBookings(
            now,
            holders[AISLE],
            tuple(bays),
            tuple(holders[bay] for bay in bays),
            tuple(bay for bay in bays if users[bay] <= leaving),
            tuple(sorted(users[AISLE])),
        )

    def _present(self, traffic: Traffic) -> dict[str, set[str]]:
        present: dict[str, set[str]] = {place: set() for place in self._places}
        outlines = shapely.polygons(traffic.outlines)
        for row, place in self._floors.query(outlines, predicate="intersects").T.tolist():
            present[self._places[place]].add(traffic.names[row])
        return present

    def _wants(self, request: LotRequest, place: str) -> bool:
        return request.aisle if place == AISLE else request.parks and request.spot in ("", place)

    def _bay_of(self, vehicle: str, request: LotRequest) -> bool:
        return any(
            place != AISLE and booking.vehicle == vehicle and self._wants(request, place)
            for place, booking in self._bookings.items()
        )

    def _book_bay(
        self, now: float, vehicle: str, request: LotRequest, present: Mapping[str, set[str]]
    ) -> None:
        free = [
            bay
            for bay in self._places[1:]
            if bay not in self._bookings and present[bay] <= {vehicle} and self._wants(request, bay)
        ]
        if free:
            self._bookings[max(free, key=lambda bay: len(present[bay]))] = _Booking(vehicle, now)

    def _book_aisle(
        self, now: float, requests: Mapping[str, LotRequest], present: set[str]
    ) -> None:
        ready = [
            vehicle
            for vehicle, request in requests.items()
            if request.aisle and (not request.parks or self._bay_of(vehicle, request))
        ]
        self._queue = [
            vehicle for vehicle in dict.fromkeys(self._queue + ready) if vehicle in ready
        ]
        holder = self._bookings.get(AISLE)
        self._queue = [v for v in self._queue if not holder or v != holder.vehicle]
        first = next((vehicle for vehicle in self._queue if present <= {vehicle}), None)
        if first and not holder:
            self._bookings[AISLE] = _Booking(first, now)
