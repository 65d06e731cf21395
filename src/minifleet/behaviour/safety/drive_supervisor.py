"""Watches how the vehicle obeys: it feeds the learner and the progress checker, and joins them."""

import math

from minifleet.behaviour.safety.frozen_reports import FrozenReports
from minifleet.behaviour.safety.progress_checker import ProgressChecker, Verdict
from minifleet.estimation.actuator import DEAD_BAND, VALUE
from minifleet.estimation.actuator_learning import ActuatorLearner
from minifleet.estimation.travel import Travel, TravelMeter
from minifleet.model.equipment import MocapQuality
from minifleet.model.values import Actuation, DriveCommand, Readings
from minifleet.model.vehicle import Vehicle

CHECK_EVERY = 0.035  # s; more often would cost time and tell little more
LEARN_EVERY, EAGER_FOR = 0.11, 150  # s between lessons, once it has had so many while rolling
BLOCKED = "the wheels are blocked"


class DriveSupervisor:
    def __init__(self, vehicle: Vehicle, mocap: MocapQuality, known: Actuation | None) -> None:
        self.meter, self.learner = TravelMeter(vehicle, mocap), ActuatorLearner(vehicle, known)
        self.model = self.learner.model
        self.checker, self.reports = ProgressChecker(self.model), FrozenReports(vehicle)
        self.response = self.learner.response(0.0)
        self.failure = ""  # why the order cannot go on
        self._wheels = len(self.checker.wheels)
        self._moving, self._told = 0.01 * vehicle.geometry.max_speed, 0.0
        self._lessons = 0
        self._distance = self._turned = 0.0  # since the last lesson
        self._unpushed: list[float] | None = None  # the dead bands, before a wheel was pushed

    def due(self, stamp: float) -> bool:
        return not -1.0 < stamp - self.checker.time < CHECK_EVERY

    def command(self, command: DriveCommand, pace: float) -> None:
        """`pace` is the speed that it is meant to give the fastest wheel."""
        self.model.command(command)
        self._told = pace if pace > self._moving else 0.0

    def report(self, readings: Readings) -> None:
        self.reports.add(readings, self._told)

    def measure(self, travel: Travel, obeying: bool) -> None:
        """Unless it is `obeying`, commands may not reach the motors, so nothing is judged."""
        sure = travel.sensor == "motion capture" or self.reports.lively
        verdict = self.checker.check(travel, obeying, sure)
        self._distance, self._turned = (
            self._distance + travel.distance,
            self._turned + travel.turned,
        )
        calm = obeying and self._unpushed is None and verdict in (Verdict.IDLE, Verdict.ROLLING)
        seasoned = self._lessons > EAGER_FOR or not self._told
        if calm and seasoned and 0 < travel.stamp - self.model.time < LEARN_EVERY:
            return
        learner, stiff = self.learner, verdict is Verdict.STIFF
        if obeying and not stiff:
            learner.measure(travel.stamp, (self._distance, self._turned), self.checker.noise)
        else:
            learner.measure(travel.stamp, (math.nan, math.nan), self.checker.noise)
        self._distance = self._turned = 0.0
        if verdict is Verdict.BLOCKED:
            self._give_up(travel, sure)
        elif stiff:
            self._push()
        elif not obeying and self._unpushed is None:
            learner.unlearn()
        else:
            self._unpushed = None
            if verdict is Verdict.ROLLING:
                self._lessons += 1
                learner.trust(travel.stamp)
        self.response = learner.response(travel.stamp)

    def coast(self, stamp: float) -> None:
        """Without a sensor of its motion, the model runs on by itself."""
        self.checker.restart(stamp)
        if not 0 < stamp - self.model.time < LEARN_EVERY:
            self.model.advance(stamp)
            self.response = self.learner.response(stamp)

    def _push(self) -> None:
        if self._unpushed is None:
            self._unpushed = self.model.state[DEAD_BAND : DEAD_BAND + 2].tolist()
            self.learner.unlearn()
        for index, wheel in enumerate(self.checker.wheels):
            if wheel.verdict is Verdict.STIFF:
                self.learner.push(index, self._unpushed[index] + wheel.push)

    def _give_up(self, travel: Travel, sure: bool) -> None:
        self.failure = BLOCKED if sure else f"{BLOCKED}, or {travel.sensor} is stuck"
        self._unpushed = None
        self.learner.unlearn()
        self.model.state[VALUE : VALUE + self._wheels] = 0.0
        self.checker.restart(travel.stamp)
