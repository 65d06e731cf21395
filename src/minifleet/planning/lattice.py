"""A* on the state lattice, which is laid out with the goal at its origin."""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.collision import room_at
from minifleet.planning.compiled import copy, inner_kernel, lean_kernel
from minifleet.planning.failures import Deadline
from minifleet.planning.field import DETOUR, Field, distance_at
from minifleet.planning.frontier import (
    NONE,
    Frontier,
    make_frontier,
    mixed,
    pop,
    push,
    recall,
    remember,
    with_room,
)
from minifleet.planning.graph import (
    CELLS_X,
    CELLS_Y,
    END_ROW,
    FIRST_ROW,
    FROM,
    REVERSES,
    TO,
    Graph,
    placed_at,
)
from minifleet.planning.path import LENGTH, POSE, joined
from minifleet.planning.primitives import HEADINGS
from minifleet.planning.rig import COS, SIN, Rig, X, Y, closeness_cost, place
from minifleet.planning.scene import Scene

TABLE_REACH = 48  # cells
_TRUSTED_REACH = 34  # further out, the table lacks the turns that would leave it
_BURST = 250  # expansions between looks at the clock

_UNREACHED = 1e6
_OUTSIDE = -1.0  # in place of a heading, for the state that every exit leads to

# Columns of a node, of which a gate has the first five. The move of an entry or exit is its number.
_X, _Y, _HEADING, _REVERSES, _COST, _PARENT, _MOVE, _CLOSED = range(8)


class Lattice(NamedTuple):
    graph: Graph
    free_costs: Floats  # to the origin, by cell in x and y, heading, and direction of arrival
    beyond: float  # the least cost of any route that is ever outside that table


class Guide(NamedTuple):
    """Where the lattice lies, and what the heuristic needs beside the table."""

    origin: Floats
    field: Field  # flooded from the origin
    cost_per_distance: float
    weight: float  # 0 is Dijkstra's algorithm, 1 is A*, and more trades cost for speed


def make_lattice(rig: Rig, graph: Graph) -> Lattice:
    """Tabulate the cost in free space, by searching backwards from the origin."""
    beyond = TABLE_REACH * float(
        np.min(graph.costs / np.abs(graph.moves[:, [CELLS_X, CELLS_Y]]).max(axis=1))
    )
    side = 2 * TABLE_REACH + 1
    costs = np.full((side, side, len(HEADINGS), 2), _UNREACHED)
    costs[TABLE_REACH, TABLE_REACH, 0] = 0.0
    arriving = graph.moves[:, TO].argsort(kind="stable")
    firsts = np.searchsorted(graph.moves[arriving, TO], np.arange(len(HEADINGS) + 1))
    inward = graph._replace(moves=graph.moves[arriving], costs=graph.costs[arriving], firsts=firsts)
    frontier = make_frontier(1, 1, 0, costs.size // 4)
    push(frontier, 0, 0.0, 2 * (TABLE_REACH * side + TABLE_REACH) * len(HEADINGS))
    push(frontier, 0, 0.0, 2 * (TABLE_REACH * side + TABLE_REACH) * len(HEADINGS) + 1)
    while frontier.waiting[0]:
        frontier.filled[0] = frontier.waiting[0]
        frontier = with_room(frontier, costs.size // 8)
        _spread(inward, rig.cusp_cost, costs, frontier)
    return Lattice(graph, costs, beyond)


@lean_kernel
def _spread(inward: Graph, cusp_cost: float, costs: Floats, frontier: Frontier) -> None:
    side, headings = len(costs), costs.shape[2]
    while 0 < frontier.waiting[0] < len(frontier.nodes) - 2 * len(inward.moves):
        cost = frontier.heaps[0, 0, 0]
        rest, reverses = divmod(pop(frontier, 0), 2)
        rest, heading = divmod(rest, headings)
        x, y = divmod(rest, side)
        if cost > costs[x, y, heading, reverses]:
            continue
        for index in range(inward.firsts[heading], inward.firsts[heading + 1]):
            move = inward.moves[index]
            from_x, from_y = x - move[CELLS_X], y - move[CELLS_Y]
            if move[REVERSES] != reverses or not (0 <= from_x < side and 0 <= from_y < side):
                continue
            for before in range(2):
                total = cost + inward.costs[index] + (cusp_cost if before != reverses else 0.0)
                if total < costs[from_x, from_y, move[FROM], before]:
                    costs[from_x, from_y, move[FROM], before] = total
                    state = (from_x * side + from_y) * headings + move[FROM]
                    push(frontier, 0, total, 2 * state + before)


def make_guide(rig: Rig, graph: Graph, origin: Floats, field: Field, weight: float) -> Guide:
    return Guide(origin, field, _least_cost_per_distance(rig, graph, field) / DETOUR, weight)


@lean_kernel
def _least_cost_per_distance(rig: Rig, graph: Graph, field: Field) -> float:
    """Over all moves, for the point whose way the field measures."""
    least, body = math.inf, rig.placed[field.body]
    for index in range(graph.firsts[4]):  # the other quadrants are alike
        distance = last_x = last_y = 0.0
        for row in range(graph.moves[index, FIRST_ROW], graph.moves[index, END_ROW]):
            place(rig.parts, graph.steps[row, POSE:], rig.placed)
            x, y = body[X] + field.ahead * body[COS], body[Y] + field.ahead * body[SIN]
            if row > graph.moves[index, FIRST_ROW]:
                distance += math.sqrt((x - last_x) ** 2 + (y - last_y) ** 2)
            last_x, last_y = x, y
        least = min(least, graph.costs[index] / distance)
    return least


class Route(NamedTuple):
    entry: int
    exit: int
    path: Floats
    cost: float  # with that of both gates
    expansions: int


def search_lattice(
    rig: Rig,
    scene: Scene,
    lattice: Lattice,
    guide: Guide,
    entries: Floats,
    exits: Floats,
    budget: int,
    deadline: Deadline,
) -> Route | None:
    """The cheapest route from any entry to any exit, within a budget of expansions.

    These gates are rows of x, y, heading, whether reversing, and the cost of using them.
    """
    most_moves = int(np.diff(lattice.graph.firsts).max()) + 1
    frontier = make_frontier(8, 1, 1, len(entries) + len(exits) + _BURST * most_moves)
    _post_exits(frontier, exits)
    _enter(rig, lattice, guide, frontier, entries)
    for _ in range(0, budget, _BURST):
        deadline.check()
        frontier = with_room(frontier, _BURST * most_moves)
        last = _expand(rig, scene, lattice, guide, frontier)
        if last != NONE:
            return _route(lattice.graph, guide, frontier, last)
        if not frontier.waiting[0]:
            break
    return None


def _route(graph: Graph, guide: Guide, frontier: Frontier, last: int) -> Route:
    node = frontier.nodes[int(frontier.nodes[last, _PARENT])]
    paths = [np.zeros((1, graph.steps.shape[1]))]
    paths[0][0, POSE : POSE + 3] = *(node[:_HEADING] * graph.cell), HEADINGS[int(node[_HEADING])]
    while node[_PARENT] != NONE:
        move, node = graph.moves[int(node[_MOVE])], frontier.nodes[int(node[_PARENT])]
        frame = (node[_X] * graph.cell, node[_Y] * graph.cell, 0.0)
        paths.insert(0, placed_at(graph.steps[move[FIRST_ROW] : move[END_ROW]], frame))
    expansions = int(frontier.nodes[: frontier.filled[0], _CLOSED].sum())
    path = placed_at(joined(*paths), guide.origin)
    cost, way_out = frontier.nodes[last, [_COST, _MOVE]].tolist()
    return Route(int(node[_MOVE]), int(way_out), path, cost, expansions)


@inner_kernel
def _key(x: float, y: float, heading: float, reverses: float) -> int:
    return mixed(mixed(mixed(1, x), y), 2 * heading + reverses)


@inner_kernel
def _estimate(rig: Rig, lattice: Lattice, guide: Guide, node: Floats) -> float:
    """From the cost round the obstacles, which ignores turning, and the cost in free space.

    The larger of the two is admissible. A greedy search does better with their detours added up.
    """
    x, y, heading, reverses = node[_X], node[_Y], int(node[_HEADING]), int(node[_REVERSES])
    graph, origin, pose = lattice.graph, guide.origin, rig.scratch[4]
    copy(graph.steps[graph.moves[graph.firsts[heading], FIRST_ROW], POSE:], pose)
    _shift(pose, x * graph.cell, y * graph.cell, origin, math.cos(origin[2]), math.sin(origin[2]))
    around = distance_at(rig, guide.field, pose)
    if guide.weight <= 1:
        free = lattice.beyond
        if max(abs(x), abs(y)) <= TABLE_REACH:
            free = min(
                free,
                lattice.free_costs[int(x) + TABLE_REACH, int(y) + TABLE_REACH, heading, reverses],
            )
        return max(free, (around - 3 * guide.field.cell) * guide.cost_per_distance)
    cells = math.sqrt(x * x + y * y)
    scale = _TRUSTED_REACH / max(cells, _TRUSTED_REACH)  # from further off, drive straight first
    column, row = int(x * scale + TABLE_REACH + 0.5), int(y * scale + TABLE_REACH + 0.5)
    detour = max(0.0, around - cells * graph.cell - rig.length / 2)
    rest = (1 - scale) * cells * graph.cell + detour
    return float(
        lattice.free_costs[column, row, heading, reverses] + rest * min(1.0, rig.reverse_cost)
    )


@inner_kernel
def _shift(pose: Floats, x: float, y: float, origin: Floats, cos: float, sin: float) -> None:
    """Move a pose by x and y on the lattice, and then into the scene's frame."""
    x, y = pose[0] + x, pose[1] + y
    pose[0], pose[1] = origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y
    pose[2] += origin[2]


@inner_kernel
def _add(rig: Rig, lattice: Lattice, guide: Guide, frontier: Frontier) -> None:
    """Keep the node that has been written after the last."""
    index = frontier.filled[0]
    node = frontier.nodes[index]
    estimate = _estimate(rig, lattice, guide, node)
    if estimate < math.inf:
        frontier.filled[0], node[_CLOSED] = index + 1, 0.0
        remember(frontier.table, _key(node[_X], node[_Y], node[_HEADING], node[_REVERSES]), index)
        push(frontier, 0, node[_COST] + guide.weight * estimate, index)


@lean_kernel
def _post_exits(frontier: Frontier, exits: Floats) -> None:
    """They are kept as nodes that are in no queue, under keys of their own."""
    for index in range(len(exits)):
        node = frontier.nodes[index]
        copy(exits[index], node)
        node[_CLOSED] = 0.0
        key = mixed(_key(node[_X], node[_Y], node[_HEADING], node[_REVERSES]), _OUTSIDE)
        known = recall(frontier.table, key)
        if known == NONE or node[_COST] < frontier.nodes[known, _COST]:
            remember(frontier.table, key, index)
    frontier.filled[0] = len(exits)


@inner_kernel
def _leave(frontier: Frontier, index: int, way_out: int, weight: float) -> None:
    cost, rest = frontier.nodes[index, _COST], frontier.nodes[way_out, _COST]
    node = frontier.nodes[frontier.filled[0]]
    node[_HEADING], node[_CLOSED] = _OUTSIDE, 0.0
    node[_COST], node[_PARENT], node[_MOVE] = cost + rest, index, way_out
    push(frontier, 0, cost + max(1.0, weight) * rest, frontier.filled[0])
    frontier.filled[0] += 1


@lean_kernel
def _enter(rig: Rig, lattice: Lattice, guide: Guide, frontier: Frontier, entries: Floats) -> None:
    for index in range(len(entries)):
        node = frontier.nodes[frontier.filled[0]]
        copy(entries[index], node)
        node[_PARENT], node[_MOVE] = NONE, index
        known = recall(frontier.table, _key(node[_X], node[_Y], node[_HEADING], node[_REVERSES]))
        if known == NONE or node[_COST] < frontier.nodes[known, _COST]:
            _add(rig, lattice, guide, frontier)


@lean_kernel
def _expand(rig: Rig, scene: Scene, lattice: Lattice, guide: Guide, frontier: Frontier) -> int:
    """One burst. Returns the node past an exit, once one is the next to expand."""
    graph, nodes = lattice.graph, frontier.nodes
    for _ in range(_BURST):
        if not frontier.waiting[0]:
            break
        index = pop(frontier, 0)
        node = nodes[index]
        x, y, heading = node[_X], node[_Y], int(node[_HEADING])
        if heading == _OUTSIDE:
            return index
        key = _key(x, y, node[_HEADING], node[_REVERSES])
        if recall(frontier.table, key) != index:
            continue  # a cheaper way here has been found since
        node[_CLOSED], way_out = 1.0, recall(frontier.table, mixed(key, _OUTSIDE))
        if way_out != NONE:
            _leave(frontier, index, way_out, guide.weight)
        for number in range(graph.firsts[heading], graph.firsts[heading + 1]):
            move, child = graph.moves[number], nodes[frontier.filled[0]]
            child[_X], child[_Y] = x + move[CELLS_X], y + move[CELLS_Y]
            child[_HEADING], child[_REVERSES] = move[TO], move[REVERSES]
            key = _key(child[_X], child[_Y], child[_HEADING], child[_REVERSES])
            known = recall(frontier.table, key)
            if known != NONE and guide.weight > 1 and nodes[known, _CLOSED]:
                continue
            to_beat = math.inf if known == NONE else nodes[known, _COST] - 1e-9
            cost = node[_COST] + graph.costs[number]
            cost += rig.cusp_cost if move[REVERSES] != node[_REVERSES] else 0.0
            if cost < to_beat:
                cost += _closeness(rig, scene, graph, guide.origin, number, x, y)
            if cost < to_beat:
                child[_COST], child[_PARENT], child[_MOVE] = cost, index, number
                _add(rig, lattice, guide, frontier)
    return NONE


@inner_kernel
def _closeness(
    rig: Rig, scene: Scene, graph: Graph, origin: Floats, move: int, x: float, y: float
) -> float:
    """The penalty of a move from this cell, which is infinite if it collides."""
    pose, cos, sin = rig.scratch[4], math.cos(origin[2]), math.sin(origin[2])
    row, penalty = graph.moves[move, END_ROW] - 1, 0.0
    while row > graph.moves[move, FIRST_ROW]:
        copy(graph.steps[row, POSE:], pose)
        _shift(pose, x * graph.cell, y * graph.cell, origin, cos, sin)
        room = room_at(rig, scene, pose)
        if room < rig.margin:
            return math.inf
        length = abs(graph.steps[row - 1, LENGTH])
        rows = 1 if room < scene.sight else max(1, int(2 * rig.step / length))
        penalty += closeness_cost(rig, room) * length
        row -= rows
    return penalty
