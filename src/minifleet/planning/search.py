"""The search for one goal, in rounds that each try harder than the last.

A simple vehicle needs only Hybrid A*, since exact curves join its two trees. For any other, the
trees and the lattice both give initial guesses, which the optimiser makes drivable. It can also
push a guess out of obstacles. So if the first rounds fail, more trees are grown for shrunken
vehicles, to which narrow passages are wide. They also bend a little further and steer faster.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.bottlenecks import Bottlenecks
from minifleet.planning.collision import clearance_at
from minifleet.planning.failures import Deadline, PlanningTimedOut
from minifleet.planning.hybrid_astar.bidirectional import GOAL, START, Heuristics, TreePair
from minifleet.planning.hybrid_astar.motion_primitives import MotionPrimitives
from minifleet.planning.lattice.astar import make_guide, search_lattice
from minifleet.planning.lattice.free_space import Lattice
from minifleet.planning.lattice.gates import gates
from minifleet.planning.lattice.primitives import HEADINGS
from minifleet.planning.obstacle_heuristic import (
    ObstacleHeuristic,
    distance_at,
    flooded,
    floor_plan,
)
from minifleet.planning.path import cost_of, length_of, subdivided
from minifleet.planning.scene import Scene
from minifleet.planning.smoothing.optimiser import optimised, tightest_place
from minifleet.planning.smoothing.shortcut import shortened
from minifleet.planning.vehicle_model import VehicleModel

FIRST_EXPANSIONS, MOST_EXPANSIONS, GROWTH = 20, 250, 1.5  # of each tree in a round
# In these rounds a pair is added, whose bodies lose this share of their half width all round.
SHRINKING = {3: 0.6, 6: 0.95}
# The round in which the second heuristic joins in; most searches are over by then. A simple
# vehicle's rounds are so quick that it can wait for longer.
SECOND_HEURISTIC, SECOND_HEURISTIC_IF_SIMPLE = 4, 6
LATTICE_BUDGET, MOST_LATTICE_BUDGET = 500, 20_000  # expansions: for each round so far, and at most
_HUGGING = 1.2  # a path hugs the walls if closeness multiplies its cost by more
_THOROUGH_ROUNDS = 8  # after the first path
_SCATTER = np.array([0.8192, 0.6710, 0.5497])  # the fractions of its multiples fill a cube evenly


class _Failure(NamedTuple):
    pair: TreePair
    guess: Floats
    jammed_at: Floats


class Tables(NamedTuple):
    """What is worked out once for a vehicle and its settings."""

    primitives: MotionPrimitives
    lattice: Lattice | None  # a simple vehicle needs none
    greed: float


class Search:
    def __init__(
        self,
        model: VehicleModel,
        scene: Scene,
        tables: Tables,
        ends: tuple[Floats, Floats],
        floor: ObstacleHeuristic,
        heuristics: Heuristics,
        deadline: Deadline,
        thorough: bool,
    ) -> None:
        """A `thorough` search looks on for cheaper paths."""
        self.model, self._scene, self._tables, self._deadline = model, scene, tables, deadline
        self._ends, self._floor, self._heuristics = ends, floor, heuristics
        self._pairs = [TreePair(model, scene, tables.primitives, ends, heuristics)]
        self._bottlenecks: Bottlenecks | None = None
        self._failures: list[_Failure] = []
        self._crossings = self._dropped = 0
        self.end_clearance = min(clearance_at(model, scene, end) for end in ends)
        self.path: Floats | None = None
        self.cost, self.finished, self.walled_off = math.inf, False, False
        self._thorough, self._round, self._last_round = thorough, 0, math.inf

    @property
    def poses(self) -> int:
        return self._dropped + sum(pair.poses for pair in self._pairs)

    def advance(self) -> None:
        """One round."""
        self._round += 1
        lattice = self._tables.lattice
        learning_from = SECOND_HEURISTIC if lattice else SECOND_HEURISTIC_IF_SIMPLE
        if self.path is None and lattice and self._round in SHRINKING:
            self._pairs.append(self._shrunken_pair(self._shrunken(SHRINKING[self._round])))
        if self.path is None and self._round == learning_from:
            self._begin_learning()
        growth = GROWTH ** min(self._round - 1, 99)
        expansions = int(min(FIRST_EXPANSIONS * growth, MOST_EXPANSIONS))
        for pair in self._pairs:
            pair.grow(expansions if pair is self._pairs[0] else expansions // 2, self._deadline)
            guess = pair.take_guess(below=1.3 * self.cost)  # the optimiser may save that much
            if guess is not None and not self._finish(guess, pair):
                pair.narrow()
        new_way = False
        if self.path is None and self._bottlenecks:
            if self._round == learning_from + 1 and self._bottlenecks.squeezes:
                self.walled_off = not self._disc_gets_through()
            new_way = self._learn(self._bottlenecks, expansions)
        if self.path is None and lattice and (new_way or math.sqrt(self._round).is_integer()):
            self._cross(lattice, self._pairs[-1])
        exhausted = all(pair.exhausted for pair in self._pairs)
        self.finished = self.walled_off or exhausted or self._round >= self._last_round

    def _learn(self, bottlenecks: Bottlenecks, expansions: int) -> bool:
        """Returns whether the second heuristic now leads another way."""
        failures, self._failures = self._failures, []
        jams = [failure.jammed_at for failure in failures]
        if not bottlenecks.learn(self._pairs[0], expansions, jams):
            return False
        misled = [failure.pair for failure in failures if bottlenecks.closes(failure.guess)]
        for index, pair in enumerate(self._pairs):
            if index and pair in misled:  # its nodes beyond the closed way are of no use
                self._dropped += pair.poses
                self._pairs[index] = self._shrunken_pair(pair.model)
            else:
                pair.also_follow(bottlenecks.heuristics)
        return True

    def load_compiled_code(self) -> None:
        """That which only a long search needs."""
        self._begin_learning()
        self._pairs[0].grow(200, self._deadline)
        if self.path is not None and (self.model.differential or not self.model.simple):
            tightest_place(self.model, self._scene, self.path)
            optimised(self.model, self._scene, self.path, self.end_clearance, self._deadline)

    def _shrunken(self, share: float) -> VehicleModel:
        bodies = self.model.bodies.copy()
        loss = share * bodies["half_length"].clip(max=bodies["half_width"])
        bodies["half_length"] -= loss
        bodies["half_width"] -= loss
        bodies["hitch_limit"] *= 1 + share / 4
        return self.model._replace(bodies=bodies, steer_rate=self.model.steer_rate * (1 + share))

    def _shrunken_pair(self, model: VehicleModel) -> TreePair:
        primitives = self._tables.primitives
        pair = TreePair(model, self._scene, primitives, self._ends, self._heuristics, shrunk=True)
        if self._bottlenecks:
            pair.also_follow(self._bottlenecks.heuristics)
        return pair

    def _begin_learning(self) -> None:
        self._bottlenecks = Bottlenecks(
            self.model,
            self._scene,
            self._floor,
            self._ends,
            self._heuristics,
            self._deadline,
        )
        for pair in self._pairs:
            pair.also_follow(self._bottlenecks.heuristics)

    def _cross(self, lattice: Lattice, pair: TreePair) -> None:
        """From the start's tree over the lattice to the goal's; each time greedier and longer."""
        weight = 1 + (self._tables.greed - 1) * math.sqrt(self._round)
        budget = min(LATTICE_BUDGET * self._round, MOST_LATTICE_BUDGET)
        obstacles = (self._bottlenecks.heuristics if self._bottlenecks else self._heuristics)[GOAL]
        origin, cell = self._ends[GOAL].copy(), lattice.graph.cell
        # A narrow passage may lie between the lattice's states, so later searches move it a little.
        shift = (max(0, self._crossings - 1) * _SCATTER + 0.5) % 1 - 0.5
        origin[:3] += shift * (cell, cell, math.tau / len(HEADINGS))
        self._crossings += 1
        guide = make_guide(pair.model, lattice.graph, origin, obstacles, weight)
        (firsts, entries), (lasts, exits) = (gates(pair, s, origin, cell) for s in (START, GOAL))
        route = search_lattice(
            pair.model, self._scene, lattice, guide, entries, exits, budget, self._deadline
        )
        if route:
            self._finish(pair.through(firsts[route.entry], [route.path], lasts[route.exit]), pair)

    def _finish(self, guess: Floats, pair: TreePair) -> bool:
        """Make a path of a guess, and keep it if it is the cheapest. False if there is none."""
        model, scene = self.model, self._scene
        if len(guess) < 2:
            return False
        path: Floats | None
        if model.simple:
            path = shortened(model, scene, guess, self._deadline)
        else:
            path, jam = optimised(model, scene, guess, self.end_clearance, self._deadline)
            if jam is not None:
                self._failures.append(_Failure(pair, guess, jam))
        if path is None:
            return False
        cost = cost_of(model, scene, path)
        if model.simple and model.differential:
            path, cost = self._off_the_walls(path, cost)
        if cost < self.cost:
            self.path, self.cost = path, cost
            self._last_round = min(self._last_round, self._round + self._rounds_worth_adding(path))
        return cost < math.inf

    def _off_the_walls(self, path: Floats, cost: float) -> tuple[Floats, float]:
        """Shortcuts only join the poses that the search found. The optimiser can move them."""
        model, scene = self.model, self._scene
        if (
            not _HUGGING * cost_of(model._replace(closeness_cost=0.0), scene, path)
            < cost
            < math.inf
        ):
            return path, cost
        with contextlib.suppress(PlanningTimedOut):
            guess = subdivided(model, path, model.step / 4)
            moved = optimised(model, scene, guess, self.end_clearance, self._deadline).path
            if moved is not None and (lower := cost_of(model, scene, moved)) < cost:
                return moved, lower
        return path, cost

    def _rounds_worth_adding(self, path: Floats) -> int:
        if self._thorough:
            return _THOROUGH_ROUNDS
        # Guesses are too coarse to show which kind of short manoeuvre will turn out best.
        short = not self.model.simple and length_of(path) < 4 * self.model.radius
        return max(1, 5 - self._round) if short else 0

    def _disc_gets_through(self) -> bool:
        """On a finer grid, which may prove that there is no way at all."""
        floor = floor_plan(self.model, self._scene, closely=True)
        to_goal = flooded(self.model, floor, self._ends[GOAL], self._deadline)
        return distance_at(self.model, to_goal, self._ends[START]) < math.inf
