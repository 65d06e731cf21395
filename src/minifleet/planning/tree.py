"""Trees of short moves, grown from the exact start and the exact goal until they meet.

A new pose joins the coarsest level at which its cell is still empty. Each level has its own queue,
and finer ones get fewer turns. So a tree strides across open floor, and where room is short its
coarse queues run dry and it inches forward instead. The goal's tree runs backwards in time.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.collision import room_at
from minifleet.planning.compiled import copy, inner_kernel, lean_kernel, wrapped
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
from minifleet.planning.moves import AIM, WAY, Moves, make_move
from minifleet.planning.path import LENGTH, POSE, STEER_END, joined
from minifleet.planning.reeds_shepp import PIECES, cheapest_curve, tabulated_cost
from minifleet.planning.rig import Rig
from minifleet.planning.scene import Scene
from minifleet.planning.shortcut import curve_penalty

LEVELS = 6
GREED = 1.6  # the weight of the estimate
GAP_COST = 3.0  # radii of driving that it is taken to cost to close a gap of one
_TURNS_RATIO = 2.0  # of one level to the next finer
_SHORTENING = 0.8  # of the moves, from one level to the next finer
_COARSEST = 0.3  # cell, in radii and in radians
_CAUTION = 0.2  # see `make_move`
_NEIGHBOURS = 24  # of the other tree that a new node is compared with

# Columns of a node. ARRIVAL is the signed length of the move that ends at it.
COST, PARENT, MOVE, ARRIVAL, STEERING, ROOM, _NEIGHBOUR, _CROWD, _CUSPS, NODE_POSE = range(10)
# Elements of a meeting: the best pair of nodes so far, and the widest gap to accept.
MET_COST, MET_GAP, MET_START, MET_GOAL, TOLERANCE = range(5)


class Tree(NamedTuple):
    frontier: Frontier
    rig: Rig
    field: Field  # flooded from the other root
    target: Floats  # the other root
    turns: Floats  # that each level has had
    side: int  # MET_START or MET_GOAL
    steps: Floats  # scratch for a move
    curve: Floats  # scratch for a Reeds-Shepp curve


def plant(
    rig: Rig, scene: Scene, moves: Moves, root: Floats, target: Floats, field: Field, side: int
) -> Tree:
    frontier = make_frontier(NODE_POSE + len(root), LEVELS, LEVELS + 1, 1024)
    frontier.nodes[0] = (0, NONE, 0, 0, 0, room_at(rig, scene, root), NONE, 0, 0, *root)
    frontier.filled[0] = 1
    for level in range(LEVELS):
        push(frontier, level, 0.0, 0)
    remember(frontier.table, _district(rig, root), 0)
    steps = np.zeros((math.ceil(moves.length / rig.step) + 2, POSE + len(root)))
    return Tree(frontier, rig, field, target, np.zeros(LEVELS), side, steps, np.empty((PIECES, 2)))


def grown(
    tree: Tree, other: Tree, scene: Scene, moves: Moves, meeting: Floats, expansions: int
) -> Tree:
    """The tree after that many more expansions; `meeting` is improved along the way."""
    tree = tree._replace(frontier=with_room(tree.frontier, 2 * expansions * len(moves.aims)))
    _grow(tree, other.frontier, scene, moves, meeting, expansions)
    return tree


def branch(tree: Tree, scene: Scene, moves: Moves, index: int) -> Floats:
    """The path from the root to a node, found by making its moves again."""
    nodes = tree.frontier.nodes
    paths = [np.concatenate([np.zeros(POSE), nodes[index, NODE_POSE:]])[None]]
    while index:
        node, index = nodes[index], int(nodes[index, PARENT])
        rows, _, _ = _move(
            tree, scene, moves, nodes[index], int(node[MOVE]), abs(node[ARRIVAL]), 0.0
        )
        paths.insert(0, tree.steps[: rows + 1].copy())
    return joined(*paths)


@lean_kernel
def _move(
    tree: Tree, scene: Scene, moves: Moves, node: Floats, move: int, length: float, caution: float
) -> tuple[int, float, float]:
    aim = moves.aims[move]
    steer = node[STEERING] if aim[WAY] * node[ARRIVAL] > 0 else math.nan
    copy(node[NODE_POSE:], tree.steps[0, POSE:])
    return make_move(tree.rig, scene, moves, aim, length, node[ROOM], steer, caution, tree.steps)


@lean_kernel
def _grow(
    tree: Tree, other: Frontier, scene: Scene, moves: Moves, meeting: Floats, expansions: int
) -> None:
    frontier, rig = tree.frontier, tree.rig
    simple = len(rig.parts) == 1 and rig.steer_rate == math.inf
    for _ in range(expansions):
        level = _next_level(tree)
        if level == NONE:
            return
        index = pop(frontier, level)
        if simple:
            _shoot(tree, other, scene, index, meeting)
        full = moves.length * _SHORTENING**level
        for move in range(len(moves.aims)):
            aim, node = moves.aims[move], frontier.nodes[index]
            if simple and aim[WAY] * node[ARRIVAL] < 0 and aim[AIM] == node[STEERING]:
                continue  # back the way it came
            count = frontier.filled[0]
            driven = _sprout(tree, scene, moves, index, move, full)
            if full / 8 < driven < 0.99 * full:  # blocked, so also try stopping well short
                _sprout(tree, scene, moves, index, move, driven / 2)
            for child in range(count, count if simple else frontier.filled[0]):
                _meet(tree, other, child, meeting)


@inner_kernel
def _next_level(tree: Tree) -> int:
    chosen, least = NONE, math.inf
    for level in range(LEVELS):
        if tree.frontier.waiting[level] and tree.turns[level] + _TURNS_RATIO**level < least:
            chosen, least = level, tree.turns[level] + _TURNS_RATIO**level
    if chosen != NONE:
        tree.turns[chosen] = least
    return chosen


@inner_kernel
def _sprout(tree: Tree, scene: Scene, moves: Moves, index: int, move: int, length: float) -> float:
    """Add the end of one move if it is new at any level. Returns how far the move got."""
    frontier, rig = tree.frontier, tree.rig
    number = frontier.filled[0]
    node, child = frontier.nodes[index], frontier.nodes[number]
    rows, cost, room = _move(tree, scene, moves, node, move, length, _CAUTION)
    if rows == 0:
        return 0.0
    arrival = 0.0
    for row in range(rows):
        arrival += tree.steps[row, LENGTH]
    if tree.side == MET_GOAL:  # in truth it is driven the other way
        cost += arrival * (rig.reverse_cost - 1)
    child[COST] = node[COST] + cost + (rig.cusp_cost if arrival * node[ARRIVAL] < 0 else 0.0)
    child[PARENT], child[MOVE], child[ARRIVAL], child[ROOM] = index, move, arrival, room
    child[STEERING] = tree.steps[rows - 1, STEER_END]
    pose = child[NODE_POSE:]
    copy(tree.steps[rows, POSE:], pose)

    level = LEVELS
    for finer in range(LEVELS):
        key = _cell(rig, child, finer)
        known = recall(frontier.table, key)
        if known == NONE or child[COST] < frontier.nodes[known, COST] - moves.length:
            level = min(level, finer)
            remember(frontier.table, key, number)
    if level < LEVELS:
        frontier.filled[0] += 1
        district = _district(rig, pose)
        child[_NEIGHBOUR] = neighbour = recall(frontier.table, district)
        remember(frontier.table, district, number)
        child[_CROWD] = 0.0 if neighbour == NONE else frontier.nodes[neighbour, _CROWD] + 1
        child[_CUSPS] = node[_CUSPS] + (arrival * node[ARRIVAL] < 0)
        # With trailers, the ways to shunt about in one place are endless.
        reluctance = (
            (math.sqrt(child[_CROWD]) + (len(pose) > 3) * child[_CUSPS]) * len(rig.parts) / 10
        )
        estimate = GREED * _estimate(tree, moves, child) + rig.radius * reluctance
        push(frontier, level, child[COST] + estimate, number)
    return abs(arrival)


@inner_kernel
def _cell(rig: Rig, node: Floats, level: int) -> int:
    pose, fineness = node[NODE_POSE:], float(1 << level)
    per_length, per_angle = fineness / (_COARSEST * rig.radius), fineness / _COARSEST
    key = mixed(mixed(level + 1, pose[0] * per_length), pose[1] * per_length)
    key = mixed(key, wrapped(pose[2]) * per_angle)
    for hitch in range(3, len(pose)):
        key = mixed(key, pose[hitch] * per_angle * 0.7)
    if rig.steer_rate < math.inf:
        key = mixed(key, node[STEERING] * per_angle * 0.4)
        key = mixed(key, 1.0 if node[ARRIVAL] > 0 else 0.0)
    return key


@lean_kernel
def _district(rig: Rig, pose: Floats) -> int:
    """The cell within which the trees look for each other."""
    key = mixed(mixed(-1, pose[0] / (0.5 * rig.radius)), pose[1] / (0.5 * rig.radius))
    return mixed(key, wrapped(pose[2]) / 0.5)


@inner_kernel
def _free_curve(tree: Tree, node: Floats, other: Floats, other_arrival: float) -> float:
    """The curve between a node and a pose of the other tree, in the order of real time."""
    pose, arrival = node[NODE_POSE:], node[ARRIVAL]
    if tree.side == MET_START:
        return cheapest_curve(tree.rig, pose, other, arrival, -other_arrival, tree.curve)
    return cheapest_curve(tree.rig, other, pose, other_arrival, -arrival, tree.curve)


@inner_kernel
def _estimate(tree: Tree, moves: Moves, node: Floats) -> float:
    rig = tree.rig
    around = distance_at(rig, tree.field, node[NODE_POSE:]) * min(1.0, rig.reverse_cost)
    pose, target = node[NODE_POSE:], tree.target
    if tree.side == MET_GOAL:
        pose, target = target, pose
    return max(around, tabulated_cost(rig, moves.curve_costs, pose, target))


@inner_kernel
def _offer(tree: Tree, meeting: Floats, cost: float, gap: float, own: int, theirs: int) -> None:
    if cost < meeting[MET_COST]:
        meeting[MET_COST], meeting[MET_GAP] = cost, gap
        meeting[tree.side], meeting[MET_START + MET_GOAL - tree.side] = own, theirs


@inner_kernel
def _shoot(tree: Tree, other: Frontier, scene: Scene, index: int, meeting: Floats) -> None:
    """Try exact curves to the other root, and to the other tree where it passes by."""
    rig, node = tree.rig, tree.frontier.nodes[index]
    nearby = recall(other.table, _district(rig, node[NODE_POSE:]))
    for _ in range(2):  # a curve to a pose close by is all cusps, so aim further along
        nearby = int(other.nodes[nearby, PARENT]) if nearby > 0 else 0
    for aim in range(2 if nearby else 1):
        theirs = other.nodes[aim * nearby]
        cost = _free_curve(tree, node, theirs[NODE_POSE:], theirs[ARRIVAL])
        around = distance_at(rig, tree.field, node[NODE_POSE:]) * min(1.0, rig.reverse_cost)
        if aim == 0 and cost < around / DETOUR - rig.radius:
            continue  # too short to get round the obstacles
        cost += node[COST] + theirs[COST]
        if cost < meeting[MET_COST]:
            start = node[NODE_POSE:] if tree.side == MET_START else theirs[NODE_POSE:]
            cost += curve_penalty(rig, scene, start, tree.curve, meeting[MET_COST] - cost)
            _offer(tree, meeting, cost, 0.0, index, aim * nearby)


@inner_kernel
def _meet(tree: Tree, other: Frontier, index: int, meeting: Floats) -> None:
    """Look for a node of the other tree that is near enough for the gap to be mended."""
    rig, node = tree.rig, tree.frontier.nodes[index]
    pose = node[NODE_POSE:]
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    number = recall(other.table, _district(rig, pose))
    for _ in range(_NEIGHBOURS):
        if number == NONE:
            return
        theirs = other.nodes[number]
        dx, dy = theirs[NODE_POSE] - pose[0], theirs[NODE_POSE + 1] - pose[1]
        squared = (
            (dx * cos + dy * sin) ** 2 * 0.5 + (dy * cos - dx * sin) ** 2 * 6
        ) / rig.radius**2
        turned = wrapped(theirs[NODE_POSE + 2] - pose[2])
        squared += turned**2
        for hitch in range(len(pose) - 1, 2, -1):
            turned += theirs[NODE_POSE + hitch] - pose[hitch]
            squared += turned**2 * 0.5
        onward = node[ARRIVAL] * theirs[ARRIVAL]  # negative, unless they meet in a cusp
        if onward < 0:
            squared += ((node[STEERING] - theirs[STEERING]) / (rig.steer_rate * rig.radius)) ** 2
        cost = node[COST] + theirs[COST] + (rig.cusp_cost if onward > 0 else 0.0)
        gap = math.sqrt(squared)
        if gap < meeting[TOLERANCE]:
            _offer(tree, meeting, cost + GAP_COST * rig.radius * gap, gap, index, number)
        number = int(theirs[_NEIGHBOUR])
