"""The lattice's free-space heuristic: a table of the cheapest routes with nothing in the way."""

from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import lean_kernel
from minifleet.planning.frontier import Queues, larger_queues, make_queues, pop, push
from minifleet.planning.lattice.graph import Graph
from minifleet.planning.lattice.primitives import HEADINGS
from minifleet.planning.vehicle_model import VehicleModel

TABLE_REACH = 48  # cells
_UNREACHED = 1e6


class Lattice(NamedTuple):
    graph: Graph
    free_costs: Floats  # to the origin, by cell in x and y, heading, and direction of arrival
    beyond: float  # the least cost of any route that is ever outside that table


def make_lattice(model: VehicleModel, graph: Graph) -> Lattice:
    """Fill the table by Dijkstra's algorithm, backwards from the origin."""
    moves, side = graph.moves, 2 * TABLE_REACH + 1
    cells = np.maximum(np.abs(moves["x"]), np.abs(moves["y"]))
    costs = np.full((side, side, len(HEADINGS), 2), _UNREACHED)
    costs[TABLE_REACH, TABLE_REACH, 0] = 0.0
    arriving = moves[moves["to_heading"].argsort(kind="stable")]
    firsts = np.searchsorted(arriving["to_heading"], np.arange(len(HEADINGS) + 1))
    queues = make_queues(1, 2)
    for reverses in range(2):
        origin = np.ravel_multi_index((TABLE_REACH, TABLE_REACH, 0, reverses), costs.shape)
        push(queues, 0, 0.0, int(origin))
    while queues.waiting[0]:
        queues = larger_queues(queues, int(queues.waiting[0]) + costs.size // 2)
        _spread(graph._replace(moves=arriving, firsts=firsts), model.cusp_cost, costs, queues)
    return Lattice(graph, costs, TABLE_REACH * float(np.min(moves["cost"] / cells)))


@lean_kernel
def _spread(inward: Graph, cusp_cost: float, costs: Floats, queues: Queues) -> None:
    """Until the queue is empty or full. The moves are sorted by the heading that they end in."""
    side, headings = len(costs), costs.shape[2]
    while 0 < queues.waiting[0] < queues.heaps.size - 2 * len(inward.moves):
        cost, state = pop(queues, 0)
        rest, reverses = divmod(state, 2)
        rest, heading = divmod(rest, headings)
        x, y = divmod(rest, side)
        if cost > costs[x, y, heading, reverses]:
            continue
        for move in inward.moves[inward.firsts[heading] : inward.firsts[heading + 1]]:
            from_x, from_y = x - move.x, y - move.y
            if move.reverses != reverses or not (0 <= from_x < side and 0 <= from_y < side):
                continue
            for before in range(2):
                total = cost + move.cost + (cusp_cost if before != reverses else 0.0)
                if total < costs[from_x, from_y, move.from_heading, before]:
                    costs[from_x, from_y, move.from_heading, before] = total
                    state = (from_x * side + from_y) * headings + move.from_heading
                    push(queues, 0, total, 2 * state + before)
