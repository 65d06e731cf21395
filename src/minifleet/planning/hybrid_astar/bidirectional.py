"""Bidirectional Hybrid A*: one tree from the exact start and one from the exact goal."""

import math

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.planning.failures import Deadline
from minifleet.planning.hybrid_astar.curves import curve_between
from minifleet.planning.hybrid_astar.expansion import branch, grown
from minifleet.planning.hybrid_astar.meeting import MEETING
from minifleet.planning.hybrid_astar.motion_primitives import MotionPrimitives
from minifleet.planning.hybrid_astar.tree import plant, with_second_heuristic
from minifleet.planning.obstacle_heuristic import ObstacleHeuristic
from minifleet.planning.path import backwards, joined
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import VehicleModel

START, GOAL = range(2)  # the trees
USUAL_GAP, NARROWEST_GAP, WIDEST_GAP = 0.45, 0.05, 1.5  # see `meeting`
_BURST = 50  # expansions between looks at the clock

Heuristics = tuple[ObstacleHeuristic, ObstacleHeuristic]  # flooded from the start and the goal


class TreePair:
    def __init__(
        self,
        model: VehicleModel,
        scene: Scene,
        primitives: MotionPrimitives,
        ends: tuple[Floats, Floats],
        heuristics: Heuristics,
        shrunk: bool = False,
    ) -> None:
        self.model, self._scene, self._primitives = model, scene, primitives
        self._trees = [
            plant(model, scene, primitives, root, target, heuristic, side == GOAL, shrunk)
            for side, root, target, heuristic in (
                (START, ends[START], ends[GOAL], heuristics[GOAL]),
                (GOAL, ends[GOAL], ends[START], heuristics[START]),
            )
        ]
        self._meetings = np.zeros(1, MEETING)
        self._meeting = self._meetings[0]
        self._meeting["cost"], self._meeting["widest_gap"] = math.inf, USUAL_GAP

    @property
    def poses(self) -> int:
        return sum(int(tree.frontier.filled[0]) for tree in self._trees)

    @property
    def exhausted(self) -> bool:
        """A simple vehicle's tree that runs dry has tried all; another's may yet be driven into."""
        dry = [not tree.frontier.queues.waiting.any() for tree in self._trees]
        return any(dry) if self.model.simple else all(dry)

    def nodes(self, side: int) -> tuple[Records, Floats]:
        """Those of one tree, and their poses."""
        frontier = self._trees[side].frontier
        return frontier.nodes[: frontier.filled[0]], frontier.poses[: frontier.filled[0]]

    def grow(self, expansions: int, deadline: Deadline) -> None:
        trees = self._trees
        for done in range(0, expansions, _BURST):
            burst = min(_BURST, expansions - done)
            for side in (START, GOAL):
                deadline.check()
                trees[side] = grown(
                    trees[side],
                    trees[1 - side],
                    self._scene,
                    self._primitives,
                    self._meetings,
                    burst,
                )

    def also_follow(self, heuristics: Heuristics) -> None:
        """Take these as the second heuristic, in place of any earlier ones."""
        for side, tree in enumerate(self._trees):
            self._trees[side] = with_second_heuristic(tree, heuristics[1 - side].distances)

    def take_guess(self, below: float) -> Floats | None:
        """The best meeting since the last, if it costs less than that. Later gaps may be wider."""
        meeting = self._meeting
        cost, meeting["cost"] = meeting["cost"], math.inf
        meeting["widest_gap"] = min(WIDEST_GAP, 1.2 * meeting["widest_gap"])
        if cost >= below:
            return None
        first, last = int(meeting["start_node"]), int(meeting["goal_node"])
        if not self.model.simple:
            return self.through(first, [], last)
        (out, out_poses), (back, back_poses) = self.nodes(START), self.nodes(GOAL)
        ends = out_poses[first], back_poses[last], out["arrival"][first], -back["arrival"][last]
        return self.through(first, [curve_between(self.model, meeting["family"], *ends)], last)

    def narrow(self) -> None:
        """The last guess could not be made drivable, so ask for a smaller gap."""
        self._meeting["widest_gap"] = max(0.8 * self._meeting["gap"], NARROWEST_GAP)

    def through(self, first: int, middle: list[Floats], last: int) -> Floats:
        """From the start to a node of its tree, and from a node of the other tree to the goal."""
        out = branch(self._trees[START], self._scene, self._primitives, first)
        back = branch(self._trees[GOAL], self._scene, self._primitives, last)
        return joined(out, *middle, backwards(back))
