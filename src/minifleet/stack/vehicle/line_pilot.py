"""The base of components that carry out an order by directing the line follower."""

from typing import Any, ClassVar

from minifleet.control.motion import Motion
from minifleet.errors import BadInput, JobFailed
from minifleet.model.line_values import Keeping, LineState, Pace
from minifleet.model.orders import Order, Progress
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context, Settings
from minifleet.stack.ports import Topic

LINE_STATE = Topic("line_state", LineState)
PACE = Topic("pace", Pace)
LINE_AGE = 0.18  # s, beyond the link's delay
OBSTRUCTED = "waiting for an obstacle to go"


class LinePilot(Behaviour[Settings]):
    needs: ClassVar[tuple[str, ...]] = ("line_follower",)
    rate = 25.0
    wakes_on_line = drains_line = False

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        self.line_states = self.reads(
            LINE_STATE, LINE_AGE, wakes=self.wakes_on_line, queued=self.drains_line
        )
        self._paces = self.writes(PACE)

    def step(self, now: float) -> None:
        self.line_states.max_age = LINE_AGE + self.proposer.response.delay
        super().step(now)

    def require_mocap(self, order: Order) -> None:
        if not self.context.vehicle.sensors.mocap:
            raise BadInput(f"{order.do} needs motion capture; add 'mocap' to the vehicle's sensors")

    def line(self, now: float, order: Order) -> LineState:
        """The follower's state. Fails the order if the follower has given up on it."""
        state = self.line_states.require(now)
        if state.failure and state.order == order.id:
            raise JobFailed(state.failure)
        return state

    def pace(
        self, now: float, order: Order, text: str, fraction: float, motion: Motion, **fields: Any
    ) -> Progress:
        """Have the follower drive that motion, with a `Pace`'s `fields`. Says what holds it up."""
        self._paces.send(Pace(now, order.id, motion.speed, motion.turn_rate, **fields))
        state = self.line_states.latest
        if state and state.order == order.id and state.on_line:
            if state.keeping is not Keeping.FOLLOWING:
                text = state.keeping.text
            elif state.obstructed:
                text = OBSTRUCTED
        return self.working(text, fraction, "line_follower")
