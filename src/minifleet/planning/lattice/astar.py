"""Lazy weighted A* on the state lattice, which is laid out with the goal at its origin.

A state has some fifty moves, and most are never worth following. So a move is queued at its cost
in free space, and is checked against the obstacles only when it reaches the head of the queue
(Cohen, Phillips and Likhachev, 2014).
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.planning.collision import clearance_at
from minifleet.planning.compiled import (
    Record,
    copy,
    inline_kernel,
    lean_kernel,
    record,
)
from minifleet.planning.failures import Deadline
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
from minifleet.planning.lattice.free_space import TABLE_REACH, Lattice
from minifleet.planning.lattice.graph import Graph, placed_at
from minifleet.planning.lattice.primitives import HEADINGS
from minifleet.planning.obstacle_heuristic import (
    DETOUR,
    ObstacleHeuristic,
    disc_cell,
    distance_from,
    took_a_closed_way,
)
from minifleet.planning.path import LENGTH, POSE, joined
from minifleet.planning.scene import Scene, cell_at
from minifleet.planning.vehicle_model import VehicleModel, closeness_cost, local_pose, placing_at

_TRUSTED_REACH = 34  # cells; further out, the table lacks the turns that would leave it
_BURST = 50  # expansions between looks at the clock
_COSINES, _SINES = np.cos(HEADINGS), np.sin(HEADINGS)

# A gate, at which a route may begin or end, is a node with only its state and cost filled in.
NODE = record(
    x=np.int32,
    y=np.int32,
    heading=np.int32,
    reverses=np.int32,
    cost=float,
    around=float,  # the obstacle heuristic
    parent=np.int32,
    move=np.int32,  # or the number of its gate
    checked=np.bool_,  # whether its cost includes the closeness of obstacles
    outside=np.bool_,  # whether it has left by an exit
)


class Guide(NamedTuple):
    """Where the lattice lies, and what the heuristic needs beside the table."""

    x: float
    y: float
    heading: float
    cos: float
    sin: float
    obstacles: ObstacleHeuristic  # flooded from the origin
    disc_ahead: float  # how far that heuristic's disc is ahead of a straight vehicle's pose
    cost_per_distance: float  # the least, for that disc
    weight: float  # 0 is Dijkstra's algorithm, 1 is A*, and more trades cost for speed


class Route(NamedTuple):
    entry: int
    exit: int
    path: Floats
    cost: float  # with that of both gates
    expansions: int


def make_guide(
    model: VehicleModel, graph: Graph, origin: Floats, obstacles: ObstacleHeuristic, weight: float
) -> Guide:
    def disc(pose: Floats) -> complex:
        body = placing_at(model, pose)[obstacles.body]
        return complex(body.x + obstacles.ahead * body.cos, body.y + obstacles.ahead * body.sin)

    least = math.inf
    for move in graph.moves[: graph.firsts[4]] if weight <= 1 else ():  # all quadrants are alike
        way = [disc(step[POSE:]) for step in graph.steps[move.first_row : move.end_row]]
        least = min(least, float(move.cost / np.abs(np.diff(way)).sum()))
    x, y, heading = origin[:3].tolist()
    ahead, turn = disc(np.zeros(len(origin))).real, (math.cos(heading), math.sin(heading))
    return Guide(x, y, heading, *turn, obstacles, ahead, least / DETOUR, weight)


def search_lattice(
    model: VehicleModel,
    scene: Scene,
    lattice: Lattice,
    guide: Guide,
    entries: Records,
    exits: Records,
    budget: int,
    deadline: Deadline,
) -> Route | None:
    """The cheapest route from any entry to any exit, within a budget of expansions."""
    most = _BURST * (int(np.diff(lattice.graph.firsts).max()) + 1)
    frontier = make_frontier(NODE, 0, 1, len(entries) + len(exits) + most)
    _open_gates(model, lattice, guide, frontier, entries, exits)
    gates = int(frontier.table.filled[0])
    for _ in range(0, budget, _BURST):
        deadline.check()
        frontier = with_room(frontier, most, _BURST)
        if (last := _expand(model, scene, lattice, guide, frontier, exits)) != NONE:
            entry, path = _path_to(lattice.graph, frontier.nodes, last)
            node, expansions = frontier.nodes[last], int(frontier.table.filled[0]) - gates
            path = placed_at(path, (guide.x, guide.y, guide.heading))
            return Route(entry, int(node.move), path, float(node.cost), expansions)
        if not frontier.queues.waiting[0]:
            break
    return None


def _path_to(graph: Graph, nodes: Records, last: int) -> tuple[int, Floats]:
    """The entry by which a node was reached, and the path from there."""
    node, paths = nodes[nodes[last]["parent"]], [np.zeros((1, graph.steps.shape[1]))]
    paths[0][0, POSE : POSE + 3] = node.x * graph.cell, node.y * graph.cell, HEADINGS[node.heading]
    while node["parent"] != NONE:
        move, node = graph.moves[node["move"]], nodes[node["parent"]]
        steps = graph.steps[move["first_row"] : move["end_row"]].copy()
        steps[:, POSE : POSE + 2] += node["x"] * graph.cell, node["y"] * graph.cell
        paths.insert(0, steps)
    return int(node["move"]), joined(*paths)


@inline_kernel
def _key(node: Record, is_exit: bool) -> int:
    kind = 4 * node.heading + 2 * node.reverses + is_exit
    return mixed(mixed(mixed(1, kind), node.x), node.y)


@inline_kernel
def _in_scene(guide: Guide, x: float, y: float) -> tuple[float, float]:
    return guide.x + guide.cos * x - guide.sin * y, guide.y + guide.sin * x + guide.cos * y


@inline_kernel
def _way_around(guide: Guide, cell: float, node: Record) -> float:
    x = node.x * cell + guide.disc_ahead * _COSINES[node.heading]
    y = node.y * cell + guide.disc_ahead * _SINES[node.heading]
    x, y = _in_scene(guide, x, y)
    cells = guide.obstacles.cells
    return distance_from(guide.obstacles.distances, cells, cell_at(cells, x, y))


@inline_kernel
def _priority(model: VehicleModel, lattice: Lattice, guide: Guide, node: Record) -> float:
    """From the way round the obstacles, which ignores turning, and the cost in free space.

    The larger of the two is admissible. A greedy search does better with their detours added up.
    """
    x, y, cell, table = node.x, node.y, lattice.graph.cell, lattice.free_costs
    if guide.weight <= 1:
        free = lattice.beyond
        if max(abs(x), abs(y)) <= TABLE_REACH:
            free = min(free, table[x + TABLE_REACH, y + TABLE_REACH, node.heading, node.reverses])
        around = (node.around - 3 * guide.obstacles.cells.side) * guide.cost_per_distance
        return float(node.cost + guide.weight * max(free, around))
    cells = math.sqrt(x * x + y * y)
    scale = _TRUSTED_REACH / max(cells, _TRUSTED_REACH)  # from further off, drive straight first
    column, row = int(x * scale + TABLE_REACH + 0.5), int(y * scale + TABLE_REACH + 0.5)
    detour = max(0.0, node.around - cells * cell - model.length / 2)
    rest = ((1 - scale) * cells * cell + detour) * min(1.0, model.reverse_cost)
    return float(
        node.cost + guide.weight * (table[column, row, node.heading, node.reverses] + rest)
    )


@lean_kernel
def _open_gates(
    model: VehicleModel,
    lattice: Lattice,
    guide: Guide,
    frontier: Frontier,
    entries: Records,
    exits: Records,
) -> None:
    for number in range(len(exits)):
        key = _key(exits[number], True)
        known = recall(frontier.table, key)
        if known == NONE or exits[number].cost < exits[known].cost:
            remember(frontier.table, key, number)
    for number in range(len(entries)):
        frontier.nodes[number] = entries[number]
        node = frontier.nodes[number]
        node.parent, node.move, node.checked, node.outside = NONE, number, True, False
        node.around = _way_around(guide, lattice.graph.cell, node)
        if node.around < math.inf:
            push(frontier.queues, 0, _priority(model, lattice, guide, node), number)
    frontier.filled[0] = len(entries)


@inline_kernel
def _is_beaten(frontier: Frontier, guide: Guide, node: Record) -> bool:
    """Whether its state has been expanded. Only an exact search does that again, if cheaper."""
    known = recall(frontier.table, _key(node, False))
    return known != NONE and (guide.weight > 1 or frontier.nodes[known].cost <= node.cost + 1e-9)


@lean_kernel
def _expand(
    model: VehicleModel,
    scene: Scene,
    lattice: Lattice,
    guide: Guide,
    frontier: Frontier,
    exits: Records,
) -> int:
    """One burst. Returns the node past an exit, once one is the next to expand."""
    graph, nodes, expansions = lattice.graph, frontier.nodes, 0
    while expansions < _BURST and frontier.queues.waiting[0]:
        index = pop(frontier.queues, 0)[1]
        node = nodes[index]
        if node.outside:
            return index
        if _is_beaten(frontier, guide, node):
            continue
        if not node.checked:
            penalty = _closeness(model, scene, graph, guide, nodes[node.parent], node.move)
            node.cost, node.checked = node.cost + penalty, True
            if 0 < penalty < math.inf:
                push(frontier.queues, 0, _priority(model, lattice, guide, node), index)
            if penalty > 0:
                continue
        expansions += 1
        remember(frontier.table, _key(node, False), index)
        way_out = recall(frontier.table, _key(node, True))
        if way_out != NONE:
            last, rest = nodes[frontier.filled[0]], exits[way_out].cost
            last.cost, last.parent, last.move, last.outside = node.cost + rest, index, way_out, True
            push(frontier.queues, 0, node.cost + max(1.0, guide.weight) * rest, frontier.filled[0])
            frontier.filled[0] += 1
        _queue_moves(model, lattice, guide, frontier, index)
    return NONE


@lean_kernel
def _queue_moves(
    model: VehicleModel, lattice: Lattice, guide: Guide, frontier: Frontier, index: int
) -> None:
    graph, node = lattice.graph, frontier.nodes[index]
    for number in range(graph.firsts[node.heading], graph.firsts[node.heading + 1]):
        move, child = graph.moves[number], frontier.nodes[frontier.filled[0]]
        child.x, child.y = node.x + move.x, node.y + move.y
        child.heading, child.reverses = move.to_heading, move.reverses
        child.cost = node.cost + move.cost + model.cusp_cost * (move.reverses != node.reverses)
        child.around = _way_around(guide, graph.cell, child)
        if child.around == math.inf or _is_beaten(frontier, guide, child):
            continue
        child.parent, child.move, child.checked, child.outside = index, number, False, False
        push(frontier.queues, 0, _priority(model, lattice, guide, child), frontier.filled[0])
        frontier.filled[0] += 1


@lean_kernel
def _closeness(
    model: VehicleModel, scene: Scene, graph: Graph, guide: Guide, start: Record, number: int
) -> float:
    """The penalty of a move from this state, infinite if it collides or takes a closed way."""
    pose, move = local_pose(graph.steps.shape[1] - POSE), graph.moves[number]
    distances, cells = guide.obstacles.distances, guide.obstacles.cells
    row, penalty, later, driven = move.end_row - 1, 0.0, math.inf, 0.0
    while row >= move.first_row:
        copy(graph.steps[row, POSE:], pose)
        x, y = pose[0] + start.x * graph.cell, pose[1] + start.y * graph.cell
        pose[0], pose[1] = _in_scene(guide, x, y)
        pose[2] += guide.heading
        around = distance_from(distances, cells, disc_cell(model, guide.obstacles, pose))
        if around < math.inf:
            if took_a_closed_way(around, later, driven, cells):
                return math.inf
            later, driven = around, 0.0
        if row == move.first_row:
            break
        clearance = clearance_at(model, scene, pose)
        if clearance < model.margin:
            return math.inf
        length = abs(graph.steps[row - 1, LENGTH])
        penalty += closeness_cost(model, clearance) * length
        rows = 1 if clearance < scene.sight else max(1, int(2 * model.step / length))
        row, driven = max(row - rows, move.first_row), driven + rows * length
    return penalty
