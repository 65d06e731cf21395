"""Places to park, and what it means to be parked in one."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from minifleet.files.spec import PlanarPose, Positive, Spec, fault_at
from minifleet.model.arrays import Floats
from minifleet.model.footprint import footprint, rectangle
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import compose

LEAST_TAIL_GAP = 0.03  # m; motion capture is no finer for a smaller vehicle
MAX_SIDE = 100.0  # m; a larger spot is in millimetres


def max_tail_gap(geometry: Geometry) -> float:
    """How far a parked vehicle's tail may be from the back edge of a bay."""
    return max(LEAST_TAIL_GAP, geometry.width / 6)


class Spot(Spec):
    name: str
    kind: Literal["bay", "parallel"]
    pose: PlanarPose
    """The centre, and the way that a parked vehicle faces."""
    size: tuple[Positive, Positive]
    """Length and width."""

    @model_validator(mode="after")
    def _is_in_metres(self) -> Self:
        if max(self.size) > MAX_SIDE:
            raise fault_at(("size",), f"a side is {max(self.size):g}; lengths are in metres")
        return self

    @property
    def corners(self) -> Floats:
        return rectangle(self.pose, self.size)

    def misfit(self, geometry: Geometry) -> str | None:
        """Why the vehicle cannot stand here, if it cannot."""
        length, width = self.size
        if geometry.length > length:
            return f"{self.name} is {length:.2f} m long, and the vehicle {geometry.length:.2f} m"
        if geometry.width > width:
            return f"{self.name} is {width:.2f} m wide, and the vehicle {geometry.width:.2f} m"
        return None

    def parked_pose(self, geometry: Geometry) -> tuple[float, float, float]:
        """In the middle, or in a bay with the tail halfway into the gap that it is allowed."""
        gap = (self.size[0] - geometry.length) / 2
        if self.kind == "bay":
            gap = min(gap, max_tail_gap(geometry) / 2)
        return compose(self.pose, (geometry.extent[1] + gap - self.size[0] / 2, 0.0, 0.0))

    def holds(self, geometry: Geometry, pose: Sequence[float] | Floats) -> bool:
        """Whether a vehicle at this pose is parked here."""
        x, y, heading = self.pose
        cos, sin = np.cos(heading), np.sin(heading)
        local = (footprint(geometry, pose) - (x, y)) @ np.array([[cos, -sin], [sin, cos]])
        inside = (np.abs(local) <= np.array(self.size) / 2).all()
        tail_gap = local[-1, 1:3, 0].min() + self.size[0] / 2
        return bool(inside and (self.kind != "bay" or tail_gap <= max_tail_gap(geometry)))
