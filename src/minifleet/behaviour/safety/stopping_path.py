"""Where a vehicle goes if it obeys one more command and is then told to stop, and what it meets."""

import math

import numpy as np

from minifleet.estimation.actuator import (
    DELAY,
    DISTANCE,
    GRIP,
    HEADING,
    LAG,
    STEERED,
    VALUE,
    evolve,
    settle,
    twist,
)
from minifleet.model.arrays import Floats, kernel
from minifleet.model.contact import nearest_edge, outline_edges
from minifleet.model.footprint import outlines_at
from minifleet.model.kinematics import advance

HOLD = 0.1  # s for which a command may stay in force: two cycles, in case one is lost
BRAKING_SLICES = 8
TIME, ROLLED, TURNED = range(3)  # the columns of a path; each row is a slice of it
FREE, A_WALL, A_HITCH = -1, -2, -3  # in place of the row of the outline that is met


@kernel
def stopping_path(
    x: Floats, constants: Floats, history: Floats, times: Floats, first: float, second: float
) -> Floats:
    """The tractor's motion until it stands, if the actuators get these targets now.

    `times` are those of the actuator model's state, of the path's beginning, and of now.
    """
    x, path = x.copy(), np.zeros((5 + BRAKING_SLICES, 3))
    evolve(x, constants, history, times[0], times[1])
    late = max(times[2] + x[DELAY] - times[1], 0.0) / 2
    for row in range(len(path) - 1):
        distance, heading = x[DISTANCE], x[HEADING]
        if row < 2:  # the commands that are still on their way
            path[row, TIME] = late
            evolve(x, constants, history, times[1] + row * late, times[1] + (row + 1) * late)
        elif row < 4:
            path[row, TIME] = HOLD / 2
            settle(x, constants, first, second, HOLD / 2)
        else:
            path[row, TIME] = path[4, TIME] if row > 4 else _braking_time(x, constants)
            settle(x, constants, 0.0, second * constants[STEERED], path[row, TIME])
        path[row, ROLLED], path[row, TURNED] = x[DISTANCE] - distance, x[HEADING] - heading
    speed, turn_rate = twist(x, constants)  # what is left dies away over one lag
    path[-1, ROLLED], path[-1, TURNED] = speed * x[LAG], turn_rate * x[LAG]
    return path


@kernel
def _braking_time(x: Floats, constants: Floats) -> float:
    """Of one slice."""
    fastest = abs(x[VALUE]) if constants[STEERED] else max(abs(x[VALUE]), abs(x[VALUE + 1]))
    return float(2 * x[LAG] + fastest / constants[GRIP]) / BRAKING_SLICES


@kernel
def first_threat(
    path: Floats,
    pose: Floats,
    shape: tuple[Floats, Floats, Floats],
    walls: Floats,
    wall_margin: float,
    others: Floats,
    velocities: Floats,
    margin: float,
) -> int:
    """What the path comes too close to, and closer than standing still would.

    `shape` is the links, the boxes, and the limit of each hitch. It moves on by conservative
    advancement: no point of the vehicle goes further in one step than the gap that was left.
    """
    links, boxes, hitch_limits = shape
    lever = math.hypot(max(boxes[0, 0], boxes[0, 1]), boxes[0, 2] / 2)
    swing = 2.0 if len(links) else 1.0  # a trailer's corner may outrun the tractor's
    reach = 0.0
    for row in range(len(path)):
        reach += swing * (abs(path[row, ROLLED]) + lever * abs(path[row, TURNED]))
    inset = _inset(pose, links, boxes, walls, outline_edges(others))
    start = outlines_at(pose, links, boxes, -inset)
    wall_gap = nearest_edge(start, walls, reach + 2 * wall_margin)[0]
    if wall_gap > reach + wall_margin:
        walls = walls[:0]
    wall_margin = min(wall_margin, wall_gap - 1e-9) if wall_gap else wall_margin
    moved, others, free = pose, others.copy(), wall_gap - wall_margin
    for row in range(len(path)):
        way = swing * (abs(path[row, ROLLED]) + lever * abs(path[row, TURNED]))
        _approach(others, velocities, pose, path[row, TIME])
        edges, left = outline_edges(others), 1.0
        while left > 0:
            stride = max(min(free, margin) if len(others) else free, 0.1 * boxes[0, 2])
            share = min(left, stride / max(way, 1e-9))
            moved = advance(moved, path[row, ROLLED], path[row, TURNED], links, share)
            own, left = outlines_at(moved, links, boxes, -inset), left - share
            free = nearest_edge(own, walls, reach + 2 * abs(wall_margin))[0] - wall_margin
            if free < 0 and len(walls):
                return A_WALL
            gap, edge = nearest_edge(own, edges, margin)
            if edge >= 0 and gap < nearest_edge(start, edges, margin)[0] + 1e-9 * (gap == 0):
                return edge // 4
    for hitch in range(len(links)):
        if abs(moved[3 + hitch]) > max(hitch_limits[hitch], abs(pose[3 + hitch])):
            return A_HITCH
    return FREE


@kernel
def _inset(pose: Floats, links: Floats, boxes: Floats, walls: Floats, others: Floats) -> float:
    """How much to shrink a vehicle that already touches something, so that it has a gap to keep."""
    inset, step = 0.0, 0.05 * boxes[0, 2]
    while inset < 8 * step:
        own = outlines_at(pose, links, boxes, -inset)
        if min(nearest_edge(own, walls, step)[0], nearest_edge(own, others, step)[0]) > 1e-8:
            break
        inset += step
    return inset


@kernel
def _approach(others: Floats, velocities: Floats, pose: Floats, time: float) -> None:
    """Whatever moves away may stop at any moment, so only approaching counts."""
    for row in range(len(others)):
        dx, dy = pose[0] - others[row, 0, 0], pose[1] - others[row, 0, 1]
        if dx * velocities[row, 0] + dy * velocities[row, 1] > 0:
            for corner in range(4):
                for axis in range(2):
                    others[row, corner, axis] += velocities[row, axis] * time
