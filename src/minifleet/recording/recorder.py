"""Writes a rosbag2: a folder with an MCAP file and its metadata.yaml."""

import contextlib
import json
import math
import time
from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import Any, Self

import yaml

from minifleet.errors import BadInput, JobFailed, tell
from minifleet.files.spec import FORMAT
from minifleet.files.store import make_folder
from minifleet.recording import description as described
from minifleet.recording.mcap_file import OFFERED, Channel, McapWriter
from minifleet.recording.message_types import KnownTypes, codec_of
from minifleet.stack.ports import Delivery, Topic

DATA_FILE = "recording.mcap"
FLUSH_PERIOD = 0.4  # s, of the recording's time or the wall's, whichever passes first
MAX_CHUNK = 1_000_000  # bytes

# Between a simulator and its stand-in devices; what those publish is recorded.
_BACKSTAGE = ("/sim/command", "/sim/readings", "/sim/mocap", "/beat", "/parameter_events")
_PICTURES = ("sensor_msgs/msg/Image",)


def is_wanted(topic: str, type_name: str, images: bool) -> bool:
    backstage = topic.endswith(_BACKSTAGE) or "/gazebo/" in topic
    # Beside the prefixed one, it would make Rerun draw nothing until it is told the frame.
    unprefixed = topic.endswith("/robot_description") and "/prefixed/" not in topic
    return not (backstage or unprefixed) and (images or type_name not in _PICTURES)


def _profiles(delivery: Delivery) -> str:
    """In the numbers of rmw. `ros2 bag play` offers these to its subscribers."""
    unlimited = {"sec": 9223372036, "nsec": 854775807}
    profile = {
        "history": 1,
        "depth": 32,
        "reliability": 2 if delivery is Delivery.STREAM else 1,
        "durability": 1 if delivery is Delivery.KEPT else 2,
        **dict.fromkeys(("deadline", "lifespan", "liveliness_lease_duration"), unlimited),
        "liveliness": 1,
        "avoid_ros_namespace_conventions": False,
    }
    return json.dumps([profile])


_DELIVERIES = {_profiles(delivery): delivery for delivery in Delivery}


def delivery_of(channel: Channel) -> Delivery:
    """The one with which that channel was recorded."""
    return _DELIVERIES.get(channel.offered, Delivery.STREAM)


class Recorder:
    """If the disk fails, it says so once and records no more. Its callers drive on."""

    def __init__(
        self,
        folder: Path,
        description: described.Description,
        warn: Callable[[str], None] = tell,
    ) -> None:
        self.folder, self.types, self._warn = folder, KnownTypes(), warn
        self.failure = ""
        self._numbers: dict[str, int] = {}
        self._left_out: set[str] = set()
        self._topics: list[dict[str, str]] = []
        self._chunk_began = math.inf
        self._flushed = self._listed = time.monotonic()
        self._writer: McapWriter | None = None
        try:
            path = make_folder(folder) / DATA_FILE
            self._writer = McapWriter(path, described.NAME, description.metadata())
            self._write_metadata(self._writer)
        except (OSError, BadInput) as error:
            self._give_up(error)

    def add(self, now: float, topic: Topic[Any], value: Any) -> None:
        """A value whose class has no message definition is left out, with a warning."""
        type_name = codec_of(topic).type_name
        if self._writer and type_name in self.types:
            self.add_raw(
                now, topic.name, type_name, self.types.encode(value, topic.name), topic.delivery
            )
        elif self._writer and topic.name not in self._left_out:
            self._left_out.add(topic.name)
            self._warn(f"{topic.name} is not recorded: there is no definition of {type_name}")

    def add_raw(
        self, now: float, topic: str, type_name: str, data: bytes, delivery: Delivery
    ) -> None:
        if not (writer := self._writer):
            return
        if topic not in self._numbers:
            channel = self.types.channel(topic, type_name)._replace(offered=_profiles(delivery))
            self._numbers[topic] = writer.add_channel(channel)
            digest = self.types.store.hash_rihs01(type_name)
            entry = {"name": topic, "type": type_name, "serialization_format": "cdr"}
            self._topics.append(entry | {OFFERED: channel.offered, "type_description_hash": digest})
        writer.add_message(self._numbers[topic], max(0, round(now * 1e9)), data)
        self._chunk_began = min(self._chunk_began, now)
        if abs(now - self._chunk_began) >= FLUSH_PERIOD or writer.pending > MAX_CHUNK:
            self._flush()
        else:
            self.poll()

    def poll(self) -> None:
        """Call it while no messages come, so that the last ones reach the file."""
        if time.monotonic() - self._flushed >= FLUSH_PERIOD:
            self._flush()

    def close(self) -> None:
        if writer := self._writer:
            try:
                writer.finish()
                self._write_metadata(writer)
            except OSError as error:
                self._give_up(error)
            writer.close()
            self._writer = None

    def require_whole(self) -> None:
        """For commands whose only job is this recording."""
        if self.failure:
            raise JobFailed(f"{self.folder} is incomplete")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _flush(self) -> None:
        self._flushed, self._chunk_began = time.monotonic(), math.inf
        if writer := self._writer:
            try:
                writer.flush()
                if self._flushed - self._listed >= FLUSH_PERIOD:
                    self._write_metadata(writer)
            except OSError as error:
                self._give_up(error)

    def _give_up(self, error: OSError | BadInput) -> None:
        self.failure = getattr(error, "strerror", None) or str(error)
        self._warn(f"recording to {self.folder} has stopped: {self.failure}")
        if writer := self._writer:
            writer.close()  # first, since its index gives some room back
            with contextlib.suppress(OSError):
                self._write_metadata(writer)
        self._writer = None

    def _write_metadata(self, writer: McapWriter) -> None:
        first, last = writer.span or (0, 0)
        extent = {
            "starting_time": {"nanoseconds_since_epoch": first},
            "duration": {"nanoseconds": last - first},
            "message_count": writer.counts.total(),
        }
        information = {
            "version": 8,
            "storage_identifier": "mcap",
            **extent,
            "topics_with_message_count": [
                {"topic_metadata": topic, "message_count": writer.counts[number]}
                for number, topic in enumerate(self._topics, start=1)
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [DATA_FILE],
            "files": [{"path": DATA_FILE, **deepcopy(extent)}],  # or YAML writes aliases
            "custom_data": {"minifleet_format": str(FORMAT)},
            "ros_distro": "jazzy",
        }
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        draft = self.folder / ".metadata.part"  # not synced: a slow disk must not hold a flush up
        try:
            draft.write_text(yaml.dump({"rosbag2_bagfile_information": information}, Dumper=dumper))
            draft.replace(self.folder / "metadata.yaml")
        finally:
            draft.unlink(missing_ok=True)
        self._listed = time.monotonic()
