"""The lane follower's settings. The lengths here are for a lane of 0.4 m, and scale with it."""

from typing import Annotated

from pydantic import Field

from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.geometry import Geometry


class LaneSettings(Spec):
    reach: Positive = 0.5
    """Metres of driving in which an offset from the lane's centre dies away. Longer at speed."""
    max_heading: Annotated[float, Field(gt=0, le=1)] = 0.6
    """The steepest angle to the lane while changing lanes, in rad."""
    stop_time: NonNegative = 3.0
    """Seconds to wait at a stop line."""
    bridge: NonNegative = 1.0
    """Metres that it drives on without markings."""
    overtake: bool = True
    """Whether it passes an obstacle. If not, it waits behind it."""
    spot_depth: Positive = 0.3
    """The width of the parking strip beside the right line, in m."""
    search_distance: Positive = 30.0
    """Metres that it drives in search of a gap."""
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
