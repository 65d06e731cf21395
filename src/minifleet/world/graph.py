"""A network of taped roads between named nodes."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from minifleet.errors import BadInput
from minifleet.files.spec import Length, Point, Spec, fault_at, suggestion
from minifleet.world.lines import MAX_WIDTH, TAPE_WIDTH, Line, LineEntry

MIN_EDGE = 0.05  # m


@dataclass(frozen=True, eq=False)
class Edge:
    """A road. Its line runs from `start` to `end`."""

    start: str
    end: str
    line: Line
    one_way: bool = False

    @property
    def ends(self) -> frozenset[str]:
        return frozenset((self.start, self.end))

    @property
    def length(self) -> float:
        return self.line.course.length


@dataclass(frozen=True, eq=False)
class Graph:
    nodes: dict[str, Point]
    edges: tuple[Edge, ...]

    def require_node(self, name: str) -> None:
        if name not in self.nodes:
            raise BadInput(f"no node is called '{name}'; {suggestion(name, self.nodes)}")

    def edge(self, start: str, end: str) -> Edge:
        """The road between two nodes, named in either order."""
        self.require_node(start)
        self.require_node(end)
        for edge in self.edges:
            if edge.ends == {start, end}:
                return edge
        raise BadInput(f"no road joins the nodes '{start}' and '{end}'")

    def nearest_edge(self, x: float, y: float) -> tuple[Edge, float, float]:
        """The road nearest to a point, how far along it that is, and how far from it."""
        gaps = [np.hypot(*(edge.line.course.points - (x, y)).T) for edge in self.edges]
        edge, gap = min(zip(self.edges, gaps, strict=True), key=lambda pair: pair[1].min())
        return edge, float(edge.line.course.stations[gap.argmin()]), float(gap.min())


class _EdgeEntry(Spec):
    between: tuple[str, str]
    via: tuple[Point, ...] = ()
    radius: Length | None = None
    """Rounds the corners at `via`."""
    one_way: bool = False


class GraphEntry(Spec):
    """A world file's `graph`."""

    width: Annotated[Length, Field(le=MAX_WIDTH)] = TAPE_WIDTH
    nodes: Annotated[dict[str, Point], Field(max_length=2000)]
    edges: Annotated[tuple[_EdgeEntry, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _edges_join_nodes(self) -> Self:
        joined = set()
        for index, entry in enumerate(self.edges):
            try:
                ends = self._edge(entry).ends
            except BadInput as error:
                raise fault_at(("edges", index), str(error)) from None
            if ends in joined:
                message = "these nodes are joined twice; put another node on one of the roads"
                raise fault_at(("edges", index), message)
            joined.add(ends)
        return self

    def laid(self) -> Graph:
        return Graph(self.nodes, tuple(map(self._edge, self.edges)))

    def _edge(self, entry: _EdgeEntry) -> Edge:
        start, end = entry.between
        for name in entry.between:
            Graph(self.nodes, ()).require_node(name)
        if start == end:
            raise BadInput(f"this road ends where it begins, at '{start}'; put another node on it")
        line = LineEntry(
            name=f"{start}-{end}",
            width=self.width,
            closed=False,
            points=(self.nodes[start], *entry.via, self.nodes[end]),
            radius=entry.radius,
        ).laid()
        if line.course.length < MIN_EDGE:
            raise BadInput(f"the nodes '{start}' and '{end}' are less than {MIN_EDGE} m apart")
        return Edge(start, end, line, entry.one_way)
