"""The gap to the vehicle ahead, from a range sensor and both vehicles' odometry."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from minifleet.model.geometry import Body
from minifleet.model.kinematics import clamp, relative

TRAIL = 300  # poses
CONVINCED = 3  # echoes in a row that overrule the estimate
SMOOTHING = 0.2  # s
# In lengths of the vehicle:
CRUMB = 0.05  # between the poses of a trail
GATE = 0.25  # by which an echo may differ from the expected one
COAST = 2.5  # driven without an echo, after which the gap is no longer known


class Trail:
    """Where the vehicle ahead has been. Its follower will be there too, since it is the tape."""

    def __init__(self, length: float) -> None:
        self._crumb = CRUMB * length
        self._distances: list[float] = []
        self._poses: list[Sequence[float]] = []
        self._now: Sequence[float] = (0.0, 0.0, 0.0, 0.0)

    def add(self, odometry: Sequence[float]) -> None:
        self._now, distance = odometry, odometry[3]
        if self._distances and abs(distance - self._distances[-1]) > TRAIL * self._crumb / 10:
            self._distances, self._poses = [], []
        if not self._distances or distance >= self._distances[-1] + self._crumb:
            self._distances.append(distance)
            self._poses.append(odometry)
        if len(self._poses) > 2 * TRAIL:
            del self._distances[:TRAIL], self._poses[:TRAIL]

    def seen_from(self, behind: float) -> tuple[float, float, float]:
        """Its pose now, as seen from where it was that far back."""
        if len(self._poses) < 2:
            return behind, 0.0, 0.0
        distance = self._now[3] - behind
        x, y, heading, at = self._poses[max(bisect_right(self._distances, distance) - 1, 1)]
        rest = distance - at
        then = x + rest * math.cos(heading), y + rest * math.sin(heading), heading
        return relative(then, self._now)


def view_of_tail(
    pose: tuple[float, float, float], body: Body, sensor: tuple[float, ...]
) -> tuple[float, float]:
    """The range to a vehicle's tail, and where to aim. In a curve a corner is nearest."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    x, y = pose[0] - body.rear * cos - sensor[0], pose[1] - body.rear * sin - sensor[1]
    left = clamp(x * sin - y * cos, -body.width / 2, body.width / 2)
    aim = math.atan2(y + left / 2 * cos, x - left / 2 * sin) - sensor[2]
    return math.hypot(x - left * sin, y + left * cos), aim


class GapFilter:
    """Odometry carries the gap through lost echoes, and echoes keep it from drifting."""

    def __init__(self, length: float) -> None:
        self._gate, self._coast = GATE * length, COAST * length
        self.gap = math.nan
        self.lead_speed = 0.0  # by echoes alone, for when the link is lost
        self.unseen = 0.0  # m driven since an echo was believed
        self._doubted: list[float] = []

    def move(self, lead: float, own: float) -> None:
        """By how far each vehicle has driven."""
        self.gap += lead - own
        self.unseen += abs(own)
        if self.unseen > self._coast:
            self.gap = math.nan

    def measure(self, gap: float, elapsed: float, reach: float) -> None:
        """What is further off than `reach` is taken for the room, not for the vehicle ahead."""
        if abs(surprise := gap - self.gap) < self._gate:
            share = elapsed / (elapsed + SMOOTHING)
            self.gap += share * surprise
            self.lead_speed = max(0.0, self.lead_speed + share * surprise / (2 * SMOOTHING))
            self.unseen, self._doubted = 0.0, []
            return
        self._doubted = recent = [*self._doubted[1 - CONVINCED :], gap]
        if len(recent) == CONVINCED and max(recent) < min(reach, min(recent) + self._gate):
            self.gap, self.unseen, self._doubted = gap, 0.0, []
