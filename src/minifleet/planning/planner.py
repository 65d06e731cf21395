"""Planning a drive from one pose to another, for either drive and any number of trailers."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from minifleet.model.geometry import Geometry
from minifleet.model.plan import Plan
from minifleet.planning.failures import (
    Deadline,
    PlanningTimedOut,
    SearchGaveUp,
    Unreachable,
)
from minifleet.planning.hybrid_astar.motion_primitives import make_primitives
from minifleet.planning.lattice.free_space import make_lattice
from minifleet.planning.lattice.graph import make_graph
from minifleet.planning.lattice.primitives import CELLS_PER_RADIUS, Progress
from minifleet.planning.lattice.tables import primitive_model, primitives_for
from minifleet.planning.obstacle_heuristic import DETOUR, distance_at, flooded, floor_plan
from minifleet.planning.path import cost_of, samples, tractor_travel
from minifleet.planning.query import Pose, Query
from minifleet.planning.search import Search, Tables
from minifleet.planning.settings import PlannerSettings
from minifleet.planning.smoothing.refine import refined
from minifleet.planning.vehicle_model import make_model
from minifleet.world.world import World

TIMEOUT = 30.0  # s
_loaded: set[tuple[bool, bool]] = set()  # the kinds of vehicle whose kernels are in memory
_PATIENCE = 3  # rounds that other goals get after one has been reached


class Planner:
    """Plans for one vehicle. The same query gives the same plan, unless its time runs out.

    A vehicle's primitives are solved the first time that it is seen, which `progress` is told of.
    """

    def __init__(
        self,
        geometry: Geometry,
        settings: PlannerSettings | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.geometry, self.settings = geometry, settings or PlannerSettings()
        self._model = make_model(geometry, self.settings)
        if not self._model.simple:
            primitives_for(geometry, progress)
        self._tables = _tables_for(geometry, self.settings)
        _load_compiled_code(geometry, self.settings)

    def plan(
        self,
        world: World,
        start: Pose,
        goal: Pose,
        *,
        timeout: float = TIMEOUT,
        refine: bool = False,
    ) -> Plan:
        """A drive that begins exactly at `start` and ends exactly at `goal`.

        `refine` spends more of the time on a cheaper plan, by optimal control.
        """
        return self.plan_to_cheapest(world, start, [goal], timeout=timeout, refine=refine)[1]

    def plan_to_cheapest(
        self,
        world: World,
        start: Pose,
        goals: Sequence[Pose],
        *,
        timeout: float = TIMEOUT,
        refine: bool = False,
    ) -> tuple[int, Plan]:
        """The index of the goal that is cheapest to drive to, and the plan.

        Goals that are blocked or cannot be reached are skipped, unless all are.
        """
        deadline = Deadline(timeout)
        query = Query(self.geometry, self._model, world, start, goals)
        for index, goal in query.goals.items():
            if query.is_at(goal):
                standing = Plan.standing(query.to_world(query.start[None])[0])
                return index, replace(standing, planning_time=deadline.elapsed)
        searches = _race(query, self._tables, self.settings.max_poses, deadline, refine)
        if all(search.walled_off for search in searches.values()):
            raise Unreachable("the goal is walled off: no gap on the way is as wide as the vehicle")
        index, search = min(searches.items(), key=lambda item: item[1].cost)
        if (path := search.path) is None:
            raise SearchGaveUp(
                f"the search gave up after {search.poses:,} poses, though there may be a way to "
                "the goal; give the vehicle more room, or raise `max_poses`"
            )
        cost = search.cost
        if refine:
            path = refined(search.model, query.scene, path, search.end_clearance, deadline)
            cost = cost_of(search.model, query.scene, path)
        poses, steer, direction = samples(search.model, path)
        unit = self.geometry.span
        cost *= unit / self.geometry.max_speed
        length = tractor_travel(search.model, path) * unit
        return index, Plan(query.to_world(poses), steer, direction, length, deadline.elapsed, cost)


def _race(
    query: Query, tables: Tables, max_poses: int, deadline: Deadline, thorough: bool
) -> dict[int, Search]:
    """Search for all goals in turns, the nearest first, so that a hard one holds up no other.

    A goal that is plainly walled off, or further than the cost of another, gets no search.
    """
    model, scene = query.model, query.scene
    floor = floor_plan(query.model_for(*query.goals), scene)
    from_start = flooded(model, floor, query.start, deadline)
    least_cost = {
        index: distance_at(model, from_start, goal) / DETOUR * min(1, model.reverse_cost)
        for index, goal in query.goals.items()
    }
    racing = sorted((i for i in least_cost if least_cost[i] < math.inf), key=least_cost.__getitem__)
    searches: dict[int, Search] = {}
    best, patience = math.inf, _PATIENCE
    try:
        while racing:
            for index in list(racing):
                if index not in searches and least_cost[index] < best:
                    deadline.check()
                    ends = query.start, query.goals[index]
                    heuristics = from_start, flooded(model, floor, ends[1], deadline)
                    searches[index] = Search(
                        query.model_for(index),
                        scene,
                        tables,
                        ends,
                        floor,
                        heuristics,
                        deadline,
                        thorough,
                    )
                if search := searches.get(index):
                    search.advance()
                    best = min(best, search.cost)
                if (
                    not search
                    or search.finished
                    or search.poses > max_poses
                    or (patience <= 0 and search.path is None)
                ):
                    racing.remove(index)
            patience -= best < math.inf
    except PlanningTimedOut:
        if all(search.path is None for search in searches.values()):
            raise
    return searches


@functools.lru_cache(maxsize=8)
def _tables_for(geometry: Geometry, settings: PlannerSettings) -> Tables:
    model = make_model(geometry, settings)
    if model.simple:
        return Tables(make_primitives(model), None, settings.greed)
    cell = primitive_model(geometry).radius / CELLS_PER_RADIUS
    graph = make_graph(model, primitives_for(geometry), cell)
    return Tables(make_primitives(model), make_lattice(model, graph), settings.greed)


def _load_compiled_code(geometry: Geometry, settings: PlannerSettings) -> None:
    """Plan once round a rock, so that no query waits for the compiler."""
    model = make_model(geometry, settings)
    if (kind := (model.simple, model.simple and model.differential)) in _loaded:
        return
    size = geometry.span * max(2 * model.radius, model.length) / 2.5
    rock = size * np.array([(15.0, -1.0), (16.0, 0.0), (15.0, 1.0)])
    query = Query(geometry, model, World((rock,)), (0, 0, 0), [(30 * size, 0, 0)])
    search = _race(query, _tables_for(geometry, settings), 20_000, Deadline(math.inf), False)[0]
    if search.path is not None:
        samples(search.model, search.path)
    search.load_compiled_code()
    _loaded.add(kind)
