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

PERIOD = 0.035  # s at least between two measurements; more would cost time and tell little more
BLOCKED = "the wheels are blocked"


class DriveSupervisor:
    def __init__(self, vehicle: Vehicle, mocap: MocapQuality, known: Actuation | None) -> None:
        self.meter, self.learner = TravelMeter(vehicle, mocap), ActuatorLearner(vehicle, known)
        self.checker, self.reports = ProgressChecker(vehicle), FrozenReports(vehicle)
        self.model = self.learner.model
        self.response = self.learner.response(0.0)
        self.failure = ""  # why the order cannot go on
        self._wheels = len(self.checker.wheels)
        self._moving = 0.01 * vehicle.geometry.max_speed
        self._unpushed: list[float] | None = None  # the dead bands, before a wheel was pushed

    @property
    def wheel_speeds(self) -> list[float]:
        speeds: list[float] = self.model.state[VALUE : VALUE + self._wheels].tolist()
        return speeds

    def due(self, stamp: float) -> bool:
        return not -1.0 < stamp - self.model.time < PERIOD

    def command(self, command: DriveCommand) -> None:
        self.model.command(command)
        self.checker.model.command(command)

    def report(self, readings: Readings) -> None:
        asked = max(map(abs, self.model.targets_at(readings.stamp)[: self._wheels]))
        self.reports.add(readings, asked if asked > self._moving else 0.0)

    def measure(self, travel: Travel, obeying: bool) -> None:
        """Unless it is `obeying`, commands may not reach the motors, so nothing is judged."""
        learner, checker = self.learner, self.checker
        checker.model.learn(self.response)
        checker.check(travel if obeying else travel._replace(distance=math.nan), learner.noise)
        verdicts = [wheel.verdict for wheel in checker.wheels]
        stiff = Verdict.STIFF in verdicts
        learner.measure(travel, teaches=obeying and not stiff)
        if Verdict.BLOCKED in verdicts:
            self._give_up(travel)
        elif stiff:
            self._push()
        elif not obeying and self._unpushed is None:
            learner.unlearn()
        else:
            self._unpushed = None
            if Verdict.ROLLING in verdicts:
                learner.trust(travel.stamp)
        self.response = learner.response(travel.stamp)

    def coast(self, stamp: float) -> None:
        """Without a sensor of its motion, the model runs on by itself."""
        self.model.advance(stamp)
        self.checker.restart()
        self.response = self.learner.response(stamp)

    def _push(self) -> None:
        if self._unpushed is None:
            reached = self.model.state[DEAD_BAND : DEAD_BAND + 2].tolist()
            self.learner.unlearn()
            self._unpushed = reached
        for index, wheel in enumerate(self.checker.wheels):
            if wheel.verdict is Verdict.STIFF:
                self.learner.push(index, self._unpushed[index] + wheel.push)

    def _give_up(self, travel: Travel) -> None:
        doubt = (
            ""
            if travel.sensor == "motion capture" or self.reports.lively
            else f", or {travel.sensor} is stuck"
        )
        self.failure, self._unpushed = BLOCKED + doubt, None
        self.learner.unlearn()
        self.model.state[VALUE : VALUE + self._wheels] = 0.0
        self.checker.restart()
