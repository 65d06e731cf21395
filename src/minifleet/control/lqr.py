"""The linear-quadratic regulator (LQR) that steers a car with any number of trailers.

It minimises ∫ (eᵀ Q e + u²) ds subject to e′ = A e + B u, so u = −Bᵀ P e, where P solves the
algebraic Riccati equation Aᵀ P + P A − P B Bᵀ P + Q = 0.

e is the rearmost axle's cross-track error, left positive, and its heading error, then each hitch
angle's error from front to back. The input u is tan(steer), and s is the distance driven.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry


class Weights(Spec):
    """Against the steering's weight of one. They carry over between vehicles of any size."""

    sideways: Positive = 6.0
    heading: NonNegative = 6.0
    hitch: NonNegative = 1.0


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
    from scipy.linalg import solve_continuous_are

    a, b = linearise(geometry)

    def gains(direction: int, way: float) -> tuple[float, ...]:
        reach = max(geometry.wheelbase, 5 * way)
        angle = (geometry.wheelbase / reach) ** 2
        hitches = [weights.hitch] * len(geometry.trailers)
        q = angle * np.diag([weights.sideways / reach**2, weights.heading, *hitches])
        p = solve_continuous_are(direction * a, direction * b, q, np.eye(1))
        return tuple((-direction * b.T @ p)[0].tolist())

    return Gains(gains(1, lead), gains(-1, lead_back))


def steering(gains: Sequence[float], error: Sequence[float], reference: float) -> float:
    """Steering angle from the LQ law, which is linear in tan(steer)."""
    feedback = sum(gain * part for gain, part in zip(gains, error, strict=True))
    return math.atan(math.tan(reference) + feedback)
