"""The base of components that carry out orders."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

from minifleet.control.motion import Motion
from minifleet.errors import BadInput, JobFailed
from minifleet.model.orders import Order, Phase, Progress
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every, Settings
from minifleet.stack.ports import Starved
from minifleet.stack.proposals import Proposer

_ENDED = (Phase.DONE, Phase.FAILED, Phase.REFUSED)


class Behaviour(Component[Settings]):
    """Pursues the arbiter's order while it is one of `orders`.

    Raise `JobFailed` to fail the order and `BadInput` to refuse it. `Input.require` raises
    `Starved`, which stops the vehicle until the input returns or the arbiter gives up.
    """

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        self.status = self.reads(topics.STATUS, max_age=1.0, queued=False)
        self.proposer = Proposer(self)
        self._reports, self._report_due = self.writes(topics.PROGRESS), Every(0.1)
        self._mine = {kind.do: kind for kind in self.orders}
        self._order: Order | None = None
        self._begun = False
        self._progress = Progress()

    def begin(self, now: float, order: Order) -> None:
        """Prepare for a new order. It is called again for as long as it raises `Starved`."""

    @abstractmethod
    def pursue(self, now: float, order: Order) -> Progress:
        """One step. Return `self.working(...)` or `self.done(...)`."""

    def idle(self, now: float) -> None:
        """One step without an order."""

    def working(self, text: str, fraction: float = 0.0, source: str | None = None) -> Progress:
        """`source` names the node that drives, if it is not this one."""
        source = self.context.node if source is None else source
        return Progress(text=text, fraction=fraction, source=source)

    def done(self, text: str = "", goal: tuple[float, ...] = ()) -> Progress:
        return Progress(phase=Phase.DONE, text=text, fraction=1.0, goal=goal)

    def propose(self, now: float, **fields: Any) -> None:
        """Offer the arbiter a `DriveCommand` with these fields. Do so at 10 Hz or more.

        `stop_distance` says how near it may go to an obstacle, in place of the monitor's choice.
        """
        self.proposer.propose(now, self._order.id if self._order else "", **fields)

    def drive(self, now: float, motion: Motion, **fields: Any) -> None:
        """Propose a speed and a curvature, whatever the vehicle's drive."""
        self.proposer.drive(now, self._order.id if self._order else "", motion, **fields)

    def step(self, now: float) -> None:
        status = self.status.fresh(now)
        if status is None or status.order.do not in self._mine:
            self.idle(now)
            return
        before = self._progress
        if self._order is None or status.order.id != self._order.id:
            self._order = self._mine[status.order.do].completed(status.order)
            self._begun, self._progress = False, Progress()
        order = self._order
        if self._progress.phase not in _ENDED:
            self._progress = self._attempt(now, order)
        progress = self._progress
        news = progress.phase is not before.phase or progress.source != before.source
        if self._report_due.due(now) or news:
            self._reports.send(replace(progress, stamp=now, order=order.id))

    def _attempt(self, now: float, order: Order) -> Progress:
        try:
            if not self._begun:
                self.begin(now, order)
                self._begun = True
            if isinstance(progress := self.pursue(now, order), Progress):
                return progress
            raise BadInput(
                f"{type(self).__name__}.pursue returned {progress!r};"
                " it must return self.working(text) or self.done(text)"
            )
        except Starved as error:
            return Progress(phase=Phase.STARVED, text=str(error), fraction=self._progress.fraction)
        except JobFailed as error:
            return Progress(phase=Phase.FAILED, text=str(error))
        except BadInput as error:
            return Progress(phase=Phase.REFUSED, text=str(error))
