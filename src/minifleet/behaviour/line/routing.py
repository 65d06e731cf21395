"""Drives a route: by the tape along each road, and by motion capture through the junctions."""

import math
from collections.abc import Sequence

from minifleet.control.pure_pursuit import (
    ASTRAY,
    BY_TAPE,
    LOOK_AHEAD,
    THERE,
    Motion,
    approach,
    pursue,
    turn_to,
)
from minifleet.errors import JobFailed
from minifleet.files.spec import Length, Positive, Spec
from minifleet.model.kinematics import clamp, wrap
from minifleet.planning.road.routes import ON_ROAD, Leg

ON_TAPE = 0.012  # m from the line, and
ALONG_TAPE = 0.25  # rad, within which the line sensors can take over
GENTLE = 0.3  # rad of turn at a node that is taken without stopping


class RouterSettings(Spec):
    junction: Length = 0.08
    """Within this distance of a node, other tape may lie under the sensors."""
    junction_speed: Positive = 0.2


class Journey:
    def __init__(self, route: Sequence[Leg], lever: float) -> None:
        self.legs, self.lever = list(route), lever
        self.passed: list[str] = []
        self.to_go = sum(leg.course.length for leg in route)
        self._turning, self._on_tape = True, False

    def reroute(self, route: Sequence[Leg]) -> None:
        same = bool(route and self.legs) and route[0].to == self.legs[0].to
        self.legs, self._on_tape = list(route), self._on_tape and same

    def step(self, pose: Sequence[float], speed: float, settings: RouterSettings) -> Motion | None:
        """None once it has arrived."""
        if not self.legs:
            return None
        leg = self.legs[0]
        station, left = (float(value[0]) for value in leg.course.locate(pose[:2]))
        rest, stops = leg.course.length - station, self._stops_at_node()
        self.to_go = rest + sum(later.course.length for later in self.legs[1:])
        if abs(left) > 2 * ON_ROAD:
            raise JobFailed(f"left the road to '{leg.to}'; check the world file against the tape")
        if rest < THERE:
            self.passed.append(self.legs.pop(0).to)
            self._turning, self._on_tape = stops, False
            return self.step(pose, speed, settings)
        speed = approach(rest, speed) if stops else speed
        x, y, heading = leg.course.pose(clamp(station + LOOK_AHEAD, 0.0, leg.course.length))
        beyond = max(LOOK_AHEAD - rest, 0.0)
        target = x + beyond * math.cos(heading), y + beyond * math.sin(heading)
        bearing = math.atan2(target[1] - pose[1], target[0] - pose[0])
        error = abs(wrap(bearing - pose[2]))
        self._turning |= error > ASTRAY and not self._on_tape
        if self._turning and (motion := turn_to(pose, bearing)):
            return motion
        self._turning = False
        between = (
            station + self.lever > 1.5 * settings.junction and rest > settings.junction + self.lever
        )
        self._on_tape = between and (self._on_tape or (abs(left) < ON_TAPE and error < ALONG_TAPE))
        if self._on_tape:
            return speed, BY_TAPE
        return pursue(pose, target, min(speed, settings.junction_speed))

    def _stops_at_node(self) -> bool:
        if len(self.legs) == 1:
            return True
        turn = self.legs[1].course.headings[0] - self.legs[0].course.headings[-1]
        return abs(wrap(turn)) > GENTLE
