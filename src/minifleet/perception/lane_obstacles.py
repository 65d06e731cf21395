"""Finds where the floor of a lane ends: at the foot of something that stands on it."""

import math
from functools import lru_cache

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.perception.lane_model import SPREAD, LaneModel
from minifleet.perception.markings import Floor

SIGHT = 5.0  # lane widths
TRACKS = np.linspace(-0.3, 0.3, 7)  # lane widths from its centre, along which the floor is read
LANES = (-0.9, 0.0, 1.0)  # the roadside, the home lane and the other one
MARGIN = 0.04  # rad beside a thing that it may also hide
EDGE = 4  # samples over which a foot is blurred
WINDOW = 5  # samples each way, more than paint covers
LEAST_STEP = 9.0  # grey levels


def first_obstacles(floor: Floor, model: LaneModel) -> tuple[float, float]:
    """How far along the road the first foot lies, in the model's lane and the one to its left.

    A foot is a sudden and lasting change of brightness, squarely across the lane. Paint does
    not last, and glare is not sudden. A thing as bright as the floor is not seen.
    """
    camera = floor.camera
    ahead = model.camera_x + _distances(camera.lane_width, camera.height * floor.focal_length)
    lefts = np.add.outer(LANES, TRACKS).reshape(-1, 1) * model.width
    points = model.point(ahead[None], lefts) - (model.camera_x, 0)
    levels = floor.brightness(points / np.maximum(0.5, 1 - model.mean[SPREAD] * points[..., :1]))
    steps = _steps(levels).reshape(len(LANES), len(TRACKS), -1)
    bearings = np.arctan2(points[..., 1], points[..., 0]).reshape(steps.shape)
    feet = [math.inf] * len(LANES)
    for _ in LANES:
        foot, lane = min((_first_foot(tracks, ahead), lane) for lane, tracks in enumerate(steps))
        if foot == math.inf:
            break
        # The outline of a nearer thing, seen against another lane, is no foot in that lane.
        feet[lane], steps[lane] = foot, 0.0
        covered = bearings[lane][:, np.abs(ahead - foot - model.width / 2) < 0.7 * model.width]
        low, high = covered.min(initial=math.inf), covered.max(initial=-math.inf)
        steps[(low - MARGIN < bearings) & (bearings < high + MARGIN) & (ahead > foot)] = 0.0
    return feet[1], feet[2]


@lru_cache(maxsize=8)
def _distances(lane_width: float, height_in_pixels: float) -> Floats:
    """From the camera, spaced so that neither a stop line nor blur covers more than a few."""
    distances = [0.0]
    while distances[-1] < 1.6 * SIGHT * lane_width and len(distances) < 200:
        row = distances[-1] ** 2 / height_in_pixels
        distances.append(distances[-1] + max(0.04 * lane_width, 0.7 * row))
    return np.array(distances)


@kernel
def _steps(levels: Floats) -> Floats:
    """The sudden and lasting change of brightness at each sample of each track."""
    steps = np.zeros_like(levels)
    for track in range(len(levels)):
        (seen,) = np.nonzero(~np.isnan(levels[track]))
        if len(seen) <= 2 * WINDOW or seen[-1] - seen[0] >= len(seen):
            continue
        rises = np.diff(levels[track, seen[0] : seen[-1] + 1])
        slopes = _running_median(rises)
        sudden = np.cumsum(rises - slopes)
        lasting = _running_median(sudden)
        for i in range(WINDOW + EDGE // 2, len(lasting) - WINDOW):
            step = lasting[i + EDGE // 2] - lasting[i - EDGE // 2]
            swing = np.ptp(sudden[i - WINDOW : i + WINDOW + 1])
            if abs(step) > 0.6 * swing and abs(step) > LEAST_STEP + 2 * abs(slopes[i]):
                steps[track, seen[0] + i + 1] = step
    return steps


@kernel
def _running_median(values: Floats) -> Floats:
    medians, window = np.empty_like(values), np.empty(2 * WINDOW + 1)
    for i in range(len(values)):
        size = 0
        for value in values[max(0, i - WINDOW) : i + WINDOW + 1]:  # an insertion sort
            at = size
            while at and window[at - 1] > value:
                window[at], at = window[at - 1], at - 1
            window[at], size = value, size + 1
        medians[i] = window[size // 2]
    return medians


def _first_foot(steps: Floats, ahead: Floats) -> float:
    """The first step that three neighbouring tracks share."""
    tracks = np.stack([steps[:-2], steps[1:-1], steps[2:]])
    shared = np.maximum(tracks.min(axis=0), -tracks.max(axis=0)).max(axis=0)
    (found,) = np.nonzero(shared > 0)
    if not len(found):
        return math.inf
    foot = slice(found[0], found[0] + EDGE)
    return float(np.average(ahead[foot], weights=shared[foot].clip(0)))
