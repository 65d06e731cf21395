"""One tree of a Hybrid A* search: its nodes, its cells, and the order in which it grows.

Hybrid A* (Dolgov, Thrun, Montemerlo and Diebel, 2010) keeps each node's exact pose, and uses a
grid only to drop nodes: a cell holds one. A node waits in a queue with the priority

    f = g + greed × max(h_obstacles, h_free) + reluctance

where g is its cost, h_obstacles is the way round the obstacles for a disc, and h_free is the cost
of a Reeds-Shepp curve with nothing in the way. Two things are added to that.

Levels. There are several grids, each twice as fine as the last. A node joins the coarsest level
at which its cell is empty. Each level has its own queue, and finer ones get fewer turns. So a tree
strides across open floor, and in a tight place its coarse queues run dry and it inches forward.

A second heuristic. Once `bottlenecks` has proposed a way round the places where the search is
stuck, each level has a second queue that is ordered by it. Both share the nodes, as in
Multi-Heuristic A* (Aine and others, 2016), so that neither heuristic has to be right.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.collision import clearance_at
from minifleet.planning.compiled import (
    Record,
    copy,
    inline_kernel,
    lean_kernel,
    record,
    wrapped,
)
from minifleet.planning.frontier import NONE, Frontier, make_frontier, mixed, pop, push, remember
from minifleet.planning.hybrid_astar.motion_primitives import MotionPrimitives
from minifleet.planning.obstacle_heuristic import (
    Distances,
    ObstacleHeuristic,
    disc_cell,
    distance_from,
)
from minifleet.planning.path import POSE
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import VehicleModel

LEVELS = 6  # the finest cell is then a hundredth of the turning radius
FIRST, SECOND = range(2)  # the heuristics
# Greed is the weight of a heuristic. The first leaves slack for the turns and penalties that it
# does not count. The second serves searches that are in trouble, and must outweigh the closeness
# penalty too, or a tree would fill a whole room before it paid for the door.
_GREED, _SECOND_GREED = 1.6, 4.0
# The time between the turns of each queue. A level has half the turns of the next coarser, or for
# the second heuristic a third, since it has further to go. That one has most of the turns.
_WAITS = np.concatenate([3 * 2.0 ** np.arange(LEVELS), 3.0 ** np.arange(LEVELS)])
# A primitive is half a radius long and turns by up to half a radian. It must leave its cell even
# along a diagonal, so the coarsest cell is just under 0.5 / √2, in radii and in radians.
_COARSEST = 0.3
# Cells are this many times wider in a hitch angle and in the steering, because both soon settle
# as the vehicle drives on, and each such dimension multiplies the number of cells.
_HITCH_CELLS, _STEERING_CELLS = 1.4, 2.5
_DISTRICT = 0.5  # radii and radians: one primitive, so that trees which pass each other share one
_NO_SECOND_HEURISTIC = np.zeros(0, np.float32)

NODE = record(
    cost=float,  # from the root
    arrival=float,  # the signed length of the motion that ends here
    steer=float,  # at the end of that motion
    clearance=float,
    free_estimate=float,  # h_free
    reluctance=float,  # see `expansion`
    parent=np.int64,
    primitive=np.int64,
    depth=np.int32,
    cusps=np.int32,  # since the root
    cell=np.int32,  # of the obstacle heuristic
    neighbour=np.int32,  # the node that entered its district before it
    crowd=np.int32,  # how many did
    levels=np.int32,  # a bit for each level at which it waits to be expanded
)


class Tree(NamedTuple):
    frontier: Frontier
    model: VehicleModel
    backwards: bool  # the goal's tree runs backwards in time
    shrunk: bool  # its vehicle is smaller than the real one, so it must keep out of closed ways
    target: Floats  # the other tree's root
    heuristic: ObstacleHeuristic  # flooded from the target
    second: Distances  # on the same cells; empty until the search has been stuck
    greed: tuple[float, float]  # for each heuristic
    turns: Floats  # for each queue, the time of its last turn
    steps: Floats  # the path of the latest motion


def plant(
    model: VehicleModel,
    scene: Scene,
    primitives: MotionPrimitives,
    root: Floats,
    target: Floats,
    heuristic: ObstacleHeuristic,
    backwards: bool,
    shrunk: bool,
) -> Tree:
    tree = Tree(
        frontier=make_frontier(NODE, len(root), 2 * LEVELS, 1000),
        model=model,
        backwards=backwards,
        shrunk=shrunk,
        target=target,
        heuristic=heuristic,
        second=_NO_SECOND_HEURISTIC,
        greed=(_GREED, _SECOND_GREED + model.closeness_cost / 2),
        turns=np.zeros(2 * LEVELS),
        steps=np.zeros((math.ceil(primitives.length / model.step) + 2, POSE + len(root))),
    )
    _take_root(tree, scene, root)
    return tree


@lean_kernel
def _take_root(tree: Tree, scene: Scene, pose: Floats) -> None:
    frontier = tree.frontier
    root = frontier.nodes[0]
    root.cost = root.arrival = root.steer = root.free_estimate = root.reluctance = 0.0
    root.primitive = root.depth = root.cusps = root.crowd = 0
    root.parent = root.neighbour = NONE
    root.clearance = clearance_at(tree.model, scene, pose)
    root.cell, root.levels = disc_cell(tree.model, tree.heuristic, pose), (1 << LEVELS) - 1
    copy(pose, frontier.poses[0])
    frontier.filled[0] = 1
    remember(frontier.table, district_key(tree.model, pose), 0)
    enqueue(tree, 0, FIRST)


def with_second_heuristic(tree: Tree, distances: Distances) -> Tree:
    tree = tree._replace(second=distances)
    tree.frontier.queues.waiting[LEVELS:] = 0
    tree.turns[:] = 0.0
    _enqueue_all(tree, SECOND)
    return tree


@lean_kernel
def _enqueue_all(tree: Tree, heuristic: int) -> None:
    for index in range(tree.frontier.filled[0]):
        if tree.frontier.nodes[index].levels:
            enqueue(tree, index, heuristic)


@inline_kernel
def obstacle_estimate(tree: Tree, node: Record, heuristic: int) -> float:
    distances = tree.heuristic.distances if heuristic == FIRST else tree.second
    distance = distance_from(distances, tree.heuristic.cells, node.cell)
    return distance * min(1.0, tree.model.reverse_cost)


@lean_kernel
def enqueue(tree: Tree, index: int, heuristic: int) -> None:
    node = tree.frontier.nodes[index]
    estimate = max(obstacle_estimate(tree, node, heuristic), node.free_estimate)
    if heuristic == SECOND and estimate == math.inf:
        return
    greed = tree.greed[heuristic]
    priority = node.cost + greed * (estimate + node.reluctance / _GREED)
    for level in range(LEVELS):
        if node.levels >> level & 1:
            push(tree.frontier.queues, heuristic * LEVELS + level, priority, index)


@lean_kernel
def next_node(tree: Tree) -> tuple[int, int]:
    """The node to expand and its level, from the queue whose turn it is; NONE if all are dry."""
    queues = tree.frontier.queues
    while True:
        chosen, soonest = NONE, math.inf
        for queue in range(len(queues.waiting)):
            if queues.waiting[queue] and tree.turns[queue] + _WAITS[queue] < soonest:
                chosen, soonest = queue, tree.turns[queue] + _WAITS[queue]
        if chosen == NONE:
            return NONE, 0
        index, level = pop(queues, chosen)[1], chosen % LEVELS
        node = tree.frontier.nodes[index]
        if node.levels >> level & 1:  # else the other heuristic has expanded it
            node.levels ^= 1 << level
            tree.turns[chosen] = soonest
            return index, level


@inline_kernel
def cell_key(model: VehicleModel, node: Record, pose: Floats, level: int) -> int:
    per_angle = (1 << level) / _COARSEST
    per_length = per_angle / model.radius
    key = mixed(mixed(mixed(1, level), pose[0] * per_length), pose[1] * per_length)
    key = mixed(key, wrapped(pose[2]) * per_angle)
    for hitch in range(3, len(pose)):
        key = mixed(key, pose[hitch] * per_angle / _HITCH_CELLS)
    if model.ramps:
        key = mixed(key, node.steer * per_angle / _STEERING_CELLS)
        key = mixed(key, 1.0 if node.arrival > 0 else 0.0)
    return key


@inline_kernel
def district_key(model: VehicleModel, pose: Floats) -> int:
    """Of the large cell within which the two trees look for each other."""
    side = _DISTRICT * model.radius
    key = mixed(mixed(mixed(1, LEVELS), pose[0] / side), pose[1] / side)
    return mixed(key, wrapped(pose[2]) / _DISTRICT)
