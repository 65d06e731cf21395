"""Moves of a differential drive that motion capture guides: turn on the spot, drive to a point."""

import math
from collections.abc import Sequence

from minifleet.model.kinematics import clamp, relative, wrap

TURN_RATE = 2.0  # rad/s
TURN_GAIN = 3.5  # 1/s
ALIGNED = 0.05  # rad
ASTRAY = 0.6  # rad off the way, at which it stops to turn
APPROACH = 2.5  # m/s for each metre that is left
CREEP = 0.03  # m/s
THERE = 0.005  # m
LOOK_AHEAD = 0.1  # m

Motion = tuple[float, float]  # speed and turn rate
STAND: Motion = 0.0, 0.0
BY_TAPE = math.nan  # as a turn rate: follow the line


def turn_to(pose: Sequence[float], heading: float) -> Motion | None:
    """None once it faces that way."""
    error = wrap(heading - pose[2])
    if abs(error) < ALIGNED:
        return None
    return 0.0, clamp(TURN_GAIN * error, -TURN_RATE, TURN_RATE)


def pursue(pose: Sequence[float], target: Sequence[float], speed: float) -> Motion:
    """Along the arc through a point; backwards if the speed is negative."""
    ahead, left, _ = relative(pose, (target[0], target[1], 0.0))
    return speed, speed * 2 * left / max(ahead**2 + left**2, 1e-4)


def approach(to_go: float, speed: float) -> float:
    """The speed from which it can stop in that distance."""
    return min(speed, max(APPROACH * to_go, CREEP))


class Straight:
    """Turn, then drive a straight line between two points, forwards or backwards."""

    def __init__(self, start: Sequence[float], end: Sequence[float], speed: float) -> None:
        self.end, self.speed = end, speed
        self.way = math.atan2(end[1] - start[1], end[0] - start[0])
        self._turning = True

    def step(self, pose: Sequence[float]) -> Motion | None:
        """None once it is there."""
        past, left, _ = relative((self.end[0], self.end[1], self.way), pose)
        if past > -THERE:
            return None
        way = self.way - math.atan2(left, LOOK_AHEAD)
        facing = way + math.pi * (self.speed < 0)
        self._turning |= abs(wrap(facing - pose[2])) > ASTRAY
        if self._turning and (motion := turn_to(pose, facing)):
            return motion
        self._turning = False
        target = pose[0] + LOOK_AHEAD * math.cos(way), pose[1] + LOOK_AHEAD * math.sin(way)
        return pursue(pose, target, math.copysign(approach(-past, abs(self.speed)), self.speed))
