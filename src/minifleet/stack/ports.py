"""Typed topics, and a component's ends of them."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import Generic, Protocol, TypeVar

CLOCK_TOLERANCE = 0.1  # s that a stamp may lie ahead of our own clock
_BACKLOG = 256


class Stamped(Protocol):
    @property
    def stamp(self) -> float: ...


Value = TypeVar("Value", bound=Stamped)


class Delivery(Enum):
    STREAM = "stream"  # a lost value is soon replaced, so it is not sent again
    RELIABLE = "reliable"
    KEPT = "kept"  # reliable, and a late reader gets the last value
    FOREIGN = "foreign"  # another's node is at the far end, and decides the type and the quality


@dataclass(frozen=True)
class Topic(Generic[Value]):
    name: str  # within the vehicle's namespace, unless it begins with a slash
    type: type[Value]
    delivery: Delivery = Delivery.STREAM

    def of(self, vehicle: str) -> "Topic[Value]":
        """This topic in that vehicle's namespace; the room's namespace is empty."""
        if self.name.startswith("/"):
            return self
        return replace(self, name=f"/{vehicle}/{self.name}" if vehicle else f"/{self.name}")


class Starved(Exception):
    """An input that is needed has gone silent."""


class Input(Generic[Value]):
    def __init__(
        self, topic: Topic[Value], max_age: float, wakes: bool, queued: bool = True
    ) -> None:
        self.topic, self.max_age, self.wakes, self.queued = topic, max_age, wakes, queued
        self.latest: Value | None = None
        self.fault = ""  # the host says here why a foreign topic cannot be read
        self.unread: deque[Value] = deque(maxlen=_BACKLOG if queued else 0)

    def put(self, value: Value) -> None:
        self.latest = value
        self.unread.append(value)

    def fresh(self, now: float) -> Value | None:
        """The latest value, unless it is too old."""
        value = self.latest
        if value is not None and -CLOCK_TOLERANCE <= now - value.stamp <= self.max_age:
            return value
        return None

    def require(self, now: float) -> Value:
        if (value := self.fresh(now)) is None:
            raise Starved(f"nothing fresh on {self.topic.name}")
        return value

    def drain(self) -> list[Value]:
        """All that came since the last call, oldest first."""
        values = [*self.unread]
        self.unread.clear()
        return values


class Output(Generic[Value]):
    def __init__(self, topic: Topic[Value]) -> None:
        self.topic = topic
        self.sinks: list[Callable[[Value], None]] = []  # the host connects these
        self.fault = ""  # and says here why a foreign topic reaches nobody
        self.send: Callable[[Value], None] = self._to_sinks  # or a host's quicker way

    def _to_sinks(self, value: Value) -> None:
        for sink in self.sinks:
            sink(value)
