"""The display node on real topics, with a lockstep simulation sending what the vehicles would."""

import contextlib
import math
import time

import numpy as np
import pytest

from minifleet.model.camera import Camera
from minifleet.model.kinematics import axles
from minifleet.model.values import Image, SpatialPose
from minifleet.model.vehicle import load_vehicle
from minifleet.perception.lanes import Lane
from minifleet.ros.display.overlay import overlay
from minifleet.sim.gazebo import chassis
from minifleet.sim.lockstep import Lockstep
from minifleet.stack import topics
from minifleet.stack.ports import Delivery, Topic
from minifleet.stack.scenario import Backend, load_scenario

pytestmark = [pytest.mark.usefixtures("ros"), pytest.mark.xdist_group("realtime")]

SENT = ("/traffic", "/sim/truth", "/plan", "/readings", "/image", "/lane", "/command")


class Viewer:
    """Subscribes as RViz does."""

    def __init__(self, session, name):
        from minifleet.ros import wire
        from minifleet.ros.display.node import Display
        from minifleet.ros.subscriptions import polled_node

        self.scenario = load_scenario(name)
        self.node, self.room = polled_node(session, "viewer"), Lockstep(self.scenario)
        self.display, self.publishers = Display(session, self.scenario, Backend.SIM), {}

        def forward(topic, value):
            if topic.name.endswith(SENT) and "/sim/" not in topic.name.removeprefix("/sim/"):
                if topic.name not in self.publishers:
                    self.publishers[topic.name] = wire.Publisher(self.node, topic)
                self.publishers[topic.name].send(value)

        self.room.listen(forward)

    def until(self, found, moving=True):
        """The room stands until the display listens, however long DDS takes to connect them."""
        deadline = time.monotonic() + 60
        while not (result := found()):
            assert time.monotonic() < deadline
            self.room.run_for(0.05 if moving and self.listened_to() else 0.0)
            self.display.step()
            time.sleep(0.02)
        return result

    def see(self, kept=False, **types):
        """One message of each topic."""
        from minifleet.ros import wire

        qos, seen = wire.QOS[Delivery.KEPT if kept else Delivery.RELIABLE], {}
        subscriptions = {
            name: self.node.create_subscription(wire.message_class(kind), name, print, qos)
            for name, kind in types.items()
        }

        def all_came():
            for name, subscription in subscriptions.items():
                while taken := subscription.handle.take_message(subscription.msg_type, False):
                    seen[name] = taken[0]
            return len(seen) == len(types)

        self.until(all_came, moving=not kept)
        for subscription in subscriptions.values():
            self.node.destroy_subscription(subscription)
        return [seen[name] for name in types]

    def listened_to(self):
        return [name for name, publisher in self.publishers.items() if publisher.listeners]


@pytest.fixture
def viewer():
    from minifleet.ros.session import Session

    with Session() as session, contextlib.ExitStack() as cleanup:

        def start(name):
            started = Viewer(session, name)
            cleanup.callback(started.node.destroy_node)
            cleanup.callback(started.display.close)
            return started

        yield start


def test_the_truck_is_shown_while_someone_looks_and_costs_nothing_otherwise(viewer):
    rviz = viewer("loading_bay")
    rviz.room.run_for(4)  # by when it drives steadily
    rviz.display.step()
    assert rviz.publishers and not rviz.listened_to()

    kept = {
        "/map": "nav_msgs/msg/OccupancyGrid",
        "/markers/floor": "visualization_msgs/msg/MarkerArray",
        "/truck/path": "nav_msgs/msg/Path",
        "/truck/robot_description": "std_msgs/msg/String",
    }
    grid, floor, path, description = rviz.see(kept=True, **kept)
    cells = np.array(grid.data).reshape(grid.info.height, grid.info.width)
    assert (cells.shape, cells[125, 200], cells[200, 125]) == ((300, 400), 100, 0)
    assert {"bay_1", "kerb"} <= {marker.text for marker in floor.markers}
    assert path.poses[-1].pose.position.y == pytest.approx(5.885, abs=0.01)
    assert '<robot name="truck">' in description.data

    live = {
        "/truck/odom": "nav_msgs/msg/Odometry",
        "/truck/joint_states": "sensor_msgs/msg/JointState",
        "/markers/bodies": "visualization_msgs/msg/MarkerArray",
    }
    odometry, joints, bodies = rviz.see(**live)
    plant = rviz.room.node("/simulator").vehicles["truck"].plant
    at = odometry.pose.pose.position
    assert math.dist((at.x, at.y), plant.axles[0, :2]) < 0.1
    assert odometry.twist.twist.linear.x == pytest.approx(plant.speed, abs=0.06)
    assert odometry.child_frame_id == "truck/base_link"
    angles = dict(zip(joints.name, joints.position, strict=True))
    assert [angles["trailer_1_joint"], angles["trailer_2_joint"]] == pytest.approx(
        plant.pose[3:], abs=0.08
    )
    assert len(bodies.markers[0].points) == 3 * 8
    rviz.until(lambda: not rviz.listened_to(), moving=False)


def test_a_goal_pose_gives_an_order(viewer):
    from minifleet.ros import wire
    from minifleet.ros.subscriptions import PolledSubscription

    rviz = viewer("loading_bay")
    orders = PolledSubscription(rviz.node, topics.ORDER.of("truck"))
    tool = wire.Publisher(rviz.node, Topic("/goal_pose", SpatialPose, Delivery.RELIABLE))
    goal = SpatialPose(0.0, (2.0, 3.0, 0.0), (0, 0, math.sin(0.25), math.cos(0.25)))
    order = rviz.until(lambda: tool.send(goal) or orders.take(), moving=False)[0]
    assert (order.do, order.pose) == ("go_to", pytest.approx((2.0, 3.0, 0.5)))


def test_the_camera_car_shows_its_ranges_and_its_lane(viewer):
    rviz = viewer("lane_following")
    rviz.room.run_for(0.5)
    wanted = {
        "/car/range/us_front": "sensor_msgs/msg/Range",
        "/car/overlay": "sensor_msgs/msg/Image",
    }
    echo, picture = rviz.see(**wanted)
    assert (echo.header.frame_id, echo.max_range) == ("car/range_us_front", pytest.approx(0.9))
    assert (picture.header.frame_id, picture.encoding, picture.width) == ("car/camera", "bgr8", 320)


def test_the_overlay_draws_the_lane_where_a_pinhole_would_see_it():
    camera = Camera(height=0.2, pitch=0.0, horizontal_fov=math.pi / 2, lane_width=0.4)
    black = Image(0.0, np.zeros((241, 321), np.uint8))
    drawn = overlay(camera, black, Lane(0.1, 0.0, 0.0, stop_line=0.5, confidence=1.0)).pixels
    # One metre ahead is 32 rows below the middle, and 0.1 m to the left is 16 columns.
    assert [drawn[152, column].argmax() for column in (112, 144, 176)] == [1, 0, 1]
    assert drawn[184, 150].argmax() == 2
    assert not overlay(camera, black, Lane()).pixels.any()


def test_the_transforms_chain_up_to_our_axles_with_frames_apart():
    from transforms3d.affines import compose
    from transforms3d.quaternions import quat2mat

    from minifleet.ros.display.rviz_messages import transforms, upright

    truck, pose = load_vehicle("lego_truck"), np.array([1.0, 2.0, 0.3, 0.5, -0.4])
    parts, tractor = chassis.build(truck), axles(pose, truck.geometry.links)[0]
    angles = {p.joint_name: 0.0 for p in parts} | {"trailer_1_joint": 0.5, "trailer_2_joint": -0.4}
    frames = {"map": np.eye(4)}
    for message in transforms("second", parts, angles, upright(1.0, *tractor)):
        t, q = message.transform.translation, message.transform.rotation
        step = compose([t.x, t.y, t.z], quat2mat([q.w, q.x, q.y, q.z]), np.ones(3))
        frames[message.child_frame_id] = frames[message.header.frame_id] @ step
    last = frames["second/trailer_2_axle"]
    assert (*last[:2, 3], math.atan2(last[1, 0], last[0, 0])) == pytest.approx(pose[:3])
    assert all(name.startswith("second/") for name in list(frames)[1:])
