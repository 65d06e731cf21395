"""What every control law gives, and the one place that makes a drive's command of it."""

import math
from typing import Any, NamedTuple

from minifleet.model.geometry import Geometry
from minifleet.model.values import Velocity


class Motion(NamedTuple):
    """Of the tractor's rear axle."""

    speed: float = 0.0
    curvature: float = 0.0  # 1/m, to the left. A steered vehicle sets its wheels even at rest.
    spin: float = 0.0  # rad/s besides, which only a differential drive can do

    @classmethod
    def turning(cls, speed: float, turn_rate: float) -> "Motion":
        return cls(speed, turn_rate / speed) if speed else cls(spin=turn_rate)

    @classmethod
    def by_hand(cls, asked: Velocity, geometry: Geometry) -> "Motion":
        """A steered vehicle that stands sets its wheels as it would at full speed."""
        if geometry.steered:
            return cls(asked.speed, asked.turn_rate / (asked.speed or geometry.max_speed))
        return cls.turning(asked.speed, asked.turn_rate)

    @property
    def turn_rate(self) -> float:
        return self.speed * self.curvature + self.spin


STAND = Motion()


def drive_fields(geometry: Geometry, motion: Motion) -> dict[str, Any]:
    """The fields of a `DriveCommand`: by the bicycle model, or as a differential drive's twist."""
    if geometry.steered:
        return {"speed": motion.speed, "steer": math.atan(motion.curvature * geometry.wheelbase)}
    return {"speed": motion.speed, "turn_rate": motion.turn_rate}


def tightest_curvature(geometry: Geometry) -> float:
    """At full lock; infinite for a vehicle that turns on the spot."""
    return math.tan(geometry.max_steer) / geometry.wheelbase if geometry.steered else math.inf
