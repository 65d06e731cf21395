"""Estimates a camera file from one picture of a straight lane.

The lane's two lines meet on the horizon, which gives the pitch, and they spread by the lane's
width over the camera's height. The field of view must be known, or the distance to a stop line.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np
from pydantic import ValidationError
from scipy.optimize import brentq

from minifleet.errors import JobFailed
from minifleet.model.arrays import Floats
from minifleet.model.camera import Camera
from minifleet.perception.lanes import detect_lane
from minifleet.perception.markings import Pixels, working_copy

FIELDS_OF_VIEW = (1.2, 1.6, 0.9, 2.0)  # rad; tried in turn, to find a stop line with
MOST_LINES = 5
MAX_CURVATURE = 0.15  # per lane width


@dataclass(frozen=True)
class _Lines:
    """A lane's two lines, in image widths from the image's centre."""

    horizon: float  # above the centre
    spread: float  # by how much they part for each step down the image
    lane_width: float
    markings: Literal["light", "dark"]
    image_size: tuple[int, int]

    def camera(self, fov: float) -> Camera:
        pitch = math.atan(2 * self.horizon * math.tan(fov / 2))
        return Camera(
            height=self.lane_width * math.cos(pitch) / self.spread,
            pitch=pitch,
            horizontal_fov=fov,
            lane_width=self.lane_width,
            markings=self.markings,
            image_size=self.image_size,
        )


def estimate_camera(
    image: Pixels, lane_width: float, fov: float | None = None, stop_line: float | None = None
) -> Camera:
    """Give `fov`, or `stop_line`: the distance to one from the point under the camera."""
    for lines in _candidates(image, lane_width):
        for guess in [fov] if fov else FIELDS_OF_VIEW:
            try:
                camera = lines.camera(guess)
            except ValidationError:  # no camera sees a lane so
                continue
            lane = detect_lane(camera, image)
            if lane.confidence < 0.7 or abs(lane.curvature) * lane_width > MAX_CURVATURE:
                continue
            if not stop_line:
                return camera
            if lane.stop_line > 0:
                return _through_stop_line(lines, camera, lane.stop_line, stop_line)
    wanted = "a straight lane with both its lines" + (" and a stop line" if stop_line else "")
    raise JobFailed(f"the picture does not show {wanted}; take one from the middle of a lane")


def _through_stop_line(lines: _Lines, guess: Camera, seen_at: float, true: float) -> Camera:
    def row(camera: Camera, distance: float) -> float:
        return float(camera.pixels(np.array([distance, 0.0]), *lines.image_size)[1])

    try:
        fov = brentq(lambda fov: row(lines.camera(fov), true) - row(guess, seen_at), 0.4, 2.4)
    except ValueError:
        raise JobFailed(f"no camera would see that stop line at {true} m; measure again") from None
    return lines.camera(fov)


def _candidates(image: Pixels, lane_width: float) -> list[_Lines]:
    """Pairs of a line on the left and one on the right, the narrowest first."""
    grey, found = working_copy(image), []
    size = image.shape[1], image.shape[0]
    for markings in ("light", "dark"):
        lines = _straight_lines(_crests(grey if markings == "light" else 255 - grey), grey.shape)
        for (left_slope, left), (right_slope, right) in itertools.permutations(lines, 2):
            if left_slope < 0 < right_slope:
                spread = right_slope - left_slope
                horizon = ((len(grey) - 1) / 2 - (left - right) / spread) / grey.shape[1]
                found.append(_Lines(horizon, spread, lane_width, markings, size))
    return sorted(found, key=lambda lines: lines.spread)


def _crests(grey: Pixels) -> Floats:
    """Column and row of the middle of each bright run, in the lower part of the image."""
    top = len(grey) * 2 // 5
    smooth = cv2.GaussianBlur(grey[top:], (3, 3), 0)
    raised = cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, np.ones((1, grey.shape[1] // 10), np.uint8))
    paint = cv2.threshold(raised, 0, 1, cv2.THRESH_OTSU)[1].astype(np.int8)
    steps = np.diff(np.pad(paint, ((0, 0), (1, 1))), axis=1)
    (rows, starts), (_, ends) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    return np.column_stack([(starts + ends - 1) / 2, rows + top])


def _straight_lines(points: Floats, shape: tuple[int, ...]) -> list[tuple[float, float]]:
    """Slope and intercept of column against row, for the best supported lines."""
    rng = np.random.default_rng(0)
    lines: list[tuple[float, float]] = []
    while len(lines) < MOST_LINES and len(points) > 1:
        u, v = points.T
        a, b = rng.integers(len(points), size=(2, 1000, 1))
        slopes = (u[a] - u[b]) / np.where(v[a] == v[b], 1e-6, v[a] - v[b])
        near = (np.abs(u - u[a] - slopes * (v - v[a])) < shape[1] / 200) & (np.abs(slopes) < 4)
        best = near[near.sum(axis=1).argmax()]
        if best.sum() < shape[0] / 12:
            break
        slope, intercept = np.polyfit(v[best], u[best], 1).tolist()
        lines.append((slope, intercept))
        points = points[np.abs(u - slope * v - intercept) > shape[1] / 50]
    return lines
