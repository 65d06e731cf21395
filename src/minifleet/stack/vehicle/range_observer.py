"""Estimates the distance ahead and the speed from a range sensor and an encoder."""

from minifleet.errors import JobFailed
from minifleet.estimation.range_kf import RangeFilter, RangeFilterSettings
from minifleet.model.rover_values import RangeState
from minifleet.stack import topics
from minifleet.stack.component import Component, Context
from minifleet.stack.ports import Input, Starved, Topic

RANGE_STATE = Topic("range_state", RangeState)
STATE_AGE = 0.15  # s
BLIND_LIMIT = 0.35  # s that a vehicle may drive without an echo that is believed
STALLED = 7  # ticks that should have come and did not
BLIND = "the range sensor gives no echo that can be believed"


def ranged(states: Input[RangeState], now: float) -> RangeState:
    """The state, if it is fresh and rests on a fresh echo. Raises `Starved` if not."""
    state = states.require(now)
    if now - state.seen_at > BLIND_LIMIT:
        raise Starved(BLIND)
    return state


def require_rolling(state: RangeState, tick: float, slack_before: float) -> None:
    """`slack_before` is what an earlier order left behind, which a new one is not blamed for."""
    slack = state.slack - slack_before if state.slack >= slack_before else state.slack
    if slack > max(STALLED * tick, 0.07):
        raise JobFailed(
            "the encoder does not count: the wheels are blocked, the sensors are stuck,"
            " or motors.dead_band is too low"
        )


class RangeObserver(Component[RangeFilterSettings]):
    settings_type = RangeFilterSettings
    needs = ("ranges", "encoder")

    def __init__(self, context: Context, settings: RangeFilterSettings) -> None:
        super().__init__(context, settings)
        vehicle = context.vehicle
        if abs(vehicle.sensors.ranges[0].pose[2]) > 0.1:
            raise vehicle.source.fault(
                ("sensors", "ranges", 0), f"{context.node} needs this sensor to face forwards"
            )
        self.filter = RangeFilter(vehicle, settings)
        self.commands = self.reads(topics.COMMAND)
        self.readings = self.reads(topics.READINGS, wakes=True)
        self.states = self.writes(RANGE_STATE)

    def retune(self, settings: RangeFilterSettings) -> None:
        super().retune(settings)
        self.filter.settings = settings

    def step(self, now: float) -> None:
        for command in self.commands.drain():
            self.filter.command(command)
        for readings in self.readings.drain():
            state = self.filter.measure(readings)
            self.states.send(state)
            self.warning = BLIND if now - state.seen_at > BLIND_LIMIT else ""
            self.figures["distance"] = state.distance
