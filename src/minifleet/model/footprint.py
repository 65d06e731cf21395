"""The floor that a vehicle covers."""

from collections.abc import Sequence

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import all_axles, axles


@kernel
def box_corners(chains: Floats, boxes: Floats, margin: float) -> Floats:
    """Corners by pose, body, corner and axis, anticlockwise from the front left."""
    corners = np.empty((len(chains), len(boxes), 4, 2))
    for row in range(len(chains)):
        for body in range(len(boxes)):
            cos, sin = np.cos(chains[row, body, 2]), np.sin(chains[row, body, 2])
            for corner in range(4):
                ahead = boxes[body, 0] + margin if corner % 3 == 0 else -boxes[body, 1] - margin
                left = (boxes[body, 2] / 2 + margin) * (1 if corner < 2 else -1)
                corners[row, body, corner, 0] = chains[row, body, 0] + ahead * cos - left * sin
                corners[row, body, corner, 1] = chains[row, body, 1] + ahead * sin + left * cos
    return corners


@kernel
def outlines_at(pose: Floats, links: Floats, boxes: Floats, margin: float) -> Floats:
    """`footprint`, for kernels and control cycles."""
    corners: Floats = box_corners(axles(pose, links).reshape(1, -1, 3), boxes, margin)[0]
    return corners


def footprints(geometry: Geometry, poses: Floats, margin: float = 0.0) -> Floats:
    """Corners of each body, grown by `margin`, for each row of poses."""
    chains = all_axles(np.ascontiguousarray(poses, dtype=np.float64), geometry.links)
    return box_corners(chains, geometry.boxes, margin)


def footprint(geometry: Geometry, pose: Sequence[float] | Floats, margin: float = 0.0) -> Floats:
    """Corners of each body at one pose."""
    corners: Floats = footprints(geometry, geometry.full_pose(pose)[None], margin)[0]
    return corners


def rectangle(pose: Sequence[float], size: Sequence[float]) -> Floats:
    """Corners of a rectangle of that length and width, centred on a planar pose."""
    centre = np.array([[pose[:3]]], dtype=np.float64)
    box = np.array([[size[0] / 2, size[0] / 2, size[1]]], dtype=np.float64)
    corners: Floats = box_corners(centre, box, 0.0)[0, 0]
    return corners


def grown(rectangles: Floats, margins: Floats) -> Floats:
    """Each rectangle with its own margin all round."""
    sides = rectangles - np.roll(rectangles, 1, axis=1)
    sides /= np.maximum(np.linalg.norm(sides, axis=2, keepdims=True), 1e-12)
    outwards = sides - np.roll(sides, -1, axis=1)
    corners: Floats = rectangles + margins[:, None, None] * outwards
    return corners
