"""The lane in one camera image, in metres on the floor."""

import math
from dataclasses import dataclass

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.camera import Camera
from minifleet.perception.lane_model import HEADING, MAX_SKEW, OFFSET, LaneModel
from minifleet.perception.lane_search import search
from minifleet.perception.markings import DIRECTION, WEIGHT, Floor, Pixels

FOUND = 0.3  # the least confidence that counts as a lane
GLARE = 0.92  # of the brightest level, from which paint may be washed out


@dataclass(frozen=True, slots=True)
class Lane:
    """The centre line in the camera's ground frame, left positive. What is unknown is NaN."""

    offset: float = math.nan
    heading: float = math.nan
    curvature: float = math.nan  # the mean over the stretch that was seen
    stop_line: float = math.nan  # m along the lane from the point under the camera
    confidence: float = 0.0  # from 0 to 1

    @property
    def found(self) -> bool:
        return self.confidence >= FOUND


@dataclass(frozen=True, slots=True)
class LaneSighting:
    stamp: float  # of the image
    lane: Lane


@dataclass(frozen=True, eq=False)
class Detection:
    """A lane, and what it rests on."""

    lane: Lane
    model: LaneModel | None
    marks: Floats
    light: bool  # whether the paint is lighter than the floor


def detect_lane(camera: Camera, image: Pixels) -> Lane:
    """The lane in a grey or blue-green-red image, judged alone."""
    return detect(Floor(camera, image)).lane


def detect(floor: Floor, camera_x: float = 0.0) -> Detection:
    """Search for a lane; its model is in the frame of a point `camera_x` behind the camera."""
    marks, light = floor.marks()
    if len(marks) < 10:
        return Detection(Lane(), None, marks, light)
    width = floor.camera.lane_width
    model = LaneModel(search(marks, width), width, camera_x)
    model.fit(marks, rounds=4)
    if lanes_off := round(_at_camera(model)[0] / model.width):
        model.shift(-lanes_off)
    return Detection(judge(model, marks, floor), model, marks, light)


def judge(model: LaneModel, marks: Floats, floor: Floor) -> Lane:
    """How well the marks bear out the model, and whether a stop line crosses it."""
    width = model.width
    offset, heading, foot = _at_camera(model)
    station, left, tangent = model.places(model.levelled(marks)).T
    skew = np.abs(np.sin(marks[:, DIRECTION] - tangent))
    on_a_line = (skew < MAX_SKEW) & (np.abs(left % width - width / 2) < 0.07 * width)
    across = (skew > math.cos(MAX_SKEW)) & (np.abs(left) < 0.4 * width)
    stop_line = _stop_line(model, marks[across], floor) - foot

    # Paint counts in full just ahead, and not at all beyond two lane widths of floor.
    nearness = np.clip((floor.nearest + 2.1 * width - np.hypot(*marks[:, :2].T)) / width, 0, 1)
    paint = marks[:, WEIGHT] * nearness * floor.cell / width
    beside = np.abs(left + offset) < 1.1 * width
    support = paint[on_a_line & beside].sum()
    clutter = paint[beside & ~on_a_line & ~across].sum()
    if not math.isnan(stop_line):
        support += min(support, paint[across].sum())
    confidence = (1 - math.exp(-support / 0.35)) * support / (support + clutter / 2 + 1e-9)
    if confidence < FOUND:
        return Lane(confidence=float(confidence))
    # Leaving out the furthest fifth keeps a few stray marks from bending the result.
    seen = np.sort(station[on_a_line & (np.abs(left) < 2 * width)])
    curvature = model.bend(seen[0], max(float(seen[len(seen) * 4 // 5] - seen[0]), width))
    return Lane(offset, heading, curvature, stop_line, float(confidence))


def _at_camera(model: LaneModel) -> tuple[float, float, float]:
    """The lane's offset and heading at the camera, and the camera's distance along it."""
    if model.camera_x == 0:
        return float(model.mean[OFFSET]), float(model.mean[HEADING]), 0.0
    station, left, tangent = model.places(np.array([[model.camera_x, 0.0]]))[0].tolist()
    return -left, tangent, station


def _stop_line(model: LaneModel, across: Floats, floor: Floor) -> float:
    """The station of the nearest row of crosswise marks that spans the lane.

    Part of it may be lost in glare or lie outside the image.
    """
    slots, cell = 12, floor.cell
    least_paint = 0.2 * model.width / cell
    if across[:, WEIGHT].sum() < least_paint:
        return math.nan
    camera = np.array([model.camera_x, 0])
    station, left, tangent = model.places(across[:, :2] + camera).T
    slope = 1 / np.tan(across[:, DIRECTION] - tangent)
    slot = ((left / (0.8 * model.width) + 0.5) * slots).astype(int).clip(0, slots - 1)
    lefts = ((np.arange(slots) + 0.5) / slots - 0.5) * 0.8 * model.width
    for seed in np.argsort(station)[::4]:
        slant = np.median(slope[np.abs(station - station[seed]) < 5 * cell])
        at_centre = station - left * slant
        row = np.abs(at_centre - at_centre[seed]) < 3 * cell
        if across[row, WEIGHT].sum() < least_paint:
            continue
        middle = float(np.median(at_centre[row]))
        painted = np.bincount(slot[row], across[row, WEIGHT], slots) > 0.5
        line = model.point(middle + lefts * slant, lefts) - camera
        hidden = ~(floor.brightness(line[None])[0] < GLARE * floor.white)
        if painted.mean() >= 0.3 and (painted | hidden).mean() >= 0.75:
            return middle
    return math.nan
