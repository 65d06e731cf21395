"""Our topics against publishers with ROS's default quality of service, as `ros2 topic pub` has."""

import importlib
import pkgutil

import pytest

from minifleet import stack
from minifleet.stack.ports import Delivery, Topic
from stage import wait_until

pytestmark = pytest.mark.usefixtures("ros")


@pytest.fixture
def session():
    from minifleet.ros.session import Session

    with Session() as session:
        yield session


def test_every_topic_of_the_stack_hears_a_default_publisher(session):
    from minifleet.ros import wire
    from minifleet.ros.messages import codec

    modules = [
        importlib.import_module(m.name)
        for m in pkgutil.walk_packages(stack.__path__, "minifleet.stack.")
    ]
    inputs = {
        t.name: t.of("truck") for m in modules for t in vars(m).values() if isinstance(t, Topic)
    }
    node, publishers = session.node("ours"), []
    for topic in inputs.values():
        wire.subscribe(node, topic, print, float)
        publishers.append(
            node.create_publisher(wire.message_class(codec(topic.type).type_name), topic.name, 10)
        )
    assert {topic.delivery for topic in inputs.values()} >= {Delivery.KEPT, Delivery.STREAM}
    wait_until(
        lambda: all(p.get_subscription_count() for p in publishers), session.spin_once, patience=20
    )


def test_stop_all_is_heard_once_whether_it_is_kept_or_not(session):
    from minifleet.model.orders import Halt
    from minifleet.ros import wire
    from minifleet.ros.subscriptions import PolledSubscription, polled_node
    from minifleet.stack.topics import HALT

    node, polled, heard, taken = session.node("arbiter"), polled_node(session, "panel"), [], []
    kept = wire.Publisher(node, HALT)
    kept.send(Halt(1.0, True))
    wire.subscribe(node, HALT, heard.append, lambda: 3.0)
    subscription = PolledSubscription(polled, HALT, depth=8)
    default = node.create_publisher(wire.message_class("minifleet_ros/msg/Halt"), "/stop_all", 10)

    def until(count):
        def done():
            taken.extend(subscription.take())
            return min(len(heard), len(taken)) >= count and default.get_subscription_count() == 2

        wait_until(done, session.spin_once, patience=20)

    until(1)
    kept.send(Halt(2.0, False))
    until(2)
    default.publish(wire.make("minifleet_ros/msg/Halt", engaged=True))
    until(3)
    polled.destroy_node()
    assert heard == [Halt(1.0, True), Halt(2.0, False), Halt(3.0, True)]
    assert [halt.engaged for halt in taken] == [True, False, True]
