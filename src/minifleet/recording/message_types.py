"""ROS message types and their CDR bytes, without ROS."""

from array import array
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from minifleet.files.bundled import SHARE
from minifleet.recording.mcap_file import Channel
from minifleet.ros.messages import PACKAGE, Codec, codec, message_on
from minifleet.stack.ports import Topic


def codec_of(topic: Topic[Any]) -> Codec:
    value_type: type = topic.type
    return codec(value_type)


class KnownTypes:
    """Those of ROS 2 Jazzy, and ours."""

    def __init__(self) -> None:
        self.store = get_typestore(Stores.ROS2_JAZZY)
        ours: Any = {}
        for path in (SHARE / "msg").glob("*.msg"):
            ours |= get_types_from_msg(path.read_text("utf-8"), f"{PACKAGE}/msg/{path.stem}")
        self.store.register(ours)
        self._defaults: dict[str, dict[str, Any]] = {}

    def __contains__(self, type_name: str) -> bool:
        return type_name in self.store.types

    def channel(self, topic: str, type_name: str) -> Channel:
        return Channel(topic, type_name, self.store.generate_msgdef(type_name, ros_version=2)[0])

    def encode(self, value: Any, topic: str = "/") -> bytes:
        return self.serialised(message_on(topic, value, self.make))

    def serialised(self, message: Any) -> bytes:
        return bytes(self.store.serialize_cdr(message, message.__msgtype__))

    def make(self, type_name: str, /, **fields: Any) -> Any:
        """As in ROS, a field that is left out is zero or empty."""
        for name, value in fields.items():
            if isinstance(value, array):
                fields[name] = np.frombuffer(value, value.typecode)
        if len(fields) < len(described := self.store.fielddefs[type_name][1]):
            if type_name not in self._defaults:
                self._defaults[type_name] = {name: self._zero(*kind) for name, kind in described}
            fields = self._defaults[type_name] | fields
        return self.store.types[type_name](**fields)

    def _zero(self, node: Nodetype, detail: Any) -> Any:
        if node is Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        if node is Nodetype.NAME:
            return self.make(detail, **({"w": 1.0} if detail.endswith("/Quaternion") else {}))
        (inner_node, inner), length = detail
        length = length if node is Nodetype.ARRAY else 0
        if inner_node is Nodetype.BASE and inner[0] != "string":
            return np.zeros(length, inner[0])
        return [self._zero(inner_node, inner)] * length


class RecordedTypes:
    """As a recording defines them, so that it stays readable when ours change."""

    def __init__(self) -> None:
        self._store = get_typestore(Stores.EMPTY)

    def message(self, channel: Channel, data: bytes) -> Any:
        if channel.type_name not in self._store.types:
            found = get_types_from_msg(channel.definition, channel.type_name)
            self._store.register({n: t for n, t in found.items() if n not in self._store.types})
        return self._store.deserialize_cdr(data, channel.type_name)
