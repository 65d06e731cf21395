"""Joins `relay` to ROS as a bridge file says.

It converts as ros_gz_bridge/src/convert does for Jazzy, less frame ids and a scan's intensities.
Protobuf's JSON leaves out every field that is zero, and writes long numbers as text.
"""

import base64
import json
import subprocess
import sys
from array import array
from pathlib import Path

import yaml
from rclpy.qos import QoSProfile

from minifleet.frugality import end_with_parent
from minifleet.ros.messages import header, time_message, vector
from minifleet.ros.session import Session
from minifleet.ros.subscriptions import polled_node
from minifleet.ros.wire import make, message_class


def _seconds(time: dict) -> float:
    return int(time.get("sec", 0)) + time.get("nsec", 0) / 1e9


def _numbers(fields: dict, *names: str) -> list[float]:
    return [float(fields.get(name, 0)) for name in names]


def _pose(pose: dict) -> dict:
    position = vector(make, "Point", *_numbers(pose["position"], *"xyz"))
    orientation = vector(make, "Quaternion", *_numbers(pose["orientation"], *"xyzw"))
    return {"pose": make("geometry_msgs/msg/Pose", position=position, orientation=orientation)}


def _joints(model: dict) -> dict:
    axes = [_numbers(j.get("axis1", {}), "position", "velocity", "force") for j in model["joint"]]
    position, velocity, effort = map(list, zip(*axes, strict=True))
    names = [joint["name"] for joint in model["joint"]]
    return {"name": names, "position": position, "velocity": velocity, "effort": effort}


def _scan(scan: dict) -> dict:
    names = "angle_min", "angle_max", "angle_increment", "range_min", "range_max"
    limits = _numbers(scan, "angleMin", "angleMax", "angleStep", "rangeMin", "rangeMax")
    count = scan["count"]
    middle_row = scan["ranges"][scan.get("verticalCount", 0) // 2 * count :][:count]
    return dict(zip(names, limits, strict=True), ranges=list(map(float, middle_row)))


def _image(image: dict) -> dict:
    encoding = {"RGB_INT8": "rgb8", "L_INT8": "mono8"}[image["pixelFormatType"]]
    shape = {name: image[name] for name in ("width", "height", "step")}
    return shape | {"encoding": encoding, "data": array("B", base64.b64decode(image["data"]))}


_FIELDS = {"Pose": _pose, "Model": _joints, "LaserScan": _scan, "Image": _image}


def converted(entry: dict[str, str], message: dict):
    kind = entry["gz_type_name"].removeprefix("gz.msgs.")
    if kind == "Clock":
        return make(entry["ros_type_name"], clock=time_message(_seconds(message["sim"]), make))
    stamp = header(_seconds(message["header"]["stamp"]), "", make)
    return make(entry["ros_type_name"], header=stamp, **_FIELDS[kind](message))


def bridge(session: Session, relay: str, entries: list[dict[str, str]]) -> None:
    node, qos = polled_node(session, "ros_gz_bridge"), QoSProfile(depth=10)
    publishers, subscriptions = {}, {}
    for entry in entries:
        kind, topic = message_class(entry["ros_type_name"]), entry["ros_topic_name"]
        if entry["direction"] == "GZ_TO_ROS":
            publishers[entry["gz_topic_name"]] = entry, node.create_publisher(kind, topic, qos)
        else:
            listener = node.create_subscription(kind, topic, lambda _: None, qos)
            subscriptions[entry["gz_topic_name"]] = listener
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([relay, *publishers], **pipes) as gazebo:
        for line in gazebo.stdout:
            topic, _, text = line.partition(" ")
            entry, publisher = publishers[topic]
            publisher.publish(converted(entry, json.loads(text)))
            if topic == "/clock":
                for target, listener in subscriptions.items():
                    while taken := listener.handle.take_message(listener.msg_type, False):
                        print(target, taken[0].data, file=gazebo.stdin, flush=True)


if __name__ == "__main__":  # RELAY --ros-args -p config_file:=FILE
    end_with_parent()
    bridge_file = Path(sys.argv.pop().removeprefix("config_file:="))
    relay, sys.argv = sys.argv[1], sys.argv[:1]
    with Session() as session:
        bridge(session, relay, yaml.safe_load(bridge_file.read_text()))
