"""What really happens in the simulation. No vehicle's component may read it."""

from dataclasses import dataclass

from minifleet.model.immutable import immutable
from minifleet.model.navigation import Outlines
from minifleet.stack.ports import Topic


@immutable
class VehicleTruth:
    name: str
    pose: tuple[float, ...]
    speed: float
    steer: float
    clearance: float  # m to the nearest thing, up to `Scene.HORIZON`
    contacts: int = 0  # so far
    touched: str = ""  # by the first contact
    lights: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Truth:
    stamp: float
    vehicles: tuple[VehicleTruth, ...]
    props: Outlines


TRUTH = Topic("/sim/truth", Truth)
