"""Keeps a vehicle on the tape: calibrate, follow, and search briefly when it is gone."""

import math
from collections.abc import Callable

from minifleet.behaviour.line.damping import WeaveDamper
from minifleet.behaviour.line.prediction import SmithPredictor
from minifleet.behaviour.line.settings import LineSettings, agility_of, lever_of, loop_delay
from minifleet.behaviour.line.swivel import Swivel, Wiggle, resting_time
from minifleet.control.line_law import LineLaw
from minifleet.control.motion import STAND, Motion, tightest_curvature
from minifleet.control.pid import LineError, bang_bang, fuzzy_pd, pid
from minifleet.estimation.actuator_learning import stiffness
from minifleet.estimation.odometry import Odometry
from minifleet.model.algorithm import number_from
from minifleet.model.kinematics import clamp
from minifleet.model.line_values import Keeping
from minifleet.model.values import Readings
from minifleet.model.vehicle import Vehicle
from minifleet.perception.line_sensing import Calibration, LineFinder, Sight, calibrate

# A slow loop shrinks gains and speed by these powers of its agility. The predictor does the rest.
GAIN_POWER, SPEED_POWER = 0.5, 0.6
GRACE = 0.08  # s without tape that are bridged
SWEEP_TIME = 0.4  # s for the sensors to get from the middle of the tape to beside it
SWEEPS = 3  # each wider and faster than the one before, in case the motors are stiff
SEARCH_RATE = 2.0  # rad/s
CROSSWISE = 0.7  # rad
EASING, SLOWEST = 0.7, 0.3  # from this share of its sight it slows, down to that of its speed
AFTER_A_LOSS = 0.8  # of its speed before
# In levers, the distance from the axle to the sensors:
OVERSHOOT = 2.0  # past the last sight of tape, from which a search begins by backing up
SURE_AGAIN = 2.0  # on the line, after which a new search starts afresh
RECOVERY = 600.0  # on the line, over which it would get back from standing to full speed
BESIDE_EDGE = 3.0  # that a single sensor may be off the tape's edge


class LineKeeper:
    def __init__(
        self,
        vehicle: Vehicle,
        settings: LineSettings,
        odometry: Odometry,
        law: LineLaw | None = None,
    ) -> None:
        assert vehicle.sensors.line
        self._law = law  # a user's
        self.vehicle, self.sensors, self.odometry = vehicle, vehicle.sensors.line, odometry
        self.calibration: Calibration | None = None
        self.sight = Sight(math.nan)
        self.charge = 1.0
        self.searches, self._damper = 0, WeaveDamper()
        self._caution = 1.0  # the share of its speed that it allows itself, having lost the tape
        self._lever, self._lock = lever_of(vehicle), tightest_curvature(vehicle.geometry)
        self._top_speed, self._filed_lag = vehicle.top_speed, vehicle.response.lags[1]
        # With no sensor of its motion it would not notice a slow turn stall in the dead band.
        unsensed = not (
            vehicle.geometry.steered or vehicle.sensors.encoder or vehicle.sensors.mocap
        )
        self._brisk = 3.4 * stiffness(vehicle) / vehicle.geometry.span if unsensed else 0.0
        self._now = self._stamp = 0.0
        self._seen = -math.inf, 0.0  # when, and at what distance
        self._good = 0.0, math.inf  # heading and distance when it was last well on the line
        self._side = 1.0  # where the tape was when it was last seen
        self._light: tuple[float, ...] = ()
        self._steps: dict[Keeping, Callable[[float], Motion]] = {
            Keeping.CALIBRATING: self._calibrate,
            Keeping.FOLLOWING: self._follow,
            Keeping.SEARCHING: self._search,
        }
        self.retune(settings)
        self.restart()

    def retune(self, settings: LineSettings) -> None:
        self.settings = settings
        if self._law:
            self._law.settings = settings
        self._agility: tuple[object, float] = None, 1.0  # and the response that it is for
        self.finder = LineFinder(self.sensors, settings.tape_width)
        self.calibration = settings.calibration or self.calibration

    def restart(self) -> None:
        self.state = Keeping.FOLLOWING if self.calibration else Keeping.CALIBRATING
        self.error, self._predictor = LineError(), SmithPredictor(self._lever)
        self._sweep: list[tuple[float, ...]] = []
        self._swivel: Swivel | None = None
        self._wiggle: Wiggle | None = None
        self._sweeps, self._backing, self._at_lock = 0, False, False
        self._anchor = self.odometry.heading, -math.inf  # and distance, at the last search

    @property
    def agility(self) -> float:
        model = self.odometry.model
        if self._agility[0] is not model.response:
            self._agility = model.response, agility_of(self.vehicle, model.delay, model.turn_lag)
        return self._agility[1]

    @property
    def briskness(self) -> float:
        """The share of a speed that the loop's delay allows."""
        return float(self.agility**SPEED_POWER)

    def see(self, readings: Readings) -> None:
        self._stamp, self._light = readings.stamp, readings.line
        if self.calibration:
            self.sight = self.finder.find(readings.line, self.calibration)
        if not (math.isnan(offset := self.sight.offset) or self.sight.beside):
            driven = abs(self.odometry.distance - self._seen[1])
            self._caution = min(1.0, self._caution + driven / (RECOVERY * self._lever))
            self._seen = self._stamp, self.odometry.distance
            self._side = math.copysign(1.0, offset)
            if self.state is not Keeping.CALIBRATING and self.settings.law != "bang_bang":
                delay = loop_delay(self.vehicle, self.odometry.model.delay)
                self._damper.update(self._stamp, offset / self.finder.sight, delay)
            centred = abs(offset) < self.settings.tape_width * 0.75
            if centred and self.state is not Keeping.SEARCHING:
                self._good = self.odometry.heading, self.odometry.distance

    def drive(self, now: float, speed: float) -> Motion:
        """The motion for the readings last seen, at no more than this speed."""
        self._now, step = now, self._steps.get(self.state)
        return step(speed) if step else STAND

    def _calibrate(self, speed: float) -> Motion:
        if self._wiggle:
            return self._learn_motors(self._wiggle)
        effort = 1.6**self._sweeps
        reach = max(abs(left) for _, left in self.sensors.positions)
        reach += self.settings.tape_width / 2 + self.sensors.radius
        angle = min(effort * reach / self._lever, 1.0)
        if self._swivel is None:
            dwell = resting_time(self.odometry) if self._brisk else 0.0
            self._swivel = Swivel(self.odometry, self.odometry.heading, (angle, -angle, 0.0), dwell)
        self._sweep.append(self._light)
        turn_rate = max(self._turn_rate(effort * angle / SWEEP_TIME), self._brisk)
        if motion := self._swivel.step(self._now, turn_rate):
            return motion
        self.calibration, self._swivel = calibrate(self._sweep), None
        self._sweeps += 1
        if self.calibration and self._brisk and not self.finder.along_edge:
            self._wiggle = Wiggle(self.odometry, self._lever, 0.45 * self.finder.sight)
        elif self.calibration or self._sweeps == SWEEPS:
            self._set_off(Keeping.FOLLOWING if self.calibration else Keeping.UNSEEN)
        return STAND

    def _learn_motors(self, wiggle: Wiggle) -> Motion:
        offset = self.sight.offset
        offset = 1.5 * self._side * self.finder.sight if math.isnan(offset) else offset
        return wiggle.step(self._now, offset, self._brisk) or self._set_off(Keeping.FOLLOWING)

    def _set_off(self, state: Keeping) -> Motion:
        self.state, self._seen = state, (self._stamp, self.odometry.distance)
        return STAND

    def _turn_rate(self, wanted: float) -> float:
        """Slow enough for the loop, and for a steered vehicle's speed at full lock."""
        return self.agility * min(wanted, 0.6 * self.settings.speed * self._lock)

    def _follow(self, speed: float) -> Motion:
        offset, crossing, beside = self.sight
        if beside:  # a single sensor that is off the edge knows on which side the tape is
            gone = abs(self.odometry.distance - self._seen[1]) > BESIDE_EDGE * self._lever
            gone |= abs(self.odometry.heading - self._good[0]) > 2 * CROSSWISE
        else:
            gone = abs(self._stamp - self._seen[0]) > GRACE
        if gone:
            return self._begin_search()
        clear, gains = not (crossing or math.isnan(offset)), self.settings.pid
        rolling = self.odometry.speed > 0.2 * speed > 0 and not self._at_lock
        most = 2 * gains.kp * self.finder.sight / gains.ki if gains.ki else 0.0
        self.error.update(self._stamp, offset if clear else self.error.offset, rolling, most)
        return self._steer(speed) if speed > 0 else STAND

    def _steer(self, speed: float) -> Motion:
        settings, agility, odometry = self.settings, self.agility, self.odometry
        if self._law:
            answer = self._law.turn_rate(self.error, speed)
            turn_rate = number_from(self._law, "turn_rate", answer, "a turn rate in rad/s")
            return self._within_lock(speed, turn_rate / speed)
        if settings.law == "bang_bang":
            speed = min(speed, agility * settings.bang_bang.max_speed)
            return Motion.turning(speed, bang_bang(settings.bang_bang, self.error, speed))
        lead, error = odometry.model.turn_lag / self._filed_lag, self.error
        if agility < 1:
            error = self._predictor.foresee(error, odometry.model, agility)
            agility = agility**GAIN_POWER
        if settings.law == "pid":
            turn_rate, kp = pid(settings.pid, error, lead), settings.pid.kp
        else:
            fastest = abs(odometry.speed) + abs(odometry.turn_rate) * odometry.model.span / 2
            shares = speed / self._top_speed, fastest / self._top_speed
            turn_rate = fuzzy_pd(settings.fuzzy, error, shares, self.charge, lead)
            kp = settings.fuzzy.kp[0]
        agility *= self._damper.share
        # Steering turns the vehicle less the slower it goes. Below some speed, making up for that
        # would throw the wheels from lock to lock faster than they can turn.
        least = agility * kp * 0.7 * self.finder.sight / self._lock
        return self._within_lock(speed, agility * turn_rate / max(speed, least))

    def _within_lock(self, speed: float, curvature: float) -> Motion:
        self._at_lock = abs(curvature) > self._lock
        return Motion(speed, clamp(curvature, -self._lock, self._lock))

    def speed_limit(self, wanted: float) -> float:
        """Less on a slow link, after a search, and while the tape is about to slip out of sight."""
        if self.settings.law == "bang_bang":
            return wanted
        astray = (abs(self.error.offset) / self.finder.sight - EASING) / (1 - EASING)
        return (
            wanted * self._caution * self.briskness * (1 - (1 - SLOWEST) * clamp(astray, 0.0, 1.0))
        )

    def _begin_search(self) -> Motion:
        # Finding the same scrap of tape again and again must not turn the vehicle round.
        if self.odometry.distance - self._anchor[1] > SURE_AGAIN * self._lever:
            self._anchor = self.odometry.heading, self.odometry.distance
        self._swivel, self._backing = self._search_from(self._anchor[0]), False
        self.state = Keeping.SEARCHING
        self.searches += 1
        self._caution = max(self._caution * AFTER_A_LOSS, SLOWEST)
        return STAND

    def _search_from(self, heading: float) -> Swivel:
        if not self.vehicle.geometry.steered:
            swing = self._side * self.settings.search_angle
            return Swivel(self.odometry, heading, (swing, -swing))
        swing = self._side * min(self.settings.search_angle, CROSSWISE)
        return Swivel(self.odometry, heading, (swing, -swing, 0.0))

    def _search(self, speed: float) -> Motion:
        heading, overshoot = self._good[0], self.odometry.distance - self._good[1]
        far = OVERSHOOT * self._lever
        self._backing = (0 if self._backing else far) < overshoot < 8 * far
        askew = abs(heading - self.odometry.heading) > CROSSWISE
        found = not (math.isnan(self.sight.offset) or self.sight.beside)
        if self._backing and (askew or not found):
            # It undoes its turn too: tape that is met crosswise could be followed the wrong way.
            self._anchor, self._swivel = self._good, self._search_from(heading)
            curvature = (self.odometry.heading - heading) / max(overshoot, far / 3)
            return Motion(-0.6 * self.agility * self.settings.speed, curvature)
        if found:
            self.state = Keeping.FOLLOWING  # the integral is kept: it holds the motors' skew
            return self._follow(0.0)
        assert self._swivel
        rate = min(SEARCH_RATE, 7 * self.finder.width / self._lever)
        if motion := self._swivel.step(self._now, self._turn_rate(rate)):
            return motion
        # As tape runs out from under a row of sensors, its last glimpse may seem to be anywhere.
        ran_out = self._seen[1] - self._good[1] < self.settings.tape_width + 2 * self.sensors.radius
        self.state = Keeping.ENDED if ran_out else Keeping.LOST
        return STAND
