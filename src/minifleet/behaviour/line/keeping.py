"""Keeps a vehicle on the tape: calibrate, follow, and search briefly when it is gone."""

import math
from collections.abc import Callable

from minifleet.control.line_laws import Laws, LineError, bang_bang, fuzzy_pd, pid
from minifleet.control.pure_pursuit import STAND, Motion
from minifleet.estimation.wheels import Odometry
from minifleet.files.spec import Angle, Length, NonNegative, Positive
from minifleet.model.line_values import Keeping
from minifleet.model.values import Readings
from minifleet.model.vehicle import Vehicle
from minifleet.perception.line_sensing import Calibration, LineFinder, Sight, calibrate
from minifleet.world.lines import TAPE_WIDTH

GRACE = 0.08  # s without tape that are bridged
SWEEP_SPEED = 0.09  # m/s of the sensors across the floor, while calibrating
SEARCH_RATE = 2.0  # rad/s
OVERSHOOT = 0.15  # m past the last sight of tape, from which a search begins by backing up
BACKING = 0.2  # m/s
CROSSWISE = 0.7  # rad
SURE_AGAIN = 0.15  # m on the line, after which a new search starts afresh


class LineSettings(Laws):
    speed: Positive = 0.25
    """For an order that names none."""
    acceleration: Positive = 0.5
    tape_width: Length = TAPE_WIDTH
    calibration: Calibration | None = None
    """If left out, the vehicle swivels over the tape before it first follows it."""
    search_angle: Angle = 1.9
    """How far it turns to each side for a lost line."""
    stop_distance: Length = 0.15
    """Before an obstacle."""
    delay: NonNegative = 0.02
    """Seconds from a command to the motors."""


class LineKeeper:
    def __init__(self, vehicle: Vehicle, settings: LineSettings, odometry: Odometry) -> None:
        assert vehicle.sensors.line
        self.vehicle, self.sensors, self.odometry = vehicle, vehicle.sensors.line, odometry
        self.calibration: Calibration | None = None
        self.sight = Sight(math.nan)
        self.charge = 1.0
        self.searches = 0
        self._top_speed = vehicle.top_speed
        self._stamp, self._seen_at = 0.0, -math.inf
        self._good = 0.0, math.inf  # heading and distance when it was last well on the line
        self._side, self._centred = 1.0, False  # where the tape was when it was last seen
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
        self.finder = LineFinder(self.sensors, settings.tape_width)
        self.calibration = settings.calibration or self.calibration

    def restart(self) -> None:
        self.state = Keeping.FOLLOWING if self.calibration else Keeping.CALIBRATING
        self.error = LineError()
        self._sweep: list[tuple[float, ...]] = []
        self._turns: list[float] = []  # the headings that it has yet to swivel to
        self._way, self._backing = 0.0, False
        self._anchor = self.odometry.heading, -math.inf  # and distance, at the last search

    def see(self, readings: Readings) -> None:
        self._stamp, self._light = readings.stamp, readings.line
        if self.calibration:
            self.sight = self.finder.find(readings.line, self.calibration)
        if not math.isnan(offset := self.sight.offset):
            self._seen_at, self._side = self._stamp, math.copysign(1.0, offset)
            self._centred = abs(offset) < self.settings.tape_width * 0.75
            if self._centred and self.state is not Keeping.SEARCHING:
                self._good = self.odometry.heading, self.odometry.distance

    def drive(self, speed: float) -> Motion:
        """The motion for the readings last seen, at no more than this speed."""
        step = self._steps.get(self.state)
        return step(speed) if step else STAND

    def _calibrate(self, speed: float) -> Motion:
        aheads, lefts = zip(*self.sensors.positions, strict=True)
        lever = max(min(map(abs, aheads)), 0.02)
        if not self._sweep:
            reach = max(map(abs, lefts)) + self.settings.tape_width / 2 + self.sensors.radius
            angle, heading = min(reach / lever, 1.0), self.odometry.heading
            self._turns = [heading + angle, heading - angle, heading - angle / 3]
        self._sweep.append(self._light)
        if turn := self._swivel():
            return 0.0, turn * SWEEP_SPEED / max(lever, *aheads)
        self.calibration = calibrate(self._sweep)
        self.state = Keeping.FOLLOWING if self.calibration else Keeping.UNSEEN
        self._seen_at = self._stamp
        return STAND

    def _follow(self, speed: float) -> Motion:
        offset, crossing = self.sight
        if abs(self._stamp - self._seen_at) > GRACE:
            return self._begin_search()
        clear = not (crossing or math.isnan(offset))
        self.error.update(self._stamp, offset if clear else self.error.offset, speed > 0)
        return self._steer(speed) if speed > 0 else STAND

    def _steer(self, speed: float) -> Motion:
        settings = self.settings
        if settings.law == "bang_bang":
            speed = min(speed, settings.bang_bang.max_speed)
            return speed, bang_bang(settings.bang_bang, self.error, speed)
        if settings.law == "pid":
            return speed, pid(settings.pid, self.error)
        shares = speed / self._top_speed, max(self.odometry.speeds) / self._top_speed
        return speed, fuzzy_pd(settings.fuzzy, self.error, *shares, self.charge)

    def _begin_search(self) -> Motion:
        # Finding the same scrap of tape again and again must not turn the vehicle round.
        if self.odometry.distance - self._anchor[1] > SURE_AGAIN:
            self._anchor = self.odometry.heading, self.odometry.distance
        swing = self._side * self.settings.search_angle
        self._turns = [self._anchor[0] + swing, self._anchor[0] - swing]
        self._way, self._backing, self.state = 0.0, False, Keeping.SEARCHING
        self.searches += 1
        return STAND

    def _search(self, speed: float) -> Motion:
        heading, overshoot = self._good[0], self.odometry.distance - self._good[1]
        self._backing = (0 if self._backing else OVERSHOOT) < overshoot < 8 * OVERSHOOT
        askew = abs(heading - self.odometry.heading) > CROSSWISE
        if self._backing and (askew or math.isnan(self.sight.offset)):
            # It undoes its turn too: tape that is met crosswise could be followed the wrong way.
            self._anchor = self._good
            swing = self._side * self.settings.search_angle
            self._way, self._turns = 0.0, [heading + swing, heading - swing]
            return -BACKING, (heading - self.odometry.heading) * BACKING / max(overshoot, 0.05)
        if not math.isnan(self.sight.offset):
            self.state, self.error = Keeping.FOLLOWING, LineError()
            return self._follow(0.0)
        if turn := self._swivel():
            return 0.0, turn * SEARCH_RATE
        self.state = Keeping.ENDED if self._centred else Keeping.LOST
        return STAND

    def _swivel(self) -> float:
        """Which way to turn for the next of `_turns`; zero once all are passed."""
        if not self._turns:
            return 0.0
        way = math.copysign(1.0, self._turns[0] - self.odometry.heading)
        if self._way not in (0.0, way):
            del self._turns[0]
            self._way = 0.0
            return self._swivel()
        self._way = way
        return way
