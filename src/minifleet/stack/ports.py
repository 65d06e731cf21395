"""Typed topics, and a component's ends of them."""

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
        self._latest: list[Value | None] = [None]
        self._unread: list[Value] = []

    @property
    def latest(self) -> Value | None:
        return self._latest[0]

    def put(self, value: Value) -> None:
        self._latest[0] = value
        if self.queued:
            self._unread.append(value)
            if len(self._unread) > _BACKLOG:
                del self._unread[0]

    def mirror(self, other: "Input[Value]") -> None:
        """From now on, have that port's latest value without being given it."""
        self._latest = other._latest

    def fresh(self, now: float) -> Value | None:
        """The latest value, unless it is too old."""
        value = self._latest[0]
        if value is not None and -CLOCK_TOLERANCE <= now - value.stamp <= self.max_age:
            return value
        return None

    def require(self, now: float) -> Value:
        if (value := self.fresh(now)) is None:
            raise Starved(f"nothing fresh on {self.topic.name}")
        return value

    def drain(self) -> list[Value]:
        """All that came since the last call, oldest first."""
        values, self._unread = self._unread, []
        return values


class Output(Generic[Value]):
    def __init__(self, topic: Topic[Value]) -> None:
        self.topic = topic
        self.sinks: list[Callable[[Value], None]] = []  # the host connects these

    def send(self, value: Value) -> None:
        for sink in self.sinks:
            sink(value)
