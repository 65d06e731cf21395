"""Dead reckoning from a coarse encoder that cannot tell direction, and the commands given.

A model of the motor fills in between ticks, and learns the true size of each commanded speed.
"""

import math
from collections import defaultdict, deque

import numpy as np

from minifleet.model.kinematics import clamp
from minifleet.model.vehicle import Vehicle

LINK_DELAY = 0.025  # s before a command takes effect
STEP = 0.0125  # s
MEMORY = 80  # steps
PULL, LEARNING = 0.15, 0.02  # of an α-β filter
STANDING = 0.01  # m/s


class Odometer:
    """Distances are the encoder's metres, negative in reverse."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._tick = vehicle.sensors.encoder.tick if vehicle.sensors.encoder else 0.0
        self.speed = self.steer = 0.0
        self._commands: deque[tuple[float, float, float]] = deque()  # when, speed and steer
        self._speed_asked = self._steer_asked = 0.0
        self._gains: dict[float, float] = defaultdict(lambda: 1.0)
        self._history: deque[tuple[float, float, float, float]] = deque(maxlen=MEMORY)
        self._distance = self._turning = self._rolled = 0.0
        self._direction = 1.0
        self._counted = self._corrected = 0.0
        self._travel, self._read_at = math.nan, 0.0

    @property
    def standing(self) -> bool:
        return abs(self.speed) < STANDING and self._speed_asked == 0

    def command(self, now: float, speed: float, steer: float) -> None:
        self._commands.append((now + LINK_DELAY, speed, steer))

    def advance(self, now: float) -> None:
        time = self._history[-1][0] if self._history else now
        if not 0 <= now - time < MEMORY * STEP:  # the clock jumped
            self._history.clear()
            self._commands.clear()
            time, self._speed_asked = now, 0.0
        steps = max(1, round((now - time) / STEP))
        for moment in np.linspace(time, now, steps + 1)[1:].tolist():
            while self._commands and self._commands[0][0] < moment:
                _, self._speed_asked, self._steer_asked = self._commands.popleft()
            self._move((now - time) / steps)
            self._history.append((moment, self._distance, self._turning, self._rolled))

    def count(self, stamp: float, travel: float) -> None:
        """Take the encoder's total, as it was at `stamp`."""
        if not math.isfinite(travel):
            return
        interval, self._read_at = stamp - self._read_at, stamp
        moved, self._travel = abs(travel - self._travel), travel
        # The first reading, or a counter that wrapped or restarted, says nothing of the motion.
        if not moved <= 2 * self._vehicle.top_speed * abs(interval) + 2 * self._tick:
            self._counted = self._at(stamp)[2] + self._corrected
            return
        self._counted += moved
        miss = self._counted - self._at(stamp)[2] - self._corrected
        within_tick = clamp(miss, -self._tick / 2, self._tick / 2)
        correction = miss - within_tick + PULL * within_tick * (self._speed_asked != 0)
        self._corrected += correction
        self._shift(self._direction * correction)
        if self._speed_asked and interval > 0:
            gain = self._gains[self._speed_asked]
            gain += LEARNING * miss / abs(self._speed_asked * interval)
            self._gains[self._speed_asked] = clamp(gain, 0.5, 1.5)

    def reading(self, time: float) -> tuple[float, float]:
        """The distance so far, and the angle turned by the steering's curvature over it."""
        return self._at(time)[:2]

    def _at(self, time: float) -> tuple[float, float, float]:
        later = self._history[-1]
        for earlier in reversed(self._history):
            if earlier[0] <= time:
                share = (time - earlier[0]) / (later[0] - earlier[0] or math.inf)
                a, b, c = (x + share * (y - x) for x, y in zip(earlier[1:], later[1:], strict=True))
                return a, b, c
            later = earlier
        return later[1:]

    def _move(self, time: float) -> None:
        motors, steering = self._vehicle.motors, self._vehicle.steering
        target = self._speed_asked * self._gains[self._speed_asked]
        change = (target - self.speed) * -math.expm1(-time / motors.lag)
        self.speed += clamp(change, -motors.grip * time, motors.grip * time)
        change = (self._steer_asked - self.steer) * -math.expm1(-time / steering.lag)
        self.steer += clamp(change, -steering.max_rate * time, steering.max_rate * time)
        if abs(self.speed) > STANDING:
            self._direction = math.copysign(1.0, self.speed)
        self._rolled += abs(self.speed) * time
        self._shift(self.speed * time)

    def _shift(self, distance: float) -> None:
        self._distance += distance
        self._turning += distance * math.tan(self.steer) / self._vehicle.geometry.wheelbase
