"""Planning a drive from one pose to another, for a car with any number of trailers."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from minifleet.errors import BadInput
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.plan import Plan
from minifleet.planning.failures import (
    Deadline,
    GoalInCollision,
    PlanningTimedOut,
    StartInCollision,
    Unreachable,
)
from minifleet.planning.field import DETOUR, distance_at, flooded, floor_plan
from minifleet.planning.graph import make_graph
from minifleet.planning.lattice import Lattice, make_lattice
from minifleet.planning.moves import make_moves
from minifleet.planning.path import length_of, samples
from minifleet.planning.primitives import CELLS_PER_RADIUS, Progress
from minifleet.planning.query import Query
from minifleet.planning.rig import make_rig
from minifleet.planning.search import Search
from minifleet.planning.settings import FOR_DRIVING, DrivingSettings, PlannerSettings
from minifleet.planning.tables import primitive_rig, primitives_for
from minifleet.world.world import World

__all__ = [
    "FOR_DRIVING",
    "DrivingSettings",
    "GoalInCollision",
    "Planner",
    "PlannerSettings",
    "PlanningTimedOut",
    "StartInCollision",
    "Unreachable",
    "warm_up",
]

TIMEOUT = 30.0  # s
_PATIENCE = 2  # rounds that other goals get after one has been reached

Pose = Sequence[float] | Floats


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
        if not geometry.steered:
            raise BadInput("the planner needs a vehicle with 'drive: ackermann'")
        self.geometry, self.settings = geometry, settings or PlannerSettings()
        self._rig = make_rig(geometry, self.settings)
        self._moves = make_moves(self._rig)
        self._lattice: Lattice | None = None
        if not self._rig.simple:
            primitives_for(geometry, progress)
            self._lattice = _lattice_for(geometry, self.settings)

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

        Goals that are blocked or out of reach are skipped, unless all are.
        """
        deadline = Deadline(timeout)
        query = Query(self.geometry, self._rig, world, start, goals)
        for index, goal in query.goals.items():
            if query.is_at(goal):
                stand = query.to_world(query.start[None])
                return index, Plan(stand, np.zeros(1), np.ones(1), 0.0, deadline.elapsed)
        index, search = self._race(query, deadline)
        path, cost = search.path, search.cost
        assert path is not None
        poses, steer, direction = samples(search.rig, path)
        unit = self.geometry.wheelbase
        return index, Plan(
            query.to_world(poses),
            steer,
            direction,
            length_of(path) * unit,
            deadline.elapsed,
            cost * unit / self.geometry.max_speed,
        )

    def _race(self, query: Query, deadline: Deadline) -> tuple[int, Search]:
        """Search for all goals in turns, so that a hard one cannot hold up the others."""
        rig, scene = query.rig, query.scene
        floor = floor_plan(rig, scene)
        from_start = flooded(rig, floor, query.start)
        around = {index: distance_at(rig, from_start, goal) for index, goal in query.goals.items()}
        order = sorted(
            (index for index in around if around[index] < math.inf), key=around.__getitem__
        )
        if not order:
            raise Unreachable("the goal is walled off: no gap on the way is as wide as the vehicle")
        searches: dict[int, Search] = {}
        best, patience = math.inf, _PATIENCE
        try:
            while order:
                for index in list(order):
                    if (
                        index not in searches
                        and around[index] / DETOUR * min(1, rig.reverse_cost) < best
                    ):
                        searches[index] = Search(
                            query.rig_for(index),
                            scene,
                            self._moves,
                            self._lattice,
                            query.start,
                            query.goals[index],
                            floor,
                            from_start,
                            deadline,
                        )
                    if search := searches.get(index):
                        search.advance()
                        best = min(best, search.cost)
                    if not search or search.finished or (patience <= 0 and search.path is None):
                        order.remove(index)
                patience -= best < math.inf
        except PlanningTimedOut:
            if all(search.path is None for search in searches.values()):
                raise
        index = min(searches, key=lambda index: searches[index].cost)
        if searches[index].path is None:
            raise Unreachable("the goal is out of reach: there is no room to manoeuvre to it")
        return index, searches[index]


@functools.lru_cache(maxsize=8)
def _lattice_for(geometry: Geometry, settings: PlannerSettings) -> Lattice:
    rig, cell = make_rig(geometry, settings), primitive_rig(geometry).radius / CELLS_PER_RADIUS
    return make_lattice(rig, make_graph(rig, primitives_for(geometry), cell))


def warm_up() -> None:
    """Compile or load the kernels now, so that the first query does not wait for them."""
    from minifleet.model.vehicle import load_vehicle

    world = World(obstacles=(np.array([(4.0, -1.0), (5.0, 0.0), (4.0, 1.0)]),))
    for name in ("tpcap_car", "dynobench_trailer"):
        planner = Planner(load_vehicle(name).geometry)
        planner.plan(world, (-1.0, 0.0, 0.0), (7.0, 0.0, 0.0), timeout=math.inf)
