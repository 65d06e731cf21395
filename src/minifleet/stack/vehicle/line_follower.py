"""Follows tape with a differential drive, for its own order or at another node's pace."""

import math

from minifleet.behaviour.line.keeping import LineKeeper, LineSettings
from minifleet.behaviour.line.signals import BatteryGauge, signals
from minifleet.behaviour.safety.drive_watch import MotionProbe, SensorWatch, StallWatch
from minifleet.control.line_scores import LineScores
from minifleet.control.pure_pursuit import STAND, Motion
from minifleet.errors import BadInput, JobFailed
from minifleet.estimation.wheels import Odometry
from minifleet.model.kinematics import clamp
from minifleet.model.line_values import Keeping, LineState, Pace
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.model.values import DriveCommand, Readings
from minifleet.perception.ranges import RangeFilter
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context
from minifleet.stack.vehicle.line_pilot import LINE_STATE, OBSTRUCTED, PACE, front_range

READINGS_AGE = 0.18  # s
PACE_AGE = 0.2  # s
RANGE_AGE = 0.22  # s
BRAKING_TIME = 0.25  # s; it drives no faster than would close the gap to an obstacle in this
CREEP = 0.02  # m/s, below which it stands instead
LOOK_AHEAD = 0.15  # m along the curve that the range sensor is aimed at
SERVO_LIMIT = math.radians(40)
BLOCKED = "the wheels are blocked"
_GIVEN_UP = (Keeping.ENDED, Keeping.LOST, Keeping.UNSEEN)


class LineFollower(Behaviour[LineSettings]):
    settings_type = LineSettings
    orders = (OrderKind("follow_line", allows=("speed",), endless=True),)
    needs = ("line",)
    rate = 20.0

    def __init__(self, context: Context, settings: LineSettings) -> None:
        super().__init__(context, settings)
        self.vehicle = vehicle = context.vehicle
        if vehicle.geometry.steered:
            raise vehicle.source.fault(("geometry",), "line_follower needs differential drive")
        with vehicle.source.blamed("components", context.node, "calibration"):
            self._check(settings)
        self.readings = self.reads(topics.READINGS, READINGS_AGE, wakes=True)
        self.commands = self.reads(topics.COMMAND)
        self.paces = self.reads(PACE, PACE_AGE, queued=False)
        self.states, self.proposals = self.writes(LINE_STATE), self.writes(topics.PROPOSAL)

        self.odometry = Odometry(vehicle, settings.delay)
        self.keeper = LineKeeper(vehicle, settings, self.odometry)
        self.gauge, self.scores = BatteryGauge(vehicle.battery), LineScores()
        self._sensors = SensorWatch(len(self.keeper.sensors.positions))
        sonar = front_range(vehicle)
        self._sonar = vehicle.sensors.ranges.index(sonar) if sonar else None
        self._ranges = RangeFilter(sonar.max_range if sonar else math.inf, max_age=RANGE_AGE)
        self._news: Readings | None = None
        self._pace = Pace(0.0, "", 0.0)
        self._reference = self._echo = math.nan
        self._curvature = self._time = 0.0
        self._start_afresh()

    def retune(self, settings: LineSettings) -> None:
        self._check(settings)
        super().retune(settings)
        self.keeper.retune(settings)
        self.odometry.model.delay, self._reference = settings.delay, math.nan

    def step(self, now: float) -> None:
        for command in self.commands.drain():
            self.odometry.model.command(command)
        self._news, self._echo = None, math.nan
        for readings in self.readings.drain():
            self._take_in(readings)
        super().step(now)
        if self._news:
            self._tell(now, self._news)

    def pursue(self, now: float, order: Order) -> Progress:
        self.readings.require(now)
        speed = order.speed or self.settings.speed
        self._drive(now, Pace(now, order.id, speed), self.settings.acceleration)
        if self.keeper.state is Keeping.ENDED and self._lines_end():
            return self.done(Keeping.ENDED.value)
        if self._failure:
            raise JobFailed(self._failure)
        return self.working(OBSTRUCTED if self._obstructed else self.keeper.state.value)

    def idle(self, now: float) -> None:
        if (pace := self.paces.fresh(now)) and self.readings.fresh(now):
            self._drive(now, pace, 3 * self.settings.acceleration)  # a follower must catch up

    def _check(self, settings: LineSettings) -> None:
        count = len(self.vehicle.sensors.line.positions) if self.vehicle.sensors.line else 0
        if settings.calibration and len(settings.calibration.tape) != count:
            raise BadInput(f"the calibration needs a value for each of the {count} line sensors")

    def _lines_end(self) -> bool:
        return any(not line.closed for line in self.context.scenario.world.lines)

    def _start_afresh(self) -> None:
        self.keeper.restart()
        self._stall, self._probe = StallWatch(), MotionProbe()
        self._failure, self._obstructed = "", False
        self._speed = max(self.odometry.speed, 0.0)

    def _take_in(self, readings: Readings) -> None:
        left, right = self.odometry.model.speeds
        self.problem = self._sensors.problem(readings, abs(left) + abs(right) > 2 * CREEP)
        if self.problem:
            self._news = None
            return
        self._news = readings
        self.odometry.update(readings.stamp, readings.travel)
        self.gauge.add(readings.battery)
        self.keeper.charge = self.gauge.charge
        self.keeper.see(readings)
        self.warning = "the battery is low" if self.gauge.low else ""
        if self._sonar is not None and self._sonar < len(readings.ranges):
            self._echo = readings.ranges[self._sonar]
            self._ranges.add(readings.stamp, self._echo)
            silent = self._ranges.distance(readings.stamp) is None
            self.problem = "the range sensor gives no reading" if silent else ""

    def _drive(self, now: float, pace: Pace, acceleration: float) -> None:
        if (readings := self._news) is None:
            return
        on_line = math.isnan(pace.turn_rate)
        resumes = on_line != math.isnan(self._pace.turn_rate) or now - self._time > 2 * PACE_AGE
        if pace.order != self._pace.order or resumes:
            failure = self._failure if pace.order == self._pace.order else ""
            self._start_afresh()
            self._failure = failure
        self._pace = pace
        elapsed, self._time = clamp(now - self._time, 0.0, 0.1), now
        if len(readings.travel) == 2 and self._stall.blocked(readings.stamp, self.odometry):
            self._failure = BLOCKED
        if self._failure or self.problem:
            motion, self._speed = STAND, 0.0
        elif on_line:
            motion = self._follow(readings, min(pace.speed, self._speed + acceleration * elapsed))
        else:
            motion = pace.speed, pace.turn_rate
        speed, turn_rate = self.odometry.trimmed(*motion)
        lights, tone = signals(now, self.gauge, bool(pace.follows), on_line)
        servo = self._aim(pace, elapsed) if on_line else 0.0
        node = self.context.node
        self.proposals.send(
            DriveCommand(now, speed, 0.0, turn_rate, servo, lights, tone, node, pace.order)
        )

    def _follow(self, readings: Readings, speed: float) -> Motion:
        keeper, limit = self.keeper, self._safe_speed(readings.stamp)
        self._obstructed = limit < CREEP
        speed = 0.0 if self._obstructed else min(speed, limit, self.vehicle.geometry.max_speed)
        speed, turn_rate = keeper.drive(speed)
        self._speed = max(speed, 0.0)
        if keeper.state is Keeping.FOLLOWING:
            self._score(readings)
        elif keeper.state in _GIVEN_UP:
            ended = keeper.state is Keeping.ENDED and not self._lines_end()
            self._failure = (Keeping.LOST if ended else keeper.state).value
        if len(readings.travel) != 2:
            driving = min(self._speed, self.odometry.speed) > 2 * CREEP
            if self._probe.blocked(readings.stamp, keeper.sight.offset, driving):
                self._failure = BLOCKED
            turn_rate = self._probe.steer(turn_rate)
        return speed, turn_rate

    def _safe_speed(self, stamp: float) -> float:
        if self._sonar is None:
            return math.inf
        asked = self._pace.stop_distance
        room = self.settings.stop_distance if math.isnan(asked) else asked
        return ((self._ranges.distance(stamp) or 0.0) - room) / BRAKING_TIME

    def _aim(self, pace: Pace, elapsed: float) -> float:
        if (speed := self.odometry.speed) > 2 * CREEP:
            share = min(1.0, speed * elapsed / 0.05)  # an average over the last few centimetres
            self._curvature += share * (self.odometry.turn_rate / speed - self._curvature)
        aim = self._curvature * LOOK_AHEAD if math.isnan(pace.servo) else pace.servo
        return clamp(aim, -SERVO_LIMIT, SERVO_LIMIT)

    def _score(self, readings: Readings) -> None:
        if math.isnan(self._reference) and self.keeper.calibration:
            self._reference = self.keeper.finder.centred_light(self.keeper.calibration)
        self.scores.add_light(readings.stamp, readings.line[0], self._reference)
        figures = self.figures
        figures["C1"], figures["C2"] = self.scores.c1, self.scores.c2
        figures["searches"], figures["battery"] = self.keeper.searches, self.gauge.charge

    def _tell(self, now: float, readings: Readings) -> None:
        odometry, pace, sight = self.odometry, self._pace, self.keeper.sight
        command = self.commands.latest
        self.states.send(
            LineState(
                readings.stamp,
                math.nan if sight.crossing else sight.offset,
                (odometry.x, odometry.y, odometry.heading, odometry.distance),
                odometry.speed,
                odometry.untrimmed(command) if command else 0.0,
                self.settings.speed,
                self.settings.delay,
                self._echo,
                math.isnan(pace.turn_rate),
                pace.follows if now - pace.stamp < PACE_AGE else "",
                pace.order,
                self.keeper.state,
                self._obstructed,
                self._failure,
            )
        )
