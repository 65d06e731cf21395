"""The host that runs every component in one process, on a simulated clock."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter
from typing import Any

from minifleet.sim.simulator import STEP
from minifleet.stack.component import Component
from minifleet.stack.composition import NodeSpec, compose
from minifleet.stack.ports import Delivery, Input, Topic, Value
from minifleet.stack.room.director import CLOCK_JUMP, FAULT, Director, Fault
from minifleet.stack.scenario import Scenario

RESTART_AFTER = 2.0  # s that a killed node stays dead, unless its fault says otherwise

Listener = Callable[[Topic[Any], Any], None]


class _Slot:
    """A node, and when it runs next."""

    def __init__(self, spec: NodeSpec, component: Component[Any]) -> None:
        self.spec, self.component = spec, component
        self.period = max(1, round(1 / (component.rate * STEP)))  # in ticks
        self.due = 0
        self.halted = False
        self.clock_error = 0.0


class _Route:
    """Where a topic's values go. It is worked out beforehand, for speed."""

    def __init__(self, topic: Topic[Any], woken: list[_Slot]) -> None:
        self.topic, self._woken = topic, woken
        self.sinks: list[Callable[[Any], object]] = []
        self._ports: list[Input[Any]] = []
        self._waking: list[_Slot] = []
        self._kept: deque[Any] = deque(maxlen=1)
        if topic.delivery is Delivery.KEPT:
            self.sinks.append(self._kept.append)

    def join(self, port: Input[Any], slot: _Slot) -> None:
        self._ports.append(port)
        if port.queued:
            self.sinks.insert(0, port.unread.append)
        if port.wakes:
            self._waking.append(slot)
        for value in self._kept:
            port.put(value)

    def send(self, value: Any) -> None:
        for port in self._ports:
            port.latest = value
        for slot in self._waking:
            slot.due = 0
            self._woken.append(slot)
        for sink in self.sinks:
            sink(value)


def _stage_by_stage(nodes: Iterable[NodeSpec]) -> list[NodeSpec]:
    """The room's nodes, then every vehicle's first node, then every second one, and so on.

    The same code then runs several times in a row, while the processor has it in its cache.
    """
    counted: Counter[str] = Counter()
    staged = []
    for node in nodes:
        counted[node.namespace] += 1
        staged.append((counted[node.namespace] if node.namespace else 0, node))
    return [node for _, node in sorted(staged, key=itemgetter(0))]


class Lockstep:
    def __init__(self, scenario: Scenario, seed: int = 0, extra: Iterable[NodeSpec] = ()) -> None:
        self.scenario, self.seed = scenario, seed
        self.ticks = 0
        self._routes: dict[str, _Route] = {}
        self._listeners: list[Listener] = []
        self._timers: list[tuple[int, Callable[[], None]]] = []
        self._woken: list[_Slot] = []
        specs = [*_stage_by_stage(compose(scenario)), *extra]
        self._slots = [_Slot(spec, spec.build(scenario, seed=seed)) for spec in specs]
        for slot in self._slots:
            self._connect(slot)
        self.on(FAULT, self._inject)
        director = self.node("/director")
        assert isinstance(director, Director)
        self.director = director

    @property
    def now(self) -> float:
        return self.ticks * STEP

    def node(self, path: str) -> Component[Any]:
        """The component that runs as, say, `/truck/observer`."""
        return next(slot.component for slot in self._slots if slot.spec.path == path)

    def on(self, topic: Topic[Value], callback: Callable[[Value], None]) -> None:
        """Call back with each value on a topic such as `STATE.of("truck")`."""
        self._route(topic).sinks.append(callback)

    def listen(self, listener: Listener) -> None:
        """Call back with the topic and value of everything that is sent."""
        self._listeners.append(listener)
        for route in self._routes.values():
            route.sinks.append(partial(listener, route.topic))

    def send(self, topic: Topic[Value], value: Value) -> None:
        self._route(topic).send(value)

    def step(self) -> None:
        ticks, now = self.ticks, self.now
        if self._timers:
            self._fire_timers()
        # A second pass lets a command reach the driver within the same tick.
        self._woken.clear()
        for slots in (self._slots, self._woken):
            for slot in slots[:]:
                if slot.due <= ticks and not slot.halted:
                    slot.due = ticks + slot.period
                    slot.component.tick(now + slot.clock_error)
        self.ticks += 1

    def run_for(self, seconds: float) -> None:
        for _ in range(round(seconds / STEP)):
            self.step()

    def close(self) -> None:
        for slot in self._slots:
            slot.component.close()

    def _connect(self, slot: _Slot) -> None:
        for port in slot.component.inputs:
            self._route(port.topic).join(port, slot)
        for output in slot.component.outputs:
            output.send = self._route(output.topic).send

    def _route(self, topic: Topic[Any]) -> _Route:
        if topic.name not in self._routes:
            self._routes[topic.name] = route = _Route(topic, self._woken)
            route.sinks += [partial(listener, topic) for listener in self._listeners]
        return self._routes[topic.name]

    def _inject(self, fault: Fault) -> None:
        """The faults that strike nodes. The simulator takes the others."""
        for slot in self._slots:
            if slot.spec.namespace not in (fault.vehicle, ""):
                continue
            if fault.kind == "clock_jump" and slot.spec.namespace:
                slot.clock_error = CLOCK_JUMP
                self._after(fault.lasts, partial(setattr, slot, "clock_error", 0.0))
            elif fault.kind in ("node_killed", "node_frozen") and slot.spec.name == fault.node:
                slot.halted = True
                killed = fault.kind == "node_killed"
                lasts = RESTART_AFTER if killed and fault.lasts == math.inf else fault.lasts
                self._after(lasts, partial(self._revive, slot, killed))

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        if seconds < math.inf:
            self._timers.append((self.ticks + round(seconds / STEP), action))

    def _fire_timers(self) -> None:
        due = [action for tick, action in self._timers if tick <= self.ticks]
        self._timers = [timer for timer in self._timers if timer[0] > self.ticks]
        for action in due:
            action()

    def _revive(self, slot: _Slot, afresh: bool) -> None:
        slot.halted = False
        if afresh:
            slot.component = slot.spec.build(self.scenario, seed=self.seed)
            self._connect(slot)
