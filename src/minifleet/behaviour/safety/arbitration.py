"""The life of a vehicle's orders: one at a time, and each with an outcome."""

from collections import deque
from collections.abc import Mapping

from minifleet.behaviour.safety.heartbeats import DEAD_AFTER, HeartbeatMonitor
from minifleet.files.spec import suggestion
from minifleet.model.orders import (
    CANCEL,
    NO_ORDER,
    STOP,
    Halt,
    Health,
    Order,
    OrderKind,
    Outcome,
    Phase,
    Progress,
    Result,
    Status,
)

START_PATIENCE = 30.0  # s that an order waits for nodes which are still starting
PROGRESS_AGE = 0.25  # s

_RESULTS = {
    Phase.DONE: Result.SUCCEEDED,
    Phase.REFUSED: Result.REFUSED,
}


class Arbitration:
    def __init__(
        self, kinds: Mapping[str, OrderKind], heartbeats: HeartbeatMonitor, patience: float
    ):
        self.kinds, self.heartbeats, self.patience = kinds, heartbeats, patience
        self.order = NO_ORDER
        self.outcomes: deque[Outcome] = deque(maxlen=4)
        self.halt = Halt(0.0, False)
        self.hindrance = ""  # why the vehicle may not move just now
        self.mismatches: list[str] = []  # how the vehicle is unlike its file
        self._known: deque[str] = deque(maxlen=256)  # orders are repeated until they are heard
        self._progress: Progress | None = None
        self._under_way = False
        self._given_at = self._free_at = self._asked_at = self._saw_at = 0.0

    def give(self, now: float, order: Order) -> None:
        if order.do == CANCEL:
            if order.id in (self.order.id, ""):
                self.end(now, Result.CANCELLED, "cancelled")
            self._known.append(order.id)
            return
        if order.id in self._known:
            return
        self._known.append(order.id)
        if reason := self._refusal(order):
            self.outcomes.append(Outcome(now, order, Result.REFUSED, reason))
            return
        self.end(now, Result.REPLACED, f"replaced by {order.do}")
        self.order, self._given_at, self._free_at = order, now, now
        if order.do == STOP.do:
            self.end(now, Result.SUCCEEDED, "stopped")

    def set_halt(self, now: float, halt: Halt) -> None:
        if halt.stamp >= self.halt.stamp:
            self.halt = halt
        elif halt.engaged and not self.halt.engaged:
            self.halt = Halt(self.halt.stamp, True)  # when in doubt, stop
        if self.halt.engaged:
            self.end(now, Result.CANCELLED, "stop-all was pressed")

    def hear(self, now: float, health: Health) -> None:
        if (restart := self.heartbeats.hear(health)) and self._under_way:
            self.end(now, Result.FAILED, restart)

    def report(self, now: float, progress: Progress) -> None:
        if self.order is NO_ORDER or progress.order != self.order.id:
            return
        self._progress = progress
        if progress.phase is Phase.FAILED:
            self.fail(now, progress.text)
        elif progress.phase in _RESULTS:
            self.end(now, _RESULTS[progress.phase], progress.text, progress.goal)

    def end(self, now: float, result: Result, message: str, goal: tuple[float, ...] = ()) -> None:
        if self.order is not NO_ORDER:
            self.outcomes.append(Outcome(now, self.order, result, message, goal))
        self.order, self._progress, self._under_way = NO_ORDER, None, False

    def fail(self, now: float, *reasons: str, explain: bool = True) -> None:
        """To `explain` is to add whatever is unlike the files, since that may be the cause."""
        causes = [*self.mismatches, *self.heartbeats.warnings(about_files=True)] if explain else []
        self.end(now, Result.FAILED, "; ".join(dict.fromkeys([*reasons, *causes])))

    def stands_blind(self, now: float, reason: str) -> None:
        """The collision monitor lacks an input for this reason, or if that is empty, none."""
        if not reason:
            self._saw_at = now
        elif now - self._saw_at > max(self.patience, DEAD_AFTER):
            self.fail(now, reason, *self.heartbeats.warnings())

    def source(self, now: float) -> str:
        """The node that may drive now, if any. Ends an order that has no hope."""
        leap, self._asked_at = now - self._asked_at, now
        if self._under_way and not -0.1 < leap < DEAD_AFTER:
            self.end(now, Result.FAILED, "the clock jumped, or the arbiter was frozen")
        if self.order is NO_ORDER:
            return ""
        if absent := self.heartbeats.absent(now):
            self.hindrance = f"waiting for {', '.join(absent)}"
            if self._under_way or now - self._given_at > START_PATIENCE:
                self.end(now, Result.FAILED, f"no heartbeat from {', '.join(absent)}")
            self._free_at = now
            return ""
        self._under_way = True
        self.hindrance = self.heartbeats.problem() or self._starvation(now)
        if not self.hindrance and self._progress:
            self._free_at = now
            return self._progress.source
        if now - self._free_at > max(self.patience, DEAD_AFTER):
            self.fail(now, self.hindrance, *self.heartbeats.warnings())
        return ""

    def status(self, now: float, started: float, held: str = "") -> Status:
        absent, problem = self.heartbeats.absent(now), self.heartbeats.problem()
        if self.order is not NO_ORDER:
            text = self.hindrance or held or (self._progress.text if self._progress else "")
        elif self.halt.engaged:
            text = "stop-all is engaged"
        else:
            text = f"waiting for {', '.join(absent)}" if absent else problem
        return Status(
            now,
            started,
            self.order,
            text,
            self._progress.fraction if self._progress else 0.0,
            ready=not absent and not problem,
            halted=self.halt.engaged,
            outcomes=tuple(self.outcomes),
        )

    def _starvation(self, now: float) -> str:
        if self._progress is None:
            return f"waiting for {self.order.do} to begin"
        if abs(now - self._progress.stamp) > PROGRESS_AGE:
            return f"no word of {self.order.do}"
        return self._progress.text if self._progress.phase is Phase.STARVED else ""

    def _refusal(self, order: Order) -> str | None:
        if order.do not in self.kinds:
            return f"this vehicle cannot '{order.do}'; {suggestion(order.do, self.kinds)}"
        if self.halt.engaged and order.do != STOP.do:
            return "stop-all is engaged; release it first"
        return self.kinds[order.do].fault(order)
