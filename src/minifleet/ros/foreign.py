"""Our ends of other people's topics. They look at the ROS graph to suit whoever is there."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from minifleet.errors import BadInput
from minifleet.model.values import Image
from minifleet.ros.foreign_messages import DECODERS, encoder
from minifleet.ros.wire import make, message_class
from minifleet.stack.ports import Input, Output

LOOK_PERIOD = 0.25  # s between two looks at the graph
FAREWELL = Duration(seconds=0.3)  # for the last command to be acknowledged


def _message_class(type_name: str) -> Any:
    try:
        return message_class(type_name)
    except ImportError:
        package = type_name.partition("/")[0].replace("_", "-")
        raise BadInput(f"{type_name} is not installed; install ros-jazzy-{package}") from None


class ForeignSubscription:
    """Takes the publishers' type, and the best quality of service that all of them offer.

    So it hears a best-effort sensor, loses no fragment of a reliable image, and gets the last
    value of a latched topic such as `/amcl_pose` or `/tf_static`.
    """

    def __init__(
        self,
        node: Node,
        ports: Sequence[Input[Any]],
        receive: Callable[[Any], None],
        now: Callable[[], float],
    ) -> None:
        self._node, self._ports, self._receive, self._now = node, ports, receive, now
        self._topic = ports[0].topic
        self._decoders = DECODERS[self._topic.type]
        self._subscription: Any = None
        self._terms: tuple[str, bool, bool] | None = None  # type, reliable, latched
        self._mistyped = False
        node.create_timer(LOOK_PERIOD, self._look)

    def _look(self) -> None:
        name = self._node.resolve_topic_name(self._topic.name)
        offers = self._node.get_publishers_info_by_topic(name)
        types = sorted({offer.topic_type for offer in offers})
        if not (usable := [each for each in types if each in self._decoders]):
            if types:
                self._mistyped = True
                self._blame(f"it carries {', '.join(types)}, not {' or '.join(self._decoders)}")
            return
        if self._mistyped:
            self._mistyped = False
            self._blame("")
        qualities = [offer.qos_profile for offer in offers if offer.topic_type == usable[0]]
        reliable = all(each.reliability == ReliabilityPolicy.RELIABLE for each in qualities)
        latched = all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in qualities)
        if (usable[0], reliable, latched) != self._terms:
            self._terms = usable[0], reliable, latched
            self._subscribe(*self._terms)

    def _subscribe(self, type_name: str, reliable: bool, latched: bool) -> None:
        def arrive(message: Any) -> None:
            try:
                value = self._decoders[type_name](message)
            except (ValueError, BadInput) as error:
                self._blame(str(error))
                return
            self._blame("")
            self._receive(value if value.stamp else replace(value, stamp=self._now()))

        qos = QoSProfile(
            depth=1 if self._topic.type is Image else 100,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        message = _message_class(type_name)
        self._subscription = self._node.create_subscription(message, self._topic.name, arrive, qos)

    def _blame(self, fault: str) -> None:
        for port in self._ports:
            port.fault = fault and f"{self._topic.name}: {fault}"


class ForeignPublisher:
    """It is reliable, which suits reliable and best-effort subscribers alike.

    `ours` are topics that it must not be remapped onto.
    """

    def __init__(self, node: Node, port: Output[Any], ours: Collection[str]) -> None:
        self._node, self._port = node, port
        self._name = node.resolve_topic_name(port.topic.name)
        if self._name in ours:
            raise BadInput(f"{port.topic.name} is remapped to {self._name}, which minifleet reads")
        self._type_name, self._encode = encoder(port.topic.type)
        message = _message_class(self._type_name)
        self._publisher = node.create_publisher(message, port.topic.name, QoSProfile(depth=1))
        self._look()
        node.create_timer(LOOK_PERIOD, self._look)

    def send(self, value: Any) -> None:
        self._publisher.publish(self._encode(value, make))

    def flush(self) -> None:
        self._publisher.wait_for_all_acked(FAREWELL)

    def _look(self) -> None:
        types = {each.topic_type for each in self._node.get_subscriptions_info_by_topic(self._name)}
        if self._publisher.get_subscription_count():
            self._port.fault = ""
        elif others := sorted(types - {self._type_name}):
            self._port.fault = (
                f"the robot takes {', '.join(others)} on {self._name}, not {self._type_name}; "
                "set driver.command to match"
            )
        else:
            self._port.fault = (
                f"nothing listens on {self._name}; start the robot, with this ROS_DOMAIN_ID"
            )
