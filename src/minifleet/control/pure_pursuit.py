"""Moves that a known pose guides: pure pursuit, turning to a heading, and stopping at a point.

Pure pursuit drives the arc through a point ahead: curvature = 2 · left / distance² (Coulter,
1992). Every gain here follows from `reaction`, the seconds that the vehicle takes to obey.
"""

import math
from collections.abc import Sequence

from minifleet.control.motion import Motion
from minifleet.model.kinematics import clamp, relative, wrap

NIMBLE = 0.17  # s; the reaction of a small robot on a quick link
TURN_RATE = 2.0  # rad/s, for such a robot
ALIGNED = 0.05  # rad
ASTRAY = 0.6  # rad off the way, at which it stops to turn
THERE = 0.005  # m
LOOK_AHEAD = 0.1  # m


def by_tape(speed: float) -> Motion:
    """Leaves the steering to the line follower."""
    return Motion(speed, math.nan)


def turn_to(pose: Sequence[float], heading: float, reaction: float = NIMBLE) -> Motion | None:
    """On the spot. None once it faces that way."""
    error, fastest = wrap(heading - pose[2]), TURN_RATE * min(1.0, NIMBLE / reaction)
    if abs(error) < ALIGNED:
        return None
    return Motion(spin=clamp(0.6 * error / reaction, -fastest, fastest))


def pursue(pose: Sequence[float], target: Sequence[float], speed: float) -> Motion:
    """Along the arc through a point; backwards if the speed is negative."""
    ahead, left, _ = relative(pose, (target[0], target[1], 0.0))
    return Motion(speed, 2 * left / max(ahead**2 + left**2, 1e-4))


def approach(to_go: float, speed: float, reaction: float = NIMBLE, there: float = THERE) -> float:
    """A speed that dies away towards a point without overshoot, but gets within `there` of it."""
    return min(speed, max(0.425 * to_go, there) / reaction)


class Shuffle:
    """A steered vehicle's turn in several points: forwards at one lock, back at the other."""

    STROKE = 0.5  # rad turned each way

    def __init__(self, pose: Sequence[float], heading: float, lock: float, speed: float) -> None:
        self._heading, self._speed, self._began = heading, speed, pose[2]
        self._way = math.copysign(1.0, wrap(heading - pose[2]))
        self._curvature = self._way * lock

    def step(self, pose: Sequence[float]) -> Motion | None:
        """None once the rest can be steered away."""
        if abs(wrap(self._heading - pose[2])) < ASTRAY / 3:
            return None
        turned = self._way * wrap(pose[2] - self._began) + self.STROKE / 2
        direction = -1.0 if turned // self.STROKE % 2 else 1.0
        return Motion(direction * self._speed, direction * self._curvature)


class Straight:
    """Turn on the spot, then drive a straight line between two points, forwards or backwards."""

    def __init__(self, start: Sequence[float], end: Sequence[float], speed: float) -> None:
        self.end, self.speed = end, speed
        self.way = math.atan2(end[1] - start[1], end[0] - start[0])
        self._turning = True

    def step(self, pose: Sequence[float], reaction: float = NIMBLE) -> Motion | None:
        """None once it is there."""
        past, left, _ = relative((self.end[0], self.end[1], self.way), pose)
        if past > -THERE:
            return None
        way = self.way - math.atan2(left, LOOK_AHEAD)
        facing = way + math.pi * (self.speed < 0)
        self._turning |= abs(wrap(facing - pose[2])) > ASTRAY
        if self._turning and (motion := turn_to(pose, facing, reaction)):
            return motion
        self._turning = False
        target = pose[0] + LOOK_AHEAD * math.cos(way), pose[1] + LOOK_AHEAD * math.sin(way)
        speed = approach(-past, min(abs(self.speed), 0.4 * LOOK_AHEAD / reaction), reaction)
        return pursue(pose, target, math.copysign(speed, self.speed))
