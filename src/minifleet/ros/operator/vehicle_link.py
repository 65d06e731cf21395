"""An operator's end of one vehicle's topics."""

import time
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from rclpy.node import Node

from minifleet.model.orders import CANCEL, Health, Order, Outcome, Result, Status
from minifleet.model.values import Velocity
from minifleet.ros import wire
from minifleet.ros.operator.stop_all import STALE_AFTER
from minifleet.ros.room import Resident
from minifleet.ros.subscriptions import PolledSubscription
from minifleet.stack import topics
from minifleet.stack.ports import Topic, Value

REPEAT_EVERY = 0.2  # s, until the arbiter has heard an order
REPEAT_FOR = 3.0  # s; an order that arrived any later would surprise

Level = Literal["info", "good", "warning", "error"]
Tell = Callable[[str, Level, str], None]  # who, how grave, and what

_LEVELS: dict[Result, Level] = {
    Result.SUCCEEDED: "good",
    Result.FAILED: "error",
    Result.REFUSED: "error",
}


@dataclass
class _Unheard:
    order: Order
    given_at: float
    sent_at: float


def outcome_level(outcome: Outcome) -> Level:
    return _LEVELS.get(outcome.result, "info")


def outcome_text(outcome: Outcome, title: str = "") -> str:
    words = outcome.message
    if not words.startswith(outcome.result):
        words = f"{outcome.result}: {words}" if words else outcome.result
    return f"{title or outcome.order.do} {words}"


class VehicleLink:
    def __init__(self, node: Node, about: Resident, tell: Tell) -> None:
        self.about, self.name, self._node, self._tell = about, about.name, node, tell
        self.status = PolledSubscription(node, topics.STATUS.of(self.name))
        self.plan = PolledSubscription(node, topics.PLAN.of(self.name))
        self._heartbeats = PolledSubscription(
            node, topics.HEALTH.of(self.name), depth=2 * len(about.nodes)
        )
        self._orders = wire.Publisher(node, topics.ORDER.of(self.name))
        self._velocity = wire.Publisher(node, topics.VELOCITY.of(self.name))
        self._details: dict[str, PolledSubscription[Any]] = {}
        self._health: dict[str, tuple[Health, float]] = {}
        self._told: dict[str, str] = {}  # the trouble of each node that is in the log
        self._unheard: _Unheard | None = None
        self.outcomes: deque[Outcome] = deque(maxlen=32)
        self._was_online = False
        self._running = ""

    @property
    def current(self) -> Status | None:
        """The arbiter's status, unless it has gone silent."""
        return self.status.fresh(STALE_AFTER)

    @property
    def waiting(self) -> Order | None:
        """An order of ours that the arbiter has not yet answered."""
        return self._unheard.order if self._unheard else None

    @property
    def reachable(self) -> bool:
        return self._orders.listeners > 0

    def outcome_of(self, order_id: str) -> Outcome | None:
        return next((outcome for outcome in self.outcomes if outcome.order.id == order_id), None)

    def health(self, node: str) -> Health | None:
        """That node's heartbeat, unless it has gone silent."""
        health, heard_at = self._health.get(node, (None, 0.0))
        return health if time.monotonic() - heard_at <= STALE_AFTER else None

    def figures(self, node: str) -> dict[str, float]:
        """That node's last figures, however old."""
        health, _ = self._health.get(node, (None, 0.0))
        return dict(zip(health.names, health.figures, strict=False)) if health else {}

    def troubles(self) -> list[str]:
        heard = filter(None, map(self.health, self.about.nodes))
        return [f"{h.node}: {h.problem or h.warning}" for h in heard if h.problem or h.warning]

    def detail(self, topic: Topic[Value], depth: int = 1) -> PolledSubscription[Value]:
        """A further topic. It costs the vehicle time, so call `drop_details` when done."""
        if topic.name not in self._details:
            self._details[topic.name] = PolledSubscription(self._node, topic.of(self.name), depth)
        subscription = self._details[topic.name]
        subscription.take()
        return subscription

    def drop_details(self) -> None:
        while self._details:
            self._details.popitem()[1].close()

    def give(self, order: Order) -> Order:
        """The result has the id under which its outcome will come."""
        order, now = replace(order, id=uuid.uuid4().hex[:12]), time.monotonic()
        self.withdraw()
        self._unheard = _Unheard(order, now, now)
        self._orders.send(order)
        return order

    def cancel(self, order_id: str = "") -> None:
        """Without an id, whatever is running."""
        if self._unheard and order_id in ("", self._unheard.order.id):
            self._unheard = None
        self._orders.send(Order(id=order_id, do=CANCEL))

    def withdraw(self) -> None:
        """Stop repeating the order that is still unheard."""
        self._unheard = None

    def drive(self, speed: float, turn_rate: float) -> None:
        """Under the order `drive`, call this at 10 Hz or more."""
        self._velocity.send(Velocity(0.0, speed, turn_rate))

    def update(self) -> None:
        for status in self.status.take():
            self._hear_status(status)
        for health in self._heartbeats.take():
            self._hear_health(health)
        self.plan.take()
        self._repeat()
        if (online := self.current is not None) != self._was_online:
            self._was_online = online
            self._tell(self.name, *(("info", "online") if online else ("error", "has gone silent")))

    def close(self) -> None:
        self.drop_details()
        for subscription in (self.status, self.plan, self._heartbeats):
            subscription.close()
        self._orders.close()
        self._velocity.close()

    def _hear_status(self, status: Status) -> None:
        known = {(outcome.order.id, outcome.stamp) for outcome in self.outcomes}
        for outcome in status.outcomes:
            if (outcome.order.id, outcome.stamp) not in known:
                self._conclude(outcome)
        if status.order.id not in (self._running, ""):
            self._tell(self.name, "info", f"{status.order.do} began")
        self._running = status.order.id
        if self.waiting and (self.waiting.id == self._running or self.outcome_of(self.waiting.id)):
            self._unheard = None

    def _conclude(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        self._tell(self.name, outcome_level(outcome), outcome_text(outcome))

    def _hear_health(self, health: Health) -> None:
        self._health[health.node] = health, time.monotonic()
        trouble = health.problem or health.warning
        if health.starting:
            return
        told, self._told[health.node] = self._told.get(health.node), trouble
        if trouble and trouble != told:
            level: Level = "error" if health.problem else "warning"
            self._tell(self.name, level, f"{health.node}: {trouble}")

    def _repeat(self) -> None:
        now, unheard = time.monotonic(), self._unheard
        if unheard and now - unheard.given_at > REPEAT_FOR:
            self.cancel(unheard.order.id)
            self._conclude(Outcome(0.0, unheard.order, Result.FAILED, "no answer from the arbiter"))
        elif unheard and now - unheard.sent_at > REPEAT_EVERY:
            unheard.sent_at = now
            self._orders.send(unheard.order)
