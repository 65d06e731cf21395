"""Stands where ros_gz_bridge would: it joins `engine` to ROS as the exported bridge file says."""

import argparse
import subprocess
import time
from pathlib import Path

import yaml
from rclpy.qos import QoSProfile

from minifleet.ros.launch.deployment import end_with_parent
from minifleet.ros.messages import header, time_message, vector
from minifleet.ros.session import Session
from minifleet.ros.subscriptions import polled_node
from minifleet.ros.wire import make, message_class

RATE = 100.0  # Hz of simulated time at which states and the clock are published


class Bridge:
    def __init__(self, session: Session, engine: Path, folder: Path) -> None:
        node, qos = polled_node(session, "dart_bridge"), QoSProfile(depth=10)
        self.publishers, self.subscriptions = {}, {}
        for entry in yaml.safe_load((folder / "bridge.yaml").read_text()):
            kind, topic = message_class(entry["ros_type_name"]), entry["ros_topic_name"]
            if entry["direction"] == "GZ_TO_ROS":
                self.publishers[entry["gz_topic_name"]] = node.create_publisher(kind, topic, qos)
            else:
                listener = node.create_subscription(kind, topic, lambda _: None, qos)
                self.subscriptions[entry["gz_topic_name"]] = listener
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.engine = subprocess.Popen([engine, folder / "world.sdf"], **pipes)
        self.time = 0.0

    def advance(self, until: float) -> None:
        for topic, listener in self.subscriptions.items():
            while taken := listener.handle.take_message(listener.msg_type, False):
                print(topic, taken[0].data, file=self.engine.stdin)
        print("until", until, file=self.engine.stdin, flush=True)
        _, seconds, count = self.engine.stdout.readline().split()
        self.time = float(seconds)
        clock = make("rosgraph_msgs/msg/Clock", clock=time_message(self.time, make))
        self.publishers["/clock"].publish(clock)
        for _ in range(int(count)):
            kind, topic, *words = self.engine.stdout.readline().split()
            message = self._pose(words) if kind == "pose" else self._joints(words)
            self.publishers[topic].publish(message)

    def _pose(self, words: list[str]):
        numbers = list(map(float, words))
        message = make("geometry_msgs/msg/PoseStamped", header=header(self.time, "", make))
        message.pose.position = vector(make, "Point", *numbers[:3])
        message.pose.orientation = vector(make, "Quaternion", *numbers[3:])
        return message

    def _joints(self, words: list[str]):
        return make(
            "sensor_msgs/msg/JointState",
            header=header(self.time, "", make),
            name=words[0::3],
            position=list(map(float, words[1::3])),
            velocity=list(map(float, words[2::3])),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engine", type=Path)
    parser.add_argument("folder", type=Path, help="written by `minifleet export gazebo`")
    arguments = parser.parse_args()
    end_with_parent()
    with Session() as session:
        bridge, ticks = Bridge(session, arguments.engine, arguments.folder), 0
        while True:  # never faster than real time, and never in a burst to catch up
            began, ticks = time.monotonic(), ticks + 1
            bridge.advance(ticks / RATE)
            time.sleep(max(0.0, began + 1 / RATE - time.monotonic()))


if __name__ == "__main__":
    main()
