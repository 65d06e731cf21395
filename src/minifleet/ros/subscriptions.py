"""Subscriptions that are read on demand.

A display wants the newest value once a frame. Waking Python for every message of every
vehicle would cost more than all its drawing.
"""

import contextlib
import math
import time
from typing import Any, Generic

from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from minifleet.errors import BadInput
from minifleet.ros import wire
from minifleet.ros.messages import codec
from minifleet.ros.session import Session
from minifleet.stack.ports import Topic, Value


def polled_node(session: Session, name: str, public: bool = False) -> Node:
    """No executor spins it. Destroy it before the session ends.

    A public one obeys remappings and has parameters, for which it must call `answer_requests`.
    """
    return Node(
        name,
        context=session.context,
        use_global_arguments=public,
        start_parameter_services=public,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
    )


def answer_requests(node: Node) -> None:
    """What an executor would do for a polled node's services, and for its /clock."""
    for service in node.services:
        with service.handle:
            while (taken := service.handle.service_take_request(service.srv_type.Request))[1]:
                request, sender = taken
                service.send_response(
                    service.callback(request, service.srv_type.Response()), sender
                )
    for subscription in node.subscriptions:
        if subscription.msg_type is Clock:
            with subscription.handle:
                while ticked := subscription.handle.take_message(Clock, False):
                    subscription.callback(ticked[0])


class PolledSubscription(Generic[Value]):
    """On a `polled_node`. It keeps the last `depth` messages between two calls of `take`."""

    def __init__(self, node: Node, topic: Topic[Value], depth: int = 1) -> None:
        self._node, self._codec = node, codec(topic.type)
        self._type = wire.message_class(self._codec.type_name)
        self._subscriptions = [
            node.create_subscription(
                self._type,
                topic.name,
                lambda _: None,
                QoSProfile(depth=depth, reliability=qos.reliability, durability=qos.durability),
            )
            for qos in wire.qualities(topic.delivery)
        ]
        self._duplicates = wire.Duplicates()
        self.latest: Value | None = None
        self.news: list[Value] = []  # what the last `take` found
        self._heard_at = -math.inf

    @property
    def age(self) -> float:
        """Seconds on our own clock since `take` last found something."""
        return time.monotonic() - self._heard_at

    def fresh(self, max_age: float) -> Value | None:
        return self.latest if self.age <= max_age else None

    def take(self) -> list[Value]:
        self.news = values = []
        for message in self.take_messages():
            with contextlib.suppress(ValueError, BadInput):  # the nodes that need it will complain
                values.append(self._codec.decode(message))
        if values:
            self.latest, self._heard_at = values[-1], time.monotonic()
        return values

    def take_messages(self) -> list[Any]:
        arrivals = []
        for subscription in self._subscriptions:
            with (handle := subscription.handle):
                while taken := handle.take_message(self._type, False):
                    arrivals.append(taken)
        if len(self._subscriptions) > 1:
            arrivals.sort(key=lambda taken: taken[1]["source_timestamp"])
            arrivals = [taken for taken in arrivals if self._duplicates.is_new(taken[0])]
        return [message for message, _ in arrivals]

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
