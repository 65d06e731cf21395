"""A component declares inputs, outputs and a rate. Either host runs the same object."""

import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from minifleet.files.spec import Spec
from minifleet.model.orders import Health, OrderKind
from minifleet.model.vehicle import Block, Vehicle
from minifleet.stack import topics
from minifleet.stack.ports import Input, Output, Topic, Value
from minifleet.stack.scenario import Backend, Scenario

HEARTBEAT = 0.25  # s
LATE = 1.5  # periods between two steps

Settings = TypeVar("Settings", bound=Spec)
Answer = TypeVar("Answer")


def at_once(job: Callable[[], Answer]) -> Future[Answer]:
    """In lockstep a slow job takes no simulated time, so that runs repeat exactly."""
    future: Future[Answer] = Future()
    try:
        future.set_result(job())
    except Exception as error:
        future.set_exception(error)
    return future


@dataclass(frozen=True)
class Context:
    """Where a component runs."""

    scenario: Scenario
    node: str
    namespace: str = ""  # the vehicle's name, or empty for a node of the room
    backend: Backend = Backend.SIM
    seed: int = 0
    background: Callable[[Callable[[], Any]], Future[Any]] = at_once

    @property
    def vehicle(self) -> Vehicle:
        return self.scenario.member(self.namespace).vehicle

    @property
    def state_folder(self) -> Path | None:
        """Where this vehicle keeps what it learns between runs, if it keeps anything."""
        folder = self.scenario.state_folder(self.backend)
        return folder and folder / self.namespace


class Every:
    """Says when something is due again. Different `stagger`s spread the beats over the period."""

    def __init__(self, period: float, stagger: str = "") -> None:
        self.period, self._next = period, -math.inf
        self._quiet_from = self._quiet_until = 0.0
        self._lead = zlib.crc32(stagger.encode()) / 2**32 * period

    def due(self, now: float) -> bool:
        if self._quiet_from < now < self._quiet_until:
            return False
        on_beat = abs(now - self._next) < self.period
        self._next = (self._next if on_beat else now - self._lead) + self.period
        self._lead = 0.0
        # A little early counts, or jitter would skip beats. So does a clock that was set back.
        self._quiet_from = self._next - 2 * self.period
        self._quiet_until = self._next - 0.15 * self.period
        return True


@dataclass(slots=True)
class _Pulse:
    health: Output[Health]
    heartbeat: Every
    told: str = ""  # the problem in the last heartbeat
    last: float = 0.0
    cycles: int = 0
    late: int = 0


class Component(ABC, Generic[Settings]):
    settings_type: ClassVar[type[Spec]] = Spec
    """Its block in the vehicle file, and its ROS parameters."""
    orders: ClassVar[tuple[OrderKind, ...]] = ()
    """The orders that it carries out."""
    needs: ClassVar[tuple[str, ...]] = ()
    """Blocks of `sensors`, other nodes, or `steering`, that its vehicle must have."""
    room_nodes: ClassVar[tuple[str, ...]] = ()
    """Components that must run once for the whole room."""
    algorithm_type: ClassVar[type[Any] | None] = None
    """A user's `Algorithm`, which it runs in place of its own."""
    rate: float = 10.0
    """Hz. It steps at least this often, and also when an input wakes it."""

    @classmethod
    def also_needs(cls, vehicle: Vehicle) -> list[str]:
        """What that vehicle lacks beyond `needs`, in words that follow "needs"."""
        return []

    @classmethod
    def check(cls, context: Context, settings: Settings) -> None:
        """Raise `BadInput` if these settings do not suit the scenario, before any node starts."""

    @classmethod
    def defaults(cls, context: Context) -> Block:
        """Settings that follow from the vehicle and the room, for those that the file omits."""
        return {}

    def __init__(self, context: Context, settings: Settings) -> None:
        self.context, self.settings = context, settings
        self.inputs: list[Input[Any]] = []
        self.outputs: list[Output[Any]] = []
        self.problem = ""  # while there is one, the vehicle stands
        self.warning = ""
        self.figures: dict[str, float] = {}  # live numbers for the operator and the report
        self.started: float | None = None
        heartbeat = Every(HEARTBEAT, stagger=f"{context.namespace}/{context.node}")
        self.__pulse = _Pulse(self.writes(topics.HEALTH), heartbeat)

    def reads(
        self,
        topic: Topic[Value],
        max_age: float = math.inf,
        *,
        wakes: bool = False,
        queued: bool = True,
    ) -> Input[Value]:
        """Unless `queued`, the port keeps only the latest value, and has none to drain."""
        port = Input(topic.of(self.context.namespace), max_age, wakes, queued)
        self.inputs.append(port)
        return port

    def writes(self, topic: Topic[Value]) -> Output[Value]:
        port = Output(topic.of(self.context.namespace))
        self.outputs.append(port)
        return port

    @abstractmethod
    def step(self, now: float) -> None:
        """Read, decide and send, without blocking. The clock need not begin at zero."""

    def retune(self, settings: Settings) -> None:
        """Take new settings while driving."""
        self.settings = settings

    def close(self) -> None:
        """Let go of devices and files."""

    def tick(self, now: float) -> None:
        """What a host calls: a step, and a heartbeat when one is due."""
        pulse = self.__pulse
        if self.started is None:
            self.started = now
        elif now - pulse.last > LATE / self.rate:
            pulse.late += 1
        pulse.last, pulse.cycles = now, pulse.cycles + 1
        self.step(now)
        if pulse.heartbeat.due(now) or self.problem != pulse.told:
            pulse.told = self.problem
            names, figures = tuple(self.figures), tuple(self.figures.values())
            node, timing = self.context.node, (pulse.cycles, pulse.late)
            pulse.health.send(
                Health(now, node, self.started, self.problem, self.warning, names, figures, *timing)
            )
