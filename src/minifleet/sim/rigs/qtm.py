"""A server of Qualisys's real-time protocol, as far as streaming rigid bodies needs it."""

import contextlib
import math
import socket
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape

from minifleet.model.values import MocapFrame, RigidBody
from minifleet.sim.rigs import LOOPBACK

_ERROR, _COMMAND, _XML, _DATA, _EVENT = 0, 1, 2, 3, 6
_SIX_DEGREES, _SETTINGS_CHANGED = 5, 11
_HEADER = struct.Struct("<II")  # size, the header's included, and kind


@dataclass
class _Client:
    link: socket.socket
    received: bytes = b""
    streaming: bool = False

    def send(self, kind: int, content: bytes) -> None:
        try:
            self.link.sendall(_HEADER.pack(_HEADER.size + len(content), kind) + content)
        except OSError:
            self.link.close()


class Qtm:
    def __init__(self, names: Sequence[str], port: int = 0) -> None:
        self._names = list(names)
        self._listener = socket.create_server((LOOPBACK, port))
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self._clients: list[_Client] = []
        self._number = 0

    def serve(self) -> None:
        """Answers the requests that are waiting."""
        with contextlib.suppress(BlockingIOError):
            link, _ = self._listener.accept()
            link.setblocking(False)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients.append(_Client(link))
            self._clients[-1].send(_COMMAND, b"QTM RT Interface connected\0")
        self._clients = [client for client in self._clients if client.link.fileno() >= 0]
        for client in self._clients:
            with contextlib.suppress(OSError):
                client.received += client.link.recv(4096)
            while len(client.received) >= _HEADER.size:
                size, _ = _HEADER.unpack_from(client.received)
                if len(client.received) < size:
                    break
                self._answer(client, client.received[_HEADER.size : size - 1].lower())
                client.received = client.received[size:]

    def send(self, frame: MocapFrame, now: float) -> None:
        self._number += 1
        seen = {body.name: body for body in frame.bodies}
        poses = b"".join(_encode_body(seen.get(name)) for name in self._names)
        component = struct.pack("<IIihh", 16 + len(poses), _SIX_DEGREES, len(self._names), 0, 0)
        data = struct.pack("<qII", round(frame.stamp * 1e6), self._number, 1) + component + poses
        for client in self._clients:
            if client.streaming:
                client.send(_DATA, data)

    def rename(self, names: Sequence[str]) -> None:
        """As when someone edits the list of bodies while it streams."""
        self._names = list(names)
        for client in self._clients:
            client.send(_EVENT, bytes([_SETTINGS_CHANGED]))

    def close(self) -> None:
        self._listener.close()
        for client in self._clients:
            client.link.close()

    def _answer(self, client: _Client, command: bytes) -> None:
        if command.startswith(b"version "):
            client.send(_COMMAND, b"Version set to " + command[8:] + b"\0")
        elif command == b"getparameters 6d":
            bodies = "".join(f"<Body><Name>{escape(name)}</Name></Body>" for name in self._names)
            xml = f"<QTM_Parameters_Ver_1.19><The_6D>{bodies}</The_6D></QTM_Parameters_Ver_1.19>"
            client.send(_XML, xml.encode() + b"\0")
        elif command == b"streamframes allframes 6d":
            client.streaming = True
        else:
            client.send(_ERROR, b"Parse error\0")


def _encode_body(body: RigidBody | None) -> bytes:
    """Millimetres, then the rotation matrix by column."""
    if body is None:
        return struct.pack("<12f", *[math.nan] * 12)
    cos, sin = math.cos(body.heading), math.sin(body.heading)
    return struct.pack(
        "<12f", 1000 * body.x, 1000 * body.y, 100, cos, sin, 0, -sin, cos, 0, 0, 0, 1
    )
