"""The camera's picture with the lane that the vehicle believes in, drawn from its topics alone."""

import math

import cv2
import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.camera import Camera
from minifleet.model.values import Image
from minifleet.perception.lane_drawing import BLUE, GREEN, RED
from minifleet.perception.lanes import Lane

REACH = 3.0  # lane widths
_STEPS = 30


def overlay(camera: Camera, image: Image, lane: Lane | None) -> Image:
    """The lane's edges in green, its centre in blue and a stop line in red."""
    canvas = np.dstack([image.pixels] * 3) if image.pixels.ndim == 2 else image.pixels.copy()
    height, width = canvas.shape[:2]

    def line(floor: Floats, colour: tuple[int, int, int]) -> None:
        pixels = camera.pixels(floor, width, height)
        path = pixels[np.isfinite(pixels).all(axis=1)].clip(-1e5, 1e5).round().astype(np.int32)
        cv2.polylines(canvas, [path], False, colour, max(2, width // 240), cv2.LINE_AA)

    if lane and lane.found:
        half, along = camera.lane_width / 2, np.linspace(0, REACH * camera.lane_width, _STEPS)
        for left, colour in ((-half, GREEN), (half, GREEN), (0.0, BLUE)):
            line(_beside(lane, along, left), colour)
        if not math.isnan(lane.stop_line):
            along = np.linspace(0, lane.stop_line, _STEPS)
            line(np.array([_beside(lane, along, left)[-1] for left in (-half, half)]), RED)
    return Image(image.stamp, canvas)


def _beside(lane: Lane, along: Floats, left: float) -> Floats:
    """Floor points at these distances along the centre line's arc, and to the left of it."""
    turned = lane.curvature * along
    chord = along * np.sinc(turned / (2 * np.pi)) * np.exp(1j * (lane.heading + turned / 2))
    points = 1j * lane.offset + chord + 1j * left * np.exp(1j * (lane.heading + turned))
    return np.column_stack([points.real, points.imag])
