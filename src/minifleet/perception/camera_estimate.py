"""Estimates a camera file from pictures of a straight lane.

The lane's two lines meet on the horizon, which gives the pitch, and they spread by the lane's
width over the camera's height. The field of view must be known, or the distance to a stop line.

Any two lines meet somewhere, so a pair must also look like paint: each narrows to nothing at
that horizon. A picture that holds two such pairs with different horizons is not used.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import cv2
import numpy as np
from pydantic import ValidationError
from scipy.optimize import brentq

from minifleet.errors import BadInput, JobFailed, warn
from minifleet.model.arrays import Floats
from minifleet.model.camera import Camera
from minifleet.model.lens import Lens
from minifleet.perception.lanes import Lane, detect_lane
from minifleet.perception.markings import Pixels, working_copy

FIELDS_OF_VIEW = (1.2, 1.6, 0.9, 2.0)  # rad; tried in turn, to find a stop line with
MOST_LINES = 7
MAX_CURVATURE = 0.15  # per lane width
SAME_HORIZON = 0.015  # image widths: about 1.5°
SAME_SPREAD = 0.1  # share
TAPER_ERROR = 0.2  # share by which a line's far end may be wider or narrower than paint's


class _Stroke(NamedTuple):
    """A straight line of the image: its column is `slope * row + intercept`."""

    slope: float
    intercept: float
    rows: Floats  # in which it was seen, from the top down
    widths: Floats

    def tapers_to(self, horizon: float) -> bool:
        """Whether its width is in proportion to its distance below that row, as paint's is."""
        half = len(self.rows) // 2
        depths = self.rows - horizon
        if depths[half // 4] <= 0:
            return False
        scale = np.median(self.widths[half:] / depths[half:])
        due = scale * depths[:half]
        # Blur widens a thin line by a pixel or two.
        return bool(
            abs(np.median((self.widths[:half] - due) / (due + 2 / TAPER_ERROR))) < TAPER_ERROR
        )


@dataclass(frozen=True)
class _Lines:
    """A lane's two lines, in image widths from the lens's centre."""

    horizon: float  # above the centre
    spread: float  # by how much they part for each step down the image
    markings: Literal["light", "dark"]
    meeting: int  # how many lines run to the point where they meet

    def agrees_with(self, other: "_Lines") -> bool:
        return (
            abs(self.horizon - other.horizon) < SAME_HORIZON
            and abs(self.spread / other.spread - 1) < SAME_SPREAD
        )


@dataclass(frozen=True)
class _Known:
    """What the user has said."""

    lane_width: float
    image_size: tuple[int, int]
    fov: float | None
    lens: Lens | None

    def camera(self, lines: _Lines, fov: float) -> Camera:
        pitch = math.atan(2 * lines.horizon * math.tan(fov / 2))
        return Camera(
            height=self.lane_width * math.cos(pitch) / lines.spread,
            pitch=pitch,
            calibration=self.lens,
            horizontal_fov=fov,
            lane_width=self.lane_width,
            markings=lines.markings,
            image_size=self.image_size,
        )

    def straight_lanes(self, lines: _Lines, image: Pixels) -> list[tuple[Camera, Lane]]:
        """Each camera that might have seen these lines, and with which they are a straight lane."""
        found = []
        for fov in [self.fov] if self.fov else FIELDS_OF_VIEW:
            try:
                camera = self.camera(lines, fov)
            except ValidationError:  # no camera sees a lane so
                continue
            lane = detect_lane(camera, image)
            if lane.confidence >= 0.7 and abs(lane.curvature) * self.lane_width <= MAX_CURVATURE:
                found.append((camera, lane))
        return found


def estimate_camera(
    images: Mapping[str, Pixels],
    lane_width: float,
    fov: float | None = None,
    stop_line: float | None = None,
    lens: Lens | None = None,
) -> Camera:
    """From pictures by their names, most of which must agree.

    Give `fov`, `lens`, or `stop_line`: the distance to one in the first picture, from the point
    under the camera.
    """
    first = next(iter(images.values()))
    size = first.shape[1], first.shape[0]
    known = _Known(lane_width, size, lens.horizontal_fov if lens else fov, lens)
    readings, doubts = {}, {}
    for name, image in images.items():
        if lens:
            lens.check_size(image.shape[1], image.shape[0], name)
        if image.shape[:2] != first.shape[:2]:
            raise BadInput(f"{name}: not {size[0]} x {size[1]}, as the first picture is")
        try:
            readings[name] = _read(image, known)
        except JobFailed as doubt:
            doubts[name] = f"{name} {doubt}"
    groups = [[n for n in readings if readings[n].agrees_with(r)] for r in readings.values()]
    agreed = max(groups, key=len, default=[])
    if 2 * len(agreed) <= len(readings):
        differ = [f"{', '.join(readings)} disagree on the camera's pitch or height"]
        reasons = "; ".join([*(differ if readings else ()), *doubts.values()])
        raise JobFailed(f"{reasons}; take several pictures from the middle of a clear lane")
    for name in images:
        if name not in agreed:
            warn(f"{doubts.get(name, f'{name} disagrees with the others')}; it is left out")
    horizon, spread = np.median([(readings[n].horizon, readings[n].spread) for n in agreed], axis=0)
    lines = replace(readings[agreed[0]], horizon=float(horizon), spread=float(spread))
    if known.fov:
        return known.camera(lines, known.fov)
    assert stop_line
    return _through_stop_line(lines, known, first, stop_line)


def _read(image: Pixels, known: _Known) -> _Lines:
    lanes = [
        lines for lines in _candidates(image, known.lens) if known.straight_lanes(lines, image)
    ]
    if not lanes:
        raise JobFailed("does not show a straight lane with both its lines")
    most = max(lines.meeting for lines in lanes)
    narrowest, *rivals = [lines for lines in lanes if lines.meeting == most]
    if any(abs(rival.horizon - narrowest.horizon) > 2 * SAME_HORIZON for rival in rivals):
        raise JobFailed("has a stray line that cannot be told from the lane's")
    return narrowest


def _through_stop_line(lines: _Lines, known: _Known, image: Pixels, true: float) -> Camera:
    def row(camera: Camera, distance: float) -> float:
        return float(camera.pixels(np.array([distance, 0.0]), *known.image_size)[1])

    lanes = known.straight_lanes(lines, image)
    if not (rows := [row(guess, lane.stop_line) for guess, lane in lanes if lane.stop_line > 0]):
        raise JobFailed("the first picture does not show a straight lane and a stop line")
    try:
        fov = brentq(lambda fov: row(known.camera(lines, fov), true) - rows[0], 0.4, 2.4)
    except ValueError:
        raise JobFailed(f"no camera would see that stop line at {true} m; measure again") from None
    return known.camera(lines, fov)


def _candidates(image: Pixels, lens: Lens | None) -> list[_Lines]:
    """Pairs of a painted line on the left and one on the right, the narrowest first."""
    grey, found = working_copy(image), []
    height, width = grey.shape
    if lens:
        pinhole = Lens.pinhole(width, height, lens.horizontal_fov)
        u, v = pinhole.map_from(lens.scaled(width, height)).astype(np.float32).transpose(2, 0, 1)
        grey = np.asarray(cv2.remap(grey, u, v, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE))
    for markings in ("light", "dark"):
        strokes = _strokes(_crests(grey if markings == "light" else 255 - grey), grey.shape)
        for left, right in itertools.permutations(strokes, 2):
            if not left.slope < 0 < right.slope:
                continue
            spread = right.slope - left.slope
            row = (left.intercept - right.intercept) / spread
            if left.tapers_to(row) and right.tapers_to(row):
                misses = [
                    ((s.slope - left.slope) * row + s.intercept - left.intercept)
                    / math.hypot(1, s.slope)
                    for s in strokes
                ]
                meeting = sum(abs(miss) < SAME_HORIZON * width for miss in misses)
                found.append(_Lines(((height - 1) / 2 - row) / width, spread, markings, meeting))
    return sorted(found, key=lambda lines: lines.spread)


def _crests(grey: Pixels) -> Floats:
    """Column, row and width of each bright run, in the lower part of the image."""
    top = len(grey) * 2 // 5
    smooth = cv2.GaussianBlur(grey[top:], (3, 3), 0)
    raised = cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, np.ones((1, grey.shape[1] // 10), np.uint8))
    paint = cv2.threshold(raised, 0, 1, cv2.THRESH_OTSU)[1].astype(np.int8)
    steps = np.diff(np.pad(paint, ((0, 0), (1, 1))), axis=1)
    (rows, starts), (_, ends) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    whole = (starts > 0) & (ends < grey.shape[1])
    return np.column_stack(
        [((starts + ends - 1) / 2)[whole], rows[whole] + top, (ends - starts)[whole]]
    )


def _strokes(points: Floats, shape: tuple[int, ...]) -> list[_Stroke]:
    """The best supported lines, by RANSAC."""
    rng = np.random.default_rng(0)
    strokes: list[_Stroke] = []
    while len(strokes) < MOST_LINES and len(points) > 1:
        u, v, widths = points.T
        a, b = rng.integers(len(points), size=(2, 1000, 1))
        slopes = (u[a] - u[b]) / np.where(v[a] == v[b], 1e-6, v[a] - v[b])
        near = (np.abs(u - u[a] - slopes * (v - v[a])) < shape[1] / 200) & (np.abs(slopes) < 4)
        best = near[near.sum(axis=1).argmax()]
        if best.sum() < shape[0] / 12:
            break
        slope, intercept = np.polyfit(v[best], u[best], 1).tolist()
        strokes.append(_Stroke(slope, intercept, v[best], widths[best]))
        points = points[np.abs(u - slope * v - intercept) > shape[1] / 50]
    return strokes
