"""Finds painted lines in a camera image, as short oriented pieces in metres on the floor.

Paint is a narrow ridge in the view from above: it stands out from the floor on *both* sides.
Glare, shadows and the edges of things do not, and the bar is set by the floor's own grain.
"""

import math
from functools import lru_cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats, kernel
from minifleet.model.camera import Camera

Pixels = NDArray[np.uint8]

# Sizes are in cells, which scale with the lane: 1 cm each for a lane of 0.4 m.
CELLS_PER_LANE = 40
ROWS, COLUMNS = 165, 200
REACH = 4  # from the middle of a line to the floor beside it
BAND = 15  # rows that share an estimate of the grain
GRAIN_FACTOR = 6.0  # paint stands out by this many times the floor's median difference
LEAST_CONTRAST = 3.0  # grey levels; below this lie the steps of a smooth gradient
ENOUGH_MARKS = 160
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
WORKING_WIDTH = 640  # pixels; larger images are averaged down

# The columns of a table of marks. STRAIGHTNESS is 1 within a line, and less at its ends.
X, Y, DIRECTION, WEIGHT, STRAIGHTNESS = range(5)


class Floor:
    """The floor in one grey or blue-green-red image."""

    def __init__(self, camera: Camera, image: Pixels) -> None:
        camera.check_size(image.shape[1], image.shape[0], "camera image")
        self.camera = camera
        self.cell = camera.lane_width / CELLS_PER_LANE
        self._image = working_copy(image)
        self.focal_length = camera.focal_length(self._image.shape[1])
        self.white = float(self._image.max())
        self._maps, self._seen = _view_from_above(camera, *self._image.shape[::-1])
        self.nearest = self.cell * int(self._seen[:, COLUMNS // 2].argmax())  # m to what is seen

    def marks(self, light: bool | None = None) -> tuple[Floats, bool]:
        """A row for each cell's length of paint, and whether the paint is light.

        Where neither `light` nor the camera file says, the paint is whichever stands out more.
        """
        above = cv2.remap(self._image, *self._maps, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        smooth = np.asarray(cv2.GaussianBlur(above.astype(np.float32), (5, 5), 0.9), np.float32)
        known = {"light": True, "dark": False}.get(self.camera.markings, light)
        found = {
            paint: _ridges(smooth if paint else 255 - smooth, self._seen)
            for paint in ((True, False) if known is None else (known,))
        }
        light = max(found, key=lambda paint: _prominence(found[paint]))
        marks = found[light]
        if len(marks):
            # Next to real paint, scratches count for little; but glare leaves paint no more room.
            contrast, level = marks[:, WEIGHT], smooth[tuple(marks[:, :2].round().astype(int).T)]
            strong = np.sort(contrast)[-1 - min(len(marks) // 10, CELLS_PER_LANE)]
            room = self.white - level + contrast if light else 255
            marks[:, WEIGHT] = (contrast / np.minimum(0.3 * strong, 0.5 * room)).clip(0, 1) ** 2
        marks[:, Y] -= COLUMNS / 2
        marks[:, :DIRECTION] *= self.cell
        return marks[marks[:, WEIGHT] > 0.1], light

    def brightness(self, points: Floats) -> Floats:
        """The grey level at floor points (rows, columns, 2); NaN outside the image."""
        u, v, seen = _pixels(self.camera, points, *self._image.shape[::-1])
        levels = cv2.remap(self._image, u, v, cv2.INTER_LINEAR)
        return np.where(seen, levels.astype(float), np.nan)


def thinned(marks: Floats) -> Floats:
    """At most about `ENOUGH_MARKS`, which weigh as much as all."""
    share = min(1.0, ENOUGH_MARKS / max(1, len(marks)))
    # Marks come row by row, so every second one could all be of one line: pick irregularly.
    kept: Floats = marks[np.arange(len(marks)) * GOLDEN_RATIO % 1 < share]
    kept[:, WEIGHT] /= share
    return kept


def working_copy(image: Pixels) -> Pixels:
    """The image in grey, and small enough to sample without aliasing."""
    if image.ndim == 3:
        image = np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), dtype=np.uint8)
    if (factor := image.shape[1] // WORKING_WIDTH) > 1:
        size = image.shape[1] // factor, image.shape[0] // factor
        image = np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), dtype=np.uint8)
    return image


def _prominence(ridges: Floats) -> float:
    lanes_away = np.hypot(ridges[:, X], ridges[:, Y] - COLUMNS / 2) / CELLS_PER_LANE
    return float(ridges[:, WEIGHT] @ np.exp(-lanes_away))


def _pixels(
    camera: Camera, points: Floats, width: int, height: int
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.bool_]]:
    pixels = np.fmin(np.fmax(camera.pixels(points, width, height), -1.0), max(width, height))
    u, v = pixels[..., 0].astype(np.float32), pixels[..., 1].astype(np.float32)
    seen = (u >= 0) & (u <= width - 1) & (v >= 0) & (v <= height - 1)
    return u, v, seen & (points[..., 0] >= camera.blind) if camera.blind else seen


@lru_cache(maxsize=8)
def _view_from_above(
    camera: Camera, width: int, height: int
) -> tuple[tuple[NDArray[Any], NDArray[Any]], NDArray[np.bool_]]:
    cells = np.meshgrid(np.arange(ROWS), np.arange(COLUMNS) - COLUMNS / 2, indexing="ij")
    points = np.stack(cells, axis=-1) * camera.lane_width / CELLS_PER_LANE
    u, v, seen = _pixels(camera, points, width, height)
    return cv2.convertMaps(u, v, cv2.CV_16SC2), seen


@kernel
def _ridges(floor: NDArray[np.float32], seen: NDArray[np.bool_]) -> Floats:
    """Marks in cells, with their contrast in place of a weight."""
    found = np.empty((floor.size, 5))
    count, edge, slant = 0, REACH + 1, REACH * 3 // 4
    for top in range(edge, ROWS - edge, BAND):
        bottom = min(top + BAND, ROWS - edge)
        bar = max(LEAST_CONTRAST, GRAIN_FACTOR * _grain(floor, seen, top, bottom))
        for row in range(top, bottom):
            for column in range(edge, COLUMNS - edge):
                if not seen[row, column]:
                    continue
                beside = min(
                    max(floor[row, column - REACH], floor[row, column + REACH]),
                    max(floor[row - edge, column], floor[row + edge, column]),
                    max(floor[row - slant, column - slant], floor[row + slant, column + slant]),
                    max(floor[row - slant, column + slant], floor[row + slant, column - slant]),
                )
                if floor[row, column] - beside > bar and _crest(floor, row, column, found[count]):
                    count += found[count, WEIGHT] > bar
    return found[:count].copy()


@kernel
def _grain(floor: NDArray[np.float32], seen: NDArray[np.bool_], top: int, bottom: int) -> float:
    """The median size of a bump as wide as a line."""
    counts = np.zeros(256, dtype=np.int64)
    for row in range(top, bottom, 2):
        for column in range(REACH, COLUMNS - REACH, 2):
            if seen[row, column]:
                sides = (floor[row, column - REACH] + floor[row, column + REACH]) / 2
                counts[min(255, int(4 * abs(floor[row, column] - sides)))] += 1
    return (float(np.searchsorted(np.cumsum(counts), counts.sum() / 2)) + 0.5) / 4


@kernel
def _crest(floor: NDArray[np.float32], row: int, column: int, mark: Floats) -> bool:
    """Whether this cell is the top of its ridge. If so, `mark` is filled in."""
    here = floor[row, column]
    if here < max(floor[row - 1, column], floor[row + 1, column]) and here < max(
        floor[row, column - 1], floor[row, column + 1]
    ):
        return False
    xx = xy = yy = 0.0
    for r in range(row - 3, row + 4):
        for c in range(column - 3, column + 4):
            dx, dy = floor[r + 1, c] - floor[r - 1, c], floor[r, c + 1] - floor[r, c - 1]
            xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    across = math.atan2(2 * xy, xx - yy) / 2
    down, right = (1, 0) if xx > yy else (0, 1)
    before, after = floor[row - down, column - right], floor[row + down, column + right]
    if here <= before or here < after:
        return False
    peak = (after - before) / (2 * (2 * here - before - after))
    r, c = round((REACH + down) * math.cos(across)), round(REACH * math.sin(across))
    mark[X], mark[Y] = row + peak * down, column + peak * right
    mark[STRAIGHTNESS] = (math.hypot(2 * xy, xx - yy) / (xx + yy)) ** 2
    mark[DIRECTION] = across + math.pi / 2
    mark[WEIGHT] = here - max(floor[row - r, column - c], floor[row + r, column + c])
    return True
