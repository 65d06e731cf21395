"""Steers to a line along the lane, by a cascade of two proportional laws with feedforward.

    wanted heading = −cross-track error / reach,   within ±max_heading
    curvature      = lane's curvature + (3 / reach) · (wanted heading − heading)

For small errors e over the distance s, that is e″ + (3 / reach) · e′ + (3 / reach²) · e = 0,
which has a damping ratio of 0.87 at any speed and for any drive.
"""

from dataclasses import dataclass

from minifleet.model.kinematics import clamp


@dataclass(frozen=True, slots=True)
class LaneError:
    left: float  # m of the rear axle from the line to follow: the cross-track error
    heading: float  # rad against the lane
    bend: float  # 1/m; the curvature of the lane where the vehicle is


def curvature(error: LaneError, direction: float, reach: float, max_heading: float) -> float:
    """An offset dies away over about `reach` metres, forwards (1) or in reverse (-1)."""
    wanted = -direction * clamp(error.left / reach, -max_heading, max_heading)
    return error.bend + direction * 3 / reach * (wanted - error.heading)
