"""The messages that other people's nodes may send for each of our values, and that we send them."""

import math
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from minifleet.errors import BadInput
from minifleet.estimation.transform_tree import Transform
from minifleet.files.document import explain
from minifleet.model.lens import Lens
from minifleet.model.values import Image, SpatialPose, Velocity
from minifleet.ros.images import decompressed_pixels
from minifleet.ros.messages import Make, codec, header, seconds_of
from minifleet.stack.foreign import (
    AckermannDrive,
    CameraInfo,
    Distance,
    JointAngles,
    Scan,
    StampedVelocity,
    Transforms,
    Voltage,
)

Decode = Callable[[Any], Any]


def _stamp(message: Any) -> float:
    return seconds_of(message.header.stamp)


def _transform(message: Any) -> Transform:
    if hasattr(message, "transform"):
        p, q = message.transform.translation, message.transform.rotation
    else:
        p, q = message.pose.pose.position, message.pose.pose.orientation
    frames = message.header.frame_id, getattr(message, "child_frame_id", "")
    parent, child = (frame.lstrip("/") for frame in frames)
    return Transform(_stamp(message), parent, child, (p.x, p.y, p.z), (q.x, q.y, q.z, q.w))


def _pose(message: Any) -> SpatialPose:
    transform = _transform(message)
    return SpatialPose(transform.stamp, transform.position, transform.orientation)


def _distance(message: Any) -> Distance:
    """By REP 117, minus infinity is too near to measure. Older drivers send a limit instead."""
    metres = message.range
    if metres >= message.max_range > 0:
        metres = math.inf
    return Distance(_stamp(message), max(message.min_range, 1e-3) if metres < 0 else metres)


def _camera_info(message: Any) -> CameraInfo:
    if not any(message.k):
        raise BadInput("the camera is not calibrated; see `minifleet calibrate`")
    try:
        lens = Lens(
            image_width=message.width,
            image_height=message.height,
            camera_matrix=tuple(message.k),
            distortion_model=message.distortion_model or "plumb_bob",
            distortion_coefficients=tuple(message.d),
            origin="its camera_info",
        )
    except ValidationError as error:
        raise BadInput(explain(error.errors()[0])) from None
    binned = message.width // max(1, message.binning_x), message.height // max(1, message.binning_y)
    return CameraInfo(_stamp(message), lens.scaled(*binned))


def _ours(value_type: type) -> dict[str, Decode]:
    return {codec(value_type).type_name: codec(value_type).decode}


DECODERS: dict[type, dict[str, Decode]] = {
    SpatialPose: {
        **_ours(SpatialPose),
        "geometry_msgs/msg/PoseWithCovarianceStamped": _pose,
        "geometry_msgs/msg/TransformStamped": _pose,
        "nav_msgs/msg/Odometry": _pose,
    },
    Transform: {"nav_msgs/msg/Odometry": _transform},
    Transforms: {
        "tf2_msgs/msg/TFMessage": lambda m: Transforms(0.0, tuple(map(_transform, m.transforms)))
    },
    Image: {
        **_ours(Image),
        "sensor_msgs/msg/CompressedImage": lambda m: Image(_stamp(m), decompressed_pixels(m)),
    },
    CameraInfo: {"sensor_msgs/msg/CameraInfo": _camera_info},
    JointAngles: _ours(JointAngles),
    Scan: _ours(Scan),
    Distance: {"sensor_msgs/msg/Range": _distance},
    Voltage: {"sensor_msgs/msg/BatteryState": lambda m: Voltage(_stamp(m), m.voltage)},
}
"""For each of our values, by the name of the message's type."""


def _stamped_twist(value: StampedVelocity, make: Make) -> dict[str, Any]:
    twist = codec(Velocity).encode(value, make)
    return {"header": header(value.stamp, "base_link", make), "twist": twist}


def _ackermann(value: AckermannDrive, make: Make) -> dict[str, Any]:
    fields = {"speed": float(value.speed), "steering_angle": float(value.steer)}
    drive = make("ackermann_msgs/msg/AckermannDrive", **fields)
    return {"header": header(value.stamp, "base_link", make), "drive": drive}


_STAMPED: dict[type, tuple[str, Callable[[Any, Make], dict[str, Any]]]] = {
    StampedVelocity: ("geometry_msgs/msg/TwistStamped", _stamped_twist),
    AckermannDrive: ("ackermann_msgs/msg/AckermannDriveStamped", _ackermann),
}


def encoder(value_type: type) -> tuple[str, Callable[[Any, Make], Any]]:
    """The name of the message's type, and the way to make one."""
    if value_type not in _STAMPED:
        return codec(value_type)[:2]
    name, fields = _STAMPED[value_type]
    return name, lambda value, make: make(name, **fields(value, make))
