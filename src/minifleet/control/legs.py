"""A plan cut at its cusps into legs, each with the speed that it allows."""

import cmath
import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from minifleet.control.stopping import GRIP_SHARE
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import clamp, wrap
from minifleet.model.plan import Plan
from minifleet.model.vehicle import Vehicle

STEER_RATE_SHARE = 0.6  # the rest is left for feedback


class PlanLeg:
    """A stretch in one direction. A place on it is the distance that the tractor has driven."""

    def __init__(self, plan: Plan, first: int, last: int, steps: Floats, speeds: Floats) -> None:
        self.first, self.direction = first, float(plan.direction[first])
        self.poses: list[list[float]] = plan.poses[first : last + 1].tolist()
        self.steers: list[float] = plan.steer[first : last + 1].tolist()
        self.places: list[float] = [0.0, *np.cumsum(steps).tolist()]
        self.speeds: list[float] = speeds.tolist()
        self.length = self.places[-1]
        self.reference = tuple(self.poses[0])  # the plan's pose at the place last located

    def sample_at(self, place: float) -> int:
        return min(max(bisect_right(self.places, place) - 1, 0), len(self.places) - 2)

    def steer_at(self, place: float) -> float:
        index = self.sample_at(place)
        (start, end), (before, after) = (
            self.places[index : index + 2],
            self.steers[index : index + 2],
        )
        return before + min(1.0, (place - start) / (end - start + 1e-12)) * (after - before)

    def pose_at(self, place: float) -> tuple[float, ...]:
        """Before the first step and after the last, that step's arc goes on."""
        index = self.sample_at(place)
        before, after = self.poses[index], self.poses[index + 1]
        share = (place - self.places[index]) / (self.places[index + 1] - self.places[index] + 1e-12)
        turn, chord = wrap(after[2] - before[2]), complex(*after[:2]) - complex(*before[:2])
        along = math.sin(share * turn / 2) / math.sin(turn / 2) if abs(turn) > 1e-9 else share
        point = complex(*before[:2]) + chord * cmath.rect(along, (share - 1) * turn / 2)
        within = clamp(share, 0.0, 1.0)
        hitches = (a + within * (b - a) for a, b in zip(before[3:], after[3:], strict=True))
        return point.real, point.imag, wrap(before[2] + share * turn), *hitches

    def locate(self, pose: tuple[float, ...], place: float) -> tuple[float, tuple[float, ...]]:
        """The place abreast of the vehicle, from `place` onward, and the error there.

        That is the rearmost axle's cross-track error, then its heading's and each hitch's.
        """
        here = self._point_of(pose)
        index, last = self.sample_at(place), len(self.poses) - 2
        while index < last and self._ahead_of(index + 1, here) >= 0:
            index += 1
        past, to_next = self._ahead_of(index, here), -self._ahead_of(index + 1, here)
        share = past / (past + to_next) if past + to_next > 1e-9 else 1.0
        before, after, within = self.poses[index], self.poses[index + 1], clamp(share, 0.0, 1.0)
        x, y = (before[axis] + within * (after[axis] - before[axis]) for axis in (0, 1))
        angles = [a + within * wrap(b - a) for a, b in zip(before[2:], after[2:], strict=True)]
        sideways = (pose[1] - y) * math.cos(angles[0]) - (pose[0] - x) * math.sin(angles[0])
        self.reference = x, y, *angles
        error = (sideways, *(wrap(a - b) for a, b in zip(pose[2:], angles, strict=True)))
        return self.places[index] + share * (self.places[index + 1] - self.places[index]), error

    def _point_of(self, pose: tuple[float, ...]) -> tuple[float, ...]:
        """What `_ahead_of` measures."""
        return pose

    def _ahead_of(self, index: int, pose: tuple[float, ...]) -> float:
        x, y, heading = self.poses[index][:3]
        return self.direction * (
            (pose[0] - x) * math.cos(heading) + (pose[1] - y) * math.sin(heading)
        )


def split(plan: Plan, vehicle: Vehicle, braking: float) -> list[PlanLeg]:
    steps = plan.steps(vehicle.geometry)
    cusps = (np.flatnonzero(np.diff(plan.direction[:-1])) + 1).tolist()
    legs = []
    for first, last in pairwise([0, *cusps, len(steps)]):
        moving = np.flatnonzero(steps[first:last] > 1e-9) + first
        if len(moving):  # steering while standing is not part of a leg
            start, end = int(moving[0]), int(moving[-1]) + 1
            speeds = _speed_limits(plan, start, steps[start:end], vehicle, braking)
            legs.append(PlanLeg(plan, start, end, steps[start:end], speeds))
    return legs


def _speed_limits(
    plan: Plan, first: int, steps: Floats, vehicle: Vehicle, braking: float
) -> Floats:
    """For each step: within the grip and the steering's rate, and slowing in time for both."""
    geometry, steer = vehicle.geometry, plan.steer[first : first + len(steps) + 1]
    top = geometry.max_speed if plan.direction[first] > 0 else geometry.max_reverse_speed
    bend = np.abs(np.tan(steer[:-1])) / geometry.wheelbase + 1e-9
    by_grip = np.sqrt(GRIP_SHARE * vehicle.motors.grip / bend)
    by_steering = (
        STEER_RATE_SHARE * vehicle.steering.max_rate * steps / (np.abs(np.diff(steer)) + 1e-9)
    )
    return braking_in_time(np.minimum(top, np.minimum(by_grip, by_steering)), steps, braking)


def braking_in_time(speeds: Floats, steps: Floats, braking: float) -> Floats:
    """Each step's speed, lowered so that it can slow down to all the later ones."""
    gained = 2 * braking * np.cumsum(steps)
    limits: Floats = np.sqrt(
        np.maximum(np.minimum.accumulate((speeds**2 + gained)[::-1])[::-1] - gained, 0)
    )
    return limits
