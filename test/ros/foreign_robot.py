"""A robot that knows nothing of minifleet: a plain rclpy node that obeys late, and 10 % off.

    python foreign_robot.py NAME twist|twist_stamped|ackermann pose|tf X Y HEADING GAIN

With `pose` it publishes its true pose, without noise, in a frame that is turned and shifted by
`FRAME`. With `tf` it publishes odometry that drifts, and a noisy correction five times a second.
It has no time-out of its own. On SIGTERM it prints its path and its last command, as JSON.
"""

import json
import math
import random
import signal
import sys
import time
from collections import deque

import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from tf2_msgs.msg import TFMessage

DELAY, PERIOD, WHEELBASE = 0.15, 0.02, 0.33
FRAME = (1.0, -2.0, 0.5)


def moved(pose, distance, turn):
    x, y, heading = pose
    way = heading + turn / 2
    return x + distance * math.cos(way), y + distance * math.sin(way), heading + turn


def frame_in_which(local, world):
    """The frame in which the pose `world` reads as `local`."""
    turn = world[2] - local[2]
    cos, sin = math.cos(turn), math.sin(turn)
    x, y = local[:2]
    return world[0] - cos * x + sin * y, world[1] - sin * x - cos * y, turn


def fill(position, orientation, pose):
    position.x, position.y = pose[:2]
    orientation.z, orientation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)


class Robot(Node):
    def __init__(self, name, command, source, *numbers):
        super().__init__(name)
        *self.pose, self.gain = map(float, numbers)
        self.name, self.source, self.odom = name, source, (0.0, 0.0, 0.0)
        self.pending, self.obeyed, self.told = deque(), (0.0, 0.0), None
        self.path, self.chance, self.time = [], random.Random(0), time.time()
        kind, read = {
            "twist": (Twist, lambda m: (m.linear.x, m.angular.z)),
            "twist_stamped": (TwistStamped, lambda m: (m.twist.linear.x, m.twist.angular.z)),
            "ackermann": (AckermannDriveStamped, lambda m: (m.drive.speed, m.drive.steering_angle)),
        }[command]
        self.steered = command == "ackermann"
        qos = qos_profile_sensor_data if source == "tf" else 10
        self.create_subscription(kind, f"/{name}/drive", lambda m: self.hear(read(m)), qos)
        self.poses = self.create_publisher(PoseStamped, f"/{name}/pose", qos)
        self.odometry = self.create_publisher(Odometry, f"/{name}/odom", qos)
        self.tf = self.create_publisher(TFMessage, "/tf", 100)
        self.create_timer(PERIOD, self.step)

    def hear(self, command):
        self.told = command
        self.pending.append((time.time() + DELAY, command))

    def step(self):
        now = time.time()
        while self.pending and self.pending[0][0] <= now:
            due, command = self.pending.popleft()
            self.drive_until(due)
            self.obeyed = command
        self.drive_until(now)
        self.path.append(self.pose)
        if self.source == "pose":
            self.publish_pose(now)
        else:
            self.publish_odometry(now)

    def drive_until(self, moment):
        elapsed, self.time = moment - self.time, moment
        speed, turning = (self.gain * value for value in self.obeyed)
        turn_rate = speed * math.tan(turning) / WHEELBASE if self.steered else turning
        self.pose = moved(self.pose, speed * elapsed, turn_rate * elapsed)
        self.odom = moved(
            self.odom, 1.04 * speed * elapsed, (0.95 * turn_rate + 0.03 * speed) * elapsed
        )

    def stamped(self, message, moment, frame):
        message.header.frame_id = frame
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(moment * 1e9), 10**9)
        return message

    def publish_pose(self, now):
        message = self.stamped(PoseStamped(), now, "vicon")
        dx, dy = self.pose[0] - FRAME[0], self.pose[1] - FRAME[1]
        cos, sin = math.cos(FRAME[2]), math.sin(FRAME[2])
        seen = cos * dx + sin * dy, cos * dy - sin * dx, self.pose[2] - FRAME[2]
        fill(message.pose.position, message.pose.orientation, seen)
        self.poses.publish(message)

    def publish_odometry(self, now):
        odom, base = f"{self.name}/odom", f"{self.name}/base_link"
        message = self.stamped(Odometry(child_frame_id=base), now, odom)
        fill(message.pose.pose.position, message.pose.pose.orientation, self.odom)
        self.odometry.publish(message)
        links = [(odom, base, now, self.odom)]
        if len(self.path) % 10 == 0:  # dated ahead, as AMCL does
            located = [value + self.chance.gauss(0, 0.005) for value in self.pose]
            links.append(("map", odom, now + 0.5, frame_in_which(self.odom, located)))
        for parent, child, moment, pose in links:
            link = self.stamped(TransformStamped(child_frame_id=child), moment, parent)
            fill(link.transform.translation, link.transform.rotation, pose)
            self.tf.publish(TFMessage(transforms=[link]))


if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    robot, ended = Robot(*sys.argv[1:]), []
    signal.signal(signal.SIGTERM, lambda *_: ended.append(True))
    while not ended:
        rclpy.spin_once(robot, timeout_sec=0.1)
    print(json.dumps({"path": robot.path, "told": robot.told}))
