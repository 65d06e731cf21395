"""Fits a tag's outline to a fraction of a pixel, and checks its code.

As in AprilTag's edge refinement, each side is crossed at several places. The edge lies at the
centroid of the squared rise in brightness, a line is fitted to those places, and the corners are
where the lines meet. Blur and exposure move opposite sides alike, so the centre stays true.
"""

import math

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats, kernel

CROSSINGS = 16  # of each side
STEP = 0.5  # pixels along a crossing
REACHES = (0.9, 0.6, 0.5)  # cells to either side, in each round; the next like edge is two away
ON_THE_LINE = 0.7  # share of the crossings; with fewer, something covers the side
LEAST_CONTRAST = 8.0  # grey levels between the mean black and the mean white cell


@kernel
def fit_tag(image: NDArray[np.uint8], corners: Floats, pattern: NDArray[np.bool_]) -> bool:
    """Moves corners that are within a cell of a tag onto it. False if no such tag is there."""
    lines = np.empty((4, 3))
    for reach in REACHES:
        fewest = CROSSINGS
        for side in range(4):
            depth = _distance(corners[side], corners[side - 1])
            span = max(1.0, reach * depth / len(pattern))
            start, end = corners[side], corners[(side + 1) % 4]
            fewest = min(fewest, _fit_side(image, start, end, span, lines[side]))
        if fewest < CROSSINGS / 3:
            return False
        for side in range(4):
            (a, b, c), (d, e, f) = lines[side - 1], lines[side]
            if abs(a * e - b * d) < 0.1:
                return False
            corners[side, 0] = (c * e - b * f) / (a * e - b * d)
            corners[side, 1] = (a * f - c * d) / (a * e - b * d)
    return fewest >= ON_THE_LINE * CROSSINGS and _shows(image, corners, pattern)


@kernel
def _fit_side(
    image: NDArray[np.uint8], start: Floats, end: Floats, span: float, line: Floats
) -> int:
    """Writes a, b and c of the line `a x + b y = c`, and gives the number of crossings on it."""
    length = _distance(start, end)
    if not 4 < length < 2 * max(image.shape):
        return 0
    along_x, along_y = (end[0] - start[0]) / length, (end[1] - start[1]) / length
    out_x, out_y = along_y, -along_x
    places = length * np.linspace(0.12, 0.88, CROSSINGS)
    shifts, steps = np.full(CROSSINGS, np.nan), math.ceil(span / STEP)
    for i in range(CROSSINGS):
        x, y = start[0] + places[i] * along_x, start[1] + places[i] * along_y
        total = moment = 0.0
        behind = here = math.nan
        for step in range(-steps - 1, steps + 2):
            ahead = _level(image, x + step * STEP * out_x, y + step * STEP * out_y)
            weight = (ahead - behind) ** 2 if ahead > behind else 0.0
            total, moment = total + weight, moment + (step - 1) * STEP * weight
            behind, here = here, ahead
        if total > 0:
            shifts[i] = moment / total
    shift, slope, count = _robust_line(places, shifts, 0.6 + 0.01 * length)
    norm = math.hypot(1.0, slope)
    line[0], line[1] = (out_x - slope * along_x) / norm, (out_y - slope * along_y) / norm
    line[2] = line[0] * start[0] + line[1] * start[1] + shift / norm
    return count


@kernel
def _robust_line(x: Floats, y: Floats, tolerance: float) -> tuple[float, float, int]:
    """Least squares, dropping the worst point until all are within the tolerance."""
    kept = np.isfinite(y)
    for count in range(np.count_nonzero(kept), 2, -1):
        sum_x = sum_y = sum_xx = sum_xy = 0.0
        for i in range(len(x)):
            if kept[i]:
                sum_x, sum_y = sum_x + x[i], sum_y + y[i]
                sum_xx, sum_xy = sum_xx + x[i] ** 2, sum_xy + x[i] * y[i]
        slope = (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x**2)
        intercept = (sum_y - slope * sum_x) / count
        misses = np.where(kept, np.abs(y - intercept - slope * x), 0.0)
        if misses.max() <= tolerance:
            return intercept, slope, count
        kept[misses.argmax()] = False
    return 0.0, 0.0, 0


@kernel
def _shows(image: NDArray[np.uint8], corners: Floats, pattern: NDArray[np.bool_]) -> bool:
    """Whether the cells match the pattern. One may be wrong, or more in a code from 6×6 up."""
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = corners[0], corners[1], corners[2], corners[3]
    # The homography from the unit square to the corners, in Heckbert's closed form.
    skew_x, skew_y = x0 - x1 + x2 - x3, y0 - y1 + y2 - y3
    area = (x1 - x2) * (y3 - y2) - (x3 - x2) * (y1 - y2)
    if abs(area) < 1:
        return False
    g = (skew_x * (y3 - y2) - skew_y * (x3 - x2)) / area
    h = (skew_y * (x1 - x2) - skew_x * (y1 - y2)) / area
    cells = len(pattern)
    levels, white, black = np.empty((cells, cells)), 0.0, 0.0
    for row, column in np.ndindex(cells, cells):
        u, v = (column + 0.5) / cells, (row + 0.5) / cells
        depth = max(1e-3, g * u + h * v + 1)
        x = ((x1 - x0 + g * x1) * u + (x3 - x0 + h * x3) * v + x0) / depth
        y = ((y1 - y0 + g * y1) * u + (y3 - y0 + h * y3) * v + y0) / depth
        levels[row, column] = level = _level(image, x, y)
        white, black = (white + level, black) if pattern[row, column] else (white, black + level)
    white, black = white / max(1, pattern.sum()), black / (pattern.size - pattern.sum())
    wrong = ((levels > (white + black) / 2) != pattern).sum()
    return bool(white - black > LEAST_CONTRAST and wrong <= (cells - 4) // 2)


@kernel
def _level(image: NDArray[np.uint8], x: float, y: float) -> float:
    """Bilinear; NaN outside the image."""
    if not (0 <= x < image.shape[1] - 1 and 0 <= y < image.shape[0] - 1):
        return math.nan
    column, row = int(x), int(y)
    right, down = x - column, y - row
    above = (1 - right) * image[row, column] + right * image[row, column + 1]
    below = (1 - right) * image[row + 1, column] + right * image[row + 1, column + 1]
    return float((1 - down) * above + down * below)


@kernel
def _distance(a: Floats, b: Floats) -> float:
    return math.hypot(a[0] - b[0], a[1] - b[1])
