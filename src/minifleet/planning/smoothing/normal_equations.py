"""The Gauss-Newton equations H Δx = -g for a sum of terms that each touch neighbouring unknowns.

A term φ(r(x)) adds φ' ∇r to g, and φ'' ∇r ∇rᵀ to H. Since ∇r spans two knots, H is banded.
"""

from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import inline_kernel, lean_kernel


class Equations(NamedTuple):
    hessian: Floats  # row i holds the entries from the diagonal rightwards
    gradient: Floats


def make_equations(unknowns: int, band: int) -> Equations:
    return Equations(np.zeros((unknowns, band)), np.zeros(unknowns))


@lean_kernel
def add_term(
    equations: Equations, first: int, slopes: Floats, force: float, stiffness: float
) -> None:
    """`slopes` is ∇r from the `first` unknown on, and is cleared. The other two are φ' and φ''."""
    for row in range(len(slopes)):
        if slopes[row] != 0:
            equations.gradient[first + row] += force * slopes[row]
            scaled, entries = stiffness * slopes[row], equations.hessian[first + row]
            for column in range(row, len(slopes)):
                entries[np.uint64(column - row)] += scaled * slopes[np.uint64(column)]
            slopes[row] = 0.0


@inline_kernel
def add_square(equations: Equations, unknown: int, weight: float, residual: float) -> float:
    """Half the weighted square of a residual that rises with one unknown. Returns its value."""
    equations.gradient[unknown] += weight * residual
    equations.hessian[unknown, 0] += weight
    return weight * residual**2 / 2


def solve(equations: Equations, damping: Floats) -> Floats:
    """The step with `damping` added to the diagonal of H. The equations are used up."""
    from scipy.linalg.lapack import dpbsv  # `solveh_banded`, without its checks and copies

    equations.hessian[:, 0] += damping
    _, step, failed = dpbsv(equations.hessian.T, -equations.gradient, lower=1, overwrite_ab=1)
    return np.zeros(len(step)) if failed else np.asarray(step)
