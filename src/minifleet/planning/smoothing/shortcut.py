"""Shortcutting a simple vehicle's path with exact curves.

Dynamic programming finds the cheapest chain of curves between poses along the path. The chain is
then cut at other poses, and the same is done again.
"""

import math

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.planning.compiled import Ints, copy, lean_kernel, record, wrapped
from minifleet.planning.failures import Deadline
from minifleet.planning.frontier import NONE
from minifleet.planning.hybrid_astar.curves import (
    NEGLIGIBLE,
    cheapest_curve,
    curve_penalty,
    families,
    write_curve,
)
from minifleet.planning.hybrid_astar.reeds_shepp import PIECES, local_curve
from minifleet.planning.path import LENGTH, POSE, joined, lenient, steps_cost, subdivided
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import VehicleModel

SPACINGS = (0.7, 0.42, 0.28, 0.21)  # radii between the poses, in each pass
# How many steps a curve may replace. Trying every number takes far longer, and saves little more.
SPANS = np.array([48, 32, 20, 13, 9, 6, 4, 3, 2])
ENOUGH = 0.007  # the share that a pass must save for another to follow
_WORTH_IT = 1e-3  # the least that a shortcut must save

# The last link of the cheapest chain to a row of the path.
_LINK = record(
    cost=float,  # of the whole chain
    arrival=float,  # its direction at the end
    first=np.int64,  # the row that it leaves from
    family=np.int64,  # of its curve, or NONE for the path's own step
)


def shortened(model: VehicleModel, scene: Scene, path: Floats, deadline: Deadline) -> Floats:
    last_cost, recheck = math.inf, lenient(model)
    for spacing in SPACINGS:
        path = subdivided(model, path, spacing * model.radius)
        links, chain = np.empty(len(path), _LINK), np.zeros((PIECES * len(path), path.shape[1]))
        cost = _link_up(model, recheck, scene, path, SPANS, links)
        path = joined(chain[_write_chain(model, path, links, chain) :])
        if cost > (1 - ENOUGH) * last_cost or deadline.remaining <= 0:
            break
        last_cost = cost
    return path


@lean_kernel
def _link_up(
    model: VehicleModel,
    recheck: VehicleModel,
    scene: Scene,
    path: Floats,
    spans: Ints,
    links: Records,
) -> float:
    """Fill `links`, and return the cost of the whole chain."""
    links[0].cost, links[0].arrival, links[0].first = 0.0, 0.0, 0
    for end in range(1, len(path)):
        best, arrival, previous = links[end], path[end - 1, LENGTH], links[end - 1]
        # A cusp is charged to the motion before it, which must therefore know the one after.
        best.cost = previous.cost + steps_cost(recheck, scene, path[end - 1 : end + 1])
        best.cost += model.cusp_cost if arrival * path[end, LENGTH] < 0 else 0.0
        best.arrival, best.first, best.family = arrival, end - 1, NONE
        # Most often, the curve that reached the last row is best for this one too.
        tried = previous.first
        _try_curves(model, scene, path, links, tried, end)
        for span in spans:
            first = max(0, end - span)
            if first != tried and first != previous.first:
                _try_curves(model, scene, path, links, first, end)
            tried = first
    return float(links[-1].cost)


@lean_kernel
def _try_curves(
    model: VehicleModel, scene: Scene, path: Floats, links: Records, first: int, end: int
) -> None:
    start, goal, best = path[first, POSE:], path[end, POSE:], links[end]
    before, curve = links[first].arrival, local_curve(PIECES)
    so_far = links[first].cost - (model.cusp_cost if before * path[first, LENGTH] < 0 else 0.0)
    apart = math.sqrt((goal[0] - start[0]) ** 2 + (goal[1] - start[1]) ** 2)
    turning = abs(wrapped(goal[2] - start[2])) * (1.0 if model.differential else model.radius)
    if so_far + max(apart, turning) * min(1.0, model.reverse_cost) > best.cost - _WORTH_IT:
        return
    for family in range(families(model)):
        cost = so_far + cheapest_curve(model, family, start, goal, before, path[end, LENGTH], curve)
        if cost < best.cost - _WORTH_IT:
            cost += curve_penalty(model, scene, start, curve, best.cost - cost)
        if cost < best.cost - _WORTH_IT:
            best.cost, best.first, best.family = cost, first, family
            for piece in curve:
                if abs(piece.length) > NEGLIGIBLE:
                    best.arrival = piece.length


@lean_kernel
def _write_chain(model: VehicleModel, path: Floats, links: Records, chain: Floats) -> int:
    """Fill `chain` from its end, and return the first row."""
    end, row = len(path) - 1, len(chain) - 1
    copy(path[end], chain[row])
    while end > 0:
        first, family = links[end].first, links[end].family
        if family == NONE:
            row -= 1
            copy(path[first], chain[row])
        else:  # written at the top, where there is room, and then moved down
            start, goal = path[first, POSE:], path[end, POSE:]
            before, after = links[first].arrival, path[end, LENGTH]
            steps = write_curve(model, family, start, goal, before, after, chain)
            for step in range(steps - 1, -1, -1):
                row -= 1
                copy(chain[step], chain[row])
        end = first
    return row
