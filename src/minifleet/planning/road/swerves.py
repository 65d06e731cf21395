"""A forward drive along a road's right lane, which swerves round what stands on it."""

import math
from dataclasses import dataclass

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.contact import first_contact
from minifleet.model.footprint import footprints
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import advance, axles, wrap_all
from minifleet.model.plan import Plan
from minifleet.world.roads import Road

SAMPLES_PER_WHEELBASE = 20
STRIDE = 5  # samples between footprints that are checked
ROOM = 0.25  # vehicle widths kept from an obstacle
SWERVES = (5.0, 3.0, 1.8)  # wheelbases over which an offset dies away, the gentlest first
STEER_SHARE = 0.8  # of the limits; the rest is the follower's
MAX_HEADING = 0.6  # rad against the road


@dataclass(frozen=True)
class RoadRoutes:
    road: Road
    geometry: Geometry

    def along_lane(self, pose: Floats, steer: float, length: float) -> Plan:
        """To the middle of the right lane and along it, whatever stands there."""
        stations = self._stations(pose, length)
        return self._drive(pose, steer, stations, np.zeros(len(stations)), SWERVES[1])

    def around(self, pose: Floats, steer: float, length: float, things: Floats) -> Plan | None:
        """The gentlest drive that stays on the road and clear of these outlines, if any does."""
        stations = self._stations(pose, length)
        for swerve in SWERVES:
            lefts = self._free_line(stations, things, 2.5 * swerve * self.geometry.wheelbase)
            plan = self._drive(pose, steer, stations, lefts, swerve)
            if self.first_contact(plan, 0, length, things) == math.inf and self._on_road(plan):
                return plan
        return None

    def first_contact(
        self, plan: Plan, sample: int, within: float, things: Floats, room: float = ROOM
    ) -> float:
        """How far from `sample` the plan first comes too close to a thing, if `within` that far."""
        if not len(things):
            return math.inf
        step = self.geometry.wheelbase / SAMPLES_PER_WHEELBASE
        poses = plan.poses[sample : sample + 1 + int(within / step) : STRIDE]
        sweep, margin = footprints(self.geometry, poses), room * self.geometry.width
        if first_contact(sweep[:1], things, margin) >= 0:  # it may leave that behind
            margin = margin / 4
        row = first_contact(sweep, things, margin)
        return row * STRIDE * step if row >= 0 else math.inf

    def _stations(self, pose: Floats, length: float) -> Floats:
        course = self.road.course
        start = course.locate(axles(pose, self.geometry.links)[0])[0][0]
        end = start + length
        if not course.closed:
            end = max(start, min(end, course.length - self.geometry.body.front))
        return np.linspace(start, end, 2 + int((end - start) / 0.02))

    def _free_line(self, stations: Floats, things: Floats, lead: float) -> Floats:
        """For each station of the tractor, the free line that is nearest to the lane's middle."""
        course, lane, width = self.road.course, self.road.lane_width, self.geometry.width
        lefts = np.linspace(-lane / 2 + 0.7 * width, 1.5 * lane - 0.7 * width, 25)
        lefts = np.array([0.0, *sorted(lefts.tolist(), key=abs)])
        room = np.full((len(stations), len(lefts)), width)
        for outline in things:
            edge = np.linspace(outline, np.roll(outline, 1, axis=0), 4).reshape(-1, 2)
            at, left = course.locate(edge)
            at = at[0] + course.ahead(at, at[0])
            past = course.ahead(stations, (at.min() + at.max()) / 2)
            reach = np.ptp(at) / 2
            beside = (-reach - self.geometry.body.front - lead < past) & (
                past < reach + self.geometry.length
            )
            gap = np.maximum(left.min() + lane / 2 - lefts, lefts - left.max() - lane / 2)
            room[beside] = np.minimum(room[beside], gap - width / 2)
        # The first line with ample room, or else the roomiest.
        return np.asarray(lefts[np.minimum(room, 2.5 * ROOM * width).argmax(axis=1)])

    def _drive(
        self, pose: Floats, steer: float, stations: Floats, lefts: Floats, swerve: float
    ) -> Plan:
        geometry, course = self.geometry, self.road.course
        bends = course.curvature(stations + geometry.wheelbase / 2)
        # A trailer cuts each corner, so the tractor runs wide by half as much.
        lefts = lefts - bends * float(np.sum(geometry.links[:, 1] ** 2)) / 4
        lefts -= self.road.lane_width / 2
        line = np.column_stack([course.pose(stations, lefts), bends])
        rate = min(geometry.max_steer_rate or math.inf, geometry.max_steer / geometry.wheelbase)
        limits = STEER_SHARE * geometry.max_steer, STEER_SHARE * rate
        reach = swerve * geometry.wheelbase
        rows = _follow(pose, steer, line, lefts, geometry.links, geometry.wheelbase, reach, *limits)
        rows[:, 3] = wrap_all(rows[:, 3])
        length = (len(rows) - 1) * geometry.wheelbase / SAMPLES_PER_WHEELBASE
        return Plan(rows[:, 1:].copy(), rows[:, 0].copy(), np.ones(len(rows)), length)

    def _on_road(self, plan: Plan) -> bool:
        """Whether it stays between the outer lines, or at least no further out than it began."""
        corners = footprints(self.geometry, plan.poses[:: 4 * STRIDE])
        out = np.abs(self.road.course.locate(corners.reshape(-1, 2))[1]).reshape(len(corners), -1)
        return bool(out.max() <= max(self.road.lane_width, out[0].max()) + self.road.line_width)


@kernel
def _follow(
    pose: Floats,
    steer: float,
    line: Floats,
    lefts: Floats,
    links: Floats,
    wheelbase: float,
    reach: float,
    max_steer: float,
    max_rate: float,
) -> Floats:
    """Rows of steering and pose, of a tractor that steers for rows of x, y, heading and bend."""
    step = wheelbase / SAMPLES_PER_WHEELBASE
    rows = np.empty((100 + int(2 * 0.02 * len(line) / step), 1 + len(pose)))
    at = 0
    for row in range(len(rows)):
        rows[row, 0], rows[row, 1:] = steer, pose
        x, y, heading = axles(pose, links)[0]
        while (x - line[at, 0]) * math.cos(line[at, 2]) + (y - line[at, 1]) * math.sin(
            line[at, 2]
        ) > 0:
            at += 1
            if at == len(line):
                return rows[: row + 1]
        left = (y - line[at, 1]) * math.cos(line[at, 2]) - (x - line[at, 0]) * math.sin(line[at, 2])
        bend = line[at, 3] / max(0.3, 1 - line[at, 3] * (lefts[at] + left))
        wanted = -min(max(left / reach, -MAX_HEADING), MAX_HEADING)
        curvature = bend + 3 / reach * (wanted - math.asin(math.sin(heading - line[at, 2])))
        target = min(max(math.atan(curvature * wheelbase), -max_steer), max_steer)
        change = min(max(target - steer, -max_rate * step), max_rate * step)
        pose = advance(pose, 1.0, math.tan(steer + change / 2) / wheelbase, links, step)
        steer += change
    return rows
