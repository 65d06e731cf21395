"""A room, whichever kind of file it came from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from minifleet.model.arrays import Floats
from minifleet.world.graph import Graph
from minifleet.world.grid import Grid
from minifleet.world.lines import Line
from minifleet.world.lot import Lot
from minifleet.world.roads import Road
from minifleet.world.spots import Spot

Bounds = tuple[float, float, float, float]  # least x and y, then greatest x and y
MAX_VERTICES = 10_000  # of one polygon in a file
VERGE = 0.3  # m of floor that is shown beside tape and paint


@dataclass(frozen=True, eq=False)
class World:
    obstacles: tuple[Floats, ...] = ()  # polygons as rows of x, y; they need not be convex
    bounds: Bounds | None = None
    bounds_hold_body: bool = True  # if not, they hold only the tractor's axle
    grid: Grid | None = None  # its edge is a wall too
    spots: tuple[Spot, ...] = ()
    roads: tuple[Road, ...] = ()
    lines: tuple[Line, ...] = ()  # all the tape, the graph's roads included
    graph: Graph | None = None
    lot: Lot | None = None
    start: tuple[float, ...] | None = None  # a benchmark's file brings its own query
    goal: tuple[float, ...] | None = None

    def with_obstacles(self, polygons: Iterable[Floats]) -> "World":
        added = tuple(polygons)
        return replace(self, obstacles=self.obstacles + added) if added else self

    @cached_property
    def polygons(self) -> tuple[Floats, ...]:
        """Every obstacle, with the grid's blocked cells as rectangles."""
        return (*self.obstacles, *(self.grid.rectangles() if self.grid else ()))

    @cached_property
    def walls(self) -> tuple[Floats, ...]:
        """Outlines that every body must stay within."""
        outlines = [self.grid.outline] if self.grid else []
        if self.bounds and self.bounds_hold_body:
            outlines.append(shapely.get_coordinates(shapely.box(*self.bounds))[:-1])
        return tuple(outlines)

    @cached_property
    def extent(self) -> Bounds:
        """A box around all that there is to see."""
        if self.bounds:
            return self.bounds
        ends = [np.array([pose[:2]]) for pose in (self.start, self.goal) if pose]
        marks = [line.points for line in self.lines] + [spot.corners for spot in self.spots]
        marks += [marking for road in self.roads for marking in road.markings()]
        floor = [mark + shift for mark in marks for shift in (-VERGE, VERGE)]
        points = np.concatenate([*self.walls, *self.obstacles, *ends, *floor] or [np.zeros((1, 2))])
        (left, bottom), (right, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return left, bottom, right, top

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([shapely.make_valid(shapely.Polygon(p)) for p in self.polygons])

    def touches(self, corners: Floats) -> NDArray[np.bool_]:
        """Whether each outline, such as a body of a footprint, meets an obstacle or a wall."""
        shapes = shapely.polygons(corners.reshape(-1, *corners.shape[-2:]))
        touching = np.zeros(len(shapes), dtype=np.bool_)
        touching[self._tree.query(shapes, predicate="intersects")[0]] = True
        for wall in self.walls:
            touching |= ~shapely.covers(shapely.Polygon(wall), shapes)
        return touching.reshape(corners.shape[:-2])
