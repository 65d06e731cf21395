"""Draws what the lane detector saw over the image it saw it in."""

import math

import cv2
import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.camera import Camera
from minifleet.perception.lane_model import SPREAD
from minifleet.perception.lanes import Detection
from minifleet.perception.markings import Pixels

AMBER, GREEN, BLUE, RED = (0, 170, 255), (80, 220, 0), (255, 160, 0), (40, 40, 255)


def draw(camera: Camera, image: Pixels, detection: Detection) -> Pixels:
    """Paint in amber, the lane's lines in green, its centre in blue and a stop line in red."""
    canvas = np.dstack([image] * 3) if image.ndim == 2 else image.copy()
    height, width = canvas.shape[:2]
    thickness = max(1, width // 320)
    lane, model = detection.lane, detection.model

    def pixels(floor: Floats) -> Floats:
        found = camera.pixels(floor, width, height)
        return np.asarray(found[np.isfinite(found).all(axis=1)].clip(-1e5, 1e5))

    def line(floor: Floats, colour: tuple[int, int, int]) -> None:
        path = pixels(floor).round().astype(np.int32)
        cv2.polylines(canvas, [path], False, colour, thickness, cv2.LINE_AA)

    for u, v in pixels(detection.marks[:, :2]).round().astype(int).tolist():
        cv2.circle(canvas, (u, v), thickness, AMBER, -1)
    caption = f"no lane ({lane.confidence:.2f})"
    if model and lane.found:
        ahead = model.camera_x + np.linspace(0, 3 * model.width, 40)
        for left, colour in ((-0.5, GREEN), (0.5, GREEN), (0.0, BLUE)):
            floor = model.point(ahead, left * model.width) - (model.camera_x, 0)
            line(floor / (1 - model.mean[SPREAD] * floor[:, :1]), colour)
        if not math.isnan(lane.stop_line):
            ends = np.full(2, model.camera_x + lane.stop_line), np.array([-0.5, 0.5]) * model.width
            line(model.point(*ends) - (model.camera_x, 0), RED)
        caption = (
            f"{lane.offset:+.2f} m {lane.heading:+.2f} rad {lane.curvature:+.2f} /m "
            f"({lane.confidence:.2f})"
        )
    size = width / 800
    cv2.rectangle(canvas, (0, 0), (width, round(40 * size)), (0, 0, 0), -1)
    origin = round(10 * size), round(28 * size)
    cv2.putText(canvas, caption, origin, 0, 0.9 * size, (255, 255, 255), 1, cv2.LINE_AA)
    return canvas
