"""Our typed topics on an rclpy node."""

import importlib
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, Generic

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from minifleet.errors import BadInput
from minifleet.ros.messages import codec, message_on
from minifleet.stack.ports import Delivery, Topic, Value

LOOK_AGAIN = 0.1  # s until a stream that nobody listens to counts its listeners again
TWIN_DELAY = 0.5  # s within which a message comes through both of a kept topic's subscriptions

QOS = {
    Delivery.STREAM: QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT),
    Delivery.RELIABLE: QoSProfile(depth=32),
    Delivery.KEPT: QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}


def qualities(delivery: Delivery) -> list[QoSProfile]:
    """To subscribe with. Only a transient-local subscription gets a kept value, and only a volatile
    one hears a default publisher such as `ros2 topic pub`. So a kept topic needs both.
    """
    return [QOS[delivery], *([QOS[Delivery.RELIABLE]] if delivery is Delivery.KEPT else [])]


class Duplicates:
    """Knows a stamped message that has just come through a kept topic's other subscription."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, Any]] = deque(maxlen=8)

    def is_new(self, message: Any) -> bool:
        now, stamp = time.monotonic(), getattr(message, "stamp", None)
        by_hand = stamp is not None and not (stamp.sec or stamp.nanosec)
        if not by_hand and any(now - at < TWIN_DELAY and m == message for at, m in self._recent):
            return False
        self._recent.append((now, message))
        return True


def expecting_mismatches(delivery: Delivery) -> dict[str, Any]:
    """Options of a subscription. One of a kept topic's two need not match, so it must not warn."""
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
    return {"event_callbacks": quiet} if delivery is Delivery.KEPT else {}


@cache
def message_class(type_name: str) -> Any:
    module, _, name = type_name.replace("/", ".").rpartition(".")
    return getattr(importlib.import_module(module), name)


def make(type_name: str, /, **fields: Any) -> Any:
    return message_class(type_name)(**fields)


class Publisher(Generic[Value]):
    def __init__(self, node: Node, topic: Topic[Value]) -> None:
        self._node, self._name = node, topic.name
        self._optional = topic.delivery is Delivery.STREAM
        self._unheard_until = 0.0
        message = message_class(codec(topic.type).type_name)
        self._publisher = node.create_publisher(message, topic.name, QOS[topic.delivery])

    @property
    def listeners(self) -> int:
        return int(self._publisher.get_subscription_count())

    def send(self, value: Value) -> None:
        if self._optional:
            if (now := time.monotonic()) < self._unheard_until:
                return
            if not self.listeners:
                self._unheard_until = now + LOOK_AGAIN
                return
        self._publisher.publish(message_on(self._name, value, make))

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)


def subscribe(
    node: Node, topic: Topic[Value], receive: Callable[[Value], None], now: Callable[[], float]
) -> None:
    """A message that has no stamp, such as one typed by hand, gets the time of its arrival."""
    translate = codec(topic.type)

    def arrive(message: Any) -> None:
        try:
            value = translate.decode(message)
        except (ValueError, BadInput) as error:
            node.get_logger().error(f"{topic.name}: {error}", throttle_duration_sec=5.0)
            return
        receive(value if value.stamp else replace(value, stamp=now()))

    def arrive_once(message: Any) -> None:
        if duplicates.is_new(message):
            arrive(message)

    message, duplicates = message_class(translate.type_name), Duplicates()
    callback = arrive_once if topic.delivery is Delivery.KEPT else arrive
    for qos in qualities(topic.delivery):
        node.create_subscription(
            message, topic.name, callback, qos, **expecting_mismatches(topic.delivery)
        )
