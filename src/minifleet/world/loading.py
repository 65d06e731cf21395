"""Our world file, and telling it apart from the other formats that are worlds too."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from minifleet.files.bundled import locate
from minifleet.files.document import MAX_YAML_BYTES, Document, read_yaml
from minifleet.files.spec import Format, Point, RelativePath, Spec, fault_at, require_unique
from minifleet.files.text import read_text
from minifleet.model.geometry import Geometry
from minifleet.world.dynobench import read_dynobench
from minifleet.world.graph import GraphEntry
from minifleet.world.lines import Line, LineEntry
from minifleet.world.lot import LotEntry
from minifleet.world.nav2 import read_nav2
from minifleet.world.roads import RoadEntry
from minifleet.world.spots import Spot
from minifleet.world.tpcap import read_tpcap
from minifleet.world.world import MAX_VERTICES, Bounds, World

MAX_SIDE = 2_000.0  # m

_YAML_KEY = re.compile(r"^[^#\n]*[A-Za-z_]\"?\s?:([\s\[{]|$)", re.MULTILINE)


class _Obstacle(Spec):
    name: str = ""
    polygon: Annotated[list[Point], Field(min_length=3, max_length=MAX_VERTICES)]

    @model_validator(mode="after")
    def _is_simple(self) -> Self:
        if not shapely.Polygon(self.polygon).is_valid:
            raise ValueError("this polygon crosses itself or is flat; list its corners in order")
        return self


class _WorldFile(Spec):
    format: Format
    map: RelativePath | None = None
    bounds: Bounds | None = None
    obstacles: tuple[_Obstacle, ...] = ()
    spots: tuple[Spot, ...] = ()
    roads: tuple[RoadEntry, ...] = ()
    lines: tuple[LineEntry, ...] = ()
    graph: GraphEntry | None = None
    lot: LotEntry | None = None

    @model_validator(mode="after")
    def _is_a_room(self) -> Self:
        require_unique((spot.name for spot in self.spots), "spots")
        if self.bounds is None:
            if not (self.map or self.lines or self.graph or self.roads):
                raise ValueError("give 'bounds', or a Nav2 'map' to build on")
            return self
        left, bottom, right, top = self.bounds
        if left >= right or bottom >= top:
            raise fault_at(("bounds",), "bounds are least x, least y, greatest x, greatest y")
        if max(right - left, top - bottom) > MAX_SIDE:
            raise fault_at(("bounds",), f"a side is over {MAX_SIDE:g}; lengths are in metres")
        return self


def load_world(name: str | Path, geometry: Geometry | None = None) -> World:
    """Read our world file, a Nav2 map, a TPCAP case or a Dynobench problem.

    Only Dynobench needs `geometry`, because it gives its poses for the tractor.
    """
    path = locate("world", name)
    text = read_text(path)
    if re.search(r"\d", text) and not _YAML_KEY.search(text[:MAX_YAML_BYTES]):
        return read_tpcap(path)
    document = read_yaml(path)
    if "environment" in document.data:
        return read_dynobench(document, geometry)
    if "image" in document.data:
        return World(grid=read_nav2(document))
    return _read_ours(document)


def _read_ours(document: Document) -> World:
    file = document.parse(_WorldFile)
    graph = file.graph.laid() if file.graph else None
    lines = (*_lines(document, file), *(edge.line for edge in (graph.edges if graph else ())))
    with document.blamed("lot"):
        lot = file.lot.laid(file.spots, lines) if file.lot else None
    with document.blamed("map"):
        map_file = read_yaml(file.map) if file.map else None
    return World(
        obstacles=tuple(np.array(obstacle.polygon) for obstacle in file.obstacles),
        bounds=file.bounds,
        grid=read_nav2(map_file) if map_file else None,
        spots=file.spots,
        roads=file.roads,
        lines=lines,
        graph=graph,
        lot=lot,
    )


def _lines(document: Document, file: _WorldFile) -> Iterator[Line]:
    for index, entry in enumerate(file.lines):
        with document.blamed("lines", index):
            line = entry.laid()
        yield line
