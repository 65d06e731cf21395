"""What an overhead camera sees of tags, through its lens, with blur, noise and uneven light."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats, kernel
from minifleet.model.lens import Lens
from minifleet.perception.tags.overhead import Viewpoint

FLOOR, PAPER, INK, BODYWORK = 140.0, 225.0, 35.0, 85.0  # grey levels in full light
BLUR = 1.0  # pixels of σ
NOISE = 3.0  # grey levels of σ
DIMMEST = 0.35  # share of full light
TILT = (0.05, 0.15)  # rad from straight down; drawn between these
_COARSE = 8  # pixels between the rays that are computed; the rest are interpolated
_MARGIN = 8  # pixels round a patch, for the blur

Singles = NDArray[np.float32]


class Sheet(NamedTuple):
    """A level rectangle, divided into cells of one grey each. Its top row lies ahead."""

    pose: tuple[float, float, float]  # of its centre
    height: float
    size: tuple[float, float]  # length and width
    levels: Floats


def printed(pattern: NDArray[np.bool_]) -> Floats:
    """A tag's cells, with the white margin of one cell."""
    return np.where(np.pad(pattern, 1, constant_values=True), PAPER, INK)


def hang(lens: Lens, view: Floats, rng: np.random.Generator, height: float | None) -> Viewpoint:
    """Askew above the middle of the points `view`; without a `height`, so that it sees them all."""
    low, high = view.min(axis=0), view.max(axis=0)
    towards = rng.uniform(0, math.tau)
    lean = rng.uniform(*TILT) * np.array([math.cos(towards), math.sin(towards), 0.0])
    yaw = rng.uniform(-0.03, 0.03) + math.pi / 2 * bool(np.argmax(high - low))
    turns = [cv2.Rodrigues(turn)[0] for turn in (np.array([0.0, 0.0, yaw]), lean)]
    rotation = np.diag([1.0, -1.0, -1.0]) @ turns[0] @ turns[1]
    points, reach = np.pad(view, ((0, 0), (0, 1))), height or 0.5
    while True:
        position = np.append((low + high) / 2, 0.0) + reach * rotation[2] / rotation[2, 2]
        viewpoint = Viewpoint(position, np.asarray(rotation, dtype=np.float64))
        shares = lens.pixels(viewpoint.rays(points)) / lens.size
        if height or (np.abs(shares - 0.5) < 0.48).all():
            return viewpoint
        reach *= 1.03


class OverheadRenderer:
    """Only the surroundings of the tags are drawn afresh, which makes a frame cheap."""

    def __init__(self, lens: Lens, viewpoint: Viewpoint, rng: np.random.Generator) -> None:
        self.lens, self._rng = lens, rng
        width, height = lens.size
        patches = rng.uniform(0, 1, (3, 5)).astype(np.float32)
        light = cv2.resize(patches, lens.size, interpolation=cv2.INTER_CUBIC)
        self._light = DIMMEST + (1 - DIMMEST) * (light - light.min()) / np.ptp(light)
        grain = rng.normal(FLOOR, 8, (height // 24, width // 24)).astype(np.float32)
        self._floor = np.asarray(cv2.resize(grain, lens.size), dtype=np.float32)
        self._noise = NOISE * rng.standard_normal((height + 64, width + 64), dtype=np.float32)
        self._empty = self._exposed(self._floor, np.s_[0:height, 0:width])
        self._image = self._empty.copy()
        self._drawn: list[tuple[slice, slice]] = []
        self.aim(viewpoint)

    def aim(self, viewpoint: Viewpoint) -> None:
        self.viewpoint, (width, height) = viewpoint, self.lens.size
        knots = [(np.arange(n // _COARSE + 3) - 0.5) * _COARSE - 0.5 for n in (width, height)]
        floor = viewpoint.on_plane(self.lens.rays(np.stack(np.meshgrid(*knots), axis=-1)))
        slopes = ((floor - viewpoint.position[:2]) / viewpoint.position[2]).astype(np.float32)
        fine = cv2.resize(slopes, None, fx=_COARSE, fy=_COARSE)
        # For each pixel, how far its ray runs along x and y for each metre that it drops.
        self._slopes = np.array(fine[_COARSE:, _COARSE:][:height, :width], dtype=np.float32)

    def render(self, tags: Sequence[Sheet], covers: Sequence[Sheet] = ()) -> NDArray[np.uint8]:
        """`covers` hide the tags below them. The image is valid until the next call."""
        for window in self._drawn:
            self._image[window] = self._empty[window]
        sheets = sorted([*covers, *tags], key=lambda sheet: sheet.height)
        boxes = self._boxes(sheets)
        self._drawn = []
        for index in [n for n, sheet in enumerate(sheets) if any(sheet is tag for tag in tags)]:
            left, top, right, bottom = boxes[index].tolist()
            if min(right - left, bottom - top) <= _MARGIN:
                continue
            window = np.s_[top:bottom, left:right]
            patch = self._floor[window].copy()
            overlap = (boxes[:, :2] < (right, bottom)) & (boxes[:, 2:] > (left, top))
            for each in np.flatnonzero(overlap.all(axis=1)):
                pose, height, size, levels = sheets[each]
                eye, drop = self.viewpoint.position, self.viewpoint.position[2] - height
                _paint(patch, self._slopes, top, left, eye, drop, pose, size, levels)
            self._image[window] = self._exposed(cv2.GaussianBlur(patch, (7, 7), BLUR), window)
            self._drawn.append(window)
        return self._image

    def _boxes(self, sheets: Sequence[Sheet]) -> NDArray[np.int64]:
        """Rows of left, top, right and bottom pixel."""
        rows = np.reshape([(*each.pose, each.height, *each.size) for each in sheets], (-1, 6))
        x, y, heading, z, length, width = rows.T[..., None]
        corners = length / 2 * (1, 1, -1, -1) + 0.5j * width * (1, -1, 1, -1)
        corners = x + 1j * y + np.exp(1j * heading) * corners
        points = np.stack(np.broadcast_arrays(corners.real, corners.imag, z), axis=-1)
        pixels = self.lens.pixels(self.viewpoint.rays(points))
        boxes = np.hstack([pixels.min(axis=1) - _MARGIN, pixels.max(axis=1) + _MARGIN])
        return np.asarray(np.nan_to_num(boxes).clip(0, self.lens.size * 2), dtype=np.int64)

    def _exposed(self, levels: NDArray[Any], window: tuple[slice, slice]) -> NDArray[np.uint8]:
        noise = self._noise[self._rng.integers(64) :, self._rng.integers(64) :][window]
        return np.asarray((levels * self._light[window] + noise + 0.5).clip(0, 255), np.uint8)


@kernel
def _paint(
    patch: Singles,
    slopes: Singles,
    top: int,
    left: int,
    eye: Floats,
    drop: float,
    pose: tuple[float, float, float],
    size: tuple[float, float],
    levels: Floats,
) -> None:
    """Each pixel takes the mean of the cells that it covers."""
    rows, columns = levels.shape
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    step = slopes[top, left + 1] - slopes[top, left]
    pixel = drop * math.hypot(step[0], step[1])
    down, across = rows / size[0], columns / size[1]  # cells in a metre
    for v in range(patch.shape[0]):
        for u in range(patch.shape[1]):
            dx = eye[0] + drop * slopes[top + v, left + u, 0] - pose[0]
            dy = eye[1] + drop * slopes[top + v, left + u, 1] - pose[1]
            row = rows / 2 - (dx * cos + dy * sin) * down
            column = columns / 2 - (dy * cos - dx * sin) * across
            if not (-0.5 <= row < rows + 0.5 and -0.5 <= column < columns + 0.5):
                continue
            r, c = int(row + 0.5), int(column + 0.5)  # the nearest corner of four cells
            lower = min(1.0, max(0.0, 0.5 + (row - r) / (pixel * down)))
            right = min(1.0, max(0.0, 0.5 + (column - c) / (pixel * across)))
            behind, level = patch[v, u], 0.0
            for i, share_down in ((r - 1, 1 - lower), (r, lower)):
                for j, share_across in ((c - 1, 1 - right), (c, right)):
                    inside = 0 <= i < rows and 0 <= j < columns
                    level += share_down * share_across * (levels[i, j] if inside else behind)
            patch[v, u] = level
