"""A world as the kernels see it: the edges of everything solid, sorted into a grid of buckets."""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.contact import Edge, edge_between, squared_distance
from minifleet.planning.compiled import Ints, inline_kernel, lean_kernel
from minifleet.planning.vehicle_model import VehicleModel
from minifleet.world.grid import Grid
from minifleet.world.world import World

MAX_BUCKETS = 1_000_000


class Cells(NamedTuple):
    """A grid of squares, which are numbered row by row."""

    left: float
    bottom: float
    side: float
    columns: int
    rows: int


class Scene(NamedTuple):
    """Its edges are stored field by field, so that several are tested at once: see `edge_at`."""

    edges: Floats
    members: Floats  # bucket by bucket, the edges that a body centred there may come near
    firsts: Ints  # where each bucket begins in `members`
    buckets: Cells
    left: float  # these four bound the tractor's axle
    bottom: float
    right: float
    top: float
    sight: float  # clearance beyond this is not measured


class Outlines(NamedTuple):
    """Closed outlines. Free space is inside the first `enclosing` and outside the others."""

    tails: Floats
    heads: Floats
    ends: Ints  # of each outline's edges
    enclosing: int


def outlines_of(world: World, origin: Floats, unit: float) -> Outlines:
    """Measured from a nearby origin, so that huge coordinates lose no precision later."""
    rings = [*world.walls, *world.obstacles]
    sizes = np.array([len(ring) for ring in rings], dtype=np.int64)
    tails, ends = np.concatenate([np.empty((0, 2)), *rings]), sizes.cumsum()
    following = np.arange(1, len(tails) + 1)
    following[ends - 1] -= sizes
    heads = tails[following]
    if world.grid:
        shore = _shoreline(world.grid)
        tails, heads = np.vstack([shore[0], tails]), np.vstack([shore[1], heads])
        ends = np.append(0, ends) + len(shore[0])
    enclosing = len(world.walls) + bool(world.grid)
    return Outlines((tails - origin) / unit, (heads - origin) / unit, ends, enclosing)


def _shoreline(grid: Grid) -> Floats:
    """Both ends of each straight run of the border between free and blocked cells."""
    blocked, runs = np.pad(grid.blocked, 1, constant_values=True), []
    for cells, axes in ((blocked, [1, 0]), (blocked.T, [0, 1])):
        border = cells[1:] != cells[:-1]
        changes = np.argwhere(border[:, 1:] != border[:, :-1])[:, axes]
        runs.append(np.stack([changes[::2], changes[1::2]]))
    return np.ascontiguousarray(grid.to_world(np.concatenate(runs, axis=1).astype(np.float64)))


@lean_kernel
def is_free(outlines: Outlines, x: float, y: float) -> bool:
    """A point is inside an outline if a ray from it crosses an odd number of its edges."""
    first, tails, heads = 0, outlines.tails, outlines.heads
    for outline in range(len(outlines.ends)):
        inside = False
        for edge in range(first, outlines.ends[outline]):
            x0, y0, x1, y1 = tails[edge, 0], tails[edge, 1], heads[edge, 0], heads[edge, 1]
            if (y0 > y) != (y1 > y) and x0 + (y - y0) * (x1 - x0) / (y1 - y0) > x:
                inside = not inside
        if inside != (outline < outlines.enclosing):
            return False
        first = outlines.ends[outline]
    return True


def make_scene(model: VehicleModel, outlines: Outlines, bounds: Floats) -> Scene:
    body = float(np.hypot(model.bodies["half_length"], model.bodies["half_width"]).max())
    # The optimiser skips a step if both ends have more clearance than the step could use up.
    beyond = 0.1 * model.clearance if model.simple else 0.7 * model.step
    sight = max(model.clearance + beyond, float(model.bodies["half_width"].max()))
    left, bottom, right, top = bounds.tolist()
    width, height = right - left + 2 * model.length, top - bottom + 2 * model.length
    side = max(body / 2, math.sqrt(width * height / MAX_BUCKETS), (width + height) / MAX_BUCKETS)
    columns, rows = int(width / side) + 1, int(height / side) + 1
    buckets = Cells(left - model.length, bottom - model.length, side, columns, rows)

    edges = np.empty((len(Edge._fields), len(outlines.tails)))
    _list_edges(outlines, edges)
    firsts, reach = np.zeros(columns * rows + 1, np.int64), body + sight + side * math.sqrt(0.5)
    _sort_into_buckets(edges, buckets, reach, firsts, np.empty((len(edges), 0)))
    members = np.empty((len(edges), firsts.cumsum(out=firsts)[-1]))
    _sort_into_buckets(edges, buckets, reach, firsts, members)
    return Scene(edges, members, firsts, buckets, left, bottom, right, top, sight)


@inline_kernel
def edge_at(edges: Floats, at: int) -> Edge:
    return Edge(edges[0, at], edges[1, at], edges[2, at], edges[3, at], edges[4, at])


@inline_kernel
def _store(edges: Floats, at: int, edge: Edge) -> None:
    edges[0, at], edges[1, at], edges[2, at], edges[3, at], edges[4, at] = edge


@lean_kernel
def _list_edges(outlines: Outlines, edges: Floats) -> None:
    for index in range(len(outlines.tails)):
        tail, head = outlines.tails[index], outlines.heads[index]
        _store(edges, index, edge_between(tail[0], tail[1], head[0], head[1]))


@inline_kernel
def _spanned(low: float, high: float, side: float, count: int) -> tuple[int, int]:
    return int(min(max(low / side, 0.0), count)), int(min(max(high / side + 1, 0.0), count))


@lean_kernel
def rows_near(cells: Cells, edge: Edge, reach: float) -> tuple[int, int]:
    """The range of rows whose centres may be within reach of an edge."""
    spread, y = abs(edge.sin) * edge.half_length + reach, edge.y - cells.bottom
    return _spanned(y - spread, y + spread, cells.side, cells.rows)


@lean_kernel
def columns_near(cells: Cells, edge: Edge, reach: float, y: float) -> tuple[int, int]:
    """The same for columns, at this height."""
    spread, x = abs(edge.cos) * edge.half_length + reach, edge.x - cells.left
    low, high = x - spread, x + spread
    if abs(edge.sin) > 1e-6:
        crossing, slant = x + (y - edge.y) * edge.cos / edge.sin, reach / abs(edge.sin)
        low, high = max(low, crossing - slant), min(high, crossing + slant)
    return _spanned(low, high, cells.side, cells.columns)


@lean_kernel
def _sort_into_buckets(
    edges: Floats, buckets: Cells, reach: float, firsts: Ints, members: Floats
) -> None:
    """Count each bucket's edges; or, given room for them, list them and count back down."""
    for index in range(edges.shape[1]):
        edge = edge_at(edges, index)
        first_row, end_row = rows_near(buckets, edge, reach)
        for row in range(first_row, end_row):
            y = buckets.bottom + (row + 0.5) * buckets.side
            first_column, end_column = columns_near(buckets, edge, reach, y)
            for column in range(first_column, end_column):
                x = buckets.left + (column + 0.5) * buckets.side
                if squared_distance(edge, x, y) > reach**2:
                    continue
                bucket = row * buckets.columns + column
                if members.size:
                    firsts[bucket] -= 1
                    _store(members, firsts[bucket], edge)
                else:
                    firsts[bucket] += 1


@inline_kernel
def cell_at(cells: Cells, x: float, y: float) -> int:
    """The number of the cell that holds a point, or of the nearest one."""
    column, row = int((x - cells.left) / cells.side), int((y - cells.bottom) / cells.side)
    return min(max(row, 0), cells.rows - 1) * cells.columns + min(max(column, 0), cells.columns - 1)


@inline_kernel
def members_near(scene: Scene, x: float, y: float) -> tuple[int, int]:
    """The range of `scene.members` that a body centred here may come near."""
    bucket = cell_at(scene.buckets, x, y)
    return scene.firsts[bucket], scene.firsts[bucket + 1]
