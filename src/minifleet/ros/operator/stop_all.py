"""An operator's stop-all button. It imports little, so that the command stops vehicles quickly."""

import json
import os
import time
from collections.abc import Callable, Iterable

from rclpy.node import Node

from minifleet.errors import JobFailed
from minifleet.model.orders import Halt, Status
from minifleet.ros import wire
from minifleet.ros.messages import ROOM
from minifleet.ros.session import Session
from minifleet.ros.subscriptions import PolledSubscription, polled_node
from minifleet.stack.order_topics import HALT, STATUS

STALE_AFTER = 1.5  # s without a status or a heartbeat
NOBODY = (
    "no vehicles are running; start them with `minifleet run SCENARIO --stay`, under the same"
    " ROS_DOMAIN_ID"
)

Statuses = dict[str, PolledSubscription[Status]]  # by vehicle


class StopAll:
    """`word` is the newest that any operator has given. `on_word` hears each one first."""

    def __init__(self, node: Node, on_word: Callable[[Halt], None] = lambda _: None) -> None:
        self._heard, self._said = (
            PolledSubscription(node, HALT, depth=8),
            wire.Publisher(node, HALT),
        )
        self.word, self._on_word = Halt(0.0, False), on_word

    def update(self) -> None:
        for halt in self._heard.take():
            if halt.stamp > self.word.stamp:
                if self.word.engaged and not halt.engaged:
                    self._said.send(halt)  # or latecomers would still get ours
                self._note(halt)

    def send(self, engaged: bool, statuses: Iterable[PolledSubscription[Status]]) -> None:
        # The newest word wins, so ours must be later than any other, whatever the clocks say.
        clocks = [s.stamp + each.age for each in statuses if (s := each.fresh(STALE_AFTER))]
        halt = Halt(max(max(clocks, default=time.time()), self.word.stamp + 0.001), engaged)
        self._said.send(halt)
        self._note(halt)

    def _note(self, halt: Halt) -> None:
        self._on_word(halt)
        self.word = halt


def unconfirmed(statuses: Statuses, engaged: bool) -> list[str]:
    """The vehicles that have not said that stop-all is so."""
    heard = {name: subscription.fresh(STALE_AFTER) for name, subscription in statuses.items()}
    return [name for name, status in heard.items() if not status or status.halted != engaged]


def wait(update: Callable[[], None], done: Callable[[], object], timeout: float) -> bool:
    """For a terminal: update until something holds."""
    deadline = time.monotonic() + timeout
    while True:
        update()
        if done() or time.monotonic() > deadline:
            return bool(done())
        time.sleep(0.02)


def press(engaged: bool, patience: float) -> None:
    """Engage or release it, and raise unless every vehicle confirms that."""
    with Session() as session:
        node = polled_node(session, f"operator_{os.getpid()}")
        try:
            _press(node, engaged, patience)
        finally:
            node.destroy_node()


def _press(node: Node, engaged: bool, patience: float) -> None:
    button, room, statuses = StopAll(node), PolledSubscription(node, ROOM), Statuses()

    def update() -> None:
        button.update()
        room.take()
        for subscription in statuses.values():
            subscription.take()

    if engaged:
        button.send(engaged, ())  # at once: it reaches each vehicle as soon as that is found
    wait(update, lambda: room.latest, patience)
    if room.latest is None:
        raise JobFailed(NOBODY)
    for vehicle in json.loads(room.latest.text)["vehicles"]:
        statuses[vehicle["name"]] = PolledSubscription(node, STATUS.of(vehicle["name"]))
    wait(update, lambda: any(each.latest for each in statuses.values()), patience)
    for _ in range(round(min(max(1, patience), 3600))):  # again, if a later word was under way
        button.send(engaged, statuses.values())
        if wait(update, lambda: not unconfirmed(statuses, engaged), 1.0):
            break
    wait(update, lambda: False, 0.3)  # for /display, which keeps the word after we have gone
    if missing := unconfirmed(statuses, engaged):
        raise JobFailed(f"no confirmation from {', '.join(missing)}")
