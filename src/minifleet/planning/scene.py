"""A world as the kernels see it: the edges of everything solid, sorted into buckets."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import Ints, inner_kernel, lean_kernel
from minifleet.planning.rig import HALF_LENGTH, HALF_WIDTH, Rig
from minifleet.world.grid import Grid
from minifleet.world.world import World

MAX_BUCKETS = 1_000_000

# Columns of `Scene.edges`.
MID_X, MID_Y, ALONG_X, ALONG_Y, HALF = range(5)


class Scene(NamedTuple):
    edges: Floats
    members: Floats  # as columns, bucket by bucket: the edges that a body centred there may near
    firsts: Ints  # where each bucket begins in `members`
    bucket: float  # its side
    columns: int
    rows: int
    left: float  # these four bound the tractor's axle
    bottom: float
    right: float
    top: float
    border: float  # by which the buckets reach past those bounds
    sight: float  # room beyond this is not measured


@dataclass(frozen=True)
class Outlines:
    """Closed outlines. Free space is inside the first `enclosing` and outside the others."""

    tails: Floats
    heads: Floats
    owners: Ints
    enclosing: int

    def is_free(self, x: float, y: float) -> bool:
        spanning = np.flatnonzero((self.tails[:, 1] > y) != (self.heads[:, 1] > y))
        (x0, y0), (x1, y1) = self.tails[spanning].T, self.heads[spanning].T
        crossed = spanning[x0 + (y - y0) * (x1 - x0) / (y1 - y0) > x]
        inside = np.bincount(self.owners[crossed], minlength=self.enclosing) % 2
        return bool(inside[: self.enclosing].all() and not inside[self.enclosing :].any())


def outlines_of(world: World, origin: Floats, unit: float) -> Outlines:
    """Measured from a nearby origin, so that huge coordinates lose no precision later."""
    rings = [*world.walls, *world.obstacles]
    sizes = np.array([len(ring) for ring in rings], dtype=np.int64)
    tails = np.concatenate([np.empty((0, 2)), *rings])
    following = np.arange(1, len(tails) + 1)
    following[np.cumsum(sizes) - 1] -= sizes
    heads, owners = tails[following], np.repeat(np.arange(len(rings)), sizes)
    if world.grid:
        shore = _shoreline(world.grid)
        tails, heads = np.vstack([shore[0], tails]), np.vstack([shore[1], heads])
        owners = np.r_[np.zeros(len(shore[0]), np.int64), owners + 1]
    enclosing = len(world.walls) + bool(world.grid)
    return Outlines((tails - origin) / unit, (heads - origin) / unit, owners, enclosing)


def _shoreline(grid: Grid) -> Floats:
    """Both ends of each straight run of the border between free and blocked cells."""
    blocked, runs = np.pad(grid.blocked, 1, constant_values=True), []
    for cells, axes in ((blocked, [1, 0]), (blocked.T, [0, 1])):
        border = cells[1:] != cells[:-1]
        changes = np.argwhere(border[:, 1:] != border[:, :-1])[:, axes]
        runs.append(np.stack([changes[::2], changes[1::2]]))
    return grid.to_world(np.concatenate(runs, axis=1).astype(np.float64))


def make_scene(rig: Rig, outlines: Outlines, bounds: Floats) -> Scene:
    spans = outlines.heads - outlines.tails
    lengths = np.hypot(*spans.T)
    along = np.where(lengths[:, None] > 0, spans / np.maximum(lengths, 1e-300)[:, None], (1.0, 0.0))
    edges = np.column_stack([outlines.tails + spans / 2, along, lengths / 2])

    body = float(np.hypot(rig.parts[:, HALF_LENGTH], rig.parts[:, HALF_WIDTH]).max())
    sight = max(1.1 * rig.clearance, float(rig.parts[:, HALF_WIDTH].max()))
    left, bottom, right, top = bounds.tolist()
    width, height = right - left + 2 * rig.length, top - bottom + 2 * rig.length
    bucket = max(body / 2, math.sqrt(width * height / MAX_BUCKETS), (width + height) / MAX_BUCKETS)
    columns, rows = int(width / bucket) + 1, int(height / bucket) + 1
    firsts = np.zeros(columns * rows + 1, np.int64)
    scene = Scene(
        edges, np.empty((5, 0)), firsts, bucket, columns, rows,
        left, bottom, right, top, rig.length, sight,
    )  # fmt: skip
    reach = body + sight + bucket * math.sqrt(0.5)
    _sort_into_buckets(scene, reach)
    np.cumsum(firsts, out=firsts)
    scene = scene._replace(members=np.empty((5, firsts[-1])))
    _sort_into_buckets(scene, reach)
    return scene


@inner_kernel
def squared_distance(edge: Floats, x: float, y: float) -> float:
    dx, dy = x - edge[MID_X], y - edge[MID_Y]
    beyond = max(0.0, abs(dx * edge[ALONG_X] + dy * edge[ALONG_Y]) - edge[HALF])
    return float(beyond**2 + (dy * edge[ALONG_X] - dx * edge[ALONG_Y]) ** 2)


@inner_kernel
def cells_near(
    edge: Floats, axis: int, reach: float, first: float, size: float, count: int
) -> tuple[int, int]:
    """The range of cells along one axis that come within reach of an edge."""
    spread = abs(edge[ALONG_X + axis]) * edge[HALF] + reach
    low, high = (edge[axis] - spread - first) / size, (edge[axis] + spread - first) / size
    return int(min(max(low, 0.0), count)), int(min(max(high + 1, 0.0), count))


@lean_kernel
def _sort_into_buckets(scene: Scene, reach: float) -> None:
    """Count each bucket's edges; or, given room for them, list them and count back down."""
    left, bottom, size = scene.left - scene.border, scene.bottom - scene.border, scene.bucket
    for index in range(len(scene.edges)):
        edge = scene.edges[index]
        first_column, end_column = cells_near(edge, MID_X, reach, left, size, scene.columns)
        first_row, end_row = cells_near(edge, MID_Y, reach, bottom, size, scene.rows)
        for row in range(first_row, end_row):
            for column in range(first_column, end_column):
                x, y = left + (column + 0.5) * size, bottom + (row + 0.5) * size
                if squared_distance(edge, x, y) > reach**2:
                    continue
                bucket = row * scene.columns + column
                if scene.members.size:
                    scene.firsts[bucket] -= 1
                    for field in range(len(edge)):
                        scene.members[field, scene.firsts[bucket]] = edge[field]
                else:
                    scene.firsts[bucket] += 1


@inner_kernel
def members_near(scene: Scene, x: float, y: float) -> tuple[int, int]:
    """The range of `scene.members` that a body centred here may come near."""
    column = int((x - scene.left + scene.border) / scene.bucket)
    row = int((y - scene.bottom + scene.border) / scene.bucket)
    bucket = min(max(row, 0), scene.rows - 1) * scene.columns
    bucket += min(max(column, 0), scene.columns - 1)
    return scene.firsts[bucket], scene.firsts[bucket + 1]
