"""Which of a vehicle's nodes are alive and well."""

from collections.abc import Iterable

from minifleet.model.orders import Health

DEAD_AFTER = 1.5  # s without a heartbeat. Stale data stops the vehicle long before that.


class RollCall:
    def __init__(self, nodes: Iterable[str]) -> None:
        self._beats: dict[str, Health | None] = dict.fromkeys(nodes)

    def hear(self, health: Health) -> str | None:
        """Says so if the node has restarted."""
        if health.node not in self._beats:
            return None
        before, self._beats[health.node] = self._beats[health.node], health
        restarted = before is not None and before.started != health.started
        return f"{health.node} has restarted" if restarted else None

    def absent(self, now: float) -> list[str]:
        beats = self._beats.items()
        return [node for node, beat in beats if not beat or abs(now - beat.stamp) > DEAD_AFTER]

    def problem(self) -> str:
        return next((beat.problem for beat in self._beats.values() if beat and beat.problem), "")

    def warnings(self) -> list[str]:
        return [beat.warning for beat in self._beats.values() if beat and beat.warning]
