"""What the public camera frames show, and the changes that must not alter it.

The stop-line distances of `dark_on_light` are from its source's file names. The descriptions of
`light_on_dark` are model-labelled.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from minifleet.files.pictures import read_picture
from minifleet.model.camera import load_camera
from minifleet.perception.lanes import Lane, detect_lane

STOP_LINES = {
    "0717": 0.6,
    "0750": 0.35,
    **{f"stop_{cm:03d}cm": cm / 100 for cm in (30, 50, 90, 130)},
}
RIGHT_CURVES = ("0335", "0416", "0485", "0555")
STRAIGHT = ("1110", "1160", "1249", "stop_030cm", "stop_050cm", "stop_090cm", "stop_130cm")
JUNCTION = ("0790", "0856")
LANE_MAY_BE_MISSED = ("0971",)  # its lines begin 0.6 m ahead
STOP_LINE_MAY_BE_MISSED = {"0670": 0.87}  # partly inside the glare


def _resized(image, width):
    size = width, round(width * image.shape[0] / image.shape[1])
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)


CHANGES = {
    "as it is": lambda image: image,
    "mirrored": lambda image: np.ascontiguousarray(image[:, ::-1]),
    "darkened to 0.35": lambda image: cv2.convertScaleAbs(image, alpha=0.35),
    "darkened to 0.6": lambda image: cv2.convertScaleAbs(image, alpha=0.6),
    "brightened by 1.3": lambda image: cv2.convertScaleAbs(image, alpha=1.3),
    "brightened by 1.5": lambda image: cv2.convertScaleAbs(image, alpha=1.5),
    "lifted by 50": lambda image: cv2.convertScaleAbs(image, beta=50),
    "320 wide": lambda image: _resized(image, 320),
    "640 wide": lambda image: _resized(image, 640),
    "1280 wide": lambda image: _resized(image, 1280),
}


def misreading(name: str, lane: Lane, mirrored: bool) -> str | None:
    """How the lane differs from the frame's description, if it does."""
    if name in JUNCTION:
        return "a lane inside the junction" if lane.found else None
    if not lane.found:
        return None if name in LANE_MAY_BE_MISSED else "no lane"
    if name in RIGHT_CURVES and lane.curvature * (-1 if mirrored else 1) > -0.25:
        return f"curvature {lane.curvature:.2f} in a right curve"
    if name in STRAIGHT and abs(lane.curvature) > 0.25:
        return f"curvature {lane.curvature:.2f} on a straight"
    if math.isnan(lane.stop_line):
        return "no stop line" if name in STOP_LINES else None
    expected = (STOP_LINES | STOP_LINE_MAY_BE_MISSED).get(name, math.inf)
    return (
        f"a stop line at {lane.stop_line:.2f} m" if abs(lane.stop_line - expected) > 0.05 else None
    )


def readings(folder: Path) -> Iterator[tuple[str, str, Lane]]:
    """The frame's name, the change and the lane, for every frame and change."""
    for path in sorted(folder.glob("*/*.[jp]*g")):
        camera, image = load_camera(path.parent / "camera.yaml"), read_picture(path)
        for change, apply in CHANGES.items():
            yield path.stem, change, detect_lane(camera, apply(image))
