"""What the codecs share: their error, framing on a byte stream, and counters that wrap."""

from collections.abc import Callable


class PacketError(ValueError):
    """These bytes are not a packet of this protocol."""


class Framer:
    """Cuts a byte stream into packets of one size, and finds its feet again after damage."""

    def __init__(self, header: bytes, size: int, is_sound: Callable[[bytes], bool]) -> None:
        self._header, self._size, self._is_sound = header, size, is_sound
        self._buffer = bytearray()
        self.skipped = 0  # bytes that belonged to no sound packet

    @property
    def waiting(self) -> int:
        """Bytes held because they may be the start of a packet."""
        return len(self._buffer)

    def feed(self, data: bytes) -> list[bytes]:
        """The packets that these bytes complete, oldest first."""
        self._buffer += data
        packets: list[bytes] = []
        while (start := self._buffer.find(self._header)) >= 0:
            self._skip(start)
            if len(self._buffer) < self._size:
                return packets
            candidate = bytes(self._buffer[: self._size])
            if self._is_sound(candidate):
                packets.append(candidate)
                del self._buffer[: self._size]
            else:
                self._skip(1)  # a sound packet may begin inside this one
        self._skip(max(0, len(self._buffer) - len(self._header) + 1))
        return packets

    def _skip(self, count: int) -> None:
        del self._buffer[:count]
        self.skipped += count


class Counter:
    """The running total of a device's counter, which wraps and which a reset sets back."""

    def __init__(self, bits: int) -> None:
        self._span = 1 << bits
        self._last: int | None = None
        self.total = 0

    def step_to(self, value: int) -> int:
        """How far `value` is from the last one, the short way round."""
        if self._last is None:
            return 0
        return (value - self._last + self._span // 2) % self._span - self._span // 2

    def update(self, value: int) -> int:
        self.total += self.step_to(value)
        self._last = value
        return self.total

    def restart(self) -> None:
        """Keep the total, and count on from whatever value comes next."""
        self._last = None
