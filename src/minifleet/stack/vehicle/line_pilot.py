"""The base of components that carry out an order by directing the line follower."""

from typing import Any, ClassVar

from minifleet.errors import BadInput, JobFailed
from minifleet.model.equipment import RangeSensor
from minifleet.model.line_values import Keeping, LineState, Pace
from minifleet.model.orders import Order, Progress
from minifleet.model.vehicle import Vehicle
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context, Settings
from minifleet.stack.ports import Topic

LINE_STATE = Topic("line_state", LineState)
PACE = Topic("pace", Pace)
LINE_AGE = 0.2  # s
AHEAD = 0.5  # rad within which a range sensor faces ahead
OBSTRUCTED = "waiting for an obstacle to go"


def front_range(vehicle: Vehicle) -> RangeSensor | None:
    return next((sensor for sensor in vehicle.sensors.ranges if abs(sensor.pose[2]) < AHEAD), None)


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
        self, now: float, order: Order, text: str, fraction: float = 0.0, **fields: Any
    ) -> Progress:
        """Have the follower drive a `Pace` with these fields, and say what holds it up."""
        self._paces.send(Pace(now, order.id, **fields))
        state = self.line_states.latest
        if state and state.order == order.id and state.on_line:
            if state.keeping is not Keeping.FOLLOWING:
                text = state.keeping.value
            elif state.obstructed:
                text = OBSTRUCTED
        return self.working(text, fraction, "line_follower")
