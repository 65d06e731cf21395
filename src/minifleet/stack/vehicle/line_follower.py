"""Follows tape with any drive, for its own order or at another node's pace."""

import math

from minifleet.behaviour.line.ends import DRIFT, near_an_end, reckoned_at_an_end
from minifleet.behaviour.line.keeping import LineKeeper
from minifleet.behaviour.line.motion_probe import MotionProbe
from minifleet.behaviour.line.settings import LineSettings, default_settings, lever_of
from minifleet.behaviour.line.signals import BatteryGauge, signals
from minifleet.behaviour.safety.drive_supervisor import BLOCKED
from minifleet.control.line_scores import LineScores
from minifleet.control.motion import STAND, Motion
from minifleet.errors import BadInput, JobFailed
from minifleet.estimation.odometry import Odometry
from minifleet.model.kinematics import clamp
from minifleet.model.line_values import Keeping, LineState, Pace
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.model.values import Readings
from minifleet.model.vehicle import Block
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context
from minifleet.stack.vehicle.line_pilot import LINE_STATE, OBSTRUCTED, PACE
from minifleet.world.lines import TAPE_WIDTH

READINGS_AGE = 0.16  # s, beyond the link's delay
PACE_AGE = 0.2  # s
CUT_BENDS = 0.05  # of the tape's length, that the axle may save by trailing its sensors
SERVO_LIMIT = math.radians(40)
_GIVEN_UP = (Keeping.ENDED, Keeping.LOST, Keeping.UNSEEN)


class LineFollower(Behaviour[LineSettings]):
    settings_type = LineSettings
    orders = (OrderKind("follow_line", allows=("speed",), endless=True),)
    needs = ("line",)
    rate = 20.0

    @classmethod
    def defaults(cls, context: Context) -> Block:
        start, lines = (
            context.scenario.member(context.namespace).start,
            context.scenario.world.lines,
        )
        nearest = min(lines, key=lambda line: line.distance_to(start), default=None)
        return default_settings(context.vehicle, nearest.width if nearest else TAPE_WIDTH)

    def __init__(self, context: Context, settings: LineSettings) -> None:
        super().__init__(context, settings)
        self.vehicle = vehicle = context.vehicle
        self._count = len(vehicle.sensors.line.positions) if vehicle.sensors.line else 0
        with vehicle.source.blamed("components", context.node, "calibration"):
            self._check(settings)
        self.readings = self.reads(topics.READINGS, wakes=True)
        self.commands = self.reads(topics.COMMAND)
        self.paces = self.reads(PACE, PACE_AGE, queued=False)
        self.poses = self.reads(topics.STATE, 1.0, queued=False) if vehicle.sensors.mocap else None
        self.states = self.writes(LINE_STATE)

        self.odometry = Odometry(vehicle)
        self.odometry.model.override_delay(settings.delay)
        law = self.algorithm_type(vehicle, settings) if self.algorithm_type else None
        self.keeper = LineKeeper(vehicle, settings, self.odometry, law)
        self.gauge, self.scores = BatteryGauge(vehicle.battery), LineScores()
        ahead = vehicle.sensors.facing()
        self._sonar = vehicle.sensors.ranges.index(ahead[0]) if ahead else None
        self._news: Readings | None = None
        self._pace = Pace(0.0, "", 0.0)
        self._reference = self._echo = math.nan
        self._curvature = self._time = 0.0
        self._start_afresh()

    def retune(self, settings: LineSettings) -> None:
        self._check(settings)
        super().retune(settings)
        self.keeper.retune(settings)
        self.odometry.model.override_delay(settings.delay)
        self._reference = math.nan

    def step(self, now: float) -> None:
        model = self.odometry.model
        model.learn(self.proposer.response)
        self.readings.max_age = READINGS_AGE + model.delay
        for command in self.commands.drain():
            model.command(command)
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
        if self._failure == Keeping.ENDED.text:
            return self.done(self._failure)
        if self._failure:
            raise JobFailed(self._failure)
        return self.working(OBSTRUCTED if self._obstructed else self.keeper.state.text)

    def idle(self, now: float) -> None:
        if (pace := self.paces.fresh(now)) and self.readings.fresh(now):
            self._drive(now, pace, 3 * self.settings.acceleration)  # a follower must catch up

    def _check(self, settings: LineSettings) -> None:
        if settings.calibration and len(settings.calibration.tape) != self._count:
            raise BadInput(
                f"the calibration needs a value for each of the {self._count} line sensors"
            )

    def _start_afresh(self) -> None:
        self.keeper.restart()
        sensors, self._probe = self.vehicle.sensors, None
        if not (sensors.encoder or sensors.mocap):
            self._probe = MotionProbe(self.settings.tape_width, lever_of(self.vehicle))
        self._failure, self._obstructed = "", False
        self._speed = max(self.odometry.speed, 0.0)

    def _take_in(self, readings: Readings) -> None:
        self.problem = self._fault_in(readings)
        self._news = None if self.problem else readings
        if self.problem:
            return
        self.odometry.update(readings.stamp, readings.travel)
        self.gauge.add(readings.battery)
        self.keeper.charge = self.gauge.charge
        self.keeper.see(readings)
        self.warning = "the battery is low" if self.gauge.low else ""
        if self._sonar is not None and self._sonar < len(readings.ranges):
            self._echo = readings.ranges[self._sonar]

    def _fault_in(self, readings: Readings) -> str:
        if len(readings.line) != self._count:
            return f"the board reports {len(readings.line)} line sensors, not {self._count}"
        if not math.isfinite(sum(readings.line)):
            return "a line sensor gives no number"
        return "" if math.isfinite(sum(readings.travel)) else "an encoder gives no number"

    def _drive(self, now: float, pace: Pace, acceleration: float) -> None:
        if (readings := self._news) is None:
            return
        on_line = math.isnan(pace.turn_rate)
        resumes = on_line != math.isnan(self._pace.turn_rate) or now - self._time > 2 * PACE_AGE
        if pace.order != self._pace.order or resumes:
            failure = self._failure if pace.order == self._pace.order else ""
            self._start_afresh()
            self._failure = failure
        self._pace, self._obstructed = pace, bool(self.proposer.response.held)
        elapsed, self._time = clamp(now - self._time, 0.0, 0.1), now
        if self._failure:
            motion, self._speed = STAND, 0.0
        elif on_line:
            motion = self._follow(now, readings, pace, acceleration * elapsed)
        else:
            motion = Motion.turning(pace.speed, pace.turn_rate)
        lights, tone = signals(now, self.gauge, bool(pace.follows), on_line)
        self.proposer.drive(
            now,
            pace.order,
            motion,
            servo=self._aim(pace, elapsed) if on_line else 0.0,
            lights=lights,
            tone=tone,
            stop_distance=self._stop_distance(pace, on_line),
        )

    def _stop_distance(self, pace: Pace, on_line: bool) -> float:
        if not math.isnan(pace.stop_distance):
            return pace.stop_distance
        # Beside the line, whoever sets the pace has a place to go to, and knows what is there.
        return self.settings.stop_distance if on_line else 0.1 * self.vehicle.geometry.width

    def _follow(self, now: float, readings: Readings, pace: Pace, gain: float) -> Motion:
        keeper = self.keeper
        # A slow link slows it, but in a platoon it keeps up for as long as it can.
        wanted = pace.speed / keeper.briskness if pace.follows else pace.speed
        wanted = min(wanted, self.vehicle.geometry.max_speed)
        if self._obstructed:  # it sets off gently once the way is free
            self._speed = min(self._speed, self._intent(now) + 0.3 * wanted)
        try:
            motion = keeper.drive(now, min(keeper.speed_limit(wanted), self._speed + gain))
        except JobFailed as error:
            motion, self._failure = STAND, str(error)
        self._speed = max(motion.speed, 0.0)
        if keeper.state is Keeping.FOLLOWING:
            self._score(readings)
        elif keeper.state in _GIVEN_UP:
            lost = keeper.state is Keeping.ENDED and not self._at_an_end(now)
            self._failure = (Keeping.LOST if lost else keeper.state).text
        if self._probe:
            driving = min(self._speed, self.odometry.speed) > 0.15 * self.settings.speed
            following = driving and keeper.state is Keeping.FOLLOWING
            if self._probe.blocked(readings.stamp, keeper.sight.offset, following, keeper.agility):
                self._failure = BLOCKED
            motion = self._probe.steer(motion)
        return motion

    def _at_an_end(self, now: float) -> bool:
        lines, within = self.context.scenario.world.lines, 2 * self.vehicle.geometry.length
        if state := self.poses and self.poses.fresh(now):
            return near_an_end(lines, state.pose, within)
        start = self.context.scenario.member(self.context.namespace).start
        encoder = self.vehicle.sensors.encoder
        scale_error = encoder.scale_error + CUT_BENDS if encoder else DRIFT
        return reckoned_at_an_end(lines, start, self._reckoning, within, scale_error)

    @property
    def _reckoning(self) -> tuple[float, ...]:
        odometry = self.odometry
        return odometry.x, odometry.y, odometry.heading, odometry.distance

    def _intent(self, now: float) -> float:
        """The speed that the last command will lead to."""
        model = self.odometry.model
        first, second = model.targets_at(now + model.delay)
        return first if model.steered else (first + second) / 2

    def _aim(self, pace: Pace, elapsed: float) -> float:
        """The range sensor looks a little way along the curve."""
        length, speed = self.vehicle.geometry.body.length, self.odometry.speed
        if speed > 0.15 * self.settings.speed:
            share = min(1.0, 4 * speed * elapsed / length)  # a mean over the last stretch
            self._curvature += share * (self.odometry.turn_rate / speed - self._curvature)
        aim = self._curvature * 0.75 * length if math.isnan(pace.servo) else pace.servo
        return clamp(aim, -SERVO_LIMIT, SERVO_LIMIT)

    def _score(self, readings: Readings) -> None:
        if math.isnan(self._reference) and self.keeper.calibration:
            self._reference = self.keeper.finder.centred_light(self.keeper.calibration)
        self.scores.add_light(readings.stamp, readings.line[0], self._reference)
        figures = self.figures
        figures["C1"], figures["C2"] = self.scores.c1, self.scores.c2
        figures["searches"], figures["battery"] = self.keeper.searches, self.gauge.charge

    def _tell(self, now: float, readings: Readings) -> None:
        pace, sight = self._pace, self.keeper.sight
        state = LineState(
            stamp=readings.stamp,
            offset=math.nan if sight.crossing else sight.offset,
            odometry=self._reckoning,
            speed=self.odometry.speed,
            intent=self._intent(now),
            cruise=self.settings.speed,
            delay=self.odometry.model.delay,
            echo=self._echo,
            on_line=math.isnan(pace.turn_rate),
            follows=pace.follows if now - pace.stamp < PACE_AGE else "",
            order=pace.order,
            keeping=self.keeper.state,
            obstructed=self._obstructed,
            failure=self._failure,
        )
        self.states.send(state)
