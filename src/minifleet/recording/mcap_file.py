"""The MCAP container (https://mcap.dev/spec), written so that a crash leaves a whole file.

The libraries hold a chunk in memory and write the footer last. Here each chunk goes out together
with a short footer, which the next chunk overwrites, and the index waits on disk.
"""

import os
import shutil
import struct
import tempfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from enum import IntEnum
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from minifleet.errors import BadInput

MAGIC = b"\x89MCAP0\r\n"
_PREFIX = struct.Struct("<BQ")  # operation and length
_MESSAGE = struct.Struct("<HIQQ")  # channel, sequence, log time and publish time
_CHUNK = struct.Struct("<QQQI")  # first and last time, size and CRC
OFFERED = "offered_qos_profiles"


class Op(IntEnum):
    HEADER = 0x01
    FOOTER = 0x02
    SCHEMA = 0x03
    CHANNEL = 0x04
    MESSAGE = 0x05
    CHUNK = 0x06
    MESSAGE_INDEX = 0x07
    CHUNK_INDEX = 0x08
    STATISTICS = 0x0B
    METADATA = 0x0C
    METADATA_INDEX = 0x0D
    DATA_END = 0x0F


class Channel(NamedTuple):
    topic: str
    type_name: str
    definition: str
    offered: str = ""  # the publishers' quality of service, as rosbag2 writes it


def _record(op: Op, *parts: bytes) -> bytes:
    return _PREFIX.pack(op, sum(map(len, parts))) + b"".join(parts)


def _sized(data: bytes | str) -> bytes:
    raw = data.encode() if isinstance(data, str) else data
    return struct.pack("<I", len(raw)) + raw


def _text_map(entries: Mapping[str, str]) -> bytes:
    return _sized(b"".join(_sized(key) + _sized(value) for key, value in entries.items()))


def _by_channel(numbers: Mapping[int, int]) -> bytes:
    return _sized(b"".join(struct.pack("<HQ", *entry) for entry in numbers.items()))


def _footer(summary_start: int) -> bytes:
    return _record(Op.FOOTER, struct.pack("<QQI", summary_start, 0, 0)) + MAGIC


_DATA_END = _record(Op.DATA_END, bytes(4))
_TAIL = _DATA_END + _footer(0)


class McapWriter:
    """After an OSError the file is whole, and holds all that was flushed before."""

    def __init__(self, path: Path, name: str, metadata: Mapping[str, str]) -> None:
        self._file = path.open("wb", buffering=0)
        self._index = tempfile.TemporaryFile(buffering=0, dir=path.parent)  # noqa: SIM115
        self._end = self._chunks = 0
        self.counts: Counter[int] = Counter()  # of the messages in the file, by channel
        self.span: tuple[int, int] | None = None  # their first and last time
        self._schemas: dict[str, tuple[int, bytes]] = {}
        self._channels: list[bytes] = []
        self._chunk = bytearray()
        self._entries: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._append(MAGIC + _record(Op.HEADER, _sized("ros2"), _sized("minifleet")))
        record = _record(Op.METADATA, _sized(name), _text_map(metadata))
        place = struct.pack("<QQ", self._end, len(record))
        self._metadata_index = _record(Op.METADATA_INDEX, place, _sized(name))
        self._append(record)

    @property
    def pending(self) -> int:
        """Bytes that wait for the next flush."""
        return len(self._chunk)

    def add_channel(self, channel: Channel) -> int:
        if channel.type_name not in self._schemas:
            number = len(self._schemas) + 1
            texts = map(_sized, (channel.type_name, "ros2msg", channel.definition))
            schema = _record(Op.SCHEMA, struct.pack("<H", number), *texts)
            self._schemas[channel.type_name] = number, schema
            self._chunk += schema
        numbers = struct.pack("<HH", len(self._channels) + 1, self._schemas[channel.type_name][0])
        texts = map(_sized, (channel.topic, "cdr"))
        metadata = _text_map({OFFERED: channel.offered})
        self._channels.append(_record(Op.CHANNEL, numbers, *texts, metadata))
        self._chunk += self._channels[-1]
        return len(self._channels)

    def add_message(self, channel: int, time: int, data: bytes) -> None:
        self._entries[channel].append((time, len(self._chunk)))
        self._chunk += _record(Op.MESSAGE, _MESSAGE.pack(channel, 0, time, time), data)

    def flush(self) -> None:
        if not self._entries:
            return
        records, entries, start = bytes(self._chunk), self._entries, self._end
        self._chunk, self._entries = bytearray(), defaultdict(list)
        times = [time for rows in entries.values() for time, _ in rows]
        first, last, size = min(times), max(times), struct.pack("<Q", len(records))
        head = _CHUNK.pack(first, last, len(records), zlib.crc32(records))
        chunk = _record(Op.CHUNK, head, _sized(""), size, records)
        indexes, offsets = b"", {}
        for channel, rows in entries.items():
            offsets[channel] = start + len(chunk) + len(indexes)
            table = b"".join(struct.pack("<QQ", *row) for row in rows)
            indexes += _record(Op.MESSAGE_INDEX, struct.pack("<H", channel), _sized(table))
        self._append(chunk + indexes)
        self._chunks += 1
        self.counts.update({channel: len(rows) for channel, rows in entries.items()})
        before = self.span or (first, last)
        self.span = min(first, before[0]), max(last, before[1])
        place = struct.pack("<4Q", first, last, start, len(chunk)) + _by_channel(offsets)
        sizes = struct.pack("<Q", len(indexes)) + _sized("") + 2 * size
        _write_all(self._index, _record(Op.CHUNK_INDEX, place, sizes))

    def finish(self) -> None:
        """Add the summary, with which a reader can seek."""
        self.flush()
        totals = self.counts.total(), len(self._schemas), len(self._channels), 0, 1, self._chunks
        statistics = struct.pack("<QHIIIIQQ", *totals, *(self.span or (0, 0)))
        known = [schema for _, schema in self._schemas.values()] + self._channels
        ending = self._metadata_index + _record(Op.STATISTICS, statistics, _by_channel(self.counts))
        try:
            self._file.seek(self._end)
            _write_all(self._file, _DATA_END + b"".join(known))
            self._index.seek(0)
            shutil.copyfileobj(self._index, self._file)
            _write_all(self._file, ending + _footer(self._end + len(_DATA_END)))
        except OSError:
            self._seal()
            raise
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
        self._index.close()

    def _append(self, data: bytes) -> None:
        try:
            self._file.seek(self._end)
            _write_all(self._file, data + _TAIL)
        except OSError:
            if self._end:
                self._seal()
            raise
        self._end += len(data)

    def _seal(self) -> None:
        """Put the last footer back. It needs no room that the file did not have before."""
        self._file.truncate(self._end + len(_TAIL))
        self._file.seek(self._end)
        _write_all(self._file, _TAIL)


def _write_all(file: BinaryIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


class McapReader:
    """Reads from the start, and stops at the first record that is cut off or damaged."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.whole = True  # as far as it has been read

    def metadata(self, name: str) -> dict[str, str]:
        """From before the first chunk; empty if there is none of that name."""
        for op, body in self._records():
            if op == Op.CHUNK:
                break
            if op == Op.METADATA and _take(source := BytesIO(body)) == name:
                return _take_map(source)
        return {}

    def messages(self) -> Iterator[tuple[Channel, int, bytes]]:
        schemas: dict[int, tuple[str, str]] = {}
        channels: dict[int, Channel] = {}
        for op, body in self._unchunked():
            if op == Op.MESSAGE:
                number, _, time, _ = _MESSAGE.unpack_from(body)
                yield channels[number], time, body[_MESSAGE.size :]
            elif op == Op.SCHEMA:
                source = BytesIO(body[2:])
                type_name, _, definition = (_take(source) or "" for _ in range(3))
                schemas[struct.unpack_from("<H", body)[0]] = type_name, definition
            elif op == Op.CHANNEL:
                number, schema = struct.unpack_from("<HH", body)
                source = BytesIO(body[4:])
                topic, _ = (_take(source) or "" for _ in range(2))
                offered = _take_map(source).get(OFFERED, "")
                channels[number] = Channel(topic, *schemas[schema], offered)

    def _unchunked(self) -> Iterator[tuple[int, bytes]]:
        for op, body in self._records():
            if op != Op.CHUNK:
                continue
            records = body[_CHUNK.size + 12 :]  # past the empty compression and the size
            if body[24:28] != struct.pack("<I", zlib.crc32(records)):
                self.whole = False
                return
            yield from self._split(BytesIO(records), len(records))

    def _records(self) -> Iterator[tuple[int, bytes]]:
        try:
            with self.path.open("rb") as file:
                if file.read(len(MAGIC)) != MAGIC:
                    raise BadInput(f"{self.path}: not an MCAP file")
                for op, body in self._split(file, os.fstat(file.fileno()).st_size):
                    if op == Op.DATA_END:
                        return
                    yield op, body
                self.whole = False
        except OSError as error:
            raise BadInput(f"{self.path}: {error.strerror}") from None

    def _split(self, source: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
        while len(prefix := source.read(_PREFIX.size)) == _PREFIX.size:
            op, length = _PREFIX.unpack(prefix)
            if length > size - source.tell():
                return
            yield op, source.read(length)


def _take(source: BytesIO) -> str | None:
    size = source.read(4)
    return source.read(int.from_bytes(size, "little")).decode(errors="replace") if size else None


def _take_map(source: BytesIO) -> dict[str, str]:
    """It must be the last field of its record."""
    source.read(4)
    texts = list(iter(lambda: _take(source), None))
    return dict(zip(texts[::2], texts[1::2], strict=False))
