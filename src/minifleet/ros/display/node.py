"""The node `/display`: it describes the room to operators, and feeds ROS's own tools.

It subscribes to a vehicle's streams only while someone listens to what it makes of them.
"""

import argparse
import sys
import time
from importlib.util import find_spec
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile

from minifleet.errors import MinifleetError
from minifleet.frugality import end_with_parent
from minifleet.model.orders import Halt, Order
from minifleet.model.values import SpatialPose
from minifleet.ros import wire
from minifleet.ros.display.diagnostics import Diagnostics
from minifleet.ros.display.frames import MAP
from minifleet.ros.display.room_view import RoomView
from minifleet.ros.interruptions import note_signals
from minifleet.ros.launch.combination import load_combined
from minifleet.ros.messages import ROOM, Make, codec
from minifleet.ros.session import Session
from minifleet.ros.subscriptions import PolledSubscription, answer_requests, polled_node
from minifleet.sim.gazebo.devices import on_floor
from minifleet.stack import topics
from minifleet.stack.component import Every
from minifleet.stack.ports import Delivery, Topic, Value
from minifleet.stack.scenario import Backend, Scenario

IDLE_PERIOD = 0.2  # s
LOOK_PERIOD = 1.0  # s between two counts of the listeners
GOAL = Topic("goal_pose", SpatialPose, Delivery.RELIABLE)
GOAL_ORDERS = ("go_to", "park_here")  # a goal pose gives the first that the vehicle accepts


class _Outlet:
    """Reliable, as RViz expects by default."""

    def __init__(self, node: Node, name: str, type_name: str, kept: bool) -> None:
        qos = wire.QOS[Delivery.KEPT] if kept else QoSProfile(depth=5)
        self._publisher = node.create_publisher(wire.message_class(type_name), name, qos)
        self.wanted = False

    def send(self, message: Any) -> None:
        self._publisher.publish(message)

    def look(self) -> bool:
        self.wanted = self._publisher.get_subscription_count() > 0
        return self.wanted


class _Graph:
    """The views' medium under ROS."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.make: Make = wire.make
        self._outlets: list[_Outlet] = []
        self._subscriptions: dict[str, PolledSubscription[Any]] = {}

    def outlet(self, name: str, type_name: str, kept: bool = False) -> _Outlet:
        self._outlets.append(_Outlet(self._node, name, type_name, kept))
        return self._outlets[-1]

    def take(self, topic: Topic[Value], wanted: bool, depth: int = 1) -> list[Value]:
        if wanted and topic.name not in self._subscriptions:
            self._subscriptions[topic.name] = PolledSubscription(self._node, topic, depth)
        elif not wanted and topic.name in self._subscriptions:
            self._subscriptions.pop(topic.name).close()
        return self._subscriptions[topic.name].take() if wanted else []

    def look(self) -> bool:
        """Whether anybody listens to anything."""
        return sum(outlet.look() for outlet in self._outlets) > 0


class Display:
    def __init__(self, session: Session, scenario: Scenario, backend: Backend) -> None:
        self._node = node = polled_node(session, "display", public=True)
        self._declare_parameters(sim_time=backend is Backend.GAZEBO)
        self._graph = _Graph(node)
        with_tf = node.get_parameter("publish_tf").value and bool(find_spec("tf2_msgs"))
        self._view = RoomView(self._graph, scenario, backend, with_tf)
        self._diagnostics = Diagnostics(self._graph, self._view.room)
        self._goals: list[tuple[PolledSubscription[SpatialPose], wire.Publisher[Order], str]] = []
        for vehicle in self._view.room.vehicles:
            if do := next((order for order in GOAL_ORDERS if order in vehicle.orders), ""):
                orders = wire.Publisher(node, topics.ORDER.of(vehicle.name))
                for owner in (vehicle.name,) if self._goals else (vehicle.name, ""):
                    self._goals.append((PolledSubscription(node, GOAL.of(owner)), orders, do))
        self._halts = PolledSubscription(node, topics.HALT, depth=8)
        self._latch, self._halt = wire.Publisher(node, topics.HALT), Halt(0.0, False)
        self._look_due, self._busy = Every(LOOK_PERIOD), False
        wire.Publisher(node, ROOM).send(self._view.room.as_text())

    def step(self) -> float:
        """Returns the seconds until the next step is due."""
        answer_requests(self._node)
        stamp = self._node.get_clock().now().nanoseconds / 1e9
        self._keep_halt(stamp)
        self._take_goals()
        if self._look_due.due(time.monotonic()):
            self._busy = self._graph.look()
        self._view.show()
        self._diagnostics.show(time.monotonic(), stamp)
        return (
            min(IDLE_PERIOD, 1 / self._node.get_parameter("rate").value)
            if self._busy
            else IDLE_PERIOD
        )

    def close(self) -> None:
        self._node.destroy_node()

    def _declare_parameters(self, sim_time: bool) -> None:
        hertz = FloatingPointRange(from_value=1 / IDLE_PERIOD, to_value=100.0)
        about = "Hz of /tf, odometry and markers"
        self._node.declare_parameter(
            "rate", 20.0, ParameterDescriptor(description=about, floating_point_range=[hertz])
        )
        about = "Turn it off where a robot publishes frames of the same names itself"
        self._node.declare_parameter(
            "publish_tf", True, ParameterDescriptor(description=about, read_only=True)
        )
        if sim_time:
            self._node.set_parameters([Parameter("use_sim_time", value=True)])

    def _keep_halt(self, now: float) -> None:
        """Stop-all must outlive whoever pressed it, for an arbiter that restarts."""
        for halt in self._halts.take():
            if halt.stamp > self._halt.stamp:
                self._halt = halt
                self._latch.send(halt)
            elif not halt.stamp and halt.engaged != self._halt.engaged:  # typed by hand
                self._halt = Halt(max(now, self._halt.stamp + 0.001), halt.engaged)
                self._latch.send(self._halt)

    def _take_goals(self) -> None:
        for subscription, orders, do in self._goals:
            for message in subscription.take_messages():
                if message.header.frame_id in (MAP, ""):
                    orders.send(Order(do=do, pose=on_floor(codec(SpatialPose).decode(message))))
                else:
                    self._node.get_logger().error(f"a goal must be in the frame '{MAP}'")


def _serve(arguments: argparse.Namespace, ros_arguments: list[str]) -> None:
    stopping = note_signals()
    with Session(ros_arguments) as session:
        display = Display(session, load_combined(arguments.scenario), arguments.backend)
        while not stopping:
            began = time.monotonic()
            time.sleep(max(0.0, display.step() + began - time.monotonic()))
        display.close()


def main() -> None:
    parser = argparse.ArgumentParser("display", description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--backend", type=Backend, choices=list(Backend), default=Backend.SIM)
    parser.add_argument("--end-with-parent", action="store_true")
    arguments, ros_arguments = parser.parse_known_args()
    if arguments.end_with_parent:
        end_with_parent()
    try:
        _serve(arguments, ros_arguments)
    except MinifleetError as error:
        print(f"/display: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
