"""The solid things in the simulated room, for contacts and range sensors."""

from collections.abc import Mapping
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats, kernel
from minifleet.model.contact import edges, nearest_edge, nearest_in_cone, outline_edges
from minifleet.model.navigation import no_outlines
from minifleet.world.world import World


class Scene:
    HORIZON = 0.25  # m; clearance is not measured beyond it

    def __init__(self, world: World) -> None:
        self._fixed = edges([*world.polygons, *world.walls])
        self.place({"": no_outlines()})
        self.distance("", 0.0, 0.0, 0.0, 0.0)  # loads the kernels
        self.place({})

    def place(self, things: Mapping[str, Floats]) -> None:
        """Set the outlines of all that moves, by name."""
        outlines = np.concatenate([no_outlines(), *things.values()])
        self._loose = outline_edges(outlines)
        ends = [0, *accumulate(4 * len(each) for each in things.values())]
        self._rows = dict(zip(things, pairwise(ends), strict=True))
        gaps, self._closest = _gaps(
            outlines, np.array(ends), self._fixed, self._loose, self.HORIZON
        )
        self.gaps: dict[str, float] = dict(zip(things, gaps.tolist(), strict=True))

    def nearest(self, name: str) -> str:
        """What that thing's gap is to."""
        row = self._closest[list(self._rows).index(name)]
        owners = (owner for owner, (first, end) in self._rows.items() if first <= row < end)
        return next(owners, "a wall or obstacle")

    def distance(self, name: str, x: float, y: float, heading: float, cone: float) -> float:
        """What a range sensor on that thing would measure, without noise."""
        return _in_cone(x, y, heading, cone, self._fixed, self._loose, *self._rows[name])


class ContactCounter:
    """A thing that touches another when their gap falls to `touching`."""

    def __init__(self, name: str, touching: float = 0.0) -> None:
        self.name, self._touching = name, touching
        self.clearance, self.contacts, self.touched = Scene.HORIZON, 0, ""

    def feel(self, scene: Scene) -> None:
        gap = scene.gaps[self.name]
        if gap <= self._touching < self.clearance:
            self.contacts += 1
            self.touched = self.touched or scene.nearest(self.name)
        self.clearance = gap


@kernel
def _gaps(
    outlines: Floats, ends: NDArray[np.intp], fixed: Floats, loose: Floats, within: float
) -> tuple[Floats, NDArray[np.intp]]:
    """Each thing's gap, and the row of `loose` that makes it, or -1."""
    gaps, rows = np.empty(len(ends) - 1), np.full(len(ends) - 1, -1)
    for thing in range(len(gaps)):
        first, end = ends[thing], ends[thing + 1]
        own = outlines[first // 4 : end // 4]
        gaps[thing] = nearest_edge(own, fixed, within)[0]
        for start, stop in ((0, first), (end, len(loose))):
            gaps[thing], found = nearest_edge(own, loose[start:stop], gaps[thing])
            rows[thing] = start + found if found >= 0 else rows[thing]
    return gaps, rows


@kernel
def _in_cone(
    x: float, y: float, way: float, cone: float, fixed: Floats, loose: Floats, first: int, end: int
) -> float:
    nearest = nearest_in_cone(x, y, way, cone, fixed)
    nearest = min(nearest, nearest_in_cone(x, y, way, cone, loose[:first]))
    return min(nearest, nearest_in_cone(x, y, way, cone, loose[end:]))
