"""The values that travel as one of ROS's standard messages."""

from array import array
from typing import Any

from minifleet.model.values import Image, SpatialPose, Velocity
from minifleet.ros.images import raw_pixels
from minifleet.ros.messages import Codec, Make, bare, header, seconds_of, vector
from minifleet.sim.gazebo.topics import JointTarget
from minifleet.stack.foreign import JointAngles, Scan


def _twist(value: Velocity, make: Make) -> Any:
    linear, angular = (value.speed, 0, 0), (0, 0, value.turn_rate)
    parts = {
        "linear": vector(make, "Vector3", *linear),
        "angular": vector(make, "Vector3", *angular),
    }
    return make("geometry_msgs/msg/Twist", **parts)


def pose_message(value: SpatialPose, make: Make) -> Any:
    return make(
        "geometry_msgs/msg/Pose",
        position=vector(make, "Point", *value.position),
        orientation=vector(make, "Quaternion", *value.orientation),
    )


def _pose_stamped(value: SpatialPose, make: Make) -> Any:
    pose = pose_message(value, make)
    return make("geometry_msgs/msg/PoseStamped", header=header(value.stamp, "map", make), pose=pose)


def _spatial_pose(message: Any) -> SpatialPose:
    p, q = message.pose.position, message.pose.orientation
    return SpatialPose(seconds_of(message.header.stamp), (p.x, p.y, p.z), (q.x, q.y, q.z, q.w))


def _image_message(value: Image, make: Make) -> Any:
    height, width = value.pixels.shape[:2]
    return make(
        "sensor_msgs/msg/Image",
        header=header(value.stamp, "camera", make),
        height=height,
        width=width,
        encoding="mono8" if value.pixels.ndim == 2 else "bgr8",
        is_bigendian=0,
        step=value.pixels[0].size,
        data=array("B", value.pixels.tobytes()),
    )


def _image(message: Any) -> Image:
    return Image(seconds_of(message.header.stamp), raw_pixels(message))


def _joint_state(value: JointAngles, make: Make) -> Any:
    return make(
        "sensor_msgs/msg/JointState",
        header=header(value.stamp, "", make),
        name=list(value.names),
        position=array("d", value.positions),
        velocity=array("d", value.velocities),
        effort=array("d"),
    )


def _joint_angles(message: Any) -> JointAngles:
    numbers = (tuple(values.tolist()) for values in (message.position, message.velocity))
    return JointAngles(seconds_of(message.header.stamp), tuple(message.name), *numbers)


def _laser_scan(value: Scan, make: Make) -> Any:
    """Only the ranges are written. The angles and limits are left at zero."""
    limits = "angle_min", "angle_max", "angle_increment", "range_min", "range_max"
    return make(
        "sensor_msgs/msg/LaserScan",
        header=header(value.stamp, "", make),
        ranges=array("f", value.ranges),
        intensities=array("f"),
        **dict.fromkeys((*limits, "time_increment", "scan_time"), 0.0),
    )


def _scan(message: Any) -> Scan:
    geometry = message.angle_min, message.angle_increment, (message.range_min, message.range_max)
    return Scan(seconds_of(message.header.stamp), tuple(message.ranges.tolist()), *geometry)


STANDARD: dict[type, Codec] = {
    JointTarget: bare("std_msgs/msg/Float64", JointTarget, "value"),
    JointAngles: Codec("sensor_msgs/msg/JointState", _joint_state, _joint_angles),
    Scan: Codec("sensor_msgs/msg/LaserScan", _laser_scan, _scan),
    Velocity: Codec(
        "geometry_msgs/msg/Twist", _twist, lambda m: Velocity(0.0, m.linear.x, m.angular.z)
    ),
    SpatialPose: Codec("geometry_msgs/msg/PoseStamped", _pose_stamped, _spatial_pose),
    Image: Codec("sensor_msgs/msg/Image", _image_message, _image),
}
