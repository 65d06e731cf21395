"""The solid things in the simulated room, for contacts and range sensors."""

from collections.abc import Mapping

import numpy as np

from minifleet.model.arrays import Floats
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
        """How far that thing is from the next, and the next one's name."""
        outlines, (first, end) = self._things[name], self._rows[name]
        gap, what = nearest_edge(outlines, self._fixed, self.HORIZON)[0], "a wall or obstacle"
        for start, walls in ((0, self._loose[:first]), (end, self._loose[end:])):
            if len(walls) and (found := nearest_edge(outlines, walls, gap))[1] >= 0:
                gap, row = found[0], start + found[1]
                what = (
                    next(n for n, (_, stop) in self._rows.items() if row < stop) if gap == 0 else ""
                )
        return gap, what

    def distance(self, name: str, x: float, y: float, heading: float, cone: float) -> float:
        """What a range sensor on that thing would measure, without noise."""
        first, end = self._rows[name]
        parts = self._fixed, self._loose[:first], self._loose[end:]
        return min(nearest_in_cone(x, y, heading, cone, walls) for walls in parts)
