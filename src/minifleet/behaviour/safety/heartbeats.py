"""Which of a vehicle's nodes are alive and well."""

from collections.abc import Iterable

from minifleet.model.orders import Health

DEAD_AFTER = 1.5  # s without a heartbeat. Stale data stops the vehicle long before that.


class HeartbeatMonitor:
    """The room's nodes matter only to some orders, so their problems count as warnings."""

    def __init__(self, own: Iterable[str], of_the_room: Iterable[str] = ()) -> None:
        self._own = tuple(own)
        self._problem = ""
        self._beats: dict[str, Health | None] = dict.fromkeys((*self._own, *of_the_room))

    def hear(self, health: Health) -> str | None:
        """Says so if the node has restarted."""
        if health.node not in self._beats:
            return None
        before, self._beats[health.node] = self._beats[health.node], health
        if health.problem != (before.problem if before else ""):
            own = (beat.problem for name in self._own if (beat := self._beats[name]))
            self._problem = next(filter(None, own), "")
        restarted = before is not None and before.started != health.started
        return f"{health.node} has restarted" if restarted else None

    def absent(self, now: float) -> list[str]:
        beats = self._beats
        return [n for n in self._own if not (b := beats[n]) or abs(now - b.stamp) > DEAD_AFTER]

    def problem(self) -> str:
        return self._problem

    def warnings(self, about_files: bool = False) -> list[str]:
        """All of them, or those that say how the lab is unlike its files."""
        beats = filter(None, self._beats.values())
        told = (b.warning if b.node in self._own else b.problem or b.warning for b in beats)
        found = list(filter(None, told))
        return [warning for warning in found if not about_files or blames_a_file(warning)]


def blames_a_file(warning: str) -> bool:
    return "the file says" in warning
