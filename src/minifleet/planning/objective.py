"""What mending minimises: the squares of all that is broken, plus a small share of the cost.

The unknowns are a row for each knot: its pose, its steering, and the distance to the next knot.
"""

import math
from typing import NamedTuple

from minifleet.model.arrays import Floats
from minifleet.planning.banded import Equations, add_square, add_term
from minifleet.planning.compiled import copy, inner_kernel, lean_kernel
from minifleet.planning.contacts import (
    AT_X,
    AT_Y,
    CONTACTS,
    GAP,
    NORMAL_X,
    NORMAL_Y,
    WHEN,
    find_contacts,
)
from minifleet.planning.rig import HITCH_EASY, HITCH_LIMIT, HITCH_X, HITCH_Y, Rig, place, roll
from minifleet.planning.scene import Scene

GLANCES = 3  # at the obstacles, in each step
INSIDE = 0.995  # the share of each limit to aim for, since a penalty is always exceeded a little
_NUDGE = 1e-7
FOLDING_COST = 30.0  # per unit driven and square radian past a hitch's easy angle
_RUN_IN_COST = 10.0  # per unit driven and square radian of steering or hitch


class Problem(NamedTuple):
    directions: Floats  # of each step; zero for steering at a stand
    run_in: Floats  # how much each knot belongs to the straight before the goal
    spacing: float  # the usual distance between knots
    shortest: float  # the least distance between knots
    margin: float
    placings: Floats  # scratch for two placings of the vehicle
    contacts: Floats  # scratch
    slopes: Floats  # scratch for a step's Jacobian


@lean_kernel
def objective(
    rig: Rig,
    scene: Scene,
    problem: Problem,
    knots: Floats,
    share: float,
    equations: Equations,
    derive: bool,
) -> float:
    """Its value. With `derive`, its Gauss-Newton equations are added to `equations`."""
    total = 0.0
    place(rig.parts, knots[0], problem.placings[0])
    glance = 0
    for index in range(len(knots) - 1):
        total += _pose_terms(rig, problem, knots, index, share, equations)
        total += _steering_terms(rig, problem, knots, index, share, equations, derive)
        total += _motion_terms(rig, problem, knots, index, equations, derive)
        for part in range(GLANCES if problem.directions[index] else 0):
            glance += 1
            before, after = problem.placings[1 - glance % 2], problem.placings[glance % 2]
            _between(rig, knots, index, problem.directions[index], (part + 1) / GLANCES)
            place(rig.parts, rig.scratch[3], after)
            total += _room_terms(
                rig, scene, problem, before, after, index, part, share, equations, derive
            )
    return total + _pose_terms(rig, problem, knots, len(knots) - 1, share, equations)


@inner_kernel
def _past(equations: Equations, unknown: int, weight: float, value: float, limit: float) -> float:
    if abs(value) <= limit:
        return 0.0
    return add_square(equations, unknown, weight, value - math.copysign(limit, value))


@inner_kernel
def _pose_terms(
    rig: Rig, problem: Problem, knots: Floats, index: int, share: float, equations: Equations
) -> float:
    """The limits and costs of one knot's angles."""
    knot, first, size = knots[index], index * knots.shape[1], knots.shape[1] - 2
    weight = 2 * share * problem.spacing
    straight = weight * _RUN_IN_COST * problem.run_in[index]
    total = _past(equations, first + size, 1.0, knot[size], INSIDE * rig.max_steer)
    total += add_square(equations, first + size, weight * rig.steer_cost + straight, knot[size])
    for column in range(3, size):
        part, unknown, angle = rig.parts[column - 2], first + column, knot[column]
        limit = INSIDE * part[HITCH_LIMIT] - 0.04 * problem.spacing**2  # it peaks between knots
        total += _past(equations, unknown, 1.0, angle, limit)
        total += _past(equations, unknown, weight * FOLDING_COST, angle, part[HITCH_EASY])
        total += add_square(equations, unknown, straight, angle)
    return total


@inner_kernel
def _steering_terms(
    rig: Rig,
    problem: Problem,
    knots: Floats,
    index: int,
    share: float,
    equations: Equations,
    derive: bool,
) -> float:
    """The time that a step takes, and how fast it steers."""
    direction, width, slopes = problem.directions[index], knots.shape[1], equations.slopes
    if direction == 0:
        return 0.0
    first, steer, distance = index * width, width - 2, knots[index, width - 1]
    price = share * (1.0 if direction > 0 else rig.reverse_cost)
    equations.gradient[first + steer + 1] += price
    total: float = price * distance
    if distance < problem.shortest:
        total += add_square(equations, first + steer + 1, 1.0, distance - problem.shortest)
    onward = problem.directions[index + 1] == direction
    if onward:  # keep the knots evenly spread
        uneven = knots[index + 1, width - 1] - distance
        total += uneven**2 * 0.05
        if derive:
            slopes[width - 1], slopes[2 * width - 1] = -1.0, 1.0
            add_term(equations, first, 0.1 * uneven, 0.1)
    if not onward and rig.steer_rate == math.inf:
        return total

    change = knots[index + 1, steer] - knots[index, steer]
    weight = 2 * share * rig.change_cost / problem.spacing
    total += weight * change**2 / 2
    if derive:
        slopes[steer], slopes[width + steer] = -1.0, 1.0
        add_term(equations, first, weight * change, weight)
    rate = INSIDE * rig.steer_rate
    excess = abs(change) - rate * distance if rate < math.inf else 0.0
    if excess > 0:
        total += excess**2 / 2
        if derive:
            sign = math.copysign(1.0, change)
            slopes[steer], slopes[width + steer], slopes[steer + 1] = -sign, sign, -rate
            add_term(equations, first, excess, 1.0)
    return float(total)


@inner_kernel
def _motion_terms(
    rig: Rig, problem: Problem, knots: Floats, index: int, equations: Equations, derive: bool
) -> float:
    """By how much a step misses the next knot."""
    width, direction = knots.shape[1], problem.directions[index]
    size, knot, following = width - 2, knots[index], knots[index + 1]
    ramps = rig.steer_rate < math.inf
    steer, length = knot[size], direction * knot[size + 1]
    steer_end = following[size] if ramps else steer
    end, jacobian = rig.scratch[4], problem.slopes
    roll(rig, knot[:size], steer, steer_end, length, end)
    if derive:
        for column in range(3, width + 1 if ramps else width):  # the last is `steer_end`
            nudged = jacobian[column]
            copy(knot[:size], nudged)
            if column < size:
                nudged[column] += _NUDGE
            from_steer = steer + _NUDGE * (column == size)
            to_steer = steer_end + _NUDGE * (column == width) if ramps else from_steer
            nudged_length = length + direction * _NUDGE * (column == size + 1)
            roll(rig, nudged, from_steer, to_steer, nudged_length, nudged)
    total, slopes = 0.0, equations.slopes
    for row in range(size):
        miss = end[row] - following[row]
        total += miss**2 / 2
        if not derive:
            continue
        for column in range(3, width):
            slopes[column] = (jacobian[column, row] - end[row]) / _NUDGE
        if ramps:
            slopes[width + size] = (jacobian[width, row] - end[row]) / _NUDGE
        if row < 3:
            slopes[row] = 1.0
            slopes[2] = (knot[1] - end[1], end[0] - knot[0], 1.0)[row]
        slopes[width + row] = -1.0
        add_term(equations, index * width, miss, 1.0)
    return total


@inner_kernel
def _between(rig: Rig, knots: Floats, index: int, direction: float, share: float) -> None:
    """The pose part of the way along the step that `_motion_terms` has just driven."""
    pose, end, knot, following = rig.scratch[3], rig.scratch[4], knots[index], knots[index + 1]
    size = len(pose)
    if share == 1:
        copy(following[:size], pose)
        return
    change = following[size] - knot[size] if rig.steer_rate < math.inf else 0.0
    length = share * direction * knot[size + 1]
    roll(rig, knot[:size], knot[size], knot[size] + share * change, length, pose)
    for column in range(size):
        pose[column] += share * (following[column] - end[column])


@inner_kernel
def _room_terms(
    rig: Rig,
    scene: Scene,
    problem: Problem,
    before: Floats,
    after: Floats,
    index: int,
    glance: int,
    share: float,
    equations: Equations,
    derive: bool,
) -> float:
    """The margin and the cost of closeness, for every contact during one glance."""
    total, reach = 0.0, max(rig.clearance, problem.margin)
    soft = share * rig.closeness_cost * problem.spacing / GLANCES / reach**2
    width = len(equations.slopes) // 2
    for body in range(len(rig.parts)):
        if not find_contacts(
            scene, rig.parts[body], before[body], after[body], reach, problem.contacts
        ):
            continue
        for slot in range(CONTACTS):
            contact = problem.contacts[slot]
            near = reach - contact[GAP]
            if near <= 0:
                continue
            within = max(0.0, problem.margin - contact[GAP])
            total += (soft * near**2 + within**2) / 2
            if derive:
                when = (glance + contact[WHEN]) / GLANCES
                _contact_slopes(rig.scratch[3], after, body, contact, when, equations.slopes)
                add_term(equations, index * width, -soft * near - within, soft + (within > 0))

    contact, x, y = problem.contacts[0], after[0, HITCH_X], after[0, HITCH_Y]
    out_x = x - min(max(x, scene.left + problem.margin), scene.right - problem.margin)
    out_y = y - min(max(y, scene.bottom + problem.margin), scene.top - problem.margin)
    out = math.sqrt(out_x**2 + out_y**2)
    if out > 0:  # the tractor's axle has left its bounds
        total += out**2 / 2
        if derive:
            contact[AT_X], contact[AT_Y] = x, y
            contact[NORMAL_X], contact[NORMAL_Y] = -out_x / out, -out_y / out
            when = (glance + 1) / GLANCES
            _contact_slopes(rig.scratch[3], after, 0, contact, when, equations.slopes)
            add_term(equations, index * width, -out, 1.0)
    return total


@inner_kernel
def _contact_slopes(
    pose: Floats, placed: Floats, body: int, contact: Floats, when: float, slopes: Floats
) -> None:
    """How a gap grows with two knots. Each angle swings the bodies ahead of it about its pivot."""
    width, normal_x, normal_y = len(slopes) // 2, contact[NORMAL_X], contact[NORMAL_Y]
    for column in range(len(pose)):
        if column < 2:
            slope = contact[NORMAL_X + column]
        elif column == 2 or body < column - 2:
            x = pose[0] if column == 2 else placed[column - 2, HITCH_X]
            y = pose[1] if column == 2 else placed[column - 2, HITCH_Y]
            slope = normal_y * (contact[AT_X] - x) - normal_x * (contact[AT_Y] - y)
        else:
            continue
        slopes[column], slopes[width + column] = (1 - when) * slope, when * slope
