"""From a motion-capture system's poses in space to poses on the floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from minifleet.model.values import RigidBody

Up = Literal["y", "z"]
Vector = Sequence[float]

MAX_TILT = math.radians(30)


@dataclass(frozen=True, slots=True)
class TiltedBody(RigidBody):
    """A body that is not upright, so that its pose on the floor may be false."""

    tilt: float = 0.0  # rad between its own up axis and the room's
    upright_with: Up | None = None  # the other choice of `up`, if that would explain it


def from_quaternion(
    name: str, number: int, position: Vector, orientation: Vector, up: Up
) -> RigidBody | None:
    """`orientation` is x, y, z, w. None if the numbers are no pose."""
    x, y, z, w = orientation
    axes = (
        *(w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)),
        *(2 * (x * y - w * z), w * w - x * x + y * y - z * z, 2 * (y * z + w * x)),
        *(2 * (x * z + w * y), 2 * (y * z - w * x), w * w - x * x - y * y + z * z),
    )
    return from_axes(name, number, position, axes, up)


def from_axes(name: str, number: int, position: Vector, axes: Vector, up: Up) -> RigidBody | None:
    """`axes` is the rotation matrix by column: the body's x, y and z axes, seen from the room."""
    x, y = _on_floor(position, up)
    ahead, left = _on_floor(axes[:3], up)
    if not math.isfinite(x + y + ahead + left) or not any(axes):
        return None
    pose = name, x, y, math.atan2(left, ahead), number
    if (tilt := _tilt(axes, up)) <= MAX_TILT:
        return RigidBody(*pose)
    other: Up = "z" if up == "y" else "y"
    return TiltedBody(*pose, tilt, other if _tilt(axes, other) <= MAX_TILT else None)


def _tilt(axes: Vector, up: Up) -> float:
    if up == "y":
        return math.atan2(math.hypot(axes[3], axes[5]), axes[4])
    return math.atan2(math.hypot(axes[6], axes[7]), axes[8])


def _on_floor(vector: Vector, up: Up) -> tuple[float, float]:
    return (vector[0], -vector[2]) if up == "y" else (vector[0], vector[1])
