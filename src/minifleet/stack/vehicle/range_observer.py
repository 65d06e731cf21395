"""Estimates the distance ahead and the speed from a range sensor, and encoders if there are any."""

import math

from minifleet.estimation import kalman
from minifleet.estimation.range_kf import DistanceFilter, RangeFilterSettings
from minifleet.model.rover_values import RangeState
from minifleet.model.vehicle import Block, Vehicle
from minifleet.stack import topics
from minifleet.stack.component import Component, Context
from minifleet.stack.ports import Input, Starved, Topic

RANGE_STATE = Topic("range_state", RangeState)
STATE_AGE = 0.13  # s, beyond the link's delay
BLIND_LIMIT = 0.33  # s that a vehicle may drive without an echo that is believed
BLIND = "the range sensor gives no echo that can be believed"


def ranged(states: Input[RangeState], now: float) -> RangeState:
    """The state, if it is fresh and rests on a fresh echo. Raises `Starved` if not."""
    state = states.require(now)
    if state.stamp - state.seen_at > BLIND_LIMIT:
        raise Starved(BLIND)
    return state


class RangeObserver(Component[RangeFilterSettings]):
    settings_type = RangeFilterSettings

    @classmethod
    def also_needs(cls, vehicle: Vehicle) -> list[str]:
        return [] if vehicle.sensors.facing() else ["a range sensor that faces ahead"]

    @classmethod
    def defaults(cls, context: Context) -> Block:
        vehicle = context.vehicle
        noise = math.hypot(0.003, vehicle.sensors.facing()[0].resolution / math.sqrt(12))
        return {
            "echo_noise": round(noise, 3),
            "drive_noise": round(0.3 * vehicle.geometry.max_speed, 3),
            "link_delay": vehicle.link.delay,
        }

    def __init__(self, context: Context, settings: RangeFilterSettings) -> None:
        super().__init__(context, settings)
        self.filter = DistanceFilter(context.vehicle, settings)
        kalman.load_kernels()
        self.actuation = self.reads(topics.ACTUATION, queued=False)
        self.commands = self.reads(topics.COMMAND)
        self.readings = self.reads(topics.READINGS, wakes=True)
        self.states = self.writes(RANGE_STATE)

    def retune(self, settings: RangeFilterSettings) -> None:
        super().retune(settings)
        self.filter.retune(settings)

    def step(self, now: float) -> None:
        self.filter.actuators.learn(self.actuation.latest)
        for command in self.commands.drain():
            self.filter.command(command)
        for readings in self.readings.drain():
            state = self.filter.measure(readings)
            self.states.send(state)
            self.warning = BLIND if state.stamp - state.seen_at > BLIND_LIMIT else ""
            self.figures["distance"] = state.distance
