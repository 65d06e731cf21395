"""Tracks the first thing in the vehicle's lane and in the one to its left.

The camera finds each thing's foot. A front range sensor, if there is one, confirms a foot, tells
it from a shadow, and finds things that are as bright as the floor.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from minifleet.model.camera import Camera
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import clamp, relative
from minifleet.perception.lane_model import HEADING, OFFSET, LaneModel
from minifleet.perception.lane_obstacles import find_feet
from minifleet.perception.lane_pose import LanePose
from minifleet.perception.markings import Floor

HOME, OTHER = 0, 1  # lanes to the left of the vehicle's own
SPEED_WINDOW = 0.5  # s over which the speed of the thing ahead is taken
FASTEST = 0.55  # of the vehicle's own top speed; more is put down to noise
MEMORY = 0.5, 1.5  # s that a thing in each lane stays where it was last seen
GLIMPSE_MEMORY = 0.2  # s, if it was not seen often enough to be sure
SURE_AFTER = 4  # sightings
LONG_SEEN = 1.2  # s; glare may pass for a thing, but not for so long
KEEP_OUT_OF_VIEW = 10.0  # s
JUMP = 0.625  # lane widths between two sightings, beyond which they are of different things


@dataclass(frozen=True, slots=True)
class Gaps:
    """From the front bumper; infinite where nothing is known of."""

    home: float
    other: float
    speed: float  # along the lane, of the thing in the home lane, or else of the echo
    sure: bool  # an echo agrees with `home`, or the camera has seen it for long


@dataclass(frozen=True, slots=True, kw_only=True)
class Ping:
    """The front range sensor's last measurement. Over a slow link, the vehicle has turned since."""

    pose: tuple[float, float, float]  # of the sensor at that moment, in the lane model's frame
    cone: float
    max_range: float
    distance: float
    gap: float  # what is left of that distance now, from the front bumper


class _FootTrack:
    """The station of the first thing in a lane: seen in two images of three, then kept a while."""

    def __init__(self, memory: float, jump: float) -> None:
        self._memory, self._jump = memory, jump
        self._recent = deque([math.inf] * 3, maxlen=3)
        self._station, self._seen_at, self._kept_at = math.inf, -math.inf, -math.inf
        self.sightings = 0

    def add(self, time: float, station: float) -> None:
        self._recent.append(station)
        believed, held = sorted(self._recent)[1], self.station(time)
        if believed < held + self._jump:
            self.sightings = self.sightings + 1 if believed > held - self._jump else 1
            self._station, self._seen_at, self._kept_at = believed, time, time

    def keep(self, time: float) -> None:
        """Its place is out of view, so not seeing it says nothing."""
        if self.sightings >= SURE_AFTER and self.station(time) < math.inf:
            self._kept_at = min(time, self._seen_at + KEEP_OUT_OF_VIEW)

    def drop(self) -> None:
        self._kept_at = -math.inf

    def station(self, now: float) -> float:
        memory = self._memory if self.sightings >= SURE_AFTER else GLIMPSE_MEMORY
        return self._station if now - self._kept_at < memory else math.inf


class LaneTraffic:
    def __init__(self, geometry: Geometry, camera: Camera) -> None:
        self._front = geometry.body.front
        self._jump, self._fastest = JUMP * camera.lane_width, FASTEST * geometry.max_speed
        self._long_seen = LONG_SEEN * camera.rate
        self._tracks = [_FootTrack(memory, self._jump) for memory in MEMORY]
        self._recent: deque[tuple[float, float]] = deque(maxlen=80)  # times and stations

    def see(self, stamp: float, floor: Floor, model: LaneModel, echo: float) -> None:
        """`echo` is the distance from the front bumper by range sensor, or infinite."""
        home, other = self._tracks
        centred = abs(model.mean[OFFSET]) / (2.5 * model.width) + abs(model.mean[HEADING]) < 0.2
        by_echo = self._front + echo if centred else math.inf
        feet = find_feet(floor, model, known=min(by_echo, home.station(stamp) - model.station))
        home.add(stamp, model.station + feet.home if feet.home > self._front else math.inf)
        other.add(stamp, model.station + feet.other)
        # In a bend, a thing in the other lane leaves the image or slips behind the obstacle.
        ahead = other.station(stamp) - model.station
        if ahead < self._front:
            other.drop()
        elif np.abs(feet.other_in_view - ahead).min(initial=math.inf) > 0.1 * model.width:
            other.keep(stamp)

    def gaps(self, now: float, model: LaneModel, pose: LanePose, ping: Ping | None) -> Gaps:
        bumper, echo = pose.station + self._front, ping.gap if ping else math.inf
        feet = [track.station(now) for track in self._tracks]
        for lane, foot in enumerate(feet):
            if ping and foot < math.inf and self._is_flat(model, foot, lane, ping):
                feet[lane] = math.inf
        if ping and (echoing := _lane_of(model, ping, pose.heading)) is not None:
            feet[echoing] = min(feet[echoing], bumper + echo)
        echo_agrees = math.isclose(feet[HOME], bumper + echo, abs_tol=self._jump)
        return Gaps(
            home=feet[HOME] - bumper,
            other=feet[OTHER] - bumper,
            speed=self._speed_of(now, feet[HOME] if feet[HOME] < math.inf else bumper + echo),
            sure=echo_agrees or self._tracks[HOME].sightings > self._long_seen,
        )

    def _is_flat(self, model: LaneModel, foot: float, lane: int, ping: Ping) -> bool:
        """Whether a foot is well within the front cone and yet gives no echo, like a shadow."""
        point = model.point(np.array(foot - model.station), lane * model.width)
        x, y, _ = relative(ping.pose, (*point.tolist(), 0.0))
        within = abs(math.atan2(y, x)) < ping.cone / 2 and x < 0.85 * ping.max_range
        return within and ping.distance > math.hypot(x, y) + self._jump

    def _speed_of(self, now: float, station: float) -> float:
        """The slope of a least-squares line through the recent stations."""
        recent = self._recent
        if not recent or not math.isclose(station, recent[-1][1], abs_tol=self._jump):
            recent.clear()
        recent.append((now, station))
        while now - recent[0][0] > SPEED_WINDOW:
            recent.popleft()
        if station == math.inf or now - recent[0][0] < SPEED_WINDOW / 2:
            return 0.0
        times, stations = (recent - np.mean(recent, axis=0)).T
        return clamp(float(times @ stations / (times @ times)), 0.0, self._fastest)


def _lane_of(model: LaneModel, ping: Ping, heading: float) -> int | None:
    """The lane that holds the whole cone at the echo's range, if one does."""
    if ping.distance == math.inf:
        return None
    dead_ahead = ping.gap < 0.7 * model.width and abs(heading) < 0.15
    angles = ping.pose[2] + np.array([-0.5, 0.5]) * (0.0 if dead_ahead else ping.cone)
    ends = ping.pose[:2] + ping.distance * np.column_stack([np.cos(angles), np.sin(angles)])
    right, left = np.round(model.places(ends)[:, 1] / model.width).tolist()
    return int(left) if left == right and left in (HOME, OTHER) else None
