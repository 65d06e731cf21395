"""How the two wheels of a differential drive turn: by the commands, and by the encoders."""

import math
from collections import deque
from collections.abc import Sequence

from minifleet.model.kinematics import clamp
from minifleet.model.values import DriveCommand
from minifleet.model.vehicle import Vehicle

TRIM_MEMORY = 1.0  # m driven, over which a motor's strength is averaged
TRIM_LIMITS = 0.6, 1.4
SPEED_SMOOTHING = 0.05  # s
MAX_STEP = 0.5  # s; after a longer silence, nothing is inferred from it

Pair = tuple[float, float]  # left and right


class WheelModel:
    """What the wheels would do if the motors were as the vehicle's file says."""

    def __init__(self, vehicle: Vehicle, delay: float) -> None:
        self.lag, self.delay = vehicle.motors.lag, delay
        self.half_track, self.top_speed = vehicle.geometry.track_width / 2, vehicle.top_speed
        self.speeds: Pair = 0.0, 0.0
        self.time = -math.inf
        self._targets: Pair = 0.0, 0.0
        self._pending: deque[tuple[float, Pair]] = deque(maxlen=64)

    def command(self, command: DriveCommand) -> None:
        across, top = command.turn_rate * self.half_track, self.top_speed
        left, right = command.speed - across, command.speed + across
        if abs(left) > top or abs(right) > top:
            left, right = clamp(left, -top, top), clamp(right, -top, top)
        self._pending.append((command.stamp + self.delay, (left, right)))

    def advance(self, time: float) -> Pair:
        """How far each wheel rolls until then."""
        if not 0 <= time - self.time <= MAX_STEP:
            self.time, self.speeds, self._targets = time, (0.0, 0.0), (0.0, 0.0)
            self._pending.clear()
        rolled, self.speeds, self._targets = self.foresee(time)
        self.time = time
        while self._pending and self._pending[0][0] <= time:
            self._pending.popleft()
        return rolled

    def foresee(self, time: float) -> tuple[Pair, Pair, Pair]:
        """Distances rolled, speeds and target speeds at that time. Nothing is changed."""
        (left, right), (to_left, to_right), at = self.speeds, self._targets, self.time
        rolled_left = rolled_right = 0.0
        for until, targets in (*self._pending, (math.inf, self._targets)):
            if (span := (until if until < time else time) - at) > 0:
                closed = -math.expm1(-span / self.lag)
                rolled_left += to_left * span - (to_left - left) * closed * self.lag
                rolled_right += to_right * span - (to_right - right) * closed * self.lag
                left, right = left + (to_left - left) * closed, right + (to_right - right) * closed
                at += span
            if until > time:
                break
            to_left, to_right = targets
        return (rolled_left, rolled_right), (left, right), (to_left, to_right)


class Odometry:
    """Dead reckoning. With encoders it also learns how strong each motor is, and trims for it."""

    def __init__(self, vehicle: Vehicle, delay: float) -> None:
        self.model = WheelModel(vehicle, delay)
        self.x = self.y = self.heading = self.distance = 0.0
        self.speeds = [0.0, 0.0]  # smoothed
        self.strengths = [1.0, 1.0]
        self.expected: Pair = 0.0, 0.0  # m/s over the last step, by the model
        self.measured: Pair = 0.0, 0.0
        self._evidence = [0.0, 0.0]  # m
        self._travel: Sequence[float] = ()

    @property
    def speed(self) -> float:
        return (self.speeds[0] + self.speeds[1]) / 2

    @property
    def turn_rate(self) -> float:
        return (self.speeds[1] - self.speeds[0]) / (2 * self.model.half_track)

    def update(self, stamp: float, travel: Sequence[float]) -> None:
        """`travel` is from the left and right encoder; without both, the model stands in."""
        elapsed = stamp - self.model.time
        expected = rolled = self.model.advance(stamp)
        before, self._travel = self._travel, travel
        if not 0 < elapsed <= MAX_STEP:
            return
        if len(travel) == len(before) == 2:
            counted = travel[0] - before[0], travel[1] - before[1]
            # A counter that was reset, or that thaws, jumps further than a wheel can roll.
            if abs(counted[0]) + abs(counted[1]) < 4 * self.model.top_speed * elapsed:
                rolled = counted
                self._learn(0, expected[0], counted[0])
                self._learn(1, expected[1], counted[1])
        self.expected = expected[0] / elapsed, expected[1] / elapsed
        self.measured = left, right = rolled[0] / elapsed, rolled[1] / elapsed
        share = elapsed / (elapsed + SPEED_SMOOTHING)
        self.speeds[0] += share * (left - self.speeds[0])
        self.speeds[1] += share * (right - self.speeds[1])
        ahead = (rolled[0] + rolled[1]) / 2
        turned = (rolled[1] - rolled[0]) / (2 * self.model.half_track)
        self.x += ahead * math.cos(self.heading + turned / 2)
        self.y += ahead * math.sin(self.heading + turned / 2)
        self.heading += turned
        self.distance += ahead

    def trimmed(self, speed: float, turn_rate: float) -> Pair:
        """The speed and turn rate to ask for. At the motors' limit, turning comes first."""
        half, top = self.model.half_track, self.model.top_speed
        across, (weak, strong) = turn_rate * half, self.strengths
        speed = min(speed, top * weak + across, top * strong - across)
        left, right = (speed - across) / weak, (speed + across) / strong
        return (left + right) / 2, (right - left) / (2 * half)

    def untrimmed(self, command: DriveCommand) -> float:
        """The speed that a command will lead to."""
        across, (left, right) = command.turn_rate * self.model.half_track, self.strengths
        return (left * (command.speed - across) + right * (command.speed + across)) / 2

    def _learn(self, wheel: int, expected: float, counted: float) -> None:
        if expected > 0 and 0.5 * expected < counted < 2 * expected:
            self._evidence[wheel] = evidence = min(self._evidence[wheel] + expected, TRIM_MEMORY)
            strength = self.strengths[wheel]
            strength += (counted - strength * expected) / (evidence + 0.05 * TRIM_MEMORY)
            self.strengths[wheel] = clamp(strength, TRIM_LIMITS[0], TRIM_LIMITS[1])
