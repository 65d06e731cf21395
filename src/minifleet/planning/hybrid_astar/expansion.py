"""Growing a tree: each motion primitive is driven from a node, and its end may become a node."""

import math

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.planning.collision import placing_clearance
from minifleet.planning.compiled import Ints, Record, copy, inline_kernel, lean_kernel
from minifleet.planning.frontier import NONE, Frontier, recall, remember, with_room
from minifleet.planning.hybrid_astar.curves import tabulated_cost
from minifleet.planning.hybrid_astar.meeting import join_across_gap, join_by_curve
from minifleet.planning.hybrid_astar.motion_primitives import MotionPrimitives, drive_primitive
from minifleet.planning.hybrid_astar.tree import (
    LEVELS,
    Tree,
    cell_key,
    district_key,
    enqueue,
    next_node,
)
from minifleet.planning.obstacle_heuristic import disc_cell, distance_from, took_a_closed_way
from minifleet.planning.path import LENGTH, POSE, STEER, STEER_END
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import (
    SPIN,
    VehicleModel,
    driving_time,
    local_placing,
    local_pose,
    place,
    roll,
)

# From one level to the next finer, cells halve but primitives shrink only to this share. An
# obstacle cuts them short where that is needed, and elsewhere long ones get further.
_SHORTENING = 0.8
# A motion stops once it has only this share of its first clearance: creeping closer takes many
# collision checks and gains little.
_CAUTION = 0.2
# A vehicle that steers slowly is cornered if it would hit something within this many radii. Such a
# node has got furthest, yet mostly leads nowhere, so it leaves the coarse cells to better ones.
_LOOK, _CORNERED_LEVEL = 0.25, 2
_RELUCTANCE = 0.1  # radii for each body; see `_reluctance`


def grown(
    tree: Tree,
    other: Tree,
    scene: Scene,
    primitives: MotionPrimitives,
    meeting: Records,
    expansions: int,
) -> Tree:
    """The tree after that many more expansions. The one `meeting` is improved along the way."""
    most = 2 * expansions * len(primitives.aims)
    frontier = with_room(tree.frontier, most, (LEVELS + 1) * most)
    if frontier is not tree.frontier:
        tree = tree._replace(frontier=frontier)
    _grow(tree, other.frontier, scene, primitives, meeting, expansions)
    return tree


def branch(tree: Tree, scene: Scene, primitives: MotionPrimitives, index: int) -> Floats:
    """The path from the root to a node, found by driving its primitives again."""
    depth, (rows, columns) = int(tree.frontier.nodes["depth"][index]), tree.steps.shape
    path = np.zeros((depth * rows + 1, columns))
    return path[: _retrace(tree, scene, primitives, index, np.empty(depth, np.int64), path) + 1]


@lean_kernel
def _retrace(
    tree: Tree, scene: Scene, primitives: MotionPrimitives, last: int, chain: Ints, path: Floats
) -> int:
    nodes, row, index = tree.frontier.nodes, 0, last
    for depth in range(len(chain) - 1, -1, -1):
        chain[depth], index = index, nodes[index].parent
    for index in chain:
        node = nodes[index]
        parent, primitive, length = node.parent, node.primitive, node.arrival
        row += _drive(tree, scene, primitives, parent, primitive, abs(length), 0.0, path[row:])[0]
    copy(tree.frontier.poses[last], path[row, POSE:])
    return row


@inline_kernel
def _drive(
    tree: Tree,
    scene: Scene,
    primitives: MotionPrimitives,
    index: int,
    primitive: int,
    length: float,
    caution: float,
    path: Floats,
) -> tuple[int, float, float]:
    node = tree.frontier.nodes[index]
    steer = node.steer if primitives.aims[primitive].direction * node.arrival > 0 else math.nan
    least = caution * node.clearance
    copy(tree.frontier.poses[index], path[0, POSE:])
    return drive_primitive(
        tree.model, scene, primitives, primitive, length, node.clearance, steer, least, path
    )


@lean_kernel
def _grow(
    tree: Tree,
    other: Frontier,
    scene: Scene,
    primitives: MotionPrimitives,
    meeting: Records,
    expansions: int,
) -> None:
    frontier, model = tree.frontier, tree.model
    for _ in range(expansions):
        index, level = next_node(tree)
        if index == NONE:
            return
        if model.simple:
            join_by_curve(tree, other, scene, index, meeting[0])
        full, first_child = primitives.length * _SHORTENING**level, frontier.filled[0]
        for primitive in range(len(primitives.aims)):
            if _is_pointless(model, frontier.nodes[index], primitives.aims[primitive]):
                continue
            driven = _add_child(tree, scene, primitives, index, primitive, full)
            if full / 8 < driven < 0.99 * full:  # blocked, so also try stopping well short
                _add_child(tree, scene, primitives, index, primitive, driven / 2)
        for child in range(first_child, first_child if model.simple else frontier.filled[0]):
            join_across_gap(tree, other, child, meeting[0])


@inline_kernel
def _is_pointless(model: VehicleModel, node: Record, aim: Record) -> bool:
    """A cusp to go back the way it came, or to turn on the spot, which needs none."""
    if aim.direction * node.arrival >= 0:
        return False
    return bool(abs(aim.steer) == SPIN or (model.simple and aim.steer == node.steer))


@lean_kernel
def _add_child(
    tree: Tree,
    scene: Scene,
    primitives: MotionPrimitives,
    index: int,
    primitive: int,
    length: float,
) -> float:
    """Keep the end of one primitive if it is new at any level. Returns how far it got."""
    frontier, model, steps = tree.frontier, tree.model, tree.steps
    rows, cost, clearance = _drive(
        tree, scene, primitives, index, primitive, length, _CAUTION, steps
    )
    if rows == 0:
        return 0.0
    number, arrival = frontier.filled[0], 0.0
    for step in steps[:rows]:
        arrival += step[LENGTH]
        if tree.backwards:  # in truth it is driven the other way
            cost += driving_time(model, step[STEER], -step[LENGTH])
            cost -= driving_time(model, step[STEER], step[LENGTH])
    node, child, pose = frontier.nodes[index], frontier.nodes[number], frontier.poses[number]
    cusp = arrival * node.arrival < 0
    child.cost, child.cusps = node.cost + cost + cusp * model.cusp_cost, node.cusps + cusp
    child.parent, child.primitive, child.depth = index, primitive, node.depth + 1
    child.arrival, child.steer, child.clearance = arrival, steps[rows - 1, STEER_END], clearance
    copy(steps[rows, POSE:], pose)
    child.cell = disc_cell(model, tree.heuristic, pose)
    if tree.shrunk and len(tree.second):
        cells = tree.heuristic.cells
        before = distance_from(tree.second, cells, node.cell)
        after = distance_from(tree.second, cells, child.cell)
        if took_a_closed_way(before, after, abs(arrival), cells):
            return abs(arrival)

    cornered = not model.simple and _is_cornered(model, scene, child, pose)
    level = _claim_cells(tree, number, primitives.length, _CORNERED_LEVEL if cornered else 0)
    if level != NONE:
        frontier.filled[0], child.levels = number + 1, 1 << level
        district = district_key(model, pose)
        child.neighbour = recall(frontier.table, district)
        child.crowd = 0 if child.neighbour == NONE else frontier.nodes[child.neighbour].crowd + 1
        remember(frontier.table, district, number)
        start, goal = (tree.target, pose) if tree.backwards else (pose, tree.target)
        child.free_estimate = tabulated_cost(model, primitives.curve_costs, start, goal)
        child.reluctance = _reluctance(model, child, cornered)
        for heuristic in range(2 if len(tree.second) else 1):
            enqueue(tree, number, heuristic)
    return abs(arrival)


@inline_kernel
def _is_cornered(model: VehicleModel, scene: Scene, node: Record, pose: Floats) -> bool:
    """Whether it would soon hit something if it drove on as it does."""
    ahead, placing = local_pose(len(pose)), local_placing(len(model.bodies))
    roll(
        model,
        pose,
        node.steer,
        node.steer,
        math.copysign(_LOOK * model.radius, node.arrival),
        ahead,
    )
    place(model.bodies, ahead, placing)
    return placing_clearance(model, scene, placing) < 0


@inline_kernel
def _claim_cells(tree: Tree, number: int, much: float, first: int) -> int:
    """Take each cell that is empty or whose node costs `much` more.

    Only levels from the `first` on count. Returns the coarsest at which it took one.
    """
    frontier, coarsest = tree.frontier, NONE
    node, pose = frontier.nodes[number], frontier.poses[number]
    for level in range(LEVELS - 1, first - 1, -1):
        key = cell_key(tree.model, node, pose, level)
        known = recall(frontier.table, key)
        if known == NONE or node.cost < frontier.nodes[known].cost - much:
            coarsest = level
            remember(frontier.table, key, number)
    return coarsest


@inline_kernel
def _reluctance(model: VehicleModel, node: Record, cornered: bool) -> float:
    """What makes a node wait although the heuristics favour it.

    They know nothing of hitches, and with trailers the ways to shunt about in one place are
    endless. So a node waits longer the more crowded its district is, and the more cusps led to it.
    A cornered one waits for the primitive that it will take to back away.
    """
    bodies = len(model.bodies)
    shunting = math.sqrt(node.crowd) + (node.cusps if bodies > 1 else 0)
    return float(model.radius * (_RELUCTANCE * bodies * shunting + cornered / 2))
