"""A perspective image of the floor, its paint and what stands on it."""

import math
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.camera import DEFAULT_SIZE, Camera
from minifleet.perception.markings import Pixels
from minifleet.world.roads import Road

TEXELS_PER_LANE = 80
MAX_TEXELS = 6000  # along one side of the floor
HORIZON = 12.0  # lane widths; beyond it stands a wall
SHARP_UNTIL = 2.0  # lane widths; further rows each cover much floor, and are averaged
SAMPLES = 4  # of each far row
NEAR_PLANE = 0.02  # m
WIDEST_RAY = 4.0  # sideways over forwards; a fisheye's corners beyond it are smeared
OBSTACLE_HEIGHT = 0.15  # m

# Imperfections: each is drawn once within ±, except for the σ of shake and noise.
PITCH_ERROR, YAW_ERROR, HEIGHT_ERROR = 0.01, 0.005, 0.02  # rad, rad, share
SHAKE = 0.002  # rad of pitch
NOISE = 3.0  # grey levels
BLUR = 0.7  # pixels
LIGHT_SWING = 0.3  # share
GLARE = (60.0, 200.0)  # grey levels added at its centre


class Renderer:
    """With `rng` it is mounted a little off, and has noise, blur, changing light and glare."""

    def __init__(
        self, camera: Camera, roads: Sequence[Road], rng: np.random.Generator | None = None
    ) -> None:
        self._flawed = rng is not None
        self._rng = rng = rng or np.random.default_rng(0)
        columns, rows = camera.image_size or DEFAULT_SIZE
        self._bending = None
        if camera.calibration:
            camera, self._bending = _pinhole_behind(camera, columns, rows)
        self._width, self._height = camera.image_size or DEFAULT_SIZE
        pitch, self._yaw, height = self._flawed * rng.uniform(-1, 1, 3)
        self._yaw *= YAW_ERROR
        self._camera = camera.model_copy(
            update={
                "pitch": camera.pitch + pitch * PITCH_ERROR,
                "height": camera.height * (1 + height * HEIGHT_ERROR),
            }
        )
        dark_paint = bool(roads) and roads[0].paint == "dark"
        self._floor_level = rng.uniform(130, 190) if dark_paint else rng.uniform(40, 100)
        self._floor, self._to_world = self._paint_floor(roads)
        self._shades = rng.uniform(20, 235, 64)
        self._noise = rng.normal(0, NOISE, (2 * rows, columns)).astype(np.float32)
        self._window, self._phase = rng.uniform(0, math.tau, 2)
        self._glare = rng.uniform(*GLARE)

    def render(
        self, time: float, pose: Sequence[float] | Floats, obstacles: Sequence[Floats] = ()
    ) -> Pixels:
        """A grey image from a vehicle whose (tractor's) rear axle is at `pose`."""
        x, y, heading = pose[:3]
        lens = np.array([x, y]) + self._camera.x * np.array([math.cos(heading), math.sin(heading)])
        cos, sin = math.cos(heading + self._yaw), math.sin(heading + self._yaw)
        to_ground = np.eye(4)
        to_ground[:2, :2] = [[cos, sin], [-sin, cos]]
        to_ground[:2, 3] = -to_ground[:2, :2] @ lens
        seen_from = self._camera.projection(self._width, self._height)
        shake = self._flawed * self._rng.normal(0, SHAKE) * self._camera.focal_length(self._width)
        seen_from[1] += shake * seen_from[2]
        projection = seen_from @ to_ground
        image = self._draw_floor(seen_from, projection[:, [0, 1, 3]] @ self._to_world)
        self._draw_obstacles(image, projection, lens, obstacles)
        if self._bending is not None:
            bent = cv2.remap(image, *self._bending, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
            image = np.asarray(bent, dtype=np.uint8)
        return self._spoil(image, time, heading) if self._flawed else image

    def _paint_floor(self, roads: Sequence[Road]) -> tuple[Pixels, Floats]:
        """A picture of the floor, and the matrix from its texels to the world."""
        patches = [(road.paint, patch) for road in roads for patch in road.markings()]
        points = np.vstack([patch for _, patch in patches] or [np.zeros((1, 2))])
        low, span = points.min(axis=0) - 0.5, np.ptp(points, axis=0) + 1.0
        texel = max(self._camera.lane_width / TEXELS_PER_LANE, span.max() / MAX_TEXELS)
        columns, rows = (span / texel).astype(int).tolist()
        grain = self._rng.normal(self._floor_level, 3 * self._flawed, (rows // 8, columns // 8))
        floor = np.asarray(cv2.resize(grain.astype(np.uint8), (columns, rows)), dtype=np.uint8)
        levels = {"light": self._rng.uniform(190, 250), "dark": self._rng.uniform(20, 60)}
        for paint, patch in patches:
            outline = np.round((patch - low) / texel * 16).astype(np.int32)
            cv2.fillPoly(floor, [outline], (levels[paint],), cv2.LINE_8, shift=4)
        return floor, np.array([[texel, 0, low[0]], [0, texel, low[1]], [0, 0, 1]])

    def _draw_floor(self, seen_from: Floats, texels_to_image: Floats) -> Pixels:
        def row_of(lanes: float) -> int:
            _, v, depth = seen_from @ (lanes * self._camera.lane_width, 0, 0, 1)
            return int(np.clip(v / depth, 0, self._height))

        image = np.full((self._height, self._width), 120, dtype=np.uint8)
        far, sharp = row_of(HORIZON), row_of(SHARP_UNTIL)
        for top, bottom, samples in ((far, sharp, SAMPLES), (sharp, self._height, 1)):
            if bottom > top:
                to_band = np.array(
                    [[1, 0, 0], [0, samples, (0.5 - top) * samples - 0.5], [0, 0, 1]]
                )
                band = cv2.warpPerspective(
                    self._floor,
                    to_band @ texels_to_image,
                    (self._width, (bottom - top) * samples),
                    borderValue=(self._floor_level,),
                )
                size = self._width, bottom - top
                image[top:bottom] = cv2.resize(band, size, interpolation=cv2.INTER_AREA)
        return image

    def _draw_obstacles(
        self, image: Pixels, projection: Floats, lens: Floats, obstacles: Sequence[Floats]
    ) -> None:
        """Each is a prism of its own grey, drawn from the farthest face to the nearest."""
        faces = []
        for index, outline in enumerate(obstacles):
            feet = outline @ projection[:, :2].T + projection[:, 3]
            if feet[:, 2].max() < NEAR_PLANE:
                continue
            tops = feet + OBSTACLE_HEIGHT * projection[:, 2]
            shade = self._shades[index % len(self._shades)]
            reach = np.hypot(*(outline - lens).T).tolist()
            if self._camera.height > OBSTACLE_HEIGHT:
                faces.append((min(reach), -math.inf, min(255, 1.1 * shade), tops))
            for i in range(len(outline)):
                dx, dy = outline[i] - outline[i - 1]
                lit = 0.9 + 0.1 * math.cos(math.atan2(dy, dx) - self._window)
                wall = np.array([feet[i - 1], feet[i], tops[i], tops[i - 1]])
                faces.append((min(reach), reach[i] + reach[i - 1], lit * shade, wall))
        for *_, level, face in sorted(faces, key=lambda face: face[:2], reverse=True):
            if len(visible := _in_front(face)):
                pixels = np.round(visible[:, :2] / visible[:, 2:] * 16).clip(-1e6, 1e6)
                cv2.fillPoly(image, [pixels.astype(np.int32)], (level,), cv2.LINE_8, shift=4)

    def _spoil(self, image: Pixels, time: float, heading: float) -> Pixels:
        light = 1 + LIGHT_SWING * math.sin(0.7 * time + self._phase)
        rows, columns = image.shape
        row = self._rng.integers(rows)
        added = self._noise[row : row + rows]
        # A window's reflection lies on the floor, and slides sideways as the vehicle turns.
        if math.cos(self._window - heading) > 0.4:
            centre = 0.5 - math.tan(self._window - heading) * self._camera.focal_length(1)
            across = (np.linspace(0, 1, columns, dtype=np.float32) - centre) / 0.14
            down = (np.linspace(0, 1, rows, dtype=np.float32) - 0.45) / 0.2
            added = added + np.outer(self._glare * np.exp(-(down**2)), np.exp(-(across**2)))
        blurred = cv2.GaussianBlur(image, (3, 3), BLUR)
        return np.asarray(cv2.addWeighted(blurred, light, added, 1, 0, dtype=cv2.CV_8U), np.uint8)


def _pinhole_behind(camera: Camera, width: int, height: int) -> tuple[Camera, tuple[Any, Any]]:
    """A pinhole camera that sees all that this one does, and the maps that bend its image."""
    lens = camera.lens(width, height)
    rim = np.stack(np.meshgrid(np.linspace(0, width, 3), np.linspace(0, height, 3)), axis=-1)
    reach = np.abs(lens.rays(rim)).max(axis=(0, 1)).clip(max=WIDEST_RAY)
    columns, rows = np.ceil(2 * reach * lens.focal_lengths[0]).astype(int).tolist()
    plain = {"image_size": (columns, rows), "horizontal_fov": 2 * math.atan(reach[0])}
    pinhole = camera.model_copy(update=plain | {"calibration": None})
    bending = lens.map_from(pinhole.lens(columns, rows)).astype(np.float32)
    return pinhole, cv2.convertMaps(bending[..., 0], bending[..., 1], cv2.CV_16SC2)


def _in_front(face: Floats) -> Floats:
    """The part of a polygon in homogeneous pixels that lies beyond the near plane."""
    beyond = face[:, 2] - NEAR_PLANE
    if beyond.min() > 0:
        return face
    kept = []
    for i in range(len(face)):
        if (beyond[i - 1] > 0) != (beyond[i] > 0):
            share = beyond[i - 1] / (beyond[i - 1] - beyond[i])
            kept.append(face[i - 1] + share * (face[i] - face[i - 1]))
        if beyond[i] > 0:
            kept.append(face[i])
    return np.array(kept)
