"""Values as ROS messages and back. It imports no ROS, so recordings use it too.

A value class `Foo` travels as `minifleet_ros/msg/Foo`, field by field, unless a standard
message fits.
"""

import dataclasses
import math
from array import array
from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from minifleet.model.plan import Plan
from minifleet.model.values import Image, SpatialPose, Velocity
from minifleet.ros.images import raw_pixels
from minifleet.sim.gazebo.topics import JointTarget
from minifleet.stack.foreign import JointAngles, Scan

Make = Callable[..., Any]  # from a type's name and its fields to a message

PACKAGE = "minifleet_ros"
TIME = "builtin_interfaces/msg/Time"
WIRE_NAMES = {"do": "kind"}  # `do` is a word of C, in which messages are compiled


class Codec(NamedTuple):
    type_name: str
    encode: Callable[[Any, Make], Any]
    decode: Callable[[Any], Any]  # a message without a stamp gives stamp zero


@dataclasses.dataclass(frozen=True, slots=True)
class Text:
    """A whole document, such as a robot's description."""

    stamp: float
    text: str


def time_message(seconds: float, make: Make) -> Any:
    whole, nanoseconds = divmod(round(seconds * 1e9) if math.isfinite(seconds) else 0, 10**9)
    return make(TIME, sec=whole, nanosec=nanoseconds)


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def header(stamp: float, frame: str, make: Make) -> Any:
    return make("std_msgs/msg/Header", stamp=time_message(stamp, make), frame_id=frame)


def optical_frame(vehicle: str) -> str:
    return f"{vehicle}/camera_optical"


def message_on(topic: str, value: Any, make: Make) -> Any:
    """A picture does not know its vehicle, so its frame follows from its topic."""
    message = codec(value.__class__).encode(value, make)
    if isinstance(value, Image):
        message.header.frame_id = optical_frame(topic.split("/")[1])
    return message


@cache
def codec(value_type: type) -> Codec:
    if value_type in STANDARD:
        return STANDARD[value_type]
    hints = get_type_hints(value_type, include_extras=True)
    names = [field.name for field in dataclasses.fields(value_type)]
    parts = [(name, WIRE_NAMES.get(name, name), _field(name, hints[name])) for name in names]
    type_name = f"{PACKAGE}/msg/{value_type.__name__}"

    def encode(value: Any, make: Make) -> Any:
        return make(type_name, **{w: c.encode(getattr(value, n), make) for n, w, c in parts})

    def decode(message: Any) -> Any:
        value = value_type(*[c.decode(getattr(message, w)) for _, w, c in parts])
        return _with_rows(value) if value_type is Plan else value

    return Codec(type_name, encode, decode)


def _with_rows(plan: Plan) -> Plan:
    return dataclasses.replace(plan, poses=plan.poses.reshape(len(plan.steer), -1))


def _field(name: str, hint: Any) -> Codec:
    if name == "stamp":
        return Codec(TIME, time_message, seconds_of)
    if get_origin(hint) is tuple:
        item = _field("", get_args(hint)[0])
        return _FLOATS if item is _SCALARS[float] else _sequence(item)
    if get_origin(hint) is Annotated:
        return _array(get_args(hint)[1])
    if hint in _SCALARS:
        return _SCALARS[hint]
    if isinstance(hint, type) and issubclass(hint, Enum):
        return _SCALARS[str]._replace(encode=lambda member, _: member.value, decode=hint)
    return codec(hint) if hasattr(hint, "__dataclass_fields__") else _array((-1,))


def _scalar(type_name: str, plain: type) -> Codec:
    return Codec(type_name, lambda value, _: plain(value), plain)


def _sequence(item: Codec) -> Codec:
    return Codec(
        f"{item.type_name}[]",
        lambda values, make: [item.encode(value, make) for value in values],
        lambda messages: tuple(map(item.decode, messages)),
    )


def _array(shape: tuple[int, ...]) -> Codec:
    return Codec(
        "float64[]",
        lambda values, _: array("d", np.asarray(values, dtype=np.float64).tobytes()),
        lambda values: np.array(values, dtype=np.float64).reshape(shape),
    )


_SCALARS = {
    float: _scalar("float64", float),
    int: _scalar("int64", int),
    bool: _scalar("bool", bool),
    str: _scalar("string", str),
}
_FLOATS = Codec("float64[]", lambda values, _: array("d", values), lambda v: tuple(v.tolist()))


def vector(make: Make, type_name: str, *values: float) -> Any:
    """A Point, Vector3 or Quaternion of geometry_msgs."""
    fields = dict(zip("xyzw", map(float, values), strict=False))
    return make(f"geometry_msgs/msg/{type_name}", **fields)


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
    """Only the ranges matter to us, so the scan's geometry is left at zero."""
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


def _bare(type_name: str, value_type: type, field: str) -> Codec:
    """A message of std_msgs, which has one field and no stamp."""
    return Codec(
        type_name,
        lambda value, make: make(type_name, data=getattr(value, field)),
        lambda message: value_type(0.0, message.data),
    )


STANDARD: dict[type, Codec] = {
    Text: _bare("std_msgs/msg/String", Text, "text"),
    JointTarget: _bare("std_msgs/msg/Float64", JointTarget, "value"),
    JointAngles: Codec("sensor_msgs/msg/JointState", _joint_state, _joint_angles),
    Scan: Codec("sensor_msgs/msg/LaserScan", _laser_scan, _scan),
    Velocity: Codec(
        "geometry_msgs/msg/Twist", _twist, lambda m: Velocity(0.0, m.linear.x, m.angular.z)
    ),
    SpatialPose: Codec("geometry_msgs/msg/PoseStamped", _pose_stamped, _spatial_pose),
    Image: Codec("sensor_msgs/msg/Image", _image_message, _image),
}
