"""The search for one goal, in rounds that each try harder than the last.

A car that steers at once needs only a pair of trees, since exact curves join them. For any other
vehicle both the lattice and the trees make drafts, and mending makes a draft drivable. Mending can
also push a draft out of obstacles, so if the first rounds fail, more pairs of trees are grown for
slimmer vehicles, to which narrow passages are wide.
"""

import math
from typing import NamedTuple

from minifleet.model.arrays import Floats
from minifleet.planning.collision import room_at
from minifleet.planning.failures import Deadline
from minifleet.planning.field import Field, distance_at, flooded, floor_plan
from minifleet.planning.lattice import Lattice, make_guide, search_lattice
from minifleet.planning.mend import mended
from minifleet.planning.moves import Moves
from minifleet.planning.pair import Pair
from minifleet.planning.path import cost_of, length_of
from minifleet.planning.rig import HALF_LENGTH, HALF_WIDTH, Rig
from minifleet.planning.scene import Scene
from minifleet.planning.shortcut import shortened

FIRST_EXPANSIONS, MOST_EXPANSIONS, GROWTH = 20, 800, 1.5  # of each tree in a round
# In these rounds a pair is added, whose bodies lose this share of their half width all round.
SLIMMING = {3: 0.6, 6: 0.95}
_CLOSER_LOOK = 5  # the round in which a finer field checks that there is a way at all
_THOROUGH_ROUNDS = 8  # after the first path


class Tables(NamedTuple):
    """What is worked out once for a vehicle and its settings."""

    moves: Moves
    lattice: Lattice | None  # a car that steers at once needs none
    greed: float


class Search:
    def __init__(
        self,
        rig: Rig,
        scene: Scene,
        tables: Tables,
        ends: tuple[Floats, Floats],
        fields: tuple[Field, Field],
        deadline: Deadline,
        thorough: bool,
    ) -> None:
        """`fields` are flooded from the `ends`. A `thorough` search looks on for cheaper paths."""
        self.rig, self._scene, self._tables, self._deadline = rig, scene, tables, deadline
        self._ends, self._fields, self._thorough = ends, fields, thorough
        self._pairs = [Pair(rig, scene, tables.moves, ends, fields)]
        self.end_room = min(room_at(rig, scene, end) for end in ends)
        self.path: Floats | None = None
        self.cost, self.finished, self.walled_off = math.inf, False, False
        self._round, self._last_round = 0, math.inf

    @property
    def poses(self) -> int:
        return sum(pair.poses for pair in self._pairs)

    def advance(self) -> None:
        """One round."""
        self._round += 1
        lattice = self._tables.lattice
        if lattice and self._round in SLIMMING and self.path is None:
            slim = _slimmed(self.rig, SLIMMING[self._round])
            self._pairs.append(
                Pair(slim, self._scene, self._tables.moves, self._ends, self._fields)
            )
        expansions = min(FIRST_EXPANSIONS * GROWTH ** min(self._round - 1, 99), MOST_EXPANSIONS)
        for pair in self._pairs:
            pair.grow(int(expansions), self._deadline)
            draft = pair.take_draft(below=1.3 * self.cost)
            if draft is not None and not self._finish(draft):
                pair.narrow()
        if lattice and self.path is None and math.sqrt(self._round).is_integer():
            self._cross(lattice, self._pairs[-1])
        if self._round == _CLOSER_LOOK and self.path is None:
            self.walled_off = not self._disc_gets_through()
        exhausted = all(pair.exhausted for pair in self._pairs)
        self.finished = self.walled_off or exhausted or self._round >= self._last_round

    def _cross(self, lattice: Lattice, pair: Pair) -> None:
        """From the start's tree over the lattice to the goal's; each time greedier and longer."""
        weight = 1 + (self._tables.greed - 1) * math.sqrt(self._round)
        budget = min(2000 * self._round, 100_000)
        guide = make_guide(pair.rig, lattice.graph, self._ends[1], self._fields[1], weight)
        (firsts, entries), (lasts, exits) = (
            pair.gates(side, lattice.graph.cell) for side in (0, 1)
        )
        route = search_lattice(
            pair.rig, self._scene, lattice, guide, entries, exits, budget, self._deadline
        )
        if route:
            self._finish(pair.through(firsts[route.entry], [route.path], lasts[route.exit]))

    def _finish(self, draft: Floats) -> bool:
        """Make a path of a draft, and keep it if it is the cheapest. False if there is none."""
        rig, scene = self.rig, self._scene
        if len(draft) < 2:
            return False
        path: Floats | None
        if rig.simple:
            path = shortened(rig, scene, draft, self._deadline)
        elif (path := mended(rig, scene, draft, self.end_room, self._deadline)) is None:
            return False
        cost = cost_of(rig, scene, path)
        if cost < self.cost:
            self.path, self.cost = path, cost
            self._last_round = min(self._last_round, self._round + self._rounds_worth_adding(path))
        return cost < math.inf

    def _rounds_worth_adding(self, path: Floats) -> int:
        if self._thorough:
            return _THOROUGH_ROUNDS
        # Drafts are too coarse to show which kind of short manoeuvre will mend best.
        short = not self.rig.simple and length_of(path) < 4 * self.rig.radius
        return max(1, 5 - self._round) if short else 0

    def _disc_gets_through(self) -> bool:
        floor = floor_plan(self.rig, self._scene, closely=True)
        field = flooded(self.rig, floor, self._ends[1], self._deadline)
        return distance_at(self.rig, field, self._ends[0]) < math.inf


def _slimmed(rig: Rig, share: float) -> Rig:
    parts, sides = rig.parts.copy(), [HALF_LENGTH, HALF_WIDTH]
    parts[:, sides] -= share * parts[:, sides].min(axis=1, keepdims=True)
    return rig._replace(parts=parts)
