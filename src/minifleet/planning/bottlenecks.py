"""A second obstacle heuristic, which learns where the search is stuck.

The first heuristic follows a disc, and a disc gets through places that the vehicle does not: a slit
a little too narrow, a corner too sharp. A search that trusts it spends itself there. So suspect
places charge a toll: from the outset all cells where the vehicle's width may not fit, and then a
round plug wherever the search is stuck. The cheapest route over the grid says which suspects to
try now, and the second heuristic is flooded with the others closed.

A toll doubles each time that the search is stuck there. So a door that was wrongly suspected is
tried again once the other ways have failed too.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import Ints
from minifleet.planning.failures import Deadline
from minifleet.planning.grid_route import cheapest_route
from minifleet.planning.hybrid_astar.bidirectional import GOAL, START, Heuristics, TreePair
from minifleet.planning.obstacle_heuristic import (
    BLOCKED,
    NOTHING_CLOSED,
    Distances,
    ObstacleHeuristic,
    block,
    disc_cell,
    distance_at,
    flooded,
)
from minifleet.planning.path import POSE
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import VehicleModel

PLUG = 1.2  # its radius in vehicle widths, which seals a passage from anywhere within it
PATIENCE = 200  # expansions without getting closer, after which a tree is stuck
PATIENCE_GROWTH = 1.1  # each time, so that a way that is merely slow is given its time
TOLL = 3.0  # a first toll, in lengths of the disc's whole way and four vehicles
_MOST_TOLLS = 1e3  # in one cell, so that single precision still tells distances apart
_WIDENING = 2  # cells: the disc's radius


@dataclass
class _Progress:
    """How near one tree has come to the other's root, by the second heuristic."""

    least: float = math.inf
    cell: int = 0  # where that was
    idle: int = 0  # expansions since it last came much nearer
    seen: int = 0  # nodes


class Bottlenecks:
    """`heuristics` is the second heuristic. `squeezes` says that no way is surely wide enough."""

    def __init__(
        self,
        model: VehicleModel,
        scene: Scene,
        floor: ObstacleHeuristic,
        ends: tuple[Floats, Floats],
        first: Heuristics,
        deadline: Deadline,
    ) -> None:
        self._model, self._floor, self._ends, self._deadline = model, floor, ends, deadline
        self._to_goal, self._start = first[GOAL], disc_cell(model, floor, ends[START])
        half_width, side = float(model.bodies["half_width"].max()), floor.cells.side
        self._radius = math.ceil(2 * PLUG * half_width / side)
        self._toll = TOLL * (float(first[GOAL].distances[self._start]) + 4 * model.length / side)
        up, right = np.mgrid[-self._radius : self._radius + 1, -self._radius : self._radius + 1]
        self._disc = (up * floor.cells.columns + right)[up**2 + right**2 <= self._radius**2]

        inflated = np.zeros_like(floor.distances)
        block(inflated, floor.cells, scene.edges, half_width + model.margin)
        self._narrow = inflated == BLOCKED
        self._tolls = self._narrow * np.float32(self._toll)
        self._plugs: list[Ints] = []
        self._closed = NOTHING_CLOSED
        self._patience, self._progress = float(PATIENCE), (_Progress(), _Progress())
        self._choose_route()
        self.squeezes = bool(self._narrow[self._route].any())

    def learn(self, pair: TreePair, expansions: int, jams: list[Floats]) -> bool:
        """Call this after each growth of the trees. Returns whether `heuristics` are new.

        `jams` are the points at which guesses could not be pushed out of the obstacles.
        """
        stuck = [self._cell_at(*point) for point in jams]
        for side, progress in enumerate(self._progress):
            progress.idle += expansions
            self._follow(progress, pair.nodes(side)[0]["cell"], self.heuristics[1 - side].distances)
            if progress.idle >= self._patience and self._radius < progress.least < math.inf:
                stuck.append(self._narrowest_ahead(progress.cell, self.heuristics[1 - side]))
                progress.idle, self._patience = 0, self._patience * PATIENCE_GROWTH
        for cell in stuck:
            self._plugs.append(plug := self._around(cell))
            doubled = 2 * self._tolls[plug] + self._toll / self._radius
            self._tolls[plug] = np.minimum(doubled, _MOST_TOLLS * self._toll)
        return bool(stuck) and self._choose_route()

    def closes(self, guess: Floats) -> bool:
        """Whether a guess from the start to the goal takes a way that is now closed."""
        distances = [distance_at(self._model, self.heuristics[GOAL], step[POSE:]) for step in guess]
        known = np.array([distance for distance in distances if distance < math.inf])
        return bool((np.diff(known) < -2 * self._model.length).any())

    def _follow(self, progress: _Progress, cells: Ints, distances: Distances) -> None:
        cells, progress.seen = cells[progress.seen :], len(cells)
        if len(cells) and (least := float(distances[cells].min())) < progress.least:
            if least < distances[progress.cell] - self._radius / 2:
                progress.idle = 0
            progress.least, progress.cell = least, int(cells[distances[cells].argmin()])

    def _narrowest_ahead(self, cell: int, heuristic: ObstacleHeuristic) -> int:
        """The most enclosed cell within a vehicle's length, on the heuristic's way from here."""
        way, columns = [cell], heuristic.cells.columns
        beside = np.add.outer([-columns, 0, columns], [-1, 0, 1]).ravel()
        for _ in range(math.ceil(self._model.length / heuristic.cells.side)):
            near = (way[-1] + beside).clip(0, len(self._tolls) - 1)
            way.append(int(near[heuristic.distances[near].argmin()]))
        return max(way, key=lambda cell: int(self._narrow[self._around(cell)].sum()))

    def _cell_at(self, x: float, y: float) -> int:
        cells = self._floor.cells
        return int((y - cells.bottom) / cells.side) * cells.columns + int(
            (x - cells.left) / cells.side
        )

    def _around(self, cell: int) -> Ints:
        cells: Ints = (cell + self._disc).clip(0, len(self._tolls) - 1)
        return cells

    def _choose_route(self) -> bool:
        """Returns whether that changes what is closed."""
        self._route = cheapest_route(self._to_goal, self._tolls, self._start, self._deadline)
        narrow = self._narrow.copy()
        for cell in self._route[narrow[self._route]].tolist():
            narrow[self._around(cell)] = False
        on_route, plugged = np.zeros_like(narrow), np.zeros_like(narrow)
        on_route[self._route] = True
        for plug in self._plugs:
            plugged[plug] |= not on_route[plug].any()
        if plugged.any():
            self._keep_those_that_seal(plugged, self._flood(GOAL, narrow | plugged).distances)
        if np.array_equal(narrow | plugged, self._closed):
            return False
        self._closed = narrow | plugged
        start, goal = (_widened(self._flood(side, self._closed)) for side in (START, GOAL))
        self.heuristics: Heuristics = start, goal
        for progress in self._progress:
            progress.least, progress.seen = math.inf, 0
        return True

    def _flood(self, side: int, closed: NDArray[np.bool_]) -> ObstacleHeuristic:
        return flooded(self._model, self._floor, self._ends[side], self._deadline, closed)

    def _keep_those_that_seal(self, plugged: NDArray[np.bool_], distances: Distances) -> None:
        """A plug that the flood simply flows round closes no way, and would only mislead."""
        from scipy.ndimage import binary_dilation, find_objects, label

        shape = self._floor.cells.rows, self._floor.cells.columns
        groups, _ = label(plugged.reshape(shape))
        for number, tight in enumerate(find_objects(groups), 1):
            box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in tight)
            group = groups[box] == number
            rim = binary_dilation(group) & ~group & ~self._narrow.reshape(shape)[box]
            around = distances.reshape(shape)[box][rim]
            if len(around) and around.max() < around.min() + sum(group.shape):
                plugged.reshape(shape)[box][group] = False


def _widened(heuristic: ObstacleHeuristic) -> ObstacleHeuristic:
    """With distances right up to the walls, where the disc of a shrunken vehicle may be."""
    distances = np.where(heuristic.distances < 0, np.float32(np.inf), heuristic.distances)
    across = 2 * _WIDENING + 1
    # A minimum filter. Importing SciPy's would take a tenth of the time of `minifleet plan`.
    least = np.pad(distances.reshape(-1, heuristic.cells.columns), _WIDENING, mode="edge")
    for _ in range(2):
        shifted = (least[row : row + len(least) - 2 * _WIDENING] for row in range(across))
        least = reduce(np.minimum, shifted).T
    beside = least.ravel() + across
    return heuristic._replace(distances=np.where(distances < np.inf, distances, beside))
