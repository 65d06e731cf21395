"""Motion capture from OptiTrack's Motive, by multicast or unicast."""

import socket
from ipaddress import IPv4Address
from typing import Annotated

from pydantic import Field

from minifleet.files.spec import Spec
from minifleet.hardware import natnet
from minifleet.hardware.address import Host, Port
from minifleet.hardware.clock import RemoteClock
from minifleet.hardware.floor import Up, from_quaternion
from minifleet.hardware.natnet import Message
from minifleet.hardware.packets import PacketError
from minifleet.hardware.udp import Peer, drain
from minifleet.model.values import MocapFrame

SILENCE = 1.0  # s without a frame, after which we greet the server again
_ASK_EVERY = 0.5  # s


class NatNetSettings(Spec):
    server: Host
    """The name or address of the computer that runs Motive."""
    command_port: Port = 1510
    """Motive's."""
    up: Up = "y"
    """The axis that points up in Motive: `y` or `z`."""
    latency: Annotated[float, Field(ge=0, le=1)] = 0.0
    """Seconds from exposure to arrival, beyond what the server reports."""
    data_port: Port = 1511
    """Only before NatNet 3.0. Later servers announce it."""
    multicast: bool = True
    """Whether Motive streams so. Only before NatNet 3.0."""
    group: IPv4Address = IPv4Address("239.255.42.99")
    """The multicast address. Only before NatNet 3.0."""


class NatNetClient:
    """Never blocks, and connects again whenever the server falls silent."""

    def __init__(self, settings: NatNetSettings) -> None:
        self._settings = settings
        self._peer = Peer(settings.server, settings.command_port, any_port=True)
        self._data: socket.socket | None = None
        self._clock = RemoteClock()
        self._names: dict[int, str] = {}
        self._names_due = True
        self._heard = self._greeted = self._asked = float("-inf")
        self._fault = ""
        self._last_number: int | None = None
        self.server: natnet.ServerInfo | None = None

    def receive(self, now: float) -> list[MocapFrame]:
        """The frames since the last call, oldest first, each stamped with its exposure."""
        # Unicast frames come to our command socket, but from the server's data port.
        packets = list(self._peer.receive())
        if self._data:
            server = self._peer.addresses[1]
            packets += [data for data, sender in drain(self._data) if sender[0] == server]
        frames = [frame for data in packets if (frame := self._take(now, data))]
        self._ask(now)
        return [self._on_floor(now, frame) for frame in frames]

    def problem(self, now: float) -> str:
        """What is wrong and how to put it right, or nothing."""
        if now - self._heard <= SILENCE:
            return ""
        if now - self._greeted > 2 * SILENCE or not self.server:
            return self._peer.problem or (
                f"no answer from Motive at {self._peer}; "
                "enable its streaming, and check `server` and the firewall"
            )
        return self._fault or (
            f"{self.server.name} answers but no frames arrive; set its Local Interface to this "
            "network, and try unicast if the network does not pass multicast"
        )

    def close(self) -> None:
        self._peer.close()
        if self._data:
            self._data.close()

    def _ask(self, now: float) -> None:
        if now - self._asked < _ASK_EVERY:
            return
        self._asked = now
        if now - self._heard > SILENCE:
            self._peer.send(natnet.connect_request())
        else:
            self._peer.send(natnet.packet(Message.KEEP_ALIVE))
            if self._names_due:
                self._ask_for_names()

    def _ask_for_names(self) -> None:
        for request in natnet.model_requests():
            self._peer.send(request)

    def _take(self, now: float, data: bytes) -> natnet.Frame | None:
        try:
            message, payload = natnet.unwrap(data)
            if message == Message.SERVER_INFO:
                self._meet(now, natnet.decode_server_info(payload))
            elif message == Message.MODELS and self.server:
                self._names = natnet.decode_names(payload, self.server.version)
                self._names_due = False
            elif message == Message.FRAME and self.server:
                return self._note(now, natnet.decode_frame(payload, self.server.version))
        except PacketError as error:
            self._fault = f"cannot read Motive's stream: {error}; we read NatNet 2.5 to 4.5"
        return None

    def _meet(self, now: float, server: natnet.ServerInfo) -> None:
        if server != self.server or not self._data:
            self._listen(server)
        self.server, self._greeted, self._names_due = server, now, True
        self._ask_for_names()

    def _listen(self, server: natnet.ServerInfo) -> None:
        settings, (ours, _) = self._settings, self._peer.addresses
        multicast = settings.multicast if server.multicast is None else server.multicast
        group, port = server.group or str(settings.group), server.data_port or settings.data_port
        if self._data:
            self._data.close()
        self._data, self._fault = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), ""
        try:
            self._data.setblocking(False)
            self._data.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._data.bind((group if multicast else ours, port))
            if multicast:  # on the interface that reaches the server, and not the default one
                membership = socket.inet_aton(group) + socket.inet_aton(ours)
                self._data.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        except OSError as error:
            self._data.close()
            self._data = None
            if multicast:
                self._fault = f"cannot listen on port {port} ({error}); close the program on it"

    def _note(self, now: float, frame: natnet.Frame) -> natnet.Frame | None:
        last, self._heard, self._fault = self._last_number, now, ""
        if last is not None and 0 <= last - frame.number < 10:
            return None  # sent twice or overtaken; a longer way back is a restart
        self._last_number = frame.number
        if frame.models_changed or any(body.id not in self._names for body in frame.bodies):
            self._names_due = True
        if frame.timestamp is not None:
            self._clock.observe(frame.timestamp, now - self._processing(frame))
        return frame

    def _processing(self, frame: natnet.Frame) -> float:
        rate = self.server.ticks_per_second if self.server else None
        seconds = frame.processing / rate if rate else 0.0
        return seconds if 0 <= seconds < 1 else 0.0  # a take that is played back has old clocks

    def _on_floor(self, now: float, frame: natnet.Frame) -> MocapFrame:
        exposed = now if frame.timestamp is None else self._clock.local(frame.timestamp)
        bodies = (
            from_quaternion(
                self._names.get(b.id, str(b.id)), b.id, b.position, b.orientation, self._settings.up
            )
            for b in frame.bodies
            if b.tracked
        )
        return MocapFrame(min(exposed, now) - self._settings.latency, tuple(filter(None, bodies)))
