"""The node `/display`: it describes the room to operators, and feeds RViz.

It subscribes to a vehicle's streams only while someone listens to what it makes of them.
"""

import argparse
import math
import signal
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile

from minifleet.model.kinematics import wrap, wrap_all
from minifleet.model.orders import Halt, Order
from minifleet.model.values import Image, SpatialPose
from minifleet.ros import wire
from minifleet.ros.display import rviz_messages
from minifleet.ros.display.rviz_messages import MAP, MARKERS
from minifleet.ros.launch.combination import load_combined
from minifleet.ros.launch.deployment import end_with_parent
from minifleet.ros.messages import STANDARD, Text, codec, header
from minifleet.ros.pose_cache import PoseCache
from minifleet.ros.room import OVERLAY, ROOM, describe_room
from minifleet.ros.session import Session
from minifleet.ros.subscriptions import PolledSubscription, polled_node
from minifleet.sim.gazebo import chassis
from minifleet.sim.gazebo.devices import on_floor
from minifleet.sim.gazebo.urdf import urdf
from minifleet.stack import topics
from minifleet.stack.component import Every
from minifleet.stack.composition import accepted_orders
from minifleet.stack.foreign import JointAngles
from minifleet.stack.ports import Delivery, Topic, Value
from minifleet.stack.scenario import Backend, Member, Scenario
from minifleet.stack.vehicle.lane_follower import LANE

BUSY_PERIOD, IDLE_PERIOD = 0.05, 0.2  # s
LOOK_PERIOD = 1.0  # s between two counts of the listeners
GOAL = Topic("goal_pose", SpatialPose, Delivery.RELIABLE)
GOAL_ORDERS = ("go_to", "park_here")  # a goal pose gives the first that the vehicle accepts


class _Outlet:
    """Reliable, as RViz expects by default, and silent while nobody listens."""

    def __init__(self, node: Node, name: str, type_name: str, kept: bool = False) -> None:
        qos = wire.QOS[Delivery.KEPT] if kept else QoSProfile(depth=5)
        self._publisher = node.create_publisher(wire.message_class(type_name), name, qos)
        self.send: Callable[[Any], None] = self._publisher.publish
        self.wanted = False

    def look(self) -> bool:
        self.wanted = self._publisher.get_subscription_count() > 0
        return self.wanted


class _VehicleDisplay:
    def __init__(self, node: Node, member: Member) -> None:
        self._node, self.name, self.vehicle = node, member.name, member.vehicle
        self._parts, sensors = chassis.build(member.vehicle), member.vehicle.sensors
        self._angles = {part.joint_name: 0.0 for part in self._parts if part.joint}
        self._last: tuple[float, float] | None = None  # stamp and heading
        self._subscriptions: dict[str, PolledSubscription[Any]] = {}
        self.outlets: list[_Outlet] = []
        self.odometry = self._outlet("odom", "nav_msgs/msg/Odometry")
        self.joints = self._outlet("joint_states", "sensor_msgs/msg/JointState")
        self._path = self._outlet("path", "nav_msgs/msg/Path", kept=True)
        self._ranges = [
            self._outlet(f"range/{sensor.name}", "sensor_msgs/msg/Range")
            for sensor in sensors.ranges
        ]
        self._overlay = sensors.camera and self._outlet(OVERLAY.name, "sensor_msgs/msg/Image")
        description = Topic("robot_description", Text, Delivery.KEPT).of(self.name)
        wire.Publisher(node, description).send(Text(0.0, urdf(self.vehicle, self.name)))
        self.goal_order = next((o for o in GOAL_ORDERS if o in accepted_orders(self.vehicle)), "")
        self.orders = wire.Publisher(node, topics.ORDER.of(self.name))

    def show_senses(self) -> None:
        for reply in self._take(topics.PLAN, self._path.wanted):
            self._path.send(rviz_messages.path(reply.stamp, reply.plan))
        ranging = any(outlet.wanted for outlet in self._ranges)
        for readings in self._take(topics.READINGS, ranging, depth=8):
            found = zip(self._ranges, self.vehicle.sensors.ranges, readings.ranges, strict=False)
            for outlet, sensor, distance in found:
                if outlet.wanted and not math.isnan(distance):
                    message = rviz_messages.range_message(
                        self.name, readings.stamp, sensor, distance
                    )
                    outlet.send(message)
        if self._overlay:
            self._show_camera(self._overlay)

    def show_motion(self, pose_cache: PoseCache | None, on_tf: bool) -> list[Any]:
        """Sends odometry and joint states, and returns the transforms."""
        geometry = self.vehicle.geometry
        for command in self._take(topics.COMMAND, on_tf or self.joints.wanted):
            self._steer(command.steer, command.servo)
        place = pose_cache.places.get(self.name) if pose_cache else None
        if not (pose_cache and place) or (self._last and self._last[0] == place.stamp):
            return []
        axles = pose_cache.axles(self.name)
        x, y, heading = axles[0].tolist()
        stamp, was = self._last or (place.stamp - 1.0, heading)
        self._last, elapsed = (place.stamp, heading), place.stamp - stamp
        for number, hitch in enumerate(wrap_all(-np.diff(axles[:, 2])).tolist(), 1):
            self._angles[f"trailer_{number}_joint"] = hitch
        rolled = place.speed * min(elapsed, 1.0) / chassis.wheel_radius(geometry)
        for name in (name for name in self._angles if name.endswith("wheel_joint")):
            self._angles[name] = wrap(self._angles[name] + rolled)
        tractor = rviz_messages.upright(place.stamp, x, y, heading)
        if self.odometry.wanted:
            turn_rate = wrap(heading - was) / elapsed
            self.odometry.send(rviz_messages.odometry(self.name, tractor, place.speed, turn_rate))
        if self.joints.wanted:
            angles = JointAngles(place.stamp, tuple(self._angles), tuple(self._angles.values()))
            self.joints.send(codec(JointAngles).encode(angles, wire.make))
        if not on_tf:
            return []
        return list(rviz_messages.transforms(self.name, self._parts, self._angles, tractor))

    def _steer(self, steer: float, servo: float) -> None:
        geometry = self.vehicle.geometry
        for side, sign in chassis.SIDES.items() if geometry.steered else ():
            self._angles[f"{side}_steer_joint"] = chassis.knuckle_angle(geometry, steer, sign)
        self._angles.update({name: servo for name in self._angles if name.startswith("servo_")})

    def _show_camera(self, outlet: _Outlet) -> None:
        self._take(LANE, outlet.wanted)
        for image in self._take(topics.IMAGE, outlet.wanted):
            from minifleet.ros.display.overlay import overlay

            camera, sighting = (
                self.vehicle.sensors.camera,
                self._subscriptions[LANE.name].fresh(0.3),
            )
            assert camera
            drawn = overlay(camera, image, sighting.lane if sighting else None)
            message = STANDARD[Image].encode(drawn, wire.make)
            message.header = header(image.stamp, f"{self.name}/camera", wire.make)
            outlet.send(message)

    def _outlet(self, name: str, type_name: str, kept: bool = False) -> _Outlet:
        self.outlets.append(_Outlet(self._node, f"/{self.name}/{name}", type_name, kept))
        return self.outlets[-1]

    def _take(self, topic: Topic[Value], wanted: bool, depth: int = 1) -> list[Value]:
        """Subscribes or unsubscribes as needed."""
        if wanted and topic.name not in self._subscriptions:
            self._subscriptions[topic.name] = PolledSubscription(
                self._node, topic.of(self.name), depth
            )
        elif not wanted and topic.name in self._subscriptions:
            self._subscriptions.pop(topic.name).close()
        return self._subscriptions[topic.name].take() if wanted else []


class Display:
    def __init__(self, session: Session, scenario: Scenario, backend: Backend) -> None:
        self._world, self._room = scenario.world, describe_room(scenario, backend)
        self._node = node = polled_node(session, "display")
        self._vehicles = [_VehicleDisplay(node, member) for member in scenario.members]
        self._bodies = _Outlet(node, "/markers/bodies", MARKERS)
        self._tf = _Outlet(node, "/tf", "tf2_msgs/msg/TFMessage") if find_spec("tf2_msgs") else None
        floor = _Outlet(node, "/markers/floor", MARKERS, kept=True)
        grid = _Outlet(node, "/map", "nav_msgs/msg/OccupancyGrid", kept=True)
        self._unmade: dict[_Outlet, Callable[[], Any]] = {
            floor: lambda: rviz_messages.floor_markers(self._room.floor),
            grid: lambda: rviz_messages.occupancy_grid(self._world),
        }
        steerable = [vehicle for vehicle in self._vehicles if vehicle.goal_order]
        self._goals = [
            (PolledSubscription(node, GOAL.of(vehicle.name)), vehicle) for vehicle in steerable
        ]
        self._goals += [
            (PolledSubscription(node, GOAL.of("")), vehicle) for vehicle in steerable[:1]
        ]
        self._halts, self._latch = (
            PolledSubscription(node, topics.HALT, depth=8),
            wire.Publisher(node, topics.HALT),
        )
        self._halt = Halt(0.0, False)
        self._pose_cache: PoseCache | None = None
        self._look_due, self._busy = Every(LOOK_PERIOD), False
        wire.Publisher(node, ROOM).send(self._room.as_text())

    def step(self) -> float:
        """Returns the seconds until the next step is due."""
        self._keep_halt()
        self._take_goals()
        if self._look_due.due(time.monotonic()):
            was_busy, self._busy = self._busy, self._look()
            if was_busy and not self._busy:
                self._show()  # which lets go of the subscriptions
        if self._busy:
            self._show()
        return BUSY_PERIOD if self._busy else IDLE_PERIOD

    def close(self) -> None:
        self._node.destroy_node()

    def _keep_halt(self) -> None:
        """Stop-all must outlive the panel that pressed it, for an arbiter that restarts."""
        for halt in self._halts.take():
            if halt.stamp > self._halt.stamp:
                self._halt = halt
                self._latch.send(halt)
            elif not halt.stamp and halt.engaged != self._halt.engaged:  # typed by hand
                self._halt = Halt(self._halt.stamp + 0.001, halt.engaged)
                self._latch.send(self._halt)

    def _take_goals(self) -> None:
        for subscription, vehicle in self._goals:
            for message in subscription.take_messages():
                if message.header.frame_id in (MAP, ""):
                    pose = on_floor(codec(SpatialPose).decode(message))
                    vehicle.orders.send(Order(do=vehicle.goal_order, pose=pose))
                else:
                    self._node.get_logger().error(f"a goal must be in the frame '{MAP}'")

    def _look(self) -> bool:
        for outlet in [outlet for outlet in self._unmade if outlet.look()]:
            outlet.send(self._unmade.pop(outlet)())
        of_room = [outlet.look() for outlet in (self._bodies, self._tf) if outlet]
        of_vehicles = [outlet.look() for vehicle in self._vehicles for outlet in vehicle.outlets]
        placing = any(of_room) or any(v.odometry.wanted or v.joints.wanted for v in self._vehicles)
        if placing and not self._pose_cache:
            self._pose_cache = PoseCache(self._node, self._room)
        elif self._pose_cache and not placing:
            self._pose_cache.close()
            self._pose_cache = None
        return placing or any(of_vehicles)

    def _show(self) -> None:
        pose_cache, transforms = self._pose_cache, []
        if pose_cache:
            pose_cache.update()
        for vehicle in self._vehicles:
            vehicle.show_senses()
            transforms += vehicle.show_motion(pose_cache, bool(self._tf and self._tf.wanted))
        if self._tf and transforms:
            self._tf.send(wire.make("tf2_msgs/msg/TFMessage", transforms=transforms))
        if pose_cache and self._bodies.wanted:
            seen = {n: place.outlines for n, place in pose_cache.places.items() if not place.stale}
            self._bodies.send(rviz_messages.body_markers(self._room.floor, seen, pose_cache.loose))


def main() -> None:
    parser = argparse.ArgumentParser("display", description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--backend", type=Backend, choices=list(Backend), default=Backend.SIM)
    parser.add_argument("--end-with-parent", action="store_true")
    arguments, _ = parser.parse_known_args()
    stopping: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stopping.append(number))
    if arguments.end_with_parent:
        end_with_parent()
    with Session() as session:
        display = Display(session, load_combined(arguments.scenario), arguments.backend)
        while not stopping:
            began = time.monotonic()
            time.sleep(max(0.0, display.step() + began - time.monotonic()))
        display.close()
