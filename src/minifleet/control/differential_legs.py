"""A differential drive's plan, cut into legs at its cusps and at its turns on the spot.

Along a leg, a radian of turning counts as a track width b of driving, so that a turn on the spot
has a length too. At a speed v along the leg and a steering angle φ, the axle moves at v cos φ and
turns at v sin φ / b.
"""

import math
from itertools import pairwise

import numpy as np

from minifleet.control.legs import PlanLeg, braking_in_time
from minifleet.control.lqr import Weights, gains_along
from minifleet.control.stopping import GRIP_SHARE
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import all_axles, axles, clamp, relative, wrap
from minifleet.model.plan import Plan
from minifleet.model.vehicle import Vehicle

STRIDE = 4  # samples that share their gains
SPINNING = 1.5  # rad of steering
SHARP = 0.5  # rad; it stops to begin or end a turn on the spot with a greater change of steering
JUMP_WAY = 0.12  # track widths that it may go while its wheels answer a jump of one radian
APPROACH = 2.0  # s; it nears the goal no faster than would take it there in this time
TURN_RATE_SHARE = 0.8  # the rest is left for feedback
MOST_FEEDBACK = 0.9  # rad, so that it always makes headway


class DifferentialLeg(PlanLeg):
    """Its places are those of the tractor, which moves even while a trailer stands."""

    def __init__(
        self, plan: Plan, first: int, last: int, steps: Floats, speeds: Floats, geometry: Geometry
    ) -> None:
        super().__init__(plan, first, last, steps, speeds)
        self.steers[-1] = self.steers[-2]  # the plan's is that of the next leg
        self._geometry, self._links = geometry, geometry.links
        self._tractor: list[list[float]] = all_axles(np.array(self.poses), self._links)[
            :, 0
        ].tolist()
        self._gains: tuple[Weights | None, Floats] = None, np.empty(0)

    def feedback(
        self, pose: tuple[float, ...], place: float, weights: Weights, answer: float
    ) -> float:
        """What to add to the plan's steering angle. Call `locate` first.

        `answer` is the seconds that the wheels take to obey. Slower steps get firmer gains.
        """
        if self._gains[0] is not weights:
            firsts = np.arange(0, len(self.places) - 1, STRIDE)
            steps = self.direction * np.diff(np.array(self.places)[[*firsts, -1]])
            steers = np.add.reduceat(self.steers[:-1], firsts) / np.diff(
                [*firsts, len(self.speeds)]
            )
            poses, leads = np.array(self.poses)[firsts], answer * np.array(self.speeds)[firsts]
            self._gains = weights, gains_along(self._geometry, weights, leads, poses, steers, steps)
        hitches = (a - b for a, b in zip(pose[3:], self.reference[3:], strict=True))
        error = *relative(self.reference, pose), *hitches
        gains = self._gains[1][self.sample_at(place) // STRIDE]
        return clamp(float(gains @ error), -MOST_FEEDBACK, MOST_FEEDBACK)

    def _point_of(self, pose: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(axles(np.array(pose), self._links)[0].tolist())

    def _ahead_of(self, index: int, pose: tuple[float, ...]) -> float:
        (x, y, heading), steer = self._tractor[index], self.steers[index]
        ahead = (pose[0] - x) * math.cos(heading) + (pose[1] - y) * math.sin(heading)
        turned = self._geometry.span * wrap(pose[2] - heading)
        return self.direction * (ahead * math.cos(steer) + turned * math.sin(steer))


def split_differential(plan: Plan, vehicle: Vehicle, braking: float) -> list[PlanLeg]:
    steps, steer = plan.steps(vehicle.geometry), plan.steer[:-1]
    stops = np.diff(np.abs(steer) > SPINNING) & (np.abs(np.diff(steer)) > SHARP)
    stops |= np.diff(plan.direction[:-1]) != 0
    approach = _approach_speeds(steer, steps, vehicle.geometry.span)
    legs: list[PlanLeg] = []
    for first, last in pairwise([0, *(np.flatnonzero(stops) + 1).tolist(), len(steps)]):
        moving = np.flatnonzero(steps[first:last] > 1e-9) + first
        if len(moving):
            start, end = int(moving[0]), int(moving[-1]) + 1
            limits = np.minimum(_speeds(steer[start:end], vehicle), approach[start:end])
            speeds = braking_in_time(limits, steps[start:end], braking)
            legs.append(
                DifferentialLeg(plan, start, end, steps[start:end], speeds, vehicle.geometry)
            )
    return legs


def _approach_speeds(steer: Floats, steps: Floats, span: float) -> Floats:
    """The axle slows down early for the goal, so that firm gains can take out the last error."""
    rolling = np.cos(steer) + 1e-9
    left = np.cumsum((steps * rolling)[::-1])[::-1]
    speeds: Floats = (left + 0.3 * span) / APPROACH / rolling
    return speeds


def _speeds(steer: Floats, vehicle: Vehicle) -> Floats:
    """For each step: what the outer wheel, the turn rate, the grip and the motors' lag allow."""
    geometry, span = vehicle.geometry, vehicle.geometry.span
    cos, sin = np.cos(steer) + 1e-9, np.abs(np.sin(steer)) + 1e-9
    jumps = np.abs(np.diff(steer, append=steer[-1])) + 1e-9
    limits: Floats = np.minimum.reduce(
        [
            geometry.max_speed / (cos + sin / 2),
            TURN_RATE_SHARE * geometry.turn_rate_limit * span / sin,
            np.sqrt(GRIP_SHARE * vehicle.motors.grip * span / (cos * sin)),
            JUMP_WAY * span / (vehicle.link.delay + vehicle.motors.lag + 1e-3) / jumps,
        ]
    )
    return limits
