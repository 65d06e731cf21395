"""Where the start's tree and the goal's tree meet.

A simple vehicle joins them exactly, by a curve: Hybrid A* calls this the analytic expansion. For
any other, two nodes meet when they are near enough for the optimiser to close the gap.
"""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import Record, inline_kernel, lean_kernel, record, sincos, wrapped
from minifleet.planning.frontier import NONE, Frontier, recall
from minifleet.planning.hybrid_astar.curves import cheapest_curve, curve_penalty, families
from minifleet.planning.hybrid_astar.reeds_shepp import PIECES, local_curve
from minifleet.planning.hybrid_astar.tree import FIRST, Tree, district_key, obstacle_estimate
from minifleet.planning.obstacle_heuristic import DETOUR
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import VehicleModel

# A gap is measured in radians of heading, and these weigh the squares of its other parts. A gap
# along the way closes by driving on. One across it needs a turn out and a turn back. A trailer
# falls into line by itself when it is pulled.
_ALONG, _ACROSS, _TOWED = 0.5, 6.0, 0.5
GAP_COST = 3.0  # radii of driving for a gap of one: turning a radian out, back, and straightening
_NEIGHBOURS = 24  # the most nodes of the other tree that a new one is compared with

# The best pair of nodes so far.
MEETING = record(
    cost=float,
    gap=float,
    widest_gap=float,  # that is accepted
    start_node=np.int64,
    goal_node=np.int64,
    family=np.int64,  # of the curve that joins them
)


@inline_kernel
def _note(meeting: Record, tree: Tree, cost: float, own: int, theirs: int) -> None:
    meeting.cost = cost
    meeting.start_node, meeting.goal_node = (theirs, own) if tree.backwards else (own, theirs)


@lean_kernel
def join_by_curve(tree: Tree, other: Frontier, scene: Scene, index: int, meeting: Record) -> None:
    """Try exact curves to the other tree's root, and to that tree where it passes by."""
    model, node, pose = tree.model, tree.frontier.nodes[index], tree.frontier.poses[index]
    nearby, curve = recall(other.table, district_key(model, pose)), local_curve(PIECES)
    for _ in range(2):  # a curve to a pose close by is all cusps, so aim further along
        nearby = other.nodes[nearby].parent if nearby > 0 else 0
    for attempt in range(2 if nearby else 1):
        aim = attempt * nearby
        theirs, start, goal = other.nodes[aim], pose, other.poses[aim]
        before, after, so_far = node.arrival, -theirs.arrival, node.cost + theirs.cost
        if tree.backwards:
            start, goal, before, after = goal, start, -after, -before
        # A curve that is much shorter than the disc's way round the obstacles must be blocked.
        least = 0.0 if aim else obstacle_estimate(tree, node, FIRST) / DETOUR - model.radius
        for family in range(families(model) if so_far + least < meeting.cost else 0):
            cost = cheapest_curve(model, family, start, goal, before, after, curve)
            if cost < least or so_far + cost >= meeting.cost:
                continue
            cost += so_far
            cost += curve_penalty(model, scene, start, curve, meeting.cost - cost)
            if cost < meeting.cost:
                _note(meeting, tree, cost, index, aim)
                meeting.family = family


@lean_kernel
def join_across_gap(tree: Tree, other: Frontier, index: int, meeting: Record) -> None:
    model, node, pose = tree.model, tree.frontier.nodes[index], tree.frontier.poses[index]
    number = recall(other.table, district_key(model, pose))
    for _ in range(_NEIGHBOURS):
        if number == NONE:
            return
        theirs = other.nodes[number]
        squared = _squared_gap(model, pose, other.poses[number])
        cusp = node.arrival * theirs.arrival > 0  # since one of them runs backwards in time
        if node.arrival * theirs.arrival < 0:  # there is no stand in which to steer
            squared += ((node.steer - theirs.steer) / (model.steer_rate * model.radius)) ** 2
        gap = math.sqrt(squared)
        cost = node.cost + theirs.cost + cusp * model.cusp_cost + GAP_COST * model.radius * gap
        if gap < meeting.widest_gap and cost < meeting.cost:
            _note(meeting, tree, cost, index, number)
            meeting.gap = gap
        number = theirs.neighbour


@inline_kernel
def _squared_gap(model: VehicleModel, pose: Floats, other: Floats) -> float:
    sin, cos = sincos(pose[2])
    dx, dy = (other[0] - pose[0]) / model.radius, (other[1] - pose[1]) / model.radius
    turned = wrapped(other[2] - pose[2])
    squared = _ALONG * (dx * cos + dy * sin) ** 2 + _ACROSS * (dy * cos - dx * sin) ** 2 + turned**2
    for hitch in range(len(pose) - 1, 2, -1):
        turned += other[hitch] - pose[hitch]
        squared += _TOWED * turned**2
    return float(squared)
