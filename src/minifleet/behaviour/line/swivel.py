"""Swings the line sensors from side to side, to calibrate them or to look for the tape."""

import math
from collections.abc import Sequence

from minifleet.control.motion import Motion, tightest_curvature
from minifleet.estimation.odometry import Odometry

WHEELS_SET = 0.8  # of full lock, from which a steered vehicle rolls


class Swivel:
    """Turns to some angles from a heading, one after the other.

    A differential drive turns on the spot. A steered vehicle drives out along an arc at full
    lock, and backs along the same arc, so it too ends where it began.
    """

    def __init__(self, odometry: Odometry, heading: float, angles: Sequence[float]) -> None:
        self._odometry, self._heading = odometry, heading
        self._angles, self._way = list(angles), 0.0
        self._side = math.copysign(1.0, angles[0])

    def step(self, now: float, turn_rate: float) -> Motion | None:
        """None once every angle is passed."""
        model = self._odometry.model
        coming = model.foresee(now + model.delay)
        turned = self._odometry.heading + coming.turned - self._heading
        resting = turned + 0.5 * coming.turn_rate * model.drive_lag
        while self._angles and self._way * (self._angles[0] - resting) < 0:
            self._angles, self._way = self._angles[1:], 0.0
        if not self._angles:
            return None
        self._way = self._way or math.copysign(1.0, self._angles[0] - resting)
        if not model.steered:
            return Motion(spin=self._way * turn_rate)
        if self._side * resting < 0 < self._way * resting:  # it has backed past where it began
            self._side = self._way
        geometry = model.vehicle.geometry
        lock = self._side * tightest_curvature(geometry)
        wheels_set = self._side * coming.values[1] > WHEELS_SET * geometry.max_steer * min(
            1.0, model.response.gains[1]
        )
        return Motion(self._way * turn_rate / lock * wheels_set, lock)
