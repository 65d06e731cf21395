"""OptiTrack's NatNet protocol, versions 2.5 to 4.5: the parts that concern rigid bodies.

From 4.1 each section says its size, so a later version is read as long as it only adds to them.
"""

import math
import socket
import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from minifleet.hardware.packets import PacketError

Version = tuple[int, int]
OLDEST: Version = (2, 5)
NEWEST: Version = (4, 5)

HEADER = struct.Struct("<HH")  # message, size of what follows
LONGEST = HEADER.size + 0xFFFF
POSE = struct.Struct("<i7f")  # id, position, quaternion
SENDER = struct.Struct("<256s4B4B")  # program's name, its version, NatNet version
CONNECTION = struct.Struct("<QH?4s")  # from 3.0: clock rate, data port, multicast, group
_COUNT = struct.Struct("<I")
_ENDING = 54  # bytes of a frame after its last section, from 4.1
_MARKER_SETS_AND_BODIES = 0b11  # a mask of the kinds of model


class Message(IntEnum):
    CONNECT = 0
    SERVER_INFO = 1
    REQUEST_MODELS = 4
    MODELS = 5
    FRAME = 7
    KEEP_ALIVE = 10


class Body(NamedTuple):
    id: int
    position: tuple[float, float, float]
    orientation: tuple[float, float, float, float]  # x, y, z, w
    tracked: bool


@dataclass(frozen=True)
class Frame:
    number: int
    bodies: tuple[Body, ...]
    timestamp: float | None  # s on the server's clock
    processing: int  # ticks of the server's clock from exposure to sending, from 3.0
    models_changed: bool


@dataclass(frozen=True)
class ServerInfo:
    name: str
    version: Version
    ticks_per_second: int | None = None  # this and the rest: from 3.0
    data_port: int | None = None
    multicast: bool | None = None
    group: str | None = None


def packet(message: Message, payload: bytes = b"") -> bytes:
    return HEADER.pack(message, len(payload)) + payload


def connect_request() -> bytes:
    return packet(Message.CONNECT, SENDER.pack(b"minifleet", *NEWEST, 0, 0, *NEWEST, 0, 0))


def model_requests() -> tuple[bytes, bytes]:
    """The SDK's sample asks with nothing, but some Motives answer only a request with a mask."""
    mask = _COUNT.pack(_MARKER_SETS_AND_BODIES)
    return packet(Message.REQUEST_MODELS), packet(Message.REQUEST_MODELS, mask)


def unwrap(data: bytes) -> tuple[int, bytes]:
    """The message id and payload of the packet with which `data` begins."""
    if len(data) < HEADER.size:
        raise PacketError(f"{len(data)} bytes are too few for a packet")
    message, size = HEADER.unpack_from(data)
    if len(data) < HEADER.size + size:
        raise PacketError(f"the packet is cut off after {len(data)} of {HEADER.size + size} bytes")
    return message, data[HEADER.size : HEADER.size + size]


def decode_server_info(payload: bytes) -> ServerInfo:
    reader = _Reader(payload, OLDEST)
    padded, *numbers = reader.read(SENDER)
    name, version = padded.split(b"\0")[0].decode(errors="replace"), (numbers[4], numbers[5])
    if version < (3, 0):
        return ServerInfo(name, version)
    ticks_per_second, port, multicast, group = reader.read(CONNECTION)
    return ServerInfo(name, version, ticks_per_second, port, multicast, socket.inet_ntoa(group))


def decode_frame(payload: bytes, version: Version) -> Frame:
    """Reads to the last byte, so that a wrong version is an error and not a wrong pose."""
    reader = _Reader(payload, version)
    number = reader.integer()
    reader.skip_section(_skip_marker_set)
    reader.skip_markers(12)  # unlabelled
    bodies = _bodies(reader)
    reader.skip_section(_skip_skeleton)
    if version >= (4, 1):
        reader.skip_markers(0)  # assets, passed over by their size
    reader.skip_markers(26 if version >= (3, 0) else 22 if version >= (2, 6) else 20)  # labelled
    if version >= (2, 9):
        reader.skip_section(_skip_channels)  # force plates
    if version >= (2, 11):
        reader.skip_section(_skip_channels)  # devices
    if version >= (4, 5):
        reader.skip_markers(0)  # IMUs
        reader.skip_markers(0)  # GPIOs
    while version > NEWEST and reader.left > _ENDING:
        reader.skip_markers(0)  # a section that we do not know
    return Frame(number, bodies, *_frame_end(reader))


def decode_names(payload: bytes, version: Version) -> dict[int, str]:
    """The name of each rigid body, by id, from the server's model definitions."""
    reader = _Reader(payload, version)
    names = {}
    for _ in range(reader.count()):
        kind = reader.integer()
        item = _Reader(reader.take(reader.count()), version) if version >= (4, 1) else reader
        if kind == 1:
            body, name = _body_description(item)
            names[body] = name
        elif item is reader:
            _skip_description(reader, kind)
    return names


class _Reader:
    """A cursor that raises PacketError rather than read past the end."""

    def __init__(self, data: bytes, version: Version) -> None:
        self._data, self._at, self.version = data, 0, version

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    def skip(self, size: int) -> int:
        """Moves on, and returns where it was."""
        start = self._at
        self._at += size
        if self._at > len(self._data):
            raise self.misfit()
        return start

    def misfit(self) -> PacketError:
        major, minor = self.version
        return PacketError(f"the packet is damaged, or is not of NatNet {major}.{minor}")

    def take(self, size: int) -> bytes:
        return self._data[self.skip(size) : self._at]

    def read(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack_from(self._data, self.skip(layout.size))

    def integer(self) -> int:
        return int(self.read(_COUNT)[0])

    def count(self) -> int:
        if (count := self.integer()) > self.left:
            raise self.misfit()
        return count

    def text(self) -> str:
        if (end := self._data.find(b"\0", self._at)) < 0:
            raise self.misfit()
        return self.take(end + 1 - self._at)[:-1].decode(errors="replace")

    def skip_texts(self, count: int) -> None:
        for _ in range(count):
            self.text()

    def skip_section(self, skip_item: "Callable[[_Reader], None]") -> None:
        count = self.count()
        if self.version >= (4, 1):
            self.skip(self.count())
        else:
            for _ in range(count):
                skip_item(self)

    def skip_markers(self, size_of_each: int) -> None:
        count = self.count()
        self.skip(self.count() if self.version >= (4, 1) else count * size_of_each)


def _bodies(reader: _Reader) -> tuple[Body, ...]:
    count = reader.count()
    if reader.version < (4, 1):
        return tuple(_body(reader) for _ in range(count))
    size = reader.count()
    each = size // max(count, 1)  # a later version may add fields to a body
    if each * count != size:
        raise reader.misfit()
    return tuple(_body(_Reader(reader.take(each), reader.version)) for _ in range(count))


def _body(reader: _Reader) -> Body:
    values = reader.read(POSE)
    if reader.version < (3, 0):
        reader.skip(reader.count() * 20)  # each marker's position, id and size
    reader.skip(4)  # mean marker error
    # Before 2.6 there is no flag, and a lost body is sent at the origin.
    tracked = reader.take(2)[0] & 1 if reader.version >= (2, 6) else any(values[1:4])
    return Body(values[0], values[1:4], values[4:], bool(tracked))


def _frame_end(reader: _Reader) -> tuple[float | None, int, bool]:
    version = reader.version
    latency = reader.read(struct.Struct("<f"))[0] if version < (3, 0) else 0.0
    reader.skip(8)  # timecode
    # Motive 1.5 sends its clock in the field for the latency.
    timestamp, processing, flags = latency if latency > 1 else None, 0, 0
    if version >= (2, 6):
        (timestamp,) = reader.read(struct.Struct("<d" if version >= (2, 7) else "<f"))
        if version >= (3, 0):
            exposed, _, sent = reader.read(struct.Struct("<3Q"))
            processing = sent - exposed
        if version >= (4, 1):
            reader.skip(8)  # precision timestamp
        flags = reader.take(2)[0]
    if reader.left != 4 or not math.isfinite(timestamp or 0):  # 4 for the end mark
        raise reader.misfit()
    return timestamp, processing, bool(flags & 2)


def _skip_marker_set(reader: _Reader) -> None:
    reader.text()
    reader.skip(reader.count() * 12)


def _skip_skeleton(reader: _Reader) -> None:
    reader.skip(4)
    for _ in range(reader.count()):
        _body(reader)


def _skip_channels(reader: _Reader) -> None:
    reader.skip(4)
    for _ in range(reader.count()):
        reader.skip(reader.count() * 4)


def _body_description(reader: _Reader) -> tuple[int, str]:
    name, body = reader.text(), reader.integer()
    reader.skip(16)  # parent, offset
    if (3, 0) <= reader.version < (4, 1):  # later ones are passed over by their size
        markers = reader.count()
        reader.skip(markers * 16)
        reader.skip_texts(markers if reader.version >= (4, 0) else 0)
    return body, name


def _skip_description(reader: _Reader, kind: int) -> None:
    match kind:
        case 0:  # marker set
            reader.text()
            reader.skip_texts(reader.count())
        case 2:  # skeleton
            reader.text()
            reader.skip(4)
            for _ in range(reader.count()):
                _body_description(reader)
        case 3:  # force plate: id, serial number, size, origin, calibration, corners, types
            reader.skip(4)
            reader.text()
            reader.skip(4 * (2 + 3 + 144 + 12 + 2))
            reader.skip_texts(reader.count())
        case 4:  # device: id, name, serial number, types
            reader.skip(4)
            reader.skip_texts(2)
            reader.skip(8)
            reader.skip_texts(reader.count())
        case 5:  # camera
            reader.text()
            reader.skip(28)
        case _:
            raise reader.misfit()
