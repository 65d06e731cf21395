"""The display node on real topics, with a lockstep simulation sending what the vehicles would."""

import contextlib
import math
import time

import numpy as np
import pytest

from minifleet.model.camera import Camera
from minifleet.model.values import Image, SpatialPose
from minifleet.perception.lanes import Lane
from minifleet.ros.display.overlay import overlay
from minifleet.ros.messages import time_message
from minifleet.sim.lockstep import Lockstep
from minifleet.stack import topics
from minifleet.stack.ports import Delivery, Topic
from minifleet.stack.room.director import FAULT, Fault
from minifleet.stack.scenario import Backend, load_scenario
from stage import wait_until

pytestmark = [pytest.mark.usefixtures("ros"), pytest.mark.xdist_group("realtime")]

SENT = ("/traffic", "/sim/truth", "/plan", "/readings", "/image", "/lane", "/command", "/health")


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
        "/tf": "tf2_msgs/msg/TFMessage",
    }
    odometry, joints, bodies, tf = rviz.see(**live)
    plant = rviz.room.node("/simulator").vehicles["truck"].plant
    at = odometry.pose.pose.position
    assert math.dist((at.x, at.y), plant.axles[0, :2]) < 0.1
    assert odometry.twist.twist.linear.x == pytest.approx(plant.speed, abs=0.06)
    assert odometry.pose.covariance[[0, 35]] == pytest.approx([0.001**2, 0.0035**2])
    assert odometry.child_frame_id == "truck/base_link"
    angles = dict(zip(joints.name, joints.position, strict=True))
    assert [angles["trailer_1_joint"], angles["trailer_2_joint"]] == pytest.approx(
        plant.pose[3:], abs=0.08
    )
    assert [t.child_frame_id for t in tf.transforms[:2]] == ["truck/odom", "truck/base_link"]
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
        "/car/camera_info": "sensor_msgs/msg/CameraInfo",
    }
    echo, picture, info = rviz.see(**wanted)
    assert (echo.header.frame_id, echo.max_range) == ("car/range_us_front", pytest.approx(0.9))
    assert (picture.header.frame_id, picture.encoding, picture.width) == (
        "car/camera_optical",
        "bgr8",
        320,
    )
    assert (info.header.frame_id, info.height) == ("car/camera_optical", 240)
    assert info.k[0] == info.p[0] == pytest.approx(160 / math.tan(0.85))


def test_every_node_is_on_diagnostics_with_its_figures_and_its_trouble(viewer):
    rviz = viewer("loading_bay")
    rviz.room.send(FAULT, Fault(0.0, "truck", "link_lost"))
    rviz.room.send(FAULT, Fault(0.0, "truck", "node_frozen", node="parking"))
    rviz.room.run_for(0.5)

    def levels():
        (array,) = rviz.see(**{"/diagnostics": "diagnostic_msgs/msg/DiagnosticArray"})
        found = {status.name: status for status in array.status}
        return found["truck: arbiter"].level == b"\0" and found

    found = rviz.until(levels)
    assert (found["truck: driver"].level, found["truck: parking"].level) == (b"\2", b"\3")
    assert "no link" in found["truck: driver"].message
    assert "cycles" in [value.key for value in found["room: simulator"].values]


def test_it_obeys_remappings_follows_the_clock_and_answers_for_its_parameters():
    from rclpy.parameter import Parameter
    from rclpy.parameter_client import AsyncParameterClient

    from minifleet.ros import wire
    from minifleet.ros.display.node import Display
    from minifleet.ros.session import Session

    arguments = "--ros-args -r /map:=/lab/map -r /goal_pose:=/lab/goal -p use_sim_time:=true"
    with Session(arguments.split()) as session:
        display = Display(session, load_scenario("loading_bay"), Backend.SIM)
        user, stamps = session.node("user", use_global_arguments=False), []
        clock = user.create_publisher(wire.message_class("rosgraph_msgs/msg/Clock"), "/clock", 1)
        array = wire.message_class("diagnostic_msgs/msg/DiagnosticArray")
        user.create_subscription(
            array, "/diagnostics", lambda m: stamps.append(m.header.stamp.sec), 1
        )

        def step():
            clock.publish(wire.make("rosgraph_msgs/msg/Clock", clock=time_message(42.0, wire.make)))
            display.step()
            session.spin_once()

        client = AsyncParameterClient(user, "/display")
        wait_until(client.services_are_ready, step)
        answer = client.set_parameters([Parameter("rate", value=v) for v in (10.0, 0.0)])
        wait_until(lambda: answer.done() and stamps, step)
        assert [result.successful for result in answer.result().results] == [True, False]
        assert stamps[-1] == 42
        assert [user.count_publishers(name) for name in ("/map", "/lab/map")] == [0, 1]
        assert [user.count_subscribers(name) for name in ("/goal_pose", "/lab/goal")] == [0, 1]
        display.close()


def test_a_stop_all_that_was_typed_by_hand_is_kept_for_latecomers(viewer):
    from minifleet.ros import wire

    rviz, halt = viewer("loading_bay"), "minifleet_ros/msg/Halt"
    typed = rviz.node.create_publisher(wire.message_class(halt), "/stop_all", 10)
    rviz.until(typed.get_subscription_count, moving=False)
    typed.publish(wire.make(halt, engaged=True))
    (kept,) = rviz.see(kept=True, **{"/stop_all": halt})
    assert (kept.engaged, kept.stamp.sec) == (True, pytest.approx(time.time(), abs=60))


def test_the_overlay_draws_the_lane_where_a_pinhole_would_see_it():
    camera = Camera(height=0.2, pitch=0.0, horizontal_fov=math.pi / 2, lane_width=0.4)
    black = Image(0.0, np.zeros((241, 321), np.uint8))
    drawn = overlay(camera, black, Lane(0.1, 0.0, 0.0, stop_line=0.5, confidence=1.0)).pixels
    # One metre ahead is 32 rows below the middle, and 0.1 m to the left is 16 columns.
    assert [drawn[152, column].argmax() for column in (112, 144, 176)] == [1, 0, 1]
    assert drawn[184, 150].argmax() == 2
    assert not overlay(camera, black, Lane()).pixels.any()
