"""Finds where the floor of a lane ends: at the foot of something that stands on it.

A foot is a sudden and lasting change of brightness, squarely across the lane. Paint does not
last, and glare is not sudden. A thing as bright as the floor is not seen.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.perception.lane_model import SPREAD, LaneModel
from minifleet.perception.markings import Floor

ROADSIDE, HOME, OTHER = range(3)
LANES = (-0.9, 0.0, 1.0)  # lane widths to the left
TRACKS = np.linspace(-0.3, 0.3, 9)  # from each lane's centre; the floor is read along these
STRIP = 4  # tracks that are averaged: the narrowest thing that counts
SIGHT = 4.0  # lane widths
BLUR = 2  # samples on each side of a foot that are passed over
SIDE = 6  # samples beyond those, which are compared
LEAST_STEP = 7.0  # grey levels
MARGIN = 0.1  # rad beside a thing that it may also hide


@dataclass(frozen=True, eq=False)
class Feet:
    """Distances along the road, from the origin of the lane model."""

    home: float  # to the first foot in the model's lane
    other: float  # and in the lane to its left
    other_in_view: Floats  # the places there at which a foot would have been seen


def find_feet(floor: Floor, model: LaneModel, known: float = math.inf) -> Feet:
    """`known` is how far along something may stand in the model's lane, by another sensor."""
    camera = floor.camera
    ahead = model.camera_x + _distances(camera.lane_width, camera.height * floor.focal_length)
    lefts = np.add.outer(LANES, TRACKS).reshape(-1, 1) * model.width
    points = model.point(ahead[None], lefts) - (model.camera_x, 0)
    levels = floor.brightness(points / np.maximum(0.5, 1 - model.mean[SPREAD] * points[..., :1]))
    shape = len(LANES), len(TRACKS), len(ahead)
    steps = _steps(_strips(levels.reshape(shape)))
    steps[..., ahead > model.camera_x + SIGHT * model.width] = np.nan
    bearings = np.arctan2(points[..., 1], points[..., 0]).reshape(shape)
    middles = _strips(bearings)

    def hide_behind(lane: int, foot: float) -> None:
        """The outline of a nearer thing, seen against another lane, is no foot in that lane."""
        covered = bearings[lane][:, np.abs(ahead - foot - model.width / 2) < 0.7 * model.width]
        low, high = covered.min(initial=math.inf), covered.max(initial=-math.inf)
        hidden = (low - MARGIN < middles) & (middles < high + MARGIN)
        steps[hidden & (ahead > foot + model.width / 4)] = np.nan

    if known < math.inf:
        home = steps[HOME].copy()
        hide_behind(HOME, known)
        steps[HOME] = home
    feet = [math.inf] * len(LANES)
    while (steps > 0).any():
        foot, lane = min((_first_foot(strips, ahead), lane) for lane, strips in enumerate(steps))
        feet[lane], steps[lane, :, ahead >= foot - model.width] = foot, np.nan
        hide_behind(lane, foot)
    return Feet(feet[HOME], feet[OTHER], ahead[np.isfinite(steps[OTHER, 1:-1]).all(axis=0)])


@lru_cache(maxsize=8)
def _distances(lane_width: float, height_in_pixels: float) -> Floats:
    """From the camera, spaced so that neither a stop line nor blur covers more than a few."""
    distances = [0.0]
    while distances[-1] < 2 * SIGHT * lane_width and len(distances) < 200:
        row = distances[-1] ** 2 / height_in_pixels
        distances.append(distances[-1] + max(0.04 * lane_width, 0.9 * row))
    return np.array(distances)


def _strips(tracks: Floats) -> Floats:
    count = len(TRACKS) - STRIP + 1
    return np.asarray(sum(tracks[:, first : first + count] for first in range(STRIP)) / STRIP)


@kernel
def _steps(levels: Floats) -> Floats:
    """By lane, strip and sample: how steep a significant step is, zero for none, NaN if unseen."""
    steps = np.full_like(levels, np.nan)
    for lane, strip in np.ndindex(levels.shape[0], levels.shape[1]):
        row = levels[lane, strip]
        for i in range(BLUR + SIDE, len(row) - BLUR - SIDE):
            before, slope_before, rough_before = _line(row, i - BLUR - SIDE)
            after, slope_after, rough_after = _line(row, i + BLUR + 1)
            step, slope = after - before, max(abs(slope_before), abs(slope_after))
            sudden = math.copysign(1.0, step) * (row[i + BLUR] - row[i - BLUR])
            bar = LEAST_STEP + 2 * max(rough_before, rough_after) + 4 * BLUR * slope
            steps[lane, strip, i] = 0.0 * step
            if max(before, after) > 250:  # where glare saturates, its slope cannot be seen
                bar += 3 * LEAST_STEP
            if min(abs(step), sudden) > bar and 0.7 < sudden / abs(step) < 1.3:
                steps[lane, strip, i] = abs(row[i + 1] - row[i - 1]) + 1e-3
    return steps


@kernel
def _line(row: Floats, first: int) -> tuple[float, float, float]:
    """The mean, slope and RMS residual of a line through `SIDE` samples."""
    total = moment = squares = 0.0
    for i in range(SIDE):
        level = row[first + i]
        total, squares = total + level, squares + level**2
        moment += (i - (SIDE - 1) / 2) * level
    slope = moment / (SIDE * (SIDE**2 - 1) / 12)
    return total / SIDE, slope, math.sqrt(abs(squares - total**2 / SIDE - slope * moment) / SIDE)


def _first_foot(strips: Floats, ahead: Floats) -> float:
    steepness = np.nansum(strips, axis=0)
    (found,) = np.nonzero(steepness)
    if not len(found):
        return math.inf
    foot = slice(found[0], found[0] + 2 * BLUR)
    return float(ahead[foot] @ steepness[foot] / steepness[foot].sum())
