"""Steers to a line along the lane: the offset sets a heading, and the heading a curvature."""

import math
from dataclasses import dataclass

from minifleet.model.kinematics import clamp


@dataclass(frozen=True, slots=True)
class LaneError:
    left: float  # m of the rear axle from the line to follow
    heading: float  # rad against the lane
    bend: float  # 1/m; the curvature of the lane where the vehicle is


def curvature(error: LaneError, direction: float, reach: float, max_heading: float) -> float:
    """An offset dies away over about `reach` metres, forwards (1) or in reverse (-1)."""
    wanted = -direction * clamp(error.left / reach, -max_heading, max_heading)
    return error.bend + direction * 3 / reach * (wanted - error.heading)


def foreseen(error: LaneError, distance: float, driven: float) -> LaneError:
    """The error after a signed distance at the curvature `driven`, when a command will bite."""
    turn = distance * (driven - error.bend)
    left = error.left + distance * math.sin(error.heading + turn / 2)
    return LaneError(left, error.heading + turn, error.bend)
