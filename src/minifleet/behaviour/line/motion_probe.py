"""Finds blocked wheels on a vehicle that has only its line sensors.

The arbiter's progress checker needs a measured motion, and here there is none: standing looks
like a perfect straight. So the vehicle swerves a little, and sees whether the tape moves.
"""

import math

from minifleet.control.motion import Motion

PROBE_AFTER, PROBE_FOR = 1.5, 0.8  # s, on the usual link
STILL = 0.1  # of the tape's width, by which its offset must change to show motion
SWERVE = 2.9  # tape widths a second, at the sensors


class MotionProbe:
    def __init__(self, tape_width: float, lever: float) -> None:
        self._still, self._turn_rate = STILL * tape_width, SWERVE * tape_width / lever
        self._offset, self._since = math.nan, 0.0
        self._swerve = self._steady = 0.0

    def blocked(self, stamp: float, offset: float, driving: bool, agility: float) -> bool:
        """On a slow link it swerves gently and for longer, or it would leave the tape unawares."""
        if not (driving and abs(offset - self._offset) < self._still):
            self._offset, self._since = offset, stamp
        still = (stamp - self._since) * agility
        # Both ways, since a curve that begins just now could hide one.
        way = 1.0 if still < PROBE_AFTER + PROBE_FOR / 2 else -1.0
        self._swerve = way * agility * self._turn_rate if still > PROBE_AFTER else 0.0
        return still > PROBE_AFTER + PROBE_FOR

    def steer(self, motion: Motion) -> Motion:
        """During the swerve the control law is overruled, since it would hide it."""
        if self._swerve:
            return Motion.turning(motion.speed, self._steady + self._swerve)
        self._steady += 0.1 * (motion.turn_rate - self._steady)
        return motion
