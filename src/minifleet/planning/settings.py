"""What a plan costs, and how much of the vehicle's limits it may use."""

from typing import Annotated

from pydantic import Field

from minifleet.files.spec import NonNegative, Positive, Spec

_Share = Annotated[float, Field(ge=0.1, le=1)]
_Widths = Annotated[float, Field(gt=0, le=3)]
_Greed = Annotated[float, Field(ge=1, le=3)]
_Poses = Annotated[int, Field(ge=1000, le=5_000_000)]


class PlannerSettings(Spec):
    """The defaults give the quickest drive that the vehicle's limits allow.

    The cost is the driving time plus penalties. Nothing here is in metres or seconds, so one set
    of values suits every size of vehicle.
    """

    cusp_penalty: NonNegative = 0.15
    """A change of direction costs as much as driving this many wheelbases forwards."""
    steering_penalty: NonNegative = 0.01
    """The share by which driving at full lock costs more than driving straight."""
    steering_change_penalty: NonNegative = 0.005
    """The share by which driving costs more while it steers from straight to full lock within one
    wheelbase."""
    closeness_penalty: NonNegative = 0.25
    """The share by which driving costs more while it grazes an obstacle. It fades to nothing at
    `clearance`."""
    clearance: _Widths = 0.15
    """The room to keep where that is possible, in vehicle widths."""
    min_clearance: _Widths = 0.003
    """The room to keep always, in vehicle widths. If the start or the goal has less than twice
    this, the plan keeps half of the room that they have."""
    steering_margin: _Share = 1.0
    """The share of `max_steer` and `max_steer_rate` to use."""
    hitch_margin: _Share = 1.0
    """The share of each `max_angle` to use. A start or a goal that is bent further is still
    accepted."""
    lock_distance: Positive | None = None
    """Wheelbases to drive while steering to full lock, if the vehicle has no `max_steer_rate`."""
    run_in: NonNegative = 0.0
    """Vehicle lengths before the goal to drive straight, where there is room. Without trailers,
    it needs `max_steer_rate` or `lock_distance`."""
    greed: _Greed = 1.3
    """The weight of the lattice search's heuristic. At 1 it is exact A*, and slower."""
    max_poses: _Poses = 1_000_000
    """The search gives up after this many poses, of which each takes about 0.4 kB of memory."""


class DrivingSettings(PlannerSettings):
    """Defaults that leave a path follower room to correct its errors."""

    cusp_penalty: NonNegative = 4.0
    steering_penalty: NonNegative = 0.3
    steering_change_penalty: NonNegative = 1.0
    closeness_penalty: NonNegative = 12.0
    clearance: _Widths = 0.4
    min_clearance: _Widths = 0.06
    steering_margin: _Share = 0.8
    hitch_margin: _Share = 0.7
    lock_distance: Positive | None = 0.8
    run_in: NonNegative = 0.4
    greed: _Greed = 2.0
    max_poses: _Poses = 300_000


FOR_DRIVING = DrivingSettings()
