"""The peer: OMPL's RRTConnect on Reeds-Shepp curves, with a compiled collision test."""

import math
import time

import numba
import numpy as np
from ompl import base, geometric, util

util.setLogLevel(util.LOG_NONE)
util.RNG.setSeed(1)


@numba.njit("boolean(float64, float64, float64, float64[:, ::1])", cache=True)
def _is_free(x, y, heading, table):
    """By separating axes. The table's first row is the car, and the others are edges."""
    middle, half_length, half_width = table[0, 0], table[0, 1], table[0, 2]
    cos, sin = math.cos(heading), math.sin(heading)
    x, y = x + middle * cos, y + middle * sin
    for row in range(1, len(table)):
        dx, dy, ex, ey = table[row, 0] - x, table[row, 1] - y, table[row, 2], table[row, 3]
        ahead, aside = abs(ex * cos + ey * sin), abs(ey * cos - ex * sin)
        if (
            abs(dy * cos - dx * sin) <= half_width + aside
            and abs(dx * cos + dy * sin) <= half_length + ahead
            and abs(dy * ex - dx * ey) <= half_length * aside + half_width * ahead
        ):
            return False
    # A car wholly inside an obstacle has its centre inside it.
    inside = False
    for row in range(1, len(table)):
        dx, dy, ex, ey = table[row, 0] - x, table[row, 1] - y, table[row, 2], table[row, 3]
        if (dy - ey > 0) != (dy + ey > 0) and dx - dy * ex / ey > 0:
            inside = not inside
        if table[row, 4] and inside:  # the last edge of its obstacle
            return False
    return True


def plan_with_ompl(geometry, world, timeout: float) -> tuple[float, float] | None:
    """The seconds taken to solve and simplify, and the path's length. Setting up is not timed."""
    origin, body = np.array(world.start[:2]), geometry.body
    rows = [[((body.front - body.rear) / 2, body.length / 2, body.width / 2, 0, 0)]]
    for polygon in world.obstacles:
        tails, heads = polygon - origin, np.roll(polygon, -1, axis=0) - origin
        last = np.arange(len(polygon)) == len(polygon) - 1
        rows.append(np.column_stack([(heads + tails) / 2, (heads - tails) / 2, last]))
    table = np.vstack(rows)

    space = base.ReedsSheppStateSpace(geometry.wheelbase / math.tan(geometry.max_steer))
    ends, bounds = np.array([world.start[:2], world.goal[:2]]) - origin, base.RealVectorBounds(2)
    for axis in range(2):  # 8 m around both ends
        bounds.setLow(axis, ends[:, axis].min() - 8)
        bounds.setHigh(axis, ends[:, axis].max() + 8)
    space.setBounds(bounds)
    setup = geometric.SimpleSetup(space)
    setup.setStateValidityChecker(lambda s: _is_free(s.getX(), s.getY(), s.getYaw(), table))
    information = setup.getSpaceInformation()
    spacing = geometry.wheelbase / 20  # that of a plan's samples
    information.setStateValidityCheckingResolution(spacing / space.getMaximumExtent())
    states = [space.allocState(), space.allocState()]
    for state, (x, y), pose in zip(states, ends, (world.start, world.goal), strict=True):
        state.setXY(x, y)
        state.setYaw((pose[2] + math.pi) % math.tau - math.pi)
    setup.setStartAndGoalStates(*states)
    setup.setPlanner(geometric.RRTConnect(information))
    setup.setup()

    began = time.thread_time()
    setup.solve(timeout)
    if not setup.haveExactSolutionPath():
        return None
    setup.simplifySolution()
    return time.thread_time() - began, setup.getSolutionPath().length()
