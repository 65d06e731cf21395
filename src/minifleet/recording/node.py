"""The process that records a real-time run and uploads it. `minifleet run` starts it."""

import argparse
import time
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput, tell
from minifleet.frugality import end_with_parent
from minifleet.recording.capture import first_feed
from minifleet.recording.description import describe
from minifleet.recording.feed import Feed
from minifleet.recording.recorder import DATA_FILE, Recorder, is_wanted
from minifleet.recording.thingspeak import Uploader, parse_channel
from minifleet.ros import wire
from minifleet.ros.interruptions import note_signals
from minifleet.ros.session import Session
from minifleet.stack.component import Every
from minifleet.stack.ports import Delivery
from minifleet.stack.scenario import load_scenario


class _Subscriber:
    """Takes every topic of a known type as it appears, and records its bytes undecoded."""

    def __init__(self, node: Any, recorder: Recorder, images: bool) -> None:
        self._node, self._recorder, self._images = node, recorder, images
        self._taken: set[str] = set()

    def discover(self) -> None:
        for topic, (type_name, *_) in self._node.get_topic_names_and_types():
            if topic in self._taken or not is_wanted(topic, type_name, self._images):
                continue
            offers = self._node.get_publishers_info_by_topic(topic)
            if offers and type_name in self._recorder.types:
                self._taken.add(topic)
                self._subscribe(topic, type_name, _weakest([o.qos_profile for o in offers]))

    def _subscribe(self, topic: str, type_name: str, delivery: Delivery) -> None:
        def arrive(data: bytes) -> None:
            self._recorder.add_raw(time.time(), topic, type_name, data, delivery)

        try:
            message = wire.message_class(type_name)
        except (ImportError, AttributeError):
            tell(f"{topic} is not recorded: {type_name} is not installed")
            return
        self._node.create_subscription(message, topic, arrive, wire.QOS[delivery], raw=True)


def _weakest(offers: list[Any]) -> Delivery:
    """The most that every publisher can give."""
    kept = wire.QOS[Delivery.KEPT]
    if any(offer.reliability != kept.reliability for offer in offers):
        return Delivery.STREAM
    lasting = all(offer.durability == kept.durability for offer in offers)
    return Delivery.KEPT if lasting else Delivery.RELIABLE


def _unused(folder: Path) -> Path:
    """After a restart, what was recorded before it stays."""
    names = (folder.with_name(f"{folder.name}_{n}") if n > 1 else folder for n in count(1))
    return next(name for name in names if not (name / DATA_FILE).exists())


def _upload(feed: Feed, uploader: Uploader, value: Any) -> None:
    if entry := feed.hear(value):
        uploader.put(entry._replace(time=time.time()))  # Gazebo's clock is not the wall's


def main() -> None:
    parser = argparse.ArgumentParser("recorder", description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("backend")
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--images", action="store_true")
    parser.add_argument("--thingspeak")
    arguments, _ = parser.parse_known_args()
    end_with_parent()
    stopping = note_signals()
    scenario, chores, due = load_scenario(arguments.scenario), [], Every(0.2)
    with Session() as session, ExitStack() as stack:
        node = session.node("recorder")
        if arguments.folder:
            recorder = Recorder(_unused(arguments.folder), describe(scenario, arguments.backend))
            subscriber = _Subscriber(node, stack.enter_context(recorder), arguments.images)
            chores += [subscriber.discover, recorder.poll]
        if arguments.thingspeak:
            try:
                uploader = Uploader(parse_channel(arguments.thingspeak))
            except BadInput as error:
                tell(f"nothing is uploaded: {error}")
            else:
                stack.callback(uploader.close, patience=0.0)
                feed = first_feed(scenario)
                for topic in feed.topics:
                    wire.subscribe(node, topic, partial(_upload, feed, uploader), time.time)
        while not stopping:
            session.spin_once()
            if due.due(time.monotonic()):
                for chore in chores:
                    chore()


if __name__ == "__main__":
    main()
