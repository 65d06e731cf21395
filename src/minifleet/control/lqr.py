"""The linear-quadratic regulators (LQR) that steer a vehicle with any number of trailers.

A car's minimises ∫ (eᵀ Q e + u²) ds subject to e′ = A e + B u, so u = −Bᵀ P e, where P solves the
algebraic Riccati equation Aᵀ P + P A − P B Bᵀ P + Q = 0.

e is the rearmost axle's cross-track error, left positive, and its heading error, then each hitch
angle's error from front to back. The input u is tan(steer), and s is the distance driven.

A differential drive may turn on the spot, which is nothing like a straight line. So its regulator
is linearised along the plan, and its gains vary: see `gains_along`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_are

from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import advance


class Weights(Spec):
    """Against the steering's weight of one. They carry over between vehicles of any size."""

    sideways: Positive = 6.0
    """The LQR's weight on the cross-track error, in wheelbases."""
    heading: NonNegative = 6.0
    """Its weight on the heading error."""
    hitch: NonNegative = 1.0
    """Its weight on each hitch angle's error."""


@dataclass(frozen=True)
class Gains:
    forward: tuple[float, ...]
    reverse: tuple[float, ...]

    def for_direction(self, direction: float) -> tuple[float, ...]:
        return self.forward if direction > 0 else self.reverse


def linearise(geometry: Geometry) -> tuple[Floats, Floats]:
    """A and B for driving forward along a straight line. Both change sign in reverse."""
    size = 2 + len(geometry.trailers)
    unit = np.eye(size + 1)  # the last column is the input's
    rates = np.zeros((size, size + 1))
    turn_rate = unit[size] / geometry.wheelbase
    for index, trailer in enumerate(geometry.trailers):
        trailer_turn_rate = (unit[2 + index] - trailer.hitch_offset * turn_rate) / trailer.length
        rates[2 + index] = turn_rate - trailer_turn_rate
        turn_rate = trailer_turn_rate
    rates[0], rates[1] = unit[1], turn_rate
    return rates[:, :size], rates[:, size:]


def lq_gains(
    geometry: Geometry, weights: Weights, lead: float = 0.0, lead_back: float = 0.0
) -> Gains:
    """Softened where the `lead`, the way driven while the steering answers, is long."""
    a, b = linearise(geometry)

    def gains(direction: int, way: float) -> tuple[float, ...]:
        reach = max(geometry.wheelbase, 5 * way)
        angle = (geometry.wheelbase / reach) ** 2
        hitches = [weights.hitch] * len(geometry.trailers)
        q = angle * np.diag([weights.sideways / reach**2, weights.heading, *hitches])
        p = solve_continuous_are(direction * a, direction * b, q, np.eye(1))
        return tuple((-direction * b.T @ p)[0].tolist())

    return Gains(gains(1, lead), gains(-1, lead_back))


def gains_along(
    geometry: Geometry,
    weights: Weights,
    leads: Floats,
    poses: Floats,
    steers: Floats,
    steps: Floats,
) -> Floats:
    """A time-varying LQR for a differential drive: a row of gains for each signed step.

    The error e is the whole pose less the plan's, with its position in the plan's own frame. The
    inputs are a change of the steering angle and a change of the step's length. The second is all
    but free, since being early or late does no harm, and only the first one's gains are returned.
    As for a car, a step's gains are softened where its lead is long.
    From the last step backwards, with A and B that step's Jacobians:

        K = (R + Bᵀ P B)⁻¹ Bᵀ P A        P ← Q + Aᵀ P (A − B K)        u = −K e
    """
    span, links, size = geometry.span, geometry.links, poses.shape[1]
    r, p, gains = np.diag([1.0, 0.01]), np.zeros((size, size)), np.empty((len(steps), size))
    nudges = 1e-6 * np.eye(size + 2)

    def after(start: Floats, step: float) -> Floats:
        steer, stretch = start[size:]
        speed, turn_rate = math.cos(steer), math.sin(steer) / span
        return advance(start[:size], speed, turn_rate, links, step * (1 + stretch))

    for index in range(len(steps) - 1, -1, -1):
        step, start = steps[index], np.array([0, 0, 0, *poses[index, 3:], steers[index], 0])
        reach = max(span / 2, 5 * leads[index])
        position, hitches = weights.sideways / reach**2, [weights.hitch] * (size - 3)
        q = (span / reach) ** 2 * np.diag([position, position, weights.heading, *hitches])
        if index == len(steps) - 1:  # an error that is left at the end lasts
            p = reach * q
        end = after(start, step)
        slopes = np.array([after(start + nudge, step) - end for nudge in nudges]).T / 1e-6
        cos, sin = math.cos(end[2]), math.sin(end[2])
        slopes[:2] = np.array([[cos, sin], [-sin, cos]]) @ slopes[:2]  # into the next frame
        a, b = slopes[:, :size], slopes[:, size:]
        k = np.linalg.solve(abs(step) * r + b.T @ p @ b, b.T @ p @ a)
        p = abs(step) * q + a.T @ p @ (a - b @ k)
        p, gains[index] = (p + p.T) / 2, -k[0]
    return gains


def steering(gains: Sequence[float], error: Sequence[float], reference: float) -> float:
    """Steering angle from the LQ law, which is linear in tan(steer)."""
    feedback = sum(gain * part for gain, part in zip(gains, error, strict=True))
    return math.atan(math.tan(reference) + feedback)
