"""Values as ROS messages and back. It imports no ROS, so recordings use it too.

A value class `Foo` travels as `minifleet_ros/msg/Foo`, field by field, unless a standard
message fits. Numpy is imported only for a value that needs it, so that stop-all starts at once.
"""

import dataclasses
import json
import math
from array import array
from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

from minifleet.errors import BadInput
from minifleet.files.bundled import SHARE
from minifleet.model.orders import Order, own_arguments
from minifleet.stack.ports import Delivery, Topic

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


ROOM = Topic("/room_description", Text, Delivery.KEPT)  # a `ros.room.Room` as JSON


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
    message = (its := codec(value.__class__)).encode(value, make)
    if its.type_name == "sensor_msgs/msg/Image":
        message.header.frame_id = optical_frame(topic.split("/")[1])
    return message


@cache
def codec(value_type: type) -> Codec:
    if value_type is Text:
        return bare("std_msgs/msg/String", Text, "text")
    if value_type is Order:
        return _order_codec()
    if not (SHARE / "msg" / f"{value_type.__name__}.msg").exists():
        from minifleet.ros.standard_messages import STANDARD

        if value_type in STANDARD:
            return STANDARD[value_type]
    return _by_fields(value_type, [field.name for field in dataclasses.fields(value_type)])


def _order_codec() -> Codec:
    """A user's arguments follow `kind` as JSON, since a new field would spoil older bags."""
    usual = _by_fields(Order, [f.name for f in dataclasses.fields(Order) if f.name != "own"])

    def encode(order: Order, make: Make) -> Any:
        if order.own:
            order = dataclasses.replace(order, do=f"{order.do} {json.dumps(dict(order.own))}")
        return usual.encode(order, make)

    def decode(message: Any) -> Any:
        order = usual.decode(message)
        do, brace, rest = order.do.partition("{")
        try:
            own = own_arguments(json.loads(brace + rest)) if brace else ()
        except (ValueError, BadInput):
            return order  # the arbiter refuses it as an unknown kind
        return dataclasses.replace(order, do=do.strip(), own=own) if brace else order

    return Codec(usual.type_name, encode, decode)


def _by_fields(value_type: type, names: list[str]) -> Codec:
    hints = get_type_hints(value_type, include_extras=True)
    parts = [(name, WIRE_NAMES.get(name, name), _field(name, hints[name])) for name in names]
    type_name = f"{PACKAGE}/msg/{value_type.__name__}"

    def encode(value: Any, make: Make) -> Any:
        return make(type_name, **{w: c.encode(getattr(value, n), make) for n, w, c in parts})

    def decode(message: Any) -> Any:
        value = value_type(*[c.decode(getattr(message, w)) for _, w, c in parts])
        return _with_rows(value) if value_type.__name__ == "Plan" else value

    return Codec(type_name, encode, decode)


def _with_rows(plan: Any) -> Any:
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
    import numpy as np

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


def bare(type_name: str, value_type: type, field: str) -> Codec:
    """A message of std_msgs, which has one field and no stamp."""
    return Codec(
        type_name,
        lambda value, make: make(type_name, data=getattr(value, field)),
        lambda message: value_type(0.0, message.data),
    )
