"""Every node's heartbeat on /diagnostics, by REP 107."""

import math
from typing import Any

from minifleet.behaviour.safety.heartbeats import DEAD_AFTER
from minifleet.model.orders import Health
from minifleet.ros.display.medium import Medium
from minifleet.ros.messages import header
from minifleet.ros.room import Room
from minifleet.stack import topics
from minifleet.stack.component import Every

PERIOD = 1.0  # s
OK, WARN, ERROR, STALE = range(4)
_ARRAY = "diagnostic_msgs/msg/DiagnosticArray"


class Diagnostics:
    def __init__(self, medium: Medium, room: Room) -> None:
        self._medium, self._outlet = medium, medium.outlet("/diagnostics", _ARRAY)
        self._nodes = {"": room.nodes} | {vehicle.name: vehicle.nodes for vehicle in room.vehicles}
        self._heard: dict[tuple[str, str], tuple[float, Health]] = {}
        self._due, self._since = Every(PERIOD), math.inf

    def show(self, now: float, stamp: float) -> None:
        """`now` is on a steady clock, which runs even while a simulation's does not."""
        wanted = self._outlet.wanted
        for owner, nodes in self._nodes.items():
            for health in self._medium.take(topics.HEALTH.of(owner), wanted, 2 * len(nodes) + 2):
                self._heard[owner, health.node] = now, health
        self._since = min(self._since, now) if wanted else math.inf
        if now - self._since > DEAD_AFTER and self._due.due(now):  # it has heard all who live
            make = self._medium.make
            statuses = [
                self._status(now, o, node) for o, nodes in self._nodes.items() for node in nodes
            ]
            self._outlet.send(make(_ARRAY, header=header(stamp, "", make), status=statuses))

    def _status(self, now: float, owner: str, node: str) -> Any:
        make, (heard_at, health) = self._medium.make, self._heard.get((owner, node), (now, None))
        level, message, figures = STALE, "no heartbeat", {}
        if health and now - heard_at <= DEAD_AFTER:
            level = ERROR if health.problem else WARN if health.warning else OK
            message = health.problem or health.warning or "OK"
            figures = dict(zip(health.names, health.figures, strict=False))
            figures |= {"cycles": health.cycles, "late_cycles": health.late_cycles}
        values = [
            make("diagnostic_msgs/msg/KeyValue", key=k, value=f"{v:.8g}")
            for k, v in figures.items()
        ]
        return make(
            "diagnostic_msgs/msg/DiagnosticStatus",
            level=bytes([level]),
            name=f"{owner or 'room'}: {node}",
            message=message,
            hardware_id=owner or "room",
            values=values,
        )
