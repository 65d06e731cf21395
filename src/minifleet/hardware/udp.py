"""A UDP conversation with one host, which may not be there yet. Nothing here blocks."""

import socket
import threading
import time
from collections.abc import Iterator

_RETRY = 1.0  # s between look-ups of a name
_MOST_AT_ONCE = 1000  # so that a flood cannot hold up the caller


class Peer:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._socket: socket.socket | None = None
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
        return self._socket.getsockname()[0], self._socket.getpeername()[0]

    def send(self, data: bytes) -> None:
        """Like the network, this drops what it cannot deliver."""
        try:
            if self._socket:
                self._socket.send(data)
        except OSError:
            pass

    def receive(self) -> Iterator[bytes]:
        if self._socket:
            for data, _ in drain(self._socket):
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
        link = self._socket or socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            link.setblocking(False)
            link.connect((self._host, self._port))
        except (OSError, UnicodeError) as error:
            self.problem = f"cannot reach {self._host} ({error}); check the name and the network"
            if link is not self._socket:
                link.close()
            return False
        self._socket, self.problem = link, ""
        return True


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
