"""The search for one goal, in rounds that each try harder than the last.

A car that steers at once needs only the two trees, since exact curves join them. For any other
vehicle both the lattice and the trees make drafts, and mending makes a draft drivable.
"""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.kinematics import wrap_all
from minifleet.planning.collision import room_at
from minifleet.planning.failures import Deadline
from minifleet.planning.field import Field, distance_at, flooded, floor_plan
from minifleet.planning.lattice import Lattice, make_guide, search_lattice
from minifleet.planning.mend import mended
from minifleet.planning.moves import Moves
from minifleet.planning.path import backwards, cost_of, joined
from minifleet.planning.primitives import HEADINGS
from minifleet.planning.rig import Rig
from minifleet.planning.scene import Scene
from minifleet.planning.shortcut import curve_between, shortened
from minifleet.planning.tree import (
    ARRIVAL,
    COST,
    GAP_COST,
    MET_COST,
    MET_GAP,
    MET_GOAL,
    MET_START,
    NODE_POSE,
    ROOM,
    STEERING,
    TOLERANCE,
    branch,
    grown,
    plant,
)

MAX_NODES = 600_000  # in one tree, which bounds the memory
LATTICE_GREED = 1.3
WIDEST_GAP = 0.45
_BURST = 100  # expansions between looks at the clock
_CLOSER_LOOK = 12  # the round in which to check, on a finer field, that there is a way at all


class Search:
    def __init__(
        self,
        rig: Rig,
        scene: Scene,
        moves: Moves,
        lattice: Lattice | None,
        start: Floats,
        goal: Floats,
        floor: Field,
        from_start: Field,
        deadline: Deadline,
    ) -> None:
        self.rig, self.scene, self.moves, self.lattice = rig, scene, moves, lattice
        self.start, self.goal, self.floor, self.deadline = start, goal, floor, deadline
        self.end_room = min(room_at(rig, scene, start), room_at(rig, scene, goal))
        self.from_goal = flooded(rig, floor, goal)
        self.trees = [
            plant(rig, scene, moves, start, goal, self.from_goal, MET_START),
            plant(rig, scene, moves, goal, start, from_start, MET_GOAL),
        ]
        self.meeting = np.array([math.inf, 0.0, 0.0, 0.0, WIDEST_GAP])
        self.path: Floats | None = None
        self.cost, self.rounds, self.finished = math.inf, 0, False
        self._solved_in = 0

    def advance(self) -> None:
        """One round."""
        self.rounds += 1
        self._grow(int(40 * 1.4**self.rounds))
        if self.lattice is None:
            self._join_exactly()
        else:
            if self.path is None and self.rounds % 2:
                self._cross_lattice(self.lattice)
            self._join_nearly()
        stuck = not any(tree.frontier.waiting.any() for tree in self.trees)
        full = any(tree.frontier.filled[0] > MAX_NODES for tree in self.trees)
        if self.path is not None:
            self.finished = self.lattice is None or self.rounds >= max(4, self._solved_in + 1)
        self.finished |= stuck or full or (self.rounds == _CLOSER_LOOK and self._walled_off())

    def _grow(self, expansions: int) -> None:
        for done in range(0, expansions, _BURST):
            for side in (0, 1):
                self.deadline.check()
                self.trees[side] = grown(
                    self.trees[side],
                    self.trees[1 - side],
                    self.scene,
                    self.moves,
                    self.meeting,
                    min(_BURST, expansions - done),
                )
            if max(tree.frontier.filled[0] for tree in self.trees) > MAX_NODES:
                return

    def _branches(self, from_start: int, from_goal: int) -> tuple[Floats, Floats]:
        return (
            branch(self.trees[0], self.scene, self.moves, from_start),
            backwards(branch(self.trees[1], self.scene, self.moves, from_goal)),
        )

    def _keep(self, path: Floats) -> None:
        cost = cost_of(self.rig._replace(margin=self.rig.margin / 4), self.scene, path)
        if cost < self.cost:
            self._solved_in = self._solved_in or self.rounds
            self.path, self.cost = path, cost

    def _join_exactly(self) -> None:
        if self.meeting[MET_COST] == math.inf:
            return
        ends = int(self.meeting[MET_START]), int(self.meeting[MET_GOAL])
        first, last = self._branches(*ends)
        a, b = (tree.frontier.nodes[end] for tree, end in zip(self.trees, ends, strict=True))
        curve = curve_between(self.rig, a[NODE_POSE:], b[NODE_POSE:], a[ARRIVAL], -b[ARRIVAL])
        self._keep(shortened(self.rig, self.scene, joined(first, curve, last), self.deadline))

    def _join_nearly(self) -> None:
        """Mend the best meeting. After a failure, ask for a narrower gap for a while."""
        meeting = self.meeting
        tolerance = min(WIDEST_GAP, 1.2 * meeting[TOLERANCE])
        if meeting[MET_COST] < 1.3 * self.cost:
            draft = joined(*self._branches(int(meeting[MET_START]), int(meeting[MET_GOAL])))
            if not self._mend(draft):
                tolerance = max(0.8 * meeting[MET_GAP], 0.05)
        meeting[MET_COST], meeting[TOLERANCE] = math.inf, tolerance

    def _mend(self, draft: Floats) -> bool:
        path = mended(self.rig, self.scene, draft, self.end_room, self.deadline)
        if path is not None:
            self._keep(path)
        return path is not None

    def _cross_lattice(self, lattice: Lattice) -> None:
        """From anywhere on the start's tree to one straight pose on the goal's."""
        anchor = self._anchor()
        origin = self.trees[1].frontier.nodes[anchor, NODE_POSE:].copy()
        origin[3:] = 0
        field = flooded(self.rig, self.floor, origin) if anchor else self.from_goal
        guide = make_guide(self.rig, lattice.graph, origin, field, LATTICE_GREED)
        sources, entries = self._entries(origin, lattice.graph.cell)
        budget = int(2000 * 1.4**self.rounds)
        route = search_lattice(self.rig, self.scene, lattice, guide, entries, budget, self.deadline)
        if route is not None:
            first, last = self._branches(sources[route.entry], anchor)
            if len(draft := joined(first, route.path, last)) > 1:
                self._mend(draft)

    def _anchor(self) -> int:
        """The goal itself at first, then poses ever further from it that are straight and clear."""
        nodes = self.trees[1].frontier.nodes[: self.trees[1].frontier.filled[0]]
        bent = np.abs(nodes[:, NODE_POSE + 3 :]).sum(axis=1)
        wanted = (self.rounds - 1) * self.rig.radius / 2
        score = np.abs(nodes[:, COST] - wanted) + 2 * GAP_COST * self.rig.radius * bent
        if self.rounds > 1:
            score -= 2 * self.rig.radius * nodes[:, ROOM] / self.scene.sight
        return int(np.argmin(score))

    def _entries(self, origin: Floats, cell: float) -> tuple[list[int], Floats]:
        """The lattice states nearest to the nodes of the start's tree, where the gap is small."""
        nodes = self.trees[0].frontier.nodes[: self.trees[0].frontier.filled[0]]
        cos, sin = math.cos(origin[2]), math.sin(origin[2])
        cells = (
            (nodes[:, NODE_POSE : NODE_POSE + 2] - origin[:2]) @ ((cos, -sin), (sin, cos)) / cell
        )
        turned = nodes[:, NODE_POSE + 2] - origin[2]
        heading = np.round(turned / math.tau * len(HEADINGS)).astype(int) % len(HEADINGS)
        angles = np.column_stack(
            [wrap_all(turned - HEADINGS[heading]), nodes[:, : NODE_POSE + 2 : -1]]
        )
        gap = np.sqrt(
            np.square(np.cumsum(angles, axis=1)).sum(axis=1)
            + 3 * np.square((cells - cells.round()) * cell / self.rig.radius).sum(axis=1)
            + np.square(nodes[:, STEERING] / (self.rig.steer_rate * self.rig.radius))
        )
        cost = nodes[:, COST] + 2 * GAP_COST * self.rig.radius * gap
        near = np.flatnonzero(gap < WIDEST_GAP * 0.9**self.rounds)
        entries = np.column_stack([cells.round(), heading, nodes[:, ARRIVAL] < 0, cost])
        return near.tolist(), entries[near]

    def _walled_off(self) -> bool:
        field = flooded(self.rig, floor_plan(self.rig, self.scene, 12.0), self.goal)
        return distance_at(self.rig, field, self.start) == math.inf
