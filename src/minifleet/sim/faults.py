"""Which simulated faults are in force."""

from minifleet.stack.room.director import Fault


class Faults:
    def __init__(self) -> None:
        self._until: dict[tuple[str, str], float] = {}

    def add(self, now: float, fault: Fault) -> None:
        key = fault.vehicle, fault.kind
        self._until[key] = max(self._until.get(key, now), now + fault.lasts)

    def of(self, now: float, vehicle: str) -> set[str]:
        return {kind for (name, kind), end in self._until.items() if name == vehicle and now < end}
