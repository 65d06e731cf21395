"""Carries a pose from one slow fix to the next by odometry, as REP 105's map and odom frames do.

A fix P, taken when odometry read O, gives the correction C = P O⁻¹, and the pose is then C O for
each later O. A new correction is eased in, so that the pose never jumps under a controller.
"""

import math
from collections import deque
from statistics import median

from minifleet.estimation.mocap_gating import MEMORY, Planar
from minifleet.model.kinematics import clamp, compose, relative, wrap

FAST = 0.07  # s between fixes, below which they need no help
PATIENCE = 1.5  # s without a fix that are always allowed
EASING = 0.4  # s: the time constant
EASING_SPEED, EASING_TURN_RATE = 0.1, 0.3  # m/s and rad/s at most, and a fifth of the motion
LARGE = 0.3, 0.5  # m and rad of a correction that is not eased in; the vehicle stops for it
FROZEN = 0.05  # m of odometry over which a true fix cannot repeat exactly
LEVER = 0.25  # m that a radian of turning counts for
HISTORY = 500  # readings of odometry


class DeadReckoning:
    """After `PATIENCE`, it goes on for `reach` metres from the last fix."""

    def __init__(self, reach: float) -> None:
        self.reach = reach
        self.doubt = ""  # why there is no pose
        self._history: deque[tuple[float, Planar]] = deque(maxlen=HISTORY)
        self._intervals: deque[float] = deque(maxlen=5)
        self._fix: tuple[float, Planar] | None = None
        self._unused = False
        self._wanted: Planar | None = None
        self._applied: Planar | None = None
        self._since_fix = 0.0  # m
        self._paused_until = -math.inf

    @property
    def needed(self) -> bool:
        """Whether there is odometry, and the fixes are slow."""
        return bool(self._history) and not (self._intervals and median(self._intervals) < FAST)

    def fix(self, stamp: float, pose: Planar) -> bool:
        """False if it is frozen."""
        if self._fix and pose == self._fix[1] and self._since_fix > FROZEN:
            self.doubt = "its pose stands still while its odometry moves"
            return False
        if self._fix:
            self._intervals.append(abs(stamp - self._fix[0]))
        if not self._fix or pose != self._fix[1]:
            self._since_fix = 0.0
        self._fix, self._unused, self.doubt = (stamp, pose), True, ""
        return True

    def advance(self, stamp: float, odometry: Planar) -> Planar | None:
        """The pose at this reading of odometry, if it is known."""
        before, last = self._history[-1] if self._history else (stamp, odometry)
        ahead, left, turned = relative(last, odometry)
        moved, turned = math.hypot(ahead, left), abs(wrap(turned))
        self._since_fix += moved + LEVER * turned
        if stamp < before or moved > max(LARGE[0], 20 * (stamp - before)):  # odometry began anew
            self._history.clear()
            self._wanted = None
        self._history.append((stamp, odometry))
        if self._fix and self._unused:
            fixed_at, pose = self._fix
            self._wanted = compose(pose, _inverse(self._odometry_at(fixed_at)))
            self._unused = fixed_at > stamp
        if not (self._fix and self._wanted):
            return None
        if stamp - self._fix[0] > PATIENCE and self._since_fix >= self.reach:
            self.doubt = self.doubt or "its pose is no longer corrected"
            return None
        wanted, elapsed = compose(self._wanted, odometry), abs(stamp - before)
        x, y, heading = compose(self._applied or self._wanted, odometry)
        dx, dy, turn = wanted[0] - x, wanted[1] - y, wrap(wanted[2] - heading)
        if (gap := math.hypot(dx, dy)) > LARGE[0] or abs(turn) > LARGE[1]:
            self._paused_until = stamp + 1.2 * MEMORY  # after which any new place is believed
        if 0 < self._paused_until - stamp < 2 * MEMORY:
            self._applied, self.doubt = self._wanted, "its pose has jumped; it waits a moment"
            return None
        share = 1 - math.exp(-elapsed / EASING)
        most = EASING_TURN_RATE * elapsed + turned / 5
        heading = wrap(heading + clamp(share * turn, -most, most))
        share = min(share, (EASING_SPEED * elapsed + moved / 5) / max(gap, 1e-9))
        pose = x + share * dx, y + share * dy, heading
        self._applied, self.doubt = compose(pose, _inverse(odometry)), ""
        return pose

    def _odometry_at(self, stamp: float) -> Planar:
        later, after = self._history[-1]
        for earlier, before in reversed(self._history):
            if earlier <= stamp:
                share = (stamp - earlier) / (later - earlier) if later > earlier else 0.0
                ahead, left, turned = relative(before, after)
                return compose(before, (share * ahead, share * left, share * wrap(turned)))
            later, after = earlier, before
        return after


def _inverse(pose: Planar) -> Planar:
    return relative(pose, (0.0, 0.0, 0.0))
