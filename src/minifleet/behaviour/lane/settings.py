"""The lane follower's settings. The lengths here are for a lane of 0.4 m, and scale with it."""

from typing import Annotated

from pydantic import Field

from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.geometry import Geometry


class LaneSettings(Spec):
    reach: Positive = 0.5
    """m over which an offset dies away."""
    max_heading: Annotated[float, Field(gt=0, le=1)] = 0.6
    """rad against the lane, while changing lanes."""
    stop_time: NonNegative = 3.0
    """Seconds to wait at a stop line."""
    bridge: NonNegative = 1.0
    """m to drive on without markings."""
    overtake: bool = True
    spot_depth: Positive = 0.3
    """m of the parking strip beside the right line."""
    search_distance: Positive = 30.0
    """m to look for a gap in."""
    patience: Positive = 30.0
    """Seconds that it waits for the way into or out of a gap to clear."""


def scaled_defaults(geometry: Geometry, lane_width: float) -> dict[str, float]:
    lengths = {
        "reach": max(1.25 * lane_width, 1.9 * geometry.wheelbase),
        "bridge": 2.5 * lane_width,
        "spot_depth": 0.75 * lane_width,
        "search_distance": 75 * lane_width,
    }
    return {name: round(length, 3) for name, length in lengths.items()}
