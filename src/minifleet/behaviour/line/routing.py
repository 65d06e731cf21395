"""Drives a route: by the tape along each road, and by pure pursuit through the junctions."""

import math
from collections.abc import Sequence

from minifleet.control.motion import Motion, tightest_curvature
from minifleet.control.pure_pursuit import ASTRAY, Shuffle, approach, by_tape, pursue, turn_to
from minifleet.errors import JobFailed
from minifleet.files.spec import Length, Positive, Spec
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import clamp, wrap
from minifleet.planning.road.routes import Leg

ALONG_TAPE = 0.25  # rad, within which the line sensors can take over
GENTLE = 0.3  # rad of turn at a node that is taken without slowing
SHARPEST_CUT = 2.0  # rad of turn that a steered vehicle takes in one arc
# In lengths of the vehicle's body:
LOOK_AHEAD, THERE, AT_NODE, ON_ROAD = 0.5, 0.025, 0.25, 0.75


class RouterSettings(Spec):
    junction: Length = 0.08
    """Within so many metres of a node it steers by its pose, since other tape may lie under the
    sensors."""
    junction_speed: Positive = 0.2
    """Its speed there, in m/s."""


class Journey:
    """`sensors` are the line sensors' lever and how far they see sideways, if there are any."""

    def __init__(
        self, route: Sequence[Leg], geometry: Geometry, sensors: tuple[float, float] | None
    ) -> None:
        self.legs, self._sensors, self._length = list(route), sensors, geometry.body.length
        self.passed: list[str] = []
        self.to_go = sum(leg.course.length for leg in route)
        self._steered, self._lock = geometry.steered, tightest_curvature(geometry)
        self._look_ahead = max(LOOK_AHEAD * self._length, 1 / self._lock)
        self._turning, self._on_tape = True, False
        self._shuffle: Shuffle | None = None

    def reroute(self, route: Sequence[Leg]) -> None:
        same = bool(route and self.legs) and route[0].to == self.legs[0].to
        self.legs, self._on_tape = list(route), self._on_tape and same
        self._turning |= not same

    def step(
        self, pose: Sequence[float], speed: float, settings: RouterSettings, reaction: float
    ) -> Motion | None:
        """None once it has arrived."""
        if not self.legs:
            return None
        leg, there = self.legs[0], THERE * self._length
        station, left = (float(value[0]) for value in leg.course.locate(pose[:2]))
        rest, turn = leg.course.length - station, self._turn_at_node()
        self.to_go = rest + sum(later.course.length for later in self.legs[1:])
        if abs(left) > 2 * ON_ROAD * self._length + 2 / self._lock:
            raise JobFailed(f"left the road to '{leg.to}'; check the world file against the tape")
        cuts = self._steered and turn < SHARPEST_CUT
        stops = turn > GENTLE and not cuts
        if cuts:  # the arc that joins the two roads begins before the node
            rest -= min(1.2 * math.tan(turn / 2) / self._lock, leg.course.length)
        if rest < there and not self._shuffle:
            self._arrive(abs(left), stops)
            return self.step(pose, speed, settings, reaction)
        crossing = min(settings.junction_speed, 0.4 * self._look_ahead / reaction)
        if turn > GENTLE:
            speed = min(speed, approach(rest, speed, reaction, there) + crossing * cuts)
        x, y, heading = leg.course.pose(clamp(station + self._look_ahead, 0.0, leg.course.length))
        beyond = max(station + self._look_ahead - leg.course.length, 0.0)
        target = x + beyond * math.cos(heading), y + beyond * math.sin(heading)
        bearing = math.atan2(target[1] - pose[1], target[0] - pose[0])
        if motion := self._turn(pose, heading if self._steered else bearing, crossing, reaction):
            return motion
        if self._takes_tape(pose, leg, station, settings.junction):
            return by_tape(speed)
        return pursue(pose, target, min(speed, crossing))

    def _arrive(self, miss: float, stops: bool) -> None:
        node = self.legs.pop(0).to
        if not self.legs and miss > AT_NODE * self._length:
            raise JobFailed(
                f"passed {miss:.2f} m beside '{node}'; its road is too short to turn into"
            )
        self.passed.append(node)
        self._turning, self._on_tape = stops, False

    def _turn(
        self, pose: Sequence[float], heading: float, speed: float, reaction: float
    ) -> Motion | None:
        """Turn to that heading first, if it is too far round to be steered for."""
        error, motion = abs(wrap(heading - pose[2])), None
        if not self._steered:
            self._turning |= error > ASTRAY and not self._on_tape
            motion = turn_to(pose, heading, reaction) if self._turning else None
        elif self._turning and (self._shuffle or error > ASTRAY):
            speed = min(speed, 0.25 * Shuffle.STROKE / (self._lock * reaction))
            self._shuffle = self._shuffle or Shuffle(pose, heading, self._lock, speed)
            motion = self._shuffle.step(pose)
        if motion is None:
            self._turning, self._shuffle = False, None
        return motion

    def _takes_tape(self, pose: Sequence[float], leg: Leg, station: float, junction: float) -> bool:
        """Between junctions, once the sensors are over the tape."""
        if self._sensors is None:
            return False
        lever, sight = self._sensors
        between = (
            station + lever > 1.5 * junction and station + lever < leg.course.length - junction
        )
        if between and not self._on_tape:
            ahead = pose[0] + lever * math.cos(pose[2]), pose[1] + lever * math.sin(pose[2])
            (at,), (left,) = leg.course.locate(ahead)
            skew = wrap(leg.course.pose(at)[2] - pose[2])
            self._on_tape = abs(left) < 0.55 * sight and abs(skew) < ALONG_TAPE
        self._on_tape &= between
        return self._on_tape

    def _turn_at_node(self) -> float:
        """Infinite at the route's end."""
        if len(self.legs) == 1:
            return math.inf
        return abs(wrap(self.legs[1].course.headings[0] - self.legs[0].course.headings[-1]))
