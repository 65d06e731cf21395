"""Swings the line sensors from side to side, to calibrate them or to look for the tape."""

import math
from collections.abc import Sequence

from minifleet.control.motion import STAND, Motion, tightest_curvature
from minifleet.estimation.odometry import Odometry

HALF_CYCLE = 0.01  # s; half the time between two commands
WHEELS_SET = 0.8  # of full lock, from which a steered vehicle rolls
LEFT_WHEEL, MIDDLE, RIGHT_WHEEL = 0.5, 0.0, -0.5  # track widths to the left


class Swivel:
    """Turns to some angles from a heading, one after the other, and rests `dwell` at each.

    A differential drive turns on the spot. A steered vehicle drives out along an arc at full
    lock, and backs along the same arc, so it too ends where it began.
    """

    def __init__(
        self, odometry: Odometry, heading: float, angles: Sequence[float], dwell: float = 0.0
    ) -> None:
        self._odometry, self._heading = odometry, heading
        self._angles, self._way = list(angles), 0.0
        self._dwell, self._moves_at = dwell, -math.inf
        self._side = math.copysign(1.0, angles[0])

    def step(self, now: float, turn_rate: float) -> Motion | None:
        """None once every angle is passed."""
        model = self._odometry.model
        coming = model.foresee(now + model.delay)
        turned = self._odometry.heading + coming.turned - self._heading
        resting = turned + coming.turn_rate * model.drive_lag
        if self._angles and self._way * (self._angles[0] - resting) < turn_rate * HALF_CYCLE * abs(
            self._way
        ):
            self._angles, self._way, self._moves_at = self._angles[1:], 0.0, now + self._dwell
        if not self._angles:
            return None
        if now < self._moves_at:
            return STAND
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


class Wiggle:
    """Short turns to and fro over the tape, with rests between them.

    On a vehicle that has no other sensor of its motion, the tape's offset then shows the arbiter
    how the motors answer. Each stroke is slower than the one before. A fast one moves even a stiff
    motor, but is so short that the link's jitter blurs it; a slow one shows the dead band sharply.
    A turn about one wheel shows the other wheel's alone.
    """

    # To which side, at what share of the turn rate, and about which point.
    STROKES = (
        (1, 1.0, MIDDLE),
        (-1, 0.6, MIDDLE),
        (1, 0.35, MIDDLE),
        (-1, 0.2, LEFT_WHEEL),
        (1, 0.1, LEFT_WHEEL),
        (-1, 0.2, RIGHT_WHEEL),
        (1, 0.1, RIGHT_WHEEL),
        (0, 0.25, MIDDLE),
    )

    def __init__(self, odometry: Odometry, lever: float, reach: float) -> None:
        """The sensors go `reach` to each side of the tape."""
        self._odometry, self._lever, self._reach = odometry, lever, reach
        self._strokes = list(self.STROKES)
        self._swivel: Swivel | None = None
        self._rests_until = -math.inf

    def step(self, now: float, offset: float, turn_rate: float) -> Motion | None:
        """None once it is over. With no tape in sight, give an `offset` on its last side."""
        if now < self._rests_until:
            return STAND
        if not self._strokes:
            return None
        side, pace, pivot = self._strokes[0]
        if self._swivel is None:
            angle = (offset + side * self._reach) / self._lever
            self._swivel = Swivel(self._odometry, self._odometry.heading, (angle,))
        if motion := self._swivel.step(now, pace * turn_rate):
            return motion._replace(speed=motion.spin * pivot * self._odometry.model.span)
        self._strokes, self._swivel = self._strokes[1:], None
        self._rests_until = now + resting_time(self._odometry)
        return STAND


def resting_time(odometry: Odometry) -> float:
    """From the last command until a report shows the vehicle at rest."""
    return 2 * odometry.model.delay + 2.5 * odometry.model.drive_lag
