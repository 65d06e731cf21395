"""From a motion-capture system's poses in space to poses on the floor."""

import math
from collections.abc import Sequence
from typing import Literal

from minifleet.model.values import RigidBody

Up = Literal["y", "z"]


def from_quaternion(
    name: str, number: int, position: Sequence[float], orientation: Sequence[float], up: Up
) -> RigidBody | None:
    """`orientation` is x, y, z, w. None if the numbers are no pose."""
    x, y, z, w = orientation
    nose = (w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y))
    return from_axis(name, number, position, nose, up)


def from_axis(
    name: str, number: int, position: Sequence[float], nose: Sequence[float], up: Up
) -> RigidBody | None:
    """`nose` is the body's own x axis, seen from the room."""
    x, y = _on_floor(position, up)
    ahead, left = _on_floor(nose, up)
    if not math.isfinite(x + y + ahead + left) or ahead == left == 0:
        return None
    return RigidBody(name, x, y, math.atan2(left, ahead), number)


def _on_floor(vector: Sequence[float], up: Up) -> tuple[float, float]:
    return (vector[0], -vector[2]) if up == "y" else (vector[0], vector[1])
