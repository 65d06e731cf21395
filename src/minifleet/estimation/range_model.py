"""A vehicle that rolls straight at a wall, as a linear system, and its Kalman filter's limit.

The state is the distance to the wall and the forward speed. The input is the speed at which the
motors would settle. A mass M with friction b has `lag = M / b`.
"""

import math
from dataclasses import dataclass

import numpy as np

from minifleet.model.arrays import Floats


def discretised(
    lag: float, period: float, fixed_position: bool = False, series: bool = False
) -> tuple[Floats, Floats]:
    """F and G. With `series` the exponential is cut off after its third term."""
    if series:
        coast, gained = period * (1 - period / lag / 2), period**2 / lag / 2
    else:
        coast = -lag * math.expm1(-period / lag)
        gained = period - coast
    closing = 0.0 if fixed_position else -1.0  # on a stand the wheels turn and the wall stays
    f = np.array([[1.0, closing * coast], [0.0, 1 - coast / lag]])
    return f, np.array([closing * gained, coast / lag])


@dataclass(frozen=True, eq=False)
class SteadyState:
    predicted: Floats  # covariance
    estimated: Floats
    gain: Floats


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """x' = F x + G u + noise of covariance Q, and z = H x + noise of covariance R."""

    f: Floats
    g: Floats
    h: Floats
    q: Floats
    r: Floats

    @property
    def stable(self) -> bool:
        return bool(np.abs(np.linalg.eigvals(self.f)).max() < 1)

    @property
    def observable(self) -> bool:
        return _passes_pbh(self.f.T, self.h.T)

    @property
    def reachable(self) -> bool:
        return _passes_pbh(self.f, self.g[:, np.newaxis])

    def steady_state(self) -> SteadyState:
        from scipy.linalg import solve_discrete_are

        p = solve_discrete_are(self.f.T, self.h.T, self.q, self.r)
        gain = p @ self.h.T @ np.linalg.inv(self.h @ p @ self.h.T + self.r)
        return SteadyState(p, p - gain @ self.h @ p, gain)


def _passes_pbh(f: Floats, inputs: Floats) -> bool:
    """The Popov-Belevitch-Hautus test: [λI − F, inputs] has full rank at every eigenvalue."""
    pencils = (np.hstack([mode * np.eye(len(f)) - f, inputs]) for mode in np.linalg.eigvals(f))
    return all(np.linalg.matrix_rank(pencil) == len(f) for pencil in pencils)


def fred_system(
    period: float = 0.1, fixed_position: bool = False, series: bool = True
) -> LinearSystem:
    """The FRED rover as published: cm, the distance's own rate, PWM in and pulses/s out."""
    mass, friction, force_per_volt, volts = 0.731, 5.9431, 70.7931, 6.0
    pulses_per_cm = 20 / (math.pi * 6.5)
    f, g = discretised(mass / friction, period, fixed_position, series)
    return LinearSystem(
        np.abs(f),
        np.abs(g) * force_per_volt * volts / 255 / friction,
        np.diag([1.0, pulses_per_cm]),
        np.diag([0.1**2, 0.1**2]),
        np.diag([0.3**2, (1 / 6) ** 2]),
    )
