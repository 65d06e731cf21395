"""A first guess at the lane with nothing to go on: marks vote for arcs."""

import math

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.perception.markings import DIRECTION, WEIGHT, X, Y, thinned

# Lengths are in lane widths.
BINS_PER_LANE = 16
MAX_CURVATURE = 1.5
MAX_HEADING = 0.9  # rad
MIDDLE = 1.5  # of the marks; an arc that has turned crosswise by there is not tried...
ALONG = 0.35  # rad; ...unless the camera looks along the lane, so that only a tight bend turns it


def search(marks: Floats, lane_width: float) -> tuple[float, float, float]:
    """Offset, heading and curvature of the best arc for the lane that the camera is in."""
    voters = thinned(marks)
    x, y, direction = voters[:, X] / lane_width, voters[:, Y] / lane_width, voters[:, DIRECTION]
    weights = voters[:, WEIGHT] * np.exp(-np.hypot(x, y) / 4)
    offset, heading, curvature = _vote(x, y, np.cos(direction), np.sin(direction), weights)
    return offset * lane_width, heading, curvature / lane_width


@kernel
def _vote(
    x: Floats, y: Floats, dx: Floats, dy: Floats, weight: Floats
) -> tuple[float, float, float]:
    best, winner = 0.0, (0.0, 0.0, 0.0)
    votes, crosswise = np.zeros(5 * BINS_PER_LANE), np.zeros(5 * BINS_PER_LANE)
    bins, alignments = np.empty(len(x)), np.empty(len(x))
    for heading in np.linspace(-MAX_HEADING, MAX_HEADING, 31):
        cos, sin = math.cos(heading), math.sin(heading)
        u, v = x * cos + y * sin, y * cos - x * sin
        du, dv = dx * cos + dy * sin, dy * cos - dx * sin
        for k in np.linspace(-MAX_CURVATURE, MAX_CURVATURE, 43):
            if abs(heading) > ALONG and max(abs(heading + k * MIDDLE) / 1.5, abs(k) / 0.8) > 1:
                continue
            for i in range(len(x)):  # without branches, so that it is vectorised
                tx, ty = 1 - k * v[i], k * u[i]  # along the concentric arc through this mark
                norm = tx * tx + ty * ty
                left = (2 * v[i] - k * (u[i] ** 2 + v[i] ** 2)) / (1 + math.sqrt(norm))
                bins[i] = (left + 2.5) * BINS_PER_LANE
                alignments[i] = (tx * du[i] + ty * dv[i]) ** 2 / (norm + 1e-9)
            votes[:], crosswise[:] = 0.0, 0.0
            for i in range(len(x)):
                if 0 <= bins[i] < len(votes):
                    votes[int(bins[i])] += weight[i] * (alignments[i] > 0.93)
                    crosswise[int(bins[i])] += weight[i] * (alignments[i] < 0.04)
            score, offset = _best_lane(votes, crosswise)
            score *= (1 - 0.4 * math.sqrt(min(abs(k), 0.6))) * (1 - 0.3 * heading**2)
            if score > best and abs(k * offset) < 0.5:
                best, winner = score, (offset, heading, k / (1 - k * offset))
    return winner


@kernel
def _best_lane(votes: Floats, crosswise: Floats) -> tuple[float, float]:
    """Slide a comb of the lane's two lines, and its neighbours' outer ones, over the votes."""
    best, offset, lane = 0.0, 0.0, BINS_PER_LANE
    for at in range(1, len(crosswise)):
        crosswise[at] += crosswise[at - 1]
    for right in range(3 * lane // 2, 5 * lane // 2 + 1):
        score = _line(votes, right) + _line(votes, right + lane)
        score += max(_line(votes, right - lane), _line(votes, right + 2 * lane))
        # A stop line counts alike in every lane, or the arc would bend to make it the camera's.
        stop_line = 0.0
        for start in (right - lane, right, right + lane):
            stop_line = max(stop_line, crosswise[start + lane] - crosswise[start])
        score += min(score, stop_line)
        if score > best:
            best, offset = score, right / lane - 2
    return best, offset


@kernel
def _line(votes: Floats, at: int) -> float:
    return float(votes[at - 1] + votes[at] + 0.5 * (votes[at - 2] + votes[at + 1]))
