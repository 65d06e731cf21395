"""A drivable path, and its file."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from minifleet.errors import BadInput
from minifleet.files.document import Document
from minifleet.files.spec import FORMAT, Format, NonNegative, Spec
from minifleet.files.store import write_atomically
from minifleet.files.text import read_text
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import all_axles, wrap_all

SAMPLE_SPACING = 1 / 20  # spans, and radians, between two samples at most


@dataclass(frozen=True, eq=False)
class Plan:
    """Samples from the start to the goal. Steering while standing repeats a pose.

    For either drive the tractor's curvature is tan(steer) / `Geometry.span`. So a differential
    drive turns on the spot where `steer` is ±π/2: to the left if `steer` × `direction` is positive.
    """

    poses: Floats  # rows of x, y, heading and hitch angles
    steer: Floats
    direction: Floats  # 1 or -1, for the motion that leaves each sample
    length: float  # m that the tractor drives
    planning_time: float = 0.0  # s
    cost: float = 0.0  # s of driving, with the planner's penalties

    @classmethod
    def standing(cls, pose: tuple[float, ...]) -> "Plan":
        """The empty drive."""
        return cls(np.array([pose], dtype=np.float64), np.zeros(1), np.ones(1), 0.0)

    @property
    def cusps(self) -> int:
        return int(np.count_nonzero(np.diff(self.direction[:-1])))

    def steps(self, geometry: Geometry) -> Floats:
        """How far the tractor moves between samples.

        For a differential drive, a radian of turning counts as a track width at right angles.
        """
        tractor = all_axles(np.ascontiguousarray(self.poses), geometry.links)[:, 0]
        x, y, heading = np.diff(tractor, axis=0).T
        turning = 0.0 if geometry.steered else geometry.span * wrap_all(heading)
        steps: Floats = np.sqrt(x**2 + y**2 + turning**2)
        return steps

    def save(self, path: str | Path) -> None:
        samples = [
            {"x": x, "y": y, "heading": heading, "hitch": hitch, "steer": steer, "direction": way}
            for (x, y, heading, *hitch), steer, way in zip(
                self.poses.tolist(), self.steer.tolist(), map(int, self.direction), strict=True
            )
        ]
        summary = {"length": self.length, "cusps": self.cusps, "planning_time": self.planning_time}
        data = {"format": FORMAT, **summary, "cost": self.cost, "samples": samples}
        write_atomically(Path(path), json.dumps(data).replace("}, {", "},\n{") + "\n")


class _Sample(Spec):
    x: float
    y: float
    heading: float
    hitch: tuple[float, ...] = ()
    steer: float
    direction: Literal[1, -1]


class _PlanFile(Spec):
    format: Format
    length: NonNegative
    cusps: int
    planning_time: NonNegative
    cost: float = 0.0
    samples: Annotated[list[_Sample], Field(min_length=1)]


def load_plan(path: str | Path) -> Plan:
    path = Path(path)
    try:
        data = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path}: not a plan: {error}") from None
    file = Document(path, data).parse(_PlanFile)
    if len({len(sample.hitch) for sample in file.samples}) > 1:
        raise BadInput(f"{path}: the samples differ in their number of hitch angles")
    return Plan(
        np.array([(s.x, s.y, s.heading, *s.hitch) for s in file.samples]),
        np.array([sample.steer for sample in file.samples]),
        np.array([float(sample.direction) for sample in file.samples]),
        file.length,
        file.planning_time,
        file.cost,
    )
