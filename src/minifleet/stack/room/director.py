"""Plays a scenario's events, once every vehicle is ready, and keeps their outcomes."""

import math
from collections import deque
from dataclasses import dataclass, replace

from minifleet.files.spec import Spec
from minifleet.model.orders import CANCEL, Order, Outcome, Result, Status
from minifleet.stack import topics
from minifleet.stack.component import Component, Context
from minifleet.stack.composition import accepted_orders
from minifleet.stack.devices.placement import MISPLACED
from minifleet.stack.ports import Delivery, Topic
from minifleet.stack.scenario import Backend, Event

SETTLE = 1.0  # s after the last order, for the vehicles to come to rest
ARBITER_SILENCE = 5.0  # s
CLOCK_JUMP = 3600.0  # s that a vehicle's clock is ahead during that fault


@dataclass(frozen=True, slots=True)
class Run:
    """Its stamp is the scenario's time zero."""

    stamp: float


@dataclass(frozen=True, slots=True)
class Fault:
    stamp: float
    vehicle: str
    kind: str
    lasts: float = math.inf
    node: str = ""
    pose: tuple[float, ...] = ()


RUN = Topic("/run", Run, Delivery.KEPT)
FAULT = Topic("/sim/fault", Fault, Delivery.RELIABLE)


@dataclass
class Errand:
    """One of the scenario's orders, once it has been given."""

    vehicle: str
    order: Order
    arbiter_started: float
    heard: bool = False
    out_of_time: bool = False
    outcome: Outcome | None = None


class Director(Component[Spec]):
    rate = 20.0

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        self.scenario = scenario = context.scenario
        names = [member.name for member in scenario.members]
        self.status = {name: self.reads(topics.STATUS.of(name), ARBITER_SILENCE) for name in names}
        self._orders = {name: self.writes(topics.ORDER.of(name)) for name in names}
        self._run, self._faults = self.writes(RUN), self.writes(FAULT)
        self._events = deque(sorted(scenario.events, key=lambda event: event.at))
        self.errands: list[Errand] = []
        self.zero: float | None = None
        self.finished = False
        self._open: list[Errand] = []
        self._held: list[Event] = []
        self._heard_at: dict[str, float] = {}
        self._busy_at = 0.0
        checked = context.backend is Backend.HARDWARE and scenario.tracked and scenario.events
        self._room_health = self.reads(topics.HEALTH) if checked else None
        self._misplaced = "waiting for motion capture" if checked else ""

    def waiting_for(self, now: float) -> list[str]:
        """What keeps the scenario from beginning."""
        heard = {name: port.fresh(now) for name, port in self.status.items()}
        return self._misplacement() + [
            f"{name}: {status.text if status else 'waiting for arbiter'}"
            for name, status in heard.items()
            if not (status and status.ready)
        ]

    def _misplacement(self) -> list[str]:
        """On a real floor, the events wait until the bridge has found each vehicle in place."""
        for health in self._room_health.drain() if self._room_health else ():
            if health.node == "mocap_bridge":
                count = dict(zip(health.names, health.figures, strict=True)).get(MISPLACED)
                trouble = health.problem or health.warning or "waiting for motion capture"
                self._misplaced = "" if count == 0 else trouble
        return [self._misplaced] if self._misplaced else []

    def step(self, now: float) -> None:
        if self.finished or (self.zero is None and self.waiting_for(now)):
            return
        if self.zero is None:
            self.zero = self._busy_at = now
            self._run.send(Run(now))
        while self._events and self._events[0].at <= now - self.zero + 1e-6:
            event = self._events.popleft()
            if event.wait and event.do:
                self._held.append(event)
            else:
                self._play(now, event)
        self._release_held(now)
        for errand in self._open:
            self._follow(now, errand)
        self._open = [errand for errand in self._open if errand.outcome is None]
        if self._open or self._events or self._held or not self.errands or self._any_active():
            self._busy_at = now
        if now - self.zero >= self.scenario.duration - 1e-6:
            self._time_up(now)
        self.finished |= now - self._busy_at >= SETTLE

    def abandon(self, now: float, reason: str) -> None:
        for event in self._held:
            self._play(now, event)
        for errand in self._open:
            errand.outcome = Outcome(now, errand.order, Result.FAILED, reason)
        self._open, self._held, self.finished = [], [], True

    def _release_held(self, now: float) -> None:
        for event in list(self._held):
            if any(errand.vehicle == event.vehicle for errand in self._open):
                continue
            earlier = [errand.outcome for errand in self.errands if errand.vehicle == event.vehicle]
            self._held.remove(event)
            self._play(now, event)
            if earlier and earlier[-1] and earlier[-1].failed:
                errand = self._open.pop()
                errand.outcome = Outcome(
                    now, errand.order, Result.REFUSED, "the order before failed"
                )

    def _any_active(self) -> bool:
        return any(port.latest and port.latest.order.do for port in self.status.values())

    def _play(self, now: float, event: Event) -> None:
        if event.fault:
            lasts = event.lasts or math.inf
            self._faults.send(Fault(now, event.vehicle, event.fault, lasts, event.node, event.pose))
            return
        status = self.status[event.vehicle].latest
        assert status is not None  # the scenario began with every vehicle ready
        order = event.order(now, f"{len(self.errands) + 1}@{now:.2f}")
        self.errands.append(Errand(event.vehicle, order, status.started))
        self._open.append(self.errands[-1])

    def _follow(self, now: float, errand: Errand) -> None:
        port, orders = self.status[errand.vehicle], self._orders[errand.vehicle]
        if port.drain():
            self._heard_at[errand.vehicle] = now  # by our own clock: the vehicle's may have jumped
        if now - self._heard_at.setdefault(errand.vehicle, now) > ARBITER_SILENCE:
            errand.outcome = Outcome(now, errand.order, Result.FAILED, "no word from the arbiter")
            orders.send(Order(now, errand.order.id, CANCEL))  # in case it comes back
        elif port.latest:
            self._read(now, errand, port.latest)
        if not errand.heard and errand.outcome is None:
            orders.send(errand.order)

    def _read(self, now: float, errand: Errand, status: Status) -> None:
        if outcome := next((o for o in status.outcomes if o.order.id == errand.order.id), None):
            errand.outcome = replace(outcome, stamp=min(outcome.stamp, now))
        elif status.order.id == errand.order.id:
            errand.heard, errand.arbiter_started = True, status.started
        elif errand.heard:
            restarted = status.started != errand.arbiter_started
            reason = "arbiter has restarted" if restarted else "its outcome was lost"
            errand.outcome = Outcome(now, errand.order, Result.FAILED, reason)

    def _time_up(self, now: float) -> None:
        for errand in self._open:
            kinds = accepted_orders(self.scenario.member(errand.vehicle).vehicle)
            if kinds[errand.order.do].endless and errand.heard:
                errand.outcome = Outcome(now, errand.order, Result.SUCCEEDED, "ran to the end")
            else:
                errand.out_of_time = True
        self._open = [errand for errand in self._open if errand.outcome is None]
        self.abandon(now, f"not done after the scenario's {self.scenario.duration:g} s")
