"""Problems of the Dynobench kinodynamic planning benchmark, for its cars with trailers."""

import math
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from minifleet.files.document import Document
from minifleet.files.spec import Point, Positive, Spec
from minifleet.model.footprint import rectangle
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import wrap
from minifleet.world.world import World


class _Block(Spec):
    model_config = ConfigDict(extra="ignore")  # the files carry keys for other tools


class _Box(_Block):
    type: Literal["box"] = "box"
    center: Point
    size: tuple[Positive, Positive]


class _Environment(_Block):
    min: Point
    max: Point
    obstacles: tuple[_Box, ...] | None


class _Robot(_Block):
    start: Annotated[tuple[float, ...], Field(min_length=3)]
    goal: Annotated[tuple[float, ...], Field(min_length=3)]


class _Problem(_Block):
    environment: _Environment
    robots: Annotated[tuple[_Robot, ...], Field(min_length=1, max_length=1)]


def read_dynobench(document: Document, geometry: Geometry | None) -> World:
    """The bounds hold only the tractor's axle. Without `geometry` there is no start or goal."""
    problem = document.parse(_Problem)
    area, robot = problem.environment, problem.robots[0]
    if area.min[0] >= area.max[0] or area.min[1] >= area.max[1]:
        raise document.fault(("environment", "max"), "'max' must be greater than 'min' in x and y")

    def pose(key: str, state: tuple[float, ...]) -> tuple[float, ...] | None:
        if geometry is None:
            return None
        if len(state) - 3 != len(geometry.trailers):
            raise document.fault(
                ("robots", 0, key),
                f"this {key} is for {len(state) - 3} trailer(s) and the vehicle has "
                f"{len(geometry.trailers)}; Dynobench's car1_v0 is the vehicle dynobench_trailer",
            )
        return _rearmost_pose(state, geometry)

    return World(
        obstacles=tuple(rectangle((*box.center, 0.0), box.size) for box in area.obstacles or ()),
        bounds=(*area.min, *area.max),
        bounds_hold_body=False,
        start=pose("start", robot.start),
        goal=pose("goal", robot.goal),
    )


def _rearmost_pose(state: tuple[float, ...], geometry: Geometry) -> tuple[float, ...]:
    """Our pose, from the tractor's x and y and the heading of each body."""
    x, y, *headings = state
    hitches = []
    for trailer, ahead, own in zip(geometry.trailers, headings, headings[1:], strict=False):
        x -= trailer.hitch_offset * math.cos(ahead) + trailer.length * math.cos(own)
        y -= trailer.hitch_offset * math.sin(ahead) + trailer.length * math.sin(own)
        hitches.append(wrap(ahead - own))
    return (x, y, headings[-1], *hitches)
