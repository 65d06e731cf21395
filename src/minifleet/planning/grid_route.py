"""The cheapest route over the obstacle heuristic's grid when some cells charge a toll, by A*."""

import math

import numpy as np
from numpy.typing import NDArray

from minifleet.planning.compiled import Ints, lean_kernel
from minifleet.planning.failures import Deadline
from minifleet.planning.frontier import NONE, Queues, larger_queues, make_queues, pop, push
from minifleet.planning.obstacle_heuristic import Distances, ObstacleHeuristic

_BURST = 20_000  # cells between looks at the clock


def cheapest_route(
    to_goal: ObstacleHeuristic, tolls: Distances, start: int, deadline: Deadline
) -> Ints:
    """Its cells, from the goal back to `start`, which the flood `to_goal` must have reached."""
    costs, parents = np.full(len(tolls), np.inf, np.float32), np.empty(len(tolls), np.int32)
    queues, goal = make_queues(1, 16 * _BURST), NONE
    costs[start], parents[start] = 0.0, NONE
    push(queues, 0, 0.0, start)
    while goal == NONE:
        deadline.check()
        if queues.waiting[0] + 8 * _BURST > queues.heaps.size:
            queues = larger_queues(queues, 2 * queues.heaps.size)
        goal = _expand(to_goal.distances, tolls, to_goal.cells.columns, costs, parents, queues)
    route = [goal]
    while route[-1] != start:
        route.append(int(parents[route[-1]]))
    return np.array(route)


@lean_kernel
def _expand(
    to_goal: Distances,
    tolls: Distances,
    columns: int,
    costs: Distances,
    parents: NDArray[np.int32],
    queues: Queues,
) -> int:
    """One burst. Returns the goal's cell once it is the next to expand."""
    for _ in range(_BURST):
        if not queues.waiting[0]:
            break
        cell = pop(queues, 0)[1]
        if to_goal[cell] == 0:
            return cell
        cost = costs[cell] + tolls[cell]
        if cost < 0:
            continue
        costs[cell] = -math.inf  # expanded, so that nothing is cheaper
        for up in range(-1, 2):
            for right in range(-1, 2):
                other = cell + up * columns + right
                total = cost + (math.sqrt(2) if up and right else 1.0)
                if to_goal[other] >= 0 and total < costs[other]:
                    costs[other], parents[other] = total, cell
                    push(queues, 0, total + to_goal[other], other)
    return NONE
