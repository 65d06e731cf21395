"""The solid things in the simulated room, for contacts and range sensors."""

from collections.abc import Mapping

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.contact import edges, nearest_edge, nearest_in_cone, outline_edges
from minifleet.model.navigation import no_outlines
from minifleet.world.world import World


class Scene:
    HORIZON = 0.25  # m; clearance is not measured beyond it

    def __init__(self, world: World) -> None:
        self._fixed = edges([*world.polygons, *world.walls])
        self.place({})

    def place(self, things: Mapping[str, Floats]) -> None:
        """Set the outlines of all that moves, by name."""
        self._things = things
        self._loose = outline_edges(np.concatenate([no_outlines(), *things.values()]))
        self._rows: dict[str, tuple[int, int]] = {}
        row = 0
        for name, outlines in things.items():
            self._rows[name] = row, (row := row + 4 * len(outlines))

    def nearest(self, name: str) -> tuple[float, str]:
        """How far that thing is from the next, and the next one's name if they touch."""
        first, end = self._rows[name]
        gap, row = _nearest(self._things[name], self._fixed, self._loose, first, end, self.HORIZON)
        if row < 0:
            return gap, "a wall or obstacle"
        return gap, "" if gap else next(n for n, (_, stop) in self._rows.items() if row < stop)

    def distance(self, name: str, x: float, y: float, heading: float, cone: float) -> float:
        """What a range sensor on that thing would measure, without noise."""
        return _in_cone(x, y, heading, cone, self._fixed, self._loose, *self._rows[name])


@kernel
def _nearest(
    own: Floats, fixed: Floats, loose: Floats, first: int, end: int, within: float
) -> tuple[float, int]:
    """The gap, and the row of `loose` outside `first` to `end` that makes it, or -1."""
    gap, row = nearest_edge(own, fixed, within)[0], -1
    for start, stop in ((0, first), (end, len(loose))):
        gap, found = nearest_edge(own, loose[start:stop], gap)
        row = start + found if found >= 0 else row
    return gap, row


@kernel
def _in_cone(
    x: float, y: float, way: float, cone: float, fixed: Floats, loose: Floats, first: int, end: int
) -> float:
    nearest = nearest_in_cone(x, y, way, cone, fixed)
    nearest = min(nearest, nearest_in_cone(x, y, way, cone, loose[:first]))
    return min(nearest, nearest_in_cone(x, y, way, cone, loose[end:]))
