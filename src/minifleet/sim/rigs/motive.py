"""A NatNet server of any version from 2.5 to 4.5, after the SDK's sample client.

As Motive does, it answers from its command port, and sends frames from its data port.
"""

import math
import socket
import struct
from collections.abc import Sequence

from minifleet.hardware import natnet
from minifleet.hardware.floor import Up
from minifleet.hardware.natnet import Body, Message, Version
from minifleet.hardware.udp import drain
from minifleet.model.values import MocapFrame, RigidBody
from minifleet.sim.rigs import LOOPBACK

GROUP = "239.255.77.77"  # not Motive's own, and never sent beyond this machine
_TICKS_PER_SECOND = 10_000_000
_MARKERS = 4  # on each body


class Motive:
    def __init__(
        self,
        names: Sequence[str],
        version: Version = (4, 5),
        multicast: bool = False,
        port: int = 0,
    ) -> None:
        self.names, self._version, self._multicast = list(names), version, multicast
        self.up: Up = "y"
        self.model_request_sizes = {0, 4}  # that it answers; some Motives need the 4-byte mask
        self._socket, self._data = _bound(port), _bound(0)
        if multicast:  # its clients on this machine listen on the same port
            self._data.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._data.setsockopt(socket.SOL_IP, socket.IP_MULTICAST_IF, socket.inet_aton(LOOPBACK))
        self._data.setsockopt(socket.SOL_IP, socket.IP_MULTICAST_TTL, 0)
        self.port: int = self._socket.getsockname()[1]
        self.data_port: int = self._data.getsockname()[1]
        self._clients: set[tuple[str, int]] = set()
        self._number = 0

    def serve(self) -> None:
        """Answers the requests that are waiting."""
        for data, client in drain(self._socket):
            message, payload = natnet.unwrap(data)
            if message == Message.CONNECT:
                self._clients.add(client)
                self._socket.sendto(self._server_info(), client)
            elif message == Message.REQUEST_MODELS and len(payload) in self.model_request_sizes:
                self._socket.sendto(encode_models(self.names, self._version), client)

    def send(self, frame: MocapFrame, now: float) -> None:
        """Sends, at `now`, a frame that was exposed at its stamp."""
        self._number += 1
        seen = {body.name: body for body in frame.bodies}
        bodies = [_in_space(n, seen.get(name), self.up) for n, name in enumerate(self.names, 1)]
        data = encode_frame(self._number, bodies, self._version, frame.stamp, now)
        for address in [(GROUP, self.data_port)] if self._multicast else self._clients:
            self._data.sendto(data, address)

    def close(self) -> None:
        self._socket.close()
        self._data.close()

    def _server_info(self) -> bytes:
        payload = natnet.SENDER.pack(b"Motive", 3, 0, 0, 0, *self._version, 0, 0)
        if self._version >= (3, 0):
            stream = self.data_port, self._multicast, socket.inet_aton(GROUP)
            payload += natnet.CONNECTION.pack(_TICKS_PER_SECOND, *stream)
        return natnet.packet(Message.SERVER_INFO, payload)


def _bound(port: int) -> socket.socket:
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    link.bind((LOOPBACK, port))
    link.setblocking(False)
    return link


def encode_frame(
    number: int, bodies: Sequence[Body], version: Version, exposed: float = 0.0, sent: float = 0.0
) -> bytes:
    """With a marker set and labelled markers for each body, as Motive sends by default."""

    def section(items: Sequence[bytes]) -> bytes:
        content = b"".join(items)
        return _counts(len(items), *[len(content)] * (version >= (4, 1))) + content

    labelled = bytes(26 if version >= (3, 0) else 22 if version >= (2, 6) else 20)
    sections = [
        section([b"body\0" + _counts(_MARKERS) + bytes(12 * _MARKERS)] * len(bodies)),
        section([bytes(12)]),  # one stray marker
        section([_encode_body(body, version) for body in bodies]),
        section([]) * (1 + (version >= (4, 1))),  # skeletons, assets
        section([labelled] * _MARKERS * len(bodies)),
        section([]) * ((version >= (2, 9)) + (version >= (2, 11))),  # force plates, devices
    ]
    if version >= (4, 5):
        sections += [section([bytes(34)]), section([bytes(4) + b"\2" + bytes(4)])]  # IMU, GPIO
    end = bytes(8 if version >= (3, 0) else 12)  # latency, timecode
    if version >= (2, 6):
        end += struct.pack("<d" if version >= (2, 7) else "<f", exposed)
        if version >= (3, 0):
            ticks = (round(time * _TICKS_PER_SECOND) % 2**64 for time in (exposed, exposed, sent))
            end += struct.pack("<3Q", *ticks)
        end += bytes(10 if version >= (4, 1) else 2)  # precision timestamp, flags
    return natnet.packet(Message.FRAME, _counts(number) + b"".join(sections) + end + bytes(4))


def encode_models(names: Sequence[str], version: Version) -> bytes:
    payload = _counts(len(names))
    for number, name in enumerate(names, 1):
        item = name.encode() + b"\0" + _counts(number) + bytes(16)
        if version >= (4, 2):
            item += bytes(16)  # rotation offset
        if version >= (3, 0):
            item += _counts(_MARKERS) + bytes(16 * _MARKERS)
        if version >= (4, 0):
            item += b"marker\0" * _MARKERS
        payload += _counts(1, *[len(item)] * (version >= (4, 1))) + item
    return natnet.packet(Message.MODELS, payload)


def _encode_body(body: Body, version: Version) -> bytes:
    data = natnet.POSE.pack(body.id, *body.position, *body.orientation)
    if version < (3, 0):
        data += _counts(_MARKERS) + bytes(20 * _MARKERS)
    return data + bytes(4) + (struct.pack("<H", body.tracked) if version >= (2, 6) else b"")


def _in_space(number: int, body: RigidBody | None, up: Up) -> Body:
    if body is None:
        return Body(number, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0), tracked=False)
    sin, cos = math.sin(body.heading / 2), math.cos(body.heading / 2)
    if up == "z":
        return Body(number, (body.x, body.y, 0.1), (0.0, 0.0, sin, cos), tracked=True)
    return Body(number, (body.x, 0.1, -body.y), (0.0, sin, 0.0, cos), tracked=True)


def _counts(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}I", *values)
