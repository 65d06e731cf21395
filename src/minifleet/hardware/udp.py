"""A UDP conversation with one host, which may not be there yet. Nothing here blocks."""

import socket
import threading
import time
from collections.abc import Iterator

_RETRY = 1.0  # s between look-ups of a name
_MOST_AT_ONCE = 1000  # so that a flood cannot hold up the caller


class Peer:
    """It hears that host's port alone, or with `any_port` all of that host's."""

    def __init__(self, host: str, port: int, any_port: bool = False) -> None:
        self._host, self._port, self._any_port = host, port, any_port
        self._socket: socket.socket | None = None
        self._address = "", port
        self._closed = threading.Event()
        self._heard = time.monotonic()
        self.problem = ""
        if not (_is_address(host) and self._connect()):
            threading.Thread(target=self._follow_name, daemon=True).start()  # look-ups take seconds

    def __str__(self) -> str:
        return f"{self._host}:{self._port}"

    @property
    def addresses(self) -> tuple[str, str]:
        """Ours on the network that reaches the peer, and the peer's. Valid once it has answered."""
        assert self._socket
        return self._socket.getsockname()[0], self._address[0]

    def send(self, data: bytes) -> None:
        """Like the network, this drops what it cannot deliver."""
        try:
            if self._socket:
                self._socket.sendto(data, self._address)
        except OSError:
            pass

    def receive(self) -> Iterator[bytes]:
        if self._socket:
            for data, sender in drain(self._socket):
                if sender == self._address or (self._any_port and sender[0] == self._address[0]):
                    self._heard = time.monotonic()
                    yield data

    def close(self) -> None:
        self._closed.set()
        if self._socket:
            self._socket.close()

    def _follow_name(self) -> None:
        """While the peer is silent, see whether its name has come to mean another address."""
        while not self._closed.is_set():
            if not self._socket or time.monotonic() - self._heard > _RETRY:
                self._connect()
            self._closed.wait(_RETRY)

    def _connect(self) -> bool:
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.connect((self._host, self._port))  # sends nothing, but finds the route
                ours, self._address = probe.getsockname()[0], probe.getpeername()
            if not self._socket or self._socket.getsockname()[0] != ours:
                self._listen_on(ours)
        except (OSError, UnicodeError) as error:
            self.problem = f"cannot reach {self._host} ({error}); check the name and the network"
            return False
        self.problem = ""
        return True

    def _listen_on(self, address: str) -> None:
        link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        link.setblocking(False)
        link.bind((address, 0))
        before, self._socket = self._socket, link
        if before:
            before.close()


def _is_address(host: str) -> bool:
    try:
        socket.inet_aton(host)
    except OSError:
        return False
    return True


def drain(link: socket.socket) -> Iterator[tuple[bytes, tuple[str, int]]]:
    """Each waiting datagram of a non-blocking socket, with its sender's address."""
    for _ in range(_MOST_AT_ONCE):
        try:
            data, sender = link.recvfrom(65536)
        except ConnectionError:
            continue  # news that an earlier datagram of ours found nobody listening
        except OSError:
            return
        yield data, sender
