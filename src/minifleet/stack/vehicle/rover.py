"""Stops at a distance or is driven by hand, by order or from a remote's keys."""

import math
from dataclasses import replace
from statistics import fmean

from minifleet.behaviour import keypad
from minifleet.behaviour.approaching import Approach, ApproachSettings, Stage, straight
from minifleet.behaviour.keypad import APPROACH, ENTER_DISTANCE, STREAM, STREAM_RAW, DistanceEntry
from minifleet.control.motion import Motion
from minifleet.control.stopping import CYCLE, Braking
from minifleet.errors import BadInput
from minifleet.files.spec import Length, Positive
from minifleet.model.orders import DRIVE, Order, Progress
from minifleet.model.rover_values import RangeState, RoverReport
from minifleet.model.values import Velocity
from minifleet.model.vehicle import Block
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context, Every
from minifleet.stack.ports import Topic
from minifleet.stack.vehicle.range_observer import (
    RANGE_STATE,
    STATE_AGE,
    ranged,
)

REPORT = Topic("report", RoverReport)
REPORT_PERIOD = 0.1  # s
VELOCITY_AGE = 0.2  # s
NEAREST = 0.04  # m from the sensor, which hears nothing much closer
IN_RANGE = 0.1  # m short of the sensor's range, so that an overshoot does not lose the wall


class RoverSettings(ApproachSettings):
    guard: Length = 0.15
    """Driven by hand, it stops so many metres before an obstacle."""
    key_speed: Positive = 0.3
    """For the remote's up and down arrows, in m/s."""
    key_turn_rate: Positive = 1.5
    """For its left and right arrows, in rad/s."""
    key_time: Positive = 0.8
    """Seconds that one press of an arrow drives for."""


class Rover(Behaviour[RoverSettings]):
    settings_type = RoverSettings
    orders = (DRIVE, ENTER_DISTANCE, APPROACH, STREAM, STREAM_RAW)
    needs = ("range_observer",)
    rate = 20.0

    @classmethod
    def defaults(cls, context: Context) -> Block:
        geometry, motors = context.vehicle.geometry, context.vehicle.motors
        length = geometry.body.length
        crawl = motors.nearest_step(min(0.28 * length, 0.2 * geometry.max_speed))
        tolerance = max(0.002, 0.008 * length, CYCLE * crawl if motors.speed_steps else 0.0)
        guard = 0.6 * length
        return {
            "tolerance": round(tolerance, 4),
            "crawl": round(crawl, 3),
            "guard": round(guard, 3),
        }

    def __init__(self, context: Context, settings: RoverSettings) -> None:
        super().__init__(context, settings)
        self.vehicle = vehicle = context.vehicle
        self.states = self.reads(RANGE_STATE, STATE_AGE, wakes=True)
        self.readings, self.commands = self.reads(topics.READINGS), self.reads(topics.COMMAND)
        self.velocity = self.reads(topics.VELOCITY, VELOCITY_AGE)
        self.new_orders, self.reports = self.writes(topics.ORDER), self.writes(REPORT)
        self._sample_due = Every(REPORT_PERIOD)
        self._entry = DistanceEntry()
        self._entered = 0.0  # a distance that is still to be ordered
        self._arrow = Velocity(-math.inf)
        self._approach = Approach(0.0, vehicle, settings)
        self._course = 0.0
        self._start_error = math.inf
        self._given = 0

    def step(self, now: float) -> None:
        status = self.status.fresh(now)
        self.states.max_age = STATE_AGE + self.proposer.response.delay
        for readings in self.readings.drain():
            for key in readings.keys:
                self._press(now, key, status.order.do if status else "")
        super().step(now)

    def idle(self, now: float) -> None:
        if self._entered:
            self._give(now, APPROACH.do, self._entered)
            self._entered = 0.0

    def begin(self, now: float, order: Order) -> None:
        self._entered = 0.0
        if order.do == ENTER_DISTANCE.do:
            return
        state = self.states.require(now)
        self._course = state.heading
        if order.do == APPROACH.do:
            self._check(order.distance)
            self._approach = Approach(order.distance, self.vehicle, self.settings)
            self._start_error = abs(state.distance - order.distance)

    def pursue(self, now: float, order: Order) -> Progress:
        if order.do == ENTER_DISTANCE.do:
            return self._enter(now)
        if order.do != DRIVE.do and self._sample_due.due(now):
            self.reports.send(self._report(self.states.require(now), order))
        return self._close_in(now) if order.do == APPROACH.do else self._drive_by_hand(now)

    def _press(self, now: float, key: str, doing: str) -> None:
        if doing == ENTER_DISTANCE.do:
            self._entry.press(key)
        else:
            self._entry, settings = DistanceEntry(), self.settings
            forwards, leftwards = keypad.ARROWS.get(key, (0, 0))
            self._arrow = Velocity(
                now, forwards * settings.key_speed, leftwards * settings.key_turn_rate
            )
        if do := keypad.order_for(key, doing):
            self._give(now, do)

    def _give(self, now: float, do: str, distance: float = 0.0) -> None:
        self._given += 1
        self.new_orders.send(Order(now, f"remote{self._given}@{now:.2f}", do, distance=distance))

    def _check(self, distance: float) -> None:
        sensor = self.vehicle.sensors.facing()[0]
        setback = self.vehicle.geometry.body.front - sensor.pose[0]
        least, most = max(NEAREST - setback, 0.02), sensor.max_range - setback - IN_RANGE
        if not least - 1e-9 <= distance <= most:
            raise BadInput(
                f"cannot measure {distance:g} m; give a distance from {least:.2f} to {most:.2f} m"
            )

    def _enter(self, now: float) -> Progress:
        self.propose(now)
        entry = self._entry
        if not entry.ended:
            return self.working(f"type centimetres, then ok: {entry.digits}")
        self._entry = DistanceEntry()
        if not entry.digits:
            return self.done("nothing was entered")
        self._check(entry.distance)
        self._entered = entry.distance
        return self.done(f"{entry.digits} cm")

    def _close_in(self, now: float) -> Progress:
        state, approach = ranged(self.states, now), self._approach
        approach.step(now, state, self._braking)
        self.drive(now, self._straight(approach.speed, state), stop_distance=approach.target / 3)
        if approach.stage is Stage.THERE:
            return self.done(f"{state.distance:.4f} m ahead, σ {state.deviation[0] * 1e3:.1f} mm")
        left = abs(state.distance - approach.target) / max(self._start_error, 1e-3)
        return self.working(approach.stage.value, 1 - min(left, 1.0))

    def _drive_by_hand(self, now: float) -> Progress:
        pressed = now - self._arrow.stamp < self.settings.key_time
        asked = self._arrow if pressed else self.velocity.fresh(now) or Velocity(now)
        state, motion = self.states.require(now), Motion.by_hand(asked, self.vehicle.geometry)
        if asked.turn_rate or not asked.speed:
            self._course = state.heading
        else:
            motion = self._straight(asked.speed, state)
        self.drive(now, motion, stop_distance=self.settings.guard)
        return self.working("driven by hand")

    @property
    def _braking(self) -> Braking:
        response = self.proposer.response
        return Braking.of(self.vehicle, response, sensing=response.delay)

    def _straight(self, speed: float, state: RangeState) -> Motion:
        span = self.vehicle.geometry.span
        return straight(speed, state.heading - self._course, span, self._braking)

    def _report(self, state: RangeState, order: Order) -> RoverReport:
        command = self.commands.latest
        effort = fmean(self.vehicle.efforts(command.speed)) if command else 0.0
        raw = RoverReport(state.stamp, effort, state.echo, state.wheel_speed, mode=order.do)
        if order.do == STREAM_RAW.do:
            return raw
        return replace(
            raw,
            distance=state.distance,
            speed=state.speed,
            distance_variance=state.deviation[0] ** 2,
            speed_variance=state.deviation[1] ** 2,
            target=order.distance or math.nan,
        )
