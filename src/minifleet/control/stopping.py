"""Stopping at a distance, and driving straight meanwhile."""

import math

from minifleet.model.kinematics import clamp

BRAKING = 0.8  # m/s²
REACTION = 0.35  # s of driving at the present speed that are kept in hand
HEADING_GAIN = 5.0  # 1/s
SHARPEST = 4.0  # 1/m; any sharper would stop one side's wheels


def safe_speed(room: float) -> float:
    """The speed v that solves room = REACTION·v + v² / (2·BRAKING)."""
    ready = BRAKING * REACTION
    return math.sqrt(ready**2 + 2 * BRAKING * max(room, 0.0)) - ready


def straightening(heading_error: float, speed: float) -> float:
    """The turn rate that takes a heading error away."""
    limit = SHARPEST * abs(speed)
    return clamp(-HEADING_GAIN * heading_error, -limit, limit)
