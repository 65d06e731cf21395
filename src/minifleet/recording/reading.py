"""Reads a recording, however it ended."""

from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput, tell
from minifleet.files.spec import suggestion
from minifleet.recording.description import NAME, read_description
from minifleet.recording.mcap_file import Channel, McapReader
from minifleet.recording.message_types import RecordedTypes, codec_of
from minifleet.recording.recorder import DATA_FILE
from minifleet.stack.ports import Topic

FOLDER = "recording"  # within a run's results


def find_recording(path: Path) -> Path | None:
    """The MCAP file, given itself, its folder, or the folder of its run's results."""
    if path.is_file():
        return path if path.suffix.lower() == ".mcap" else None
    return next((p for p in (path / DATA_FILE, path / FOLDER / DATA_FILE) if p.is_file()), None)


class Recording:
    def __init__(self, path: Path) -> None:
        if not (found := find_recording(path)):
            problem = "holds no recording" if path.exists() else "no such file or folder"
            raise BadInput(f"{path}: {problem}; `--record` makes one, and so does `csv import`")
        self.path, self._reader = found, McapReader(found)
        self.description = read_description(self._reader.metadata(NAME), found)
        self._types = RecordedTypes()
        self._warned = False

    def choose(self, vehicle: str | None) -> str:
        """That vehicle's name, checked; or the only vehicle's."""
        names = list(self.description.vehicles)
        if vehicle in names or (vehicle is None and len(names) == 1):
            return vehicle or names[0]
        wrong = f"no vehicle is called '{vehicle}'" if vehicle else "name a vehicle with --vehicle"
        raise BadInput(f"{self.path}: {wrong}; {suggestion(vehicle or '', names)}")

    def raw(self) -> Iterator[tuple[Channel, float, bytes]]:
        """Every message, with the time at which it was recorded, in the order it came."""
        for channel, time, data in self._reader.messages():
            yield channel, time / 1e9, data
        if not (self._reader.whole or self._warned):
            self._warned = True
            tell(f"{self.path} is cut off or damaged; reading what comes before")

    def messages(self, topics: Container[str] | None = None) -> Iterator[tuple[str, float, Any]]:
        for channel, time, data in self.raw():
            if topics is None or channel.topic in topics:
                yield channel.topic, time, self._types.message(channel, data)

    def values(self, topics: Iterable[Topic[Any]]) -> Iterator[tuple[Topic[Any], float, Any]]:
        by_name = {topic.name: topic for topic in topics}
        for name, time, message in self.messages(by_name):
            yield by_name[name], time, self._value(by_name[name], message)

    def decode(self, topic: Topic[Any], channel: Channel, data: bytes) -> Any:
        return self._value(topic, self._types.message(channel, data))

    def series(self, vehicle: str, *topics: Topic[Any]) -> list[list[Any]]:
        """For each of these topics of that vehicle, all its values."""
        found: dict[Topic[Any], list[Any]] = {topic.of(vehicle): [] for topic in topics}
        for topic, _, value in self.values(found):
            found[topic].append(value)
        return list(found.values())

    def _value(self, topic: Topic[Any], message: Any) -> Any:
        try:
            return codec_of(topic).decode(message)
        except (AttributeError, ValueError) as error:
            raise BadInput(f"{self.path}: cannot read {topic.name}: {error}") from None
