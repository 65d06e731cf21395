"""Our ends of other people's topics, against plain rclpy publishers and subscribers."""

import math
import time
from array import array

import cv2
import numpy as np
import pytest

from minifleet.errors import BadInput
from minifleet.estimation.transform_tree import Transform
from minifleet.model.values import Image, SpatialPose, Velocity
from minifleet.stack.foreign import CameraInfo, Distance, StampedVelocity, Voltage, foreign
from minifleet.stack.ports import Input, Output
from stage import wait_until

COLOUR = np.full((48, 64, 3), (200, 100, 40), np.uint8)


@pytest.fixture(scope="module")
def graph(ros):
    """Two participants, as if in two processes."""
    from minifleet.ros.session import Session

    remapping = ["--ros-args", "-r", "/wheels:=/bot/cmd_vel"]
    with Session(remapping) as ours, Session() as theirs:

        def spin():
            for _ in range(10):  # each takes one event, and earlier tests' timers go on firing
                ours.spin_once(0.002)
            theirs.spin_once(0.01)

        yield ours.node("ours"), theirs.node("theirs"), spin


def message(type_name, **fields):
    from minifleet.ros.wire import make

    made = make(type_name)
    for path, value in fields.items():
        *way, last = path.split("__")
        owner = made
        for step in way:
            owner = getattr(owner, step)
        setattr(owner, last, value)
    return made


def hear(graph, topic, value_type, sent, qos=10):
    from minifleet.ros.foreign import ForeignSubscription

    (ours, theirs, spin), port = graph, Input(foreign(topic, value_type), math.inf, False)
    publisher = theirs.create_publisher(type(sent), topic, qos)
    publisher.publish(sent)
    ForeignSubscription(ours, [port], port.put, time.time)
    latched = getattr(qos, "depth", 0) == 1
    wait_until(
        lambda: port.latest or port.fault, lambda: (latched or publisher.publish(sent), spin())
    )
    return port


@pytest.mark.parametrize(
    ("type_name", "field", "quality"),
    [
        ("geometry_msgs/msg/PoseStamped", "pose__position__y", "best_effort"),
        ("nav_msgs/msg/Odometry", "pose__pose__position__y", "reliable"),
        ("geometry_msgs/msg/PoseWithCovarianceStamped", "pose__pose__position__y", "latched"),
        ("geometry_msgs/msg/TransformStamped", "transform__translation__y", "reliable"),
    ],
)
def test_any_kind_of_pose_is_heard_at_any_quality_of_service(graph, type_name, field, quality):
    from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    qos = {"best_effort": qos_profile_sensor_data, "reliable": 10, "latched": latched}[quality]
    sent = message(type_name, header__stamp__sec=7, **{field: 2.0})
    port = hear(graph, f"/{type_name}", SpatialPose, sent, qos)
    assert port.latest == SpatialPose(7, (0, 2, 0), (0, 0, 0, 1))


def test_a_topic_of_another_type_is_named(graph):
    port = hear(graph, "/odom", Transform, message("std_msgs/msg/String"))
    assert port.fault == "/odom: it carries std_msgs/msg/String, not nav_msgs/msg/Odometry"


def test_ranges_batteries_and_calibrations_are_read(graph):
    far = message("sensor_msgs/msg/Range", range=2.0, max_range=2.0)
    assert hear(graph, "/sonar", Distance, far).latest.metres == math.inf
    battery = message("sensor_msgs/msg/BatteryState", voltage=11.5)
    assert hear(graph, "/battery", Voltage, battery).latest.volts == 11.5
    info = message("sensor_msgs/msg/CameraInfo", width=640, height=480)
    assert "not calibrated" in hear(graph, "/blank_info", CameraInfo, info).fault
    info.k, info.d = [500.0, 0, 320, 0, 510, 240, 0, 0, 1], [-0.2, 0.0, 0.0, 0.0, 0.0]
    lens = hear(graph, "/info", CameraInfo, info).latest.lens
    assert (lens.focal_lengths, lens.distortion_coefficients[0]) == ((500, 510), -0.2)


@pytest.mark.parametrize(
    ("encoding", "pair"),  # two pixels of that colour; Y, U and V are by ITU-R BT.601
    [
        ("rgb8", (40, 100, 200) * 2),
        ("bgra8", (200, 100, 40, 255) * 2),
        ("yuv422_yuy2", (96, 181, 96, 95)),
        ("yuv422", (181, 96, 95, 96)),
    ],
)
def test_raw_images_come_out_as_blue_green_and_red(graph, encoding, pair):
    row = bytes(pair) * 32 + bytes(8)
    shape = {"width": 64, "height": 48, "step": len(row), "data": array("B", row * 48)}
    sent = message("sensor_msgs/msg/Image", encoding=encoding, **shape)
    pixels = hear(graph, f"/{encoding}", Image, sent).latest.pixels
    assert cv2.absdiff(pixels, COLOUR).max() <= 2


def test_a_compressed_image_is_read_and_a_damaged_one_named(graph):
    data = array("B", cv2.imencode(".jpg", COLOUR)[1].tobytes())
    sent = message("sensor_msgs/msg/CompressedImage", format="jpeg", data=data)
    assert cv2.absdiff(hear(graph, "/compressed", Image, sent).latest.pixels, COLOUR).max() <= 2
    sent.data = data[:20]
    assert "cannot be read" in hear(graph, "/damaged", Image, sent).fault


def test_a_robot_that_takes_another_type_is_named_and_no_remapping_loops_back(graph):
    from minifleet.ros.foreign import ForeignPublisher

    (ours, theirs, spin), port = graph, Output(foreign("/drive", StampedVelocity))
    ForeignPublisher(ours, port, ())
    assert "nothing listens on /drive" in port.fault
    theirs.create_subscription(type(message("geometry_msgs/msg/Twist")), "/drive", print, 1)
    wait_until(lambda: "the robot takes geometry_msgs/msg/Twist on /drive" in port.fault, spin)
    with pytest.raises(BadInput, match="/wheels is remapped to /bot/cmd_vel"):
        ForeignPublisher(ours, Output(foreign("/wheels", Velocity)), {"/bot/cmd_vel"})
