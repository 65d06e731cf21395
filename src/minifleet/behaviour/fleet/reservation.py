"""The rule by which vehicles share the floor.

A vehicle may drive its plan once the floor that the rest of it sweeps overlaps no claim that is
granted, and none that has waited longer. Granted claims shrink and end, and a claim only ever
waits for older ones, so nobody waits in a circle or for ever.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.contact import first_contact
from minifleet.model.footprint import footprints
from minifleet.model.geometry import Geometry
from minifleet.model.navigation import Claim, Grants, no_outlines
from minifleet.model.plan import Plan

STRIDE = 5  # samples between footprints: a quarter of a wheelbase
SPACING = 0.25  # of a vehicle's width, kept between two sweeps


class Sweep:
    """The footprints along a plan."""

    def __init__(self, geometry: Geometry, plan: Plan) -> None:
        self.margin = SPACING * geometry.width
        self._footprints = footprints(geometry, np.vstack([plan.poses[::STRIDE], plan.poses[-1:]]))

    @property
    def destination(self) -> Floats:
        outlines: Floats = self._footprints[-1]
        return outlines

    def rest(self, sample: int) -> Floats:
        return self._footprints[min(sample // STRIDE, len(self._footprints) - 1) :]


def load_kernels(geometry: Geometry) -> None:
    """Call this at start-up, so that no control cycle waits for the compiler."""
    sweep = Sweep(geometry, Plan.standing((0.0,) * (3 + len(geometry.trailers))))
    first_contact(sweep.rest(0), sweep.destination, sweep.margin)


@dataclass
class _Booking:
    plan: str
    sweep: Sweep
    sample: int = 0
    granted: bool = False

    def overlaps(self, other: "_Booking") -> bool:
        theirs = other.sweep.rest(other.sample).reshape(-1, 4, 2)
        margin = max(self.sweep.margin, other.sweep.margin)
        return first_contact(self.sweep.rest(self.sample), theirs, margin) >= 0


class Reservations:
    def __init__(self, geometries: Mapping[str, Geometry]) -> None:
        self.geometries = geometries
        self._bookings: dict[str, _Booking] = {}  # oldest first

    def claim(self, vehicle: str, claim: Claim, plan: Plan) -> None:
        if vehicle not in self._bookings or self._bookings[vehicle].plan != claim.plan:
            self.release(vehicle)
            self._bookings[vehicle] = _Booking(claim.plan, Sweep(self.geometries[vehicle], plan))
        self._bookings[vehicle].sample = claim.sample

    def release(self, vehicle: str) -> None:
        self._bookings.pop(vehicle, None)

    def decide(self, now: float) -> Grants:
        bookings = list(self._bookings.values())
        for index, booking in enumerate(bookings):
            rivals = bookings[:index] + [later for later in bookings[index + 1 :] if later.granted]
            booking.granted = booking.granted or not any(map(booking.overlaps, rivals))
        granted = {name: booking for name, booking in self._bookings.items() if booking.granted}
        ends = {name: booking.sweep.destination for name, booking in granted.items()}
        return Grants(
            now,
            tuple(granted),
            tuple(booking.plan for booking in granted.values()),
            tuple(name for name, outlines in ends.items() for _ in outlines),
            np.concatenate([no_outlines(), *ends.values()]),
        )
