"""What stands between a proposal and the motors, whoever made the proposal.

limits ─► collision monitor ─► compensation ─► driver
                  ▲                 ▲            │
                  └─ actuator model ┴─ progress checker ◄─ sensors
"""

import math
from typing import Any

from minifleet.behaviour.keypad import APPROACH
from minifleet.behaviour.line.settings import lever_of
from minifleet.behaviour.safety.collision_monitor import CollisionMonitor, Surroundings, Wish
from minifleet.behaviour.safety.drive_supervisor import DriveSupervisor
from minifleet.behaviour.safety.frozen_reports import FROZEN
from minifleet.control.compensation import Compensator
from minifleet.errors import BadInput
from minifleet.estimation.motor_values import load_response, mismatches, save_response
from minifleet.estimation.travel import Travel
from minifleet.model.kinematics import clamp
from minifleet.model.line_values import Keeping
from minifleet.model.orders import DRIVE, Order
from minifleet.model.values import DriveCommand
from minifleet.stack import topics
from minifleet.stack.component import Component
from minifleet.stack.driver import LINK_SILENCE
from minifleet.stack.ports import Starved
from minifleet.stack.vehicle.line_pilot import LINE_STATE
from minifleet.stack.vehicle.observer import STATE_AGE, TRAFFIC_AGE, located

SIGHTING_AGE = 0.5  # s, after which the encoders measure the motion instead
SLOWED = 0.75  # of the proposal; at less than this, the vehicle counts as held


class SafetyLayer:
    def __init__(self, arbiter: Component[Any]) -> None:
        context = arbiter.context
        self.vehicle = vehicle = context.vehicle
        scenario, sensors, folder = context.scenario, vehicle.sensors, context.state_folder
        self._file = folder and folder / "actuators.yaml"
        known = load_response(self._file, vehicle) if self._file else None
        self.supervisor = DriveSupervisor(vehicle, scenario.mocap_quality, known)
        model = self.supervisor.model
        self.monitor = CollisionMonitor(context.namespace, vehicle, scenario.world, model)
        self._compensator = Compensator(vehicle)
        self._readings = arbiter.reads(topics.READINGS)
        self._tracked = sensors.mocap is not None
        if self._tracked:
            self._sightings = arbiter.reads(topics.SIGHTING, SIGHTING_AGE, queued=False)
            self._states = arbiter.reads(topics.STATE, STATE_AGE, queued=False)
            self._traffic = arbiter.reads(topics.TRAFFIC, TRAFFIC_AGE, queued=False)
        only_tape = sensors.line and not (
            sensors.encoder or self._tracked or vehicle.geometry.steered
        )
        self._line = arbiter.reads(LINE_STATE, queued=False) if only_tape else None
        self._alone = len(scenario.tracked) == 1
        self._sees = bool(sensors.line or sensors.camera or sensors.facing())
        self._heard_at = self._commanded_at = -math.inf
        self._steer = 0.0  # a stopped vehicle holds its wheels where they are
        self._measured, self._half_span = False, vehicle.geometry.span / 2
        self.held = ""  # why the monitor lets little or nothing of the proposal through
        self.blind = ""  # the input for want of which it must stand

    def sense(self, now: float, order: Order, obeying: bool) -> None:
        """Take in the sensors' news. `obeying` is false while any node has a problem."""
        supervisor, echoes = self.supervisor, self.monitor.echoes
        for report in self._readings.drain():
            self._heard_at = now
            if self._sees:
                supervisor.report(report)
            if echoes.sensors:
                echoes.add(report)
        obeying &= abs(now - self._heard_at) <= LINK_SILENCE
        if not (travel := self._travel(now, order)):
            return
        before = supervisor.response
        if travel.sensor:
            supervisor.measure(travel, obeying)
            self._measured = True
        else:
            supervisor.coast(travel.stamp)
        if supervisor.response is not before:
            # What no sensor can ever tell must be taken from the file.
            self.monitor.expect(supervisor.learner.covariance, 1.0 if self._measured else 1 / 3)

    def _travel(self, now: float, order: Order) -> Travel | None:
        """The news of the best sensor that there is, if it has any."""
        supervisor, echoes, readings = self.supervisor, self.monitor.echoes, self._readings.latest
        meter, due = supervisor.meter, supervisor.due
        if self._tracked and (sighting := self._sightings.fresh(now)):
            state = self._states.latest
            return (
                meter.by_pose(sighting, state.pose[3:]) if state and due(sighting.stamp) else None
            )
        if readings is None or not due(readings.stamp):
            return None
        unmeasured = Travel(readings.stamp, math.nan, math.nan, (0.0, 0.0))
        if supervisor.reports.suspect:
            return unmeasured if supervisor.reports.frozen else None
        if readings.travel:
            return meter.by_encoders(readings, supervisor.checker.wheel_speeds)
        if order.do == APPROACH.do and echoes.ahead() < math.inf:
            return meter.by_range(echoes.stamp, echoes.ahead()) if due(echoes.stamp) else None
        line = self._line and self._line.latest
        if line and line.keeping is Keeping.CALIBRATING and now - line.stamp < SIGHTING_AGE:
            lever = lever_of(self.vehicle)
            return meter.by_tape(line.stamp, line.offset, lever) if due(line.stamp) else None
        return unmeasured

    def command(
        self, now: float, order: Order, offer: DriveCommand | None, stop_distance: float
    ) -> DriveCommand:
        """As much of the offer as is safe, as the driver must be told it."""
        self.held = self.blind = ""
        response, elapsed = self.supervisor.response, clamp(now - self._commanded_at, 0.0, 0.1)
        self._commanded_at, share = now, 0.0
        if offer is None:
            offer = DriveCommand(now, steer=self._steer)
        lock = self.vehicle.geometry.max_steer
        speed, turn_rate = self._compensator.reachable(offer.speed, offer.turn_rate, response)
        speed = self.vehicle.motors.nearest_step(speed)
        wish = Wish(speed, clamp(offer.steer, -lock, lock), turn_rate, offer.servo, stop_distance)
        if speed or turn_rate:
            try:
                share, wish = self._restrained(now, order, wish)
            except Starved as error:
                self.blind = self.held = str(error)
        self._steer = wish.steer
        told = self._compensator.command(
            share * speed, wish.steer, share * turn_rate, response, elapsed
        )
        command = DriveCommand(
            now,
            told[0],
            told[1],
            told[2],
            offer.servo,
            offer.lights,
            offer.tone,
            offer.source,
            offer.order,
        )
        self.supervisor.command(command, share * (abs(speed) + abs(turn_rate) * self._half_span))
        return command

    def mismatches(self) -> list[str]:
        learner = self.supervisor.learner
        return mismatches(self.vehicle, self.supervisor.response, learner.deviation)

    def save(self) -> str:
        """Keep what was learnt, where there is a folder for that. Returns what went wrong."""
        try:
            if self._file and self._measured:
                save_response(self._file, self.vehicle, self.supervisor.learner.trusted)
        except BadInput as error:
            return str(error)
        return ""

    def _restrained(self, now: float, order: Order, wish: Wish) -> tuple[float, Wish]:
        if abs(now - self._heard_at) > LINK_SILENCE:
            raise Starved("no word from the driver")
        if self.supervisor.reports.frozen:
            raise Starved(FROZEN)
        if wish.speed and (silent := self.monitor.echoes.silent(wish.speed)):
            raise Starved(f"the range sensor gives no reading: {', '.join(silent)}")
        around = self._surroundings(now, order)
        share, reason = self.monitor.allow(now, wish, around)
        self.held = reason if share < SLOWED else ""
        # It can stop along the arc that it was on, but perhaps not along a new one.
        if not share and wish.steer != self._steer and self.monitor.threat(now, wish, 0.0, around):
            wish = wish._replace(steer=self._steer) if self._rolling else wish
        return share, wish

    @property
    def _rolling(self) -> bool:
        return abs(self.supervisor.checker.wheel_speeds[0]) > 0.02 * self.vehicle.geometry.max_speed

    def _surroundings(self, now: float, order: Order) -> Surroundings | None:
        if not self._tracked:
            return None
        try:
            return Surroundings(located(self._states, now), self._traffic.require(now))
        except Starved:
            # With no other vehicle about, a person's eyes or its own sensors are enough.
            watched = self._sees or order.do == DRIVE.do or not len(self.monitor.walls)
            if self._alone and watched:
                return None
            raise
