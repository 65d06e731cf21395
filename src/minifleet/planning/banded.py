"""Newton's equations for a sum of terms that each touch only neighbouring unknowns."""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import inner_kernel, lean_kernel


class Equations(NamedTuple):
    hessian: Floats  # row i holds the entries from the diagonal rightwards
    gradient: Floats
    slopes: Floats  # of one term's argument, by the unknowns from its first onwards


def make_equations(unknowns: int, band: int) -> Equations:
    return Equations(np.zeros((unknowns + band, band)), np.zeros(unknowns + band), np.zeros(band))


@lean_kernel
def add_term(equations: Equations, first: int, force: float, stiffness: float) -> None:
    """A term with these first and second derivatives in an argument that has `slopes`."""
    slopes = equations.slopes
    for row in range(len(slopes)):
        if slopes[row] != 0:
            equations.gradient[first + row] += force * slopes[row]
            scaled, entries = stiffness * slopes[row], equations.hessian[first + row]
            for column in range(row, len(slopes)):
                entries[column - row] += scaled * slopes[column]
            slopes[row] = 0.0


@inner_kernel
def add_square(equations: Equations, unknown: int, weight: float, residual: float) -> float:
    """Half the weighted square of a residual that rises with one unknown. Returns its value."""
    equations.gradient[unknown] += weight * residual
    equations.hessian[unknown, 0] += weight
    return weight * residual**2 / 2


@lean_kernel
def solve(equations: Equations, damping: Floats, step: Floats) -> None:
    """The damped Newton step, by Cholesky's method. The equations are used up."""
    matrix, right, band = equations.hessian, equations.gradient, len(equations.slopes)
    for row in range(len(step)):
        entries = matrix[row]
        pivot = entries[0] = math.sqrt(max(entries[0] + damping[row], 1e-18))
        right[row] /= pivot
        for column in range(1, band):
            entries[column] /= pivot
        for column in range(1, band):
            factor, below = entries[column], matrix[row + column]
            if factor != 0:
                right[row + column] -= factor * right[row]
                for other in range(column, band):
                    below[other - column] -= factor * entries[other]
    for row in range(len(step) - 1, -1, -1):
        total = -right[row]
        for column in range(1, min(band, len(step) - row)):
            total -= matrix[row, column] * step[row + column]
        step[row] = total / matrix[row, 0]
