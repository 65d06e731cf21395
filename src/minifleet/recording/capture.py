"""What a run keeps besides its report: a recording, an upload, or both."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput, tell
from minifleet.recording.description import describe
from minifleet.recording.drawing import Drawing
from minifleet.recording.feed import Feed
from minifleet.recording.message_types import codec_of
from minifleet.recording.reading import FOLDER
from minifleet.recording.recorder import DATA_FILE, Recorder, is_wanted
from minifleet.recording.thingspeak import Uploader, parse_channel, write_key
from minifleet.ros.launch.deployment import Deployment, Process
from minifleet.sim.lockstep import Lockstep
from minifleet.stack.ports import Topic
from minifleet.stack.scenario import Backend, Scenario


@dataclass(frozen=True)
class Capture:
    record: bool = False
    images: bool = False  # in the recording too
    thingspeak: str | None = None  # a channel's address; it gets the scenario's first vehicle

    def __post_init__(self) -> None:
        if self.thingspeak is not None:
            parse_channel(self.thingspeak)
            write_key()

    @contextmanager
    def of_lockstep(self, host: Lockstep, results: Path) -> Iterator[None]:
        with ExitStack() as stack:
            if self.thingspeak:
                uploader = Uploader(parse_channel(self.thingspeak))
                stack.enter_context(_finishing(uploader))
                _feed(host, uploader)
            if self.record or self.images:
                recorder = Recorder(results / FOLDER, describe(host.scenario, Backend.SIM.value))
                _record(host, stack.enter_context(recorder), self.images)
            yield

    @contextmanager
    def of_deployment(self, deployment: Deployment, results: Path) -> Iterator[list[Process]]:
        """Gives the process to start with the nodes. No node ever waits for it."""
        folder, options = (results / FOLDER).resolve(), []
        if self.record or self.images:
            _clear(folder)
            options += [f"--folder={folder}", *(["--images"] if self.images else [])]
        if self.thingspeak:
            options.append(f"--thingspeak={self.thingspeak}")
        scenario = str(deployment.scenario.source.path.resolve())
        command = (
            sys.executable,
            "-m",
            "minifleet.recording.node",
            scenario,
            deployment.backend.value,
        )
        yield [Process("/recorder", (*command, *options), ("/recorder",))] if options else []
        if self.thingspeak:
            finish_upload(Uploader(parse_channel(self.thingspeak)))


def first_feed(scenario: Scenario) -> Feed:
    return Feed(scenario.members[0].name, scenario.members[0].vehicle)


def finish_upload(uploader: Uploader) -> None:
    tell("sending the last rows to ThingSpeak, which takes a call every 15 s")
    uploader.close()
    if uploader.waiting:
        tell(f"{uploader.waiting} rows wait for the next upload to this channel")


@contextmanager
def _finishing(uploader: Uploader) -> Iterator[None]:
    try:
        yield
    except BaseException:
        uploader.close(patience=0.0)
        raise
    finish_upload(uploader)


def _clear(folder: Path) -> None:
    """An earlier run's recording goes, as its report does."""
    try:
        (folder / DATA_FILE).unlink(missing_ok=True)
    except OSError as error:
        raise BadInput(f"{folder}: cannot record here: {error.strerror}") from None


def _record(host: Lockstep, recorder: Recorder, images: bool) -> None:
    def listen(topic: Topic[Any], value: Any) -> None:
        if is_wanted(topic.name, codec_of(topic).type_name, images):
            recorder.add(host.now, topic, value)

    host.listen(listen)
    Drawing(host, recorder, images)


def _feed(host: Lockstep, uploader: Uploader) -> None:
    feed = first_feed(host.scenario)
    zero = max(int(time.time()), uploader.newest + 1)  # the last simulation may have run ahead

    def hear(value: object) -> None:
        if entry := feed.hear(value):
            uploader.put(entry._replace(time=zero + entry.time))

    for topic in feed.topics:
        host.on(topic, hear)
