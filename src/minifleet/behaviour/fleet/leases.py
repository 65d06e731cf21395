"""Leases on the floor: the one rule by which vehicles share it.

A vehicle asks for a piece of floor, and keeps asking for as long as it needs it. It gets the
lease once that piece overlaps none that is granted, and none that has waited longer: first come,
first served. A lease only ever waits for older ones and for granted ones, so nobody waits in a
circle. A holder that falls silent loses its lease, so nobody waits for a dead one that has gone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

Area = TypeVar("Area")


@dataclass(eq=False)
class Lease(Generic[Area]):
    holder: str
    name: str  # of the area, among those that this holder asks for
    area: Area
    asked_at: float  # most recently
    granted: bool = False


class LeaseManager(Generic[Area]):
    """In each cycle: `ask` for what is wanted now, `expire` the rest, and `grant`."""

    def __init__(self, overlap: Callable[[Area, Area], bool]) -> None:
        self._overlap = overlap
        self._leases: dict[tuple[str, str], Lease[Area]] = {}  # oldest first

    @property
    def granted(self) -> list[Lease[Area]]:
        return [lease for lease in self._leases.values() if lease.granted]

    def find(self, holder: str, name: str) -> Lease[Area] | None:
        return self._leases.get((holder, name))

    def ask(self, now: float, holder: str, name: str, area: Area) -> None:
        """Join the queue, or keep one's place in it, or renew a lease that is granted."""
        lease = self._leases.setdefault((holder, name), Lease(holder, name, area, now))
        lease.area, lease.asked_at = area, now

    def expire(self, now: float, vacated: Callable[[Lease[Area]], bool] = lambda _: True) -> None:
        """End those not asked for just now; but a granted one only once it is `vacated`."""
        self._leases = {
            key: lease
            for key, lease in self._leases.items()
            if lease.asked_at == now or (lease.granted and not vacated(lease))
        }

    def grant(self, occupied: Callable[[Lease[Area]], bool] = lambda _: False) -> None:
        """A lease whose area is `occupied` by another waits, and holds up nobody meanwhile."""
        ahead = self.granted
        for lease in self._leases.values():
            if not lease.granted and not occupied(lease):
                lease.granted = not any(self._overlap(lease.area, other.area) for other in ahead)
                ahead.append(lease)
