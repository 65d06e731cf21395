"""The two trees of one search, and the drafts that they give."""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.kinematics import wrap_all
from minifleet.planning.failures import Deadline
from minifleet.planning.field import Field
from minifleet.planning.moves import Moves
from minifleet.planning.path import backwards, joined
from minifleet.planning.primitives import HEADINGS
from minifleet.planning.rig import Rig
from minifleet.planning.scene import Scene
from minifleet.planning.shortcut import curve_between
from minifleet.planning.tree import (
    ARRIVAL,
    COST,
    GAP_COST,
    MET_COST,
    MET_GAP,
    MET_GOAL,
    MET_START,
    NODE_POSE,
    STEERING,
    TOLERANCE,
    branch,
    grown,
    plant,
)

USUAL_GAP, NARROWEST_GAP, WIDEST_GAP = 0.45, 0.05, 1.5  # roughly in radians
_BURST = 50  # expansions between looks at the clock


class Pair:
    def __init__(
        self,
        rig: Rig,
        scene: Scene,
        moves: Moves,
        ends: tuple[Floats, Floats],
        fields: tuple[Field, Field],
    ) -> None:
        """`ends` are the start and the goal, and `fields` are flooded from them."""
        self.rig, self._scene, self._moves = rig, scene, moves
        self._trees = [
            plant(rig, scene, moves, ends[0], ends[1], fields[1], MET_START),
            plant(rig, scene, moves, ends[1], ends[0], fields[0], MET_GOAL),
        ]
        self._meeting = np.array([math.inf, 0.0, 0.0, 0.0, USUAL_GAP])

    @property
    def poses(self) -> int:
        return sum(int(tree.frontier.filled[0]) for tree in self._trees)

    @property
    def exhausted(self) -> bool:
        """A car's tree that runs dry has tried all; another vehicle's may yet be driven into."""
        dry = [not tree.frontier.waiting.any() for tree in self._trees]
        return any(dry) if self.rig.simple else all(dry)

    def grow(self, expansions: int, deadline: Deadline) -> None:
        for done in range(0, expansions, _BURST):
            for side in (0, 1):
                deadline.check()
                tree, other, burst = (
                    self._trees[side],
                    self._trees[1 - side],
                    min(_BURST, expansions - done),
                )
                self._trees[side] = grown(
                    tree, other, self._scene, self._moves, self._meeting, burst
                )

    def take_draft(self, below: float) -> Floats | None:
        """The best meeting since the last, if it costs less than that. Later gaps may be wider."""
        meeting = self._meeting
        cost, meeting[MET_COST] = meeting[MET_COST], math.inf
        meeting[TOLERANCE] = min(WIDEST_GAP, 1.2 * meeting[TOLERANCE])
        if cost >= below:
            return None
        first, last = int(meeting[MET_START]), int(meeting[MET_GOAL])
        if not self.rig.simple:
            return self.through(first, [], last)
        a, b = self._trees[0].frontier.nodes[first], self._trees[1].frontier.nodes[last]
        curve = curve_between(self.rig, a[NODE_POSE:], b[NODE_POSE:], a[ARRIVAL], -b[ARRIVAL])
        return self.through(first, [curve], last)

    def narrow(self) -> None:
        """The last draft could not be mended, so ask for a smaller gap."""
        self._meeting[TOLERANCE] = max(0.8 * self._meeting[MET_GAP], NARROWEST_GAP)

    def through(self, first: int, middle: list[Floats], last: int) -> Floats:
        """From the start to a node of its tree, and from a node of the other tree to the goal."""
        out, back = (
            branch(tree, self._scene, self._moves, node)
            for tree, node in zip(self._trees, (first, last), strict=True)
        )
        return joined(out, *middle, backwards(back))

    def gates(self, side: int, cell: float) -> tuple[list[int], Floats]:
        """The nodes of one tree that lie near a state of the goal's lattice, and those states.

        Each node gives a row of x, y, heading, whether reversing, and cost for each direction.
        """
        rig, origin, frontier = self.rig, self._trees[0].target, self._trees[side].frontier
        nodes = frontier.nodes[: frontier.filled[0]]
        poses, cos, sin = nodes[:, NODE_POSE:], math.cos(origin[2]), math.sin(origin[2])
        cells = (poses[:, :2] - origin[:2]) @ ((cos, -sin), (sin, cos)) / cell
        turned = poses[:, 2] - origin[2]
        heading = np.round(turned / math.tau * len(HEADINGS)).astype(int) % len(HEADINGS)
        angles = np.column_stack([wrap_all(turned - HEADINGS[heading]), poses[:, :2:-1]])
        gap = np.sqrt(
            np.square(np.cumsum(angles, axis=1)).sum(axis=1)  # of each body's heading
            + 3 * np.square((cells - cells.round()) * cell / rig.radius).sum(axis=1)
            + np.square(nodes[:, STEERING] / (rig.steer_rate * rig.radius))
        )
        near = np.flatnonzero(gap <= max(USUAL_GAP, 1.2 * gap.min()))
        cost = nodes[near, COST] + 2 * GAP_COST * rig.radius * gap[near]
        way = nodes[near, ARRIVAL] * (-1 if side else 1)
        states = np.column_stack([cells[near].round(), heading[near]])
        rows = [
            np.column_stack([states, np.full(len(near), reverses), cost + rig.cusp_cost * cusps])
            for reverses, cusps in ((0, way < 0), (1, way > 0))
        ]
        return 2 * near.tolist(), np.vstack(rows)
