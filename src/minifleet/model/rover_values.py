"""What a vehicle that finds its way by one range sensor knows and tells."""

import math

from minifleet.model.immutable import immutable


@immutable
class RangeState:
    """The range observer's estimate."""

    stamp: float
    distance: float  # m from the body's front to what is ahead; inf if nothing is in range
    speed: float = 0.0  # m/s forwards
    deviation: tuple[float, ...] = (0.0, 0.0)  # one σ of the distance and of the speed
    innovation: tuple[float, ...] = (math.nan, math.nan)  # of each; NaN without a new measurement
    seen_at: float = 0.0  # stamp of the last echo that was believed
    echo: float = math.nan  # the last measured distance, believed or not
    wheel_speed: float = math.nan  # m/s by the encoder, without a sign
    heading: float = 0.0  # rad turned so far; it stays zero without an encoder on each side
    slack: float = 0.0  # m that it should have rolled since the encoder's last tick


@immutable
class RoverReport:
    """One sample of the rover's data stream. Without the filter, the estimates are NaN."""

    stamp: float
    effort: float  # from -1 to 1, forwards positive
    echo: float  # m
    wheel_speed: float  # m/s, without a sign
    distance: float = math.nan
    speed: float = math.nan
    distance_variance: float = math.nan
    speed_variance: float = math.nan
    target: float = math.nan  # m
    mode: str = ""
