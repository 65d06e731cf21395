"""The two steps of a Kalman filter. Each of our filters supplies only its model.

    predict:  x = f(x)             P = F P Fᵀ + Q
    update:   S = h P hᵀ + r       K = P hᵀ / S       x = x + K ν       P = P − K S Kᵀ

ν is the innovation: a measurement less its prediction. Independent measurements are fused one by
one, which needs no inverse (Simon, Optimal State Estimation, chapters 5, 6 and 13). The matrices
are so small that plain loops are several times faster than numpy's operators.
"""

import math

import numpy as np

from minifleet.model.arrays import Floats, kernel

MEDIAN_STEP = 0.954  # σ; the median size of the step between two samples of white noise
NOISE_ADAPTATION = 1.03  # the factor by which one sample moves the estimate of σ


@kernel
def predict(p: Floats, f: Floats, q: Floats) -> Floats:
    """F P Fᵀ + Q, for the Jacobian `f` and the diagonal `q` of the process noise."""
    carried = _product_transposed(f, _product_transposed(f, p))
    for row in range(len(p)):
        carried[row, row] += q[row]
        for column in range(row):  # an unstable model would blow any asymmetry up
            carried[row, column] = carried[column, row]
    return carried


@kernel
def _product_transposed(f: Floats, p: Floats) -> Floats:
    """(F P)ᵀ, passing over the many zeros of F."""
    result = np.zeros_like(p)
    for row in range(len(p)):
        for inner in range(len(p)):
            if f[row, inner]:
                for column in range(len(p)):
                    result[column, row] += f[row, inner] * p[inner, column]
    return result


@kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def update(x: Floats, p: Floats, h: Floats, innovation: float, r: float, gate: float) -> float:
    """Fuse one measurement of `h @ x` into `x` and `p`, unless it is more than `gate` σ off.

    Returns ν² / S, which is above `gate` squared, or NaN, if nothing was fused.
    """
    spread = np.empty(len(x))
    for row in range(len(x)):
        spread[row] = dot(p[row], h)
    s = dot(h, spread) + r
    if innovation**2 <= gate**2 * s:
        for row in range(len(x)):
            gain = spread[row] / s
            x[row] += gain * innovation
            for column in range(len(x)):
                p[row, column] -= gain * spread[column]
    return innovation**2 / s


def load_kernels() -> None:
    """For a filter that calls the two steps from Python, so that its first cycle is not late."""
    update(np.zeros(1), predict(np.eye(1), np.eye(1), np.zeros(1)), np.ones(1), 0.0, 1.0, 1.0)


def update_many(p: Floats, information: Floats) -> Floats:
    """P after many measurements at once, from their information Hᵀ R⁻¹ H."""
    return np.asarray(np.linalg.solve(np.eye(len(p)) + p @ information, p), dtype=np.float64)


@kernel
def adapted_noise(noise: float, step: float, least: float, haste: float = 1.0) -> float:
    """A sensor's σ, after one more `step` between two successive innovations.

    It tracks the steps' median (Robbins and Monro), so outliers barely move it. An error of the
    model changes slowly, and so drops out of the step. `haste` counts it as that many samples.
    """
    if math.isnan(step):
        return noise
    factor = float(NOISE_ADAPTATION**haste)
    return noise * factor if abs(step) > MEDIAN_STEP * noise else max(least, noise / factor)
