"""What trajectory optimisation minimises: all that is broken, squared, plus a little of the cost.

The unknowns are a row for each knot k: its pose x, its steering φ, and the distance d to the next.
With (·)₊ for the positive part, and w for the weight of the cost:

    F = ½ Σ |roll(xₖ, φₖ, dₖ) - xₖ₊₁|²                  each step must end at the next knot
      + ½ Σ (|φ| - max_steer)₊² + (|hitch| - limit)₊²    angles stay within their limits
      + ½ Σ (|φₖ₊₁ - φₖ| - steer_rate dₖ)₊²              and so does the steering's rate
      + ½ Σ (margin - gap)₊²                             for each contact with an obstacle
      + ½ Σ (shortest - dₖ)₊² + 0.1 (dₖ₊₁ - dₖ)²         knots stay apart, and evenly spread
      + w × (time + the penalties for steering, closeness, folding and a bent run-in)

Each function below adds some of these terms to the Gauss-Newton equations, and returns their value.
"""

import math
from typing import NamedTuple

from minifleet.model.arrays import Floats, Records
from minifleet.planning.collision import inside_bounds, placing_clearance
from minifleet.planning.compiled import (
    Record,
    copy,
    inline_kernel,
    lean_kernel,
    on_stack,
)
from minifleet.planning.scene import Scene
from minifleet.planning.smoothing.contacts import CONTACTS, find_contacts, local_contacts, travel
from minifleet.planning.smoothing.normal_equations import Equations, add_square, add_term
from minifleet.planning.vehicle_model import (
    MAX_POSE,
    VehicleModel,
    box_of,
    driving_time,
    local_placing,
    local_pose,
    place,
    roll,
)

GLANCES = 3  # at the obstacles, in each step
INSIDE = 0.995  # the share of each limit to aim for, since a penalty is always exceeded a little
# These two are costs for each unit driven and square radian. Folding a hitch 0.2 rad past its easy
# angle, or bending by 0.3 rad just before the goal, then about doubles the cost of driving.
FOLDING_COST, _RUN_IN_COST = 30.0, 10.0
_EVENNESS = 0.1  # weak, since it only settles where knots go when nothing else does
_NUDGE = 1e-7  # for finite differences

_local_slopes = on_stack(float, 2 * (MAX_POSE + 2))


class Problem(NamedTuple):
    directions: Floats  # of each step; zero for steering at a stand
    run_in: Floats  # how much each knot belongs to the straight before the goal
    spacing: float  # the usual distance between knots
    shortest: float  # the least distance between knots
    margin: float
    jacobian: Floats  # room for how a step's end moves with each unknown


class Step(NamedTuple):
    """From one knot to the next."""

    pose: Floats
    next_pose: Floats
    steer: float
    steer_end: float
    direction: float
    distance: float
    first: int  # the number of its first unknown


class Sum(NamedTuple):
    """Where the terms go."""

    equations: Equations
    slopes: Floats  # of the term in hand, by the unknowns of its step's two knots
    derive: bool  # if not, only the value is wanted
    weight: float  # w


@lean_kernel
def objective(
    model: VehicleModel,
    scene: Scene,
    problem: Problem,
    knots: Floats,
    weight: float,
    equations: Equations,
    derive: bool,
) -> float:
    """F. With `derive`, its Gauss-Newton equations are written into `equations`."""
    width, bodies = knots.shape[1], len(model.bodies)
    size, terms = width - 2, Sum(equations, _local_slopes(2 * width), derive, weight)
    terms.slopes[:] = 0.0
    if derive:
        equations.hessian[:] = equations.gradient[:] = 0.0
    end, before, after = local_pose(size), local_placing(bodies), local_placing(bodies)
    place(model.bodies, knots[0, :size], after)
    clearance = min(placing_clearance(model, scene, after), inside_bounds(scene, after))
    total = _angle_terms(model, problem, knots, len(knots) - 1, terms)
    for index in range(len(knots) - 1):
        knot, following = knots[index], knots[index + 1]
        steer_end, direction = (
            following[size] if model.ramps else knot[size],
            problem.directions[index],
        )
        step = Step(
            knot[:size], following[:size], knot[size], steer_end, direction, knot[-1], index * width
        )
        roll(model, step.pose, step.steer, steer_end, direction * step.distance, end)
        total += _angle_terms(model, problem, knots, index, terms)
        total += _motion_terms(model, problem, step, end, terms)

        before, after, last_clearance = after, before, clearance
        place(model.bodies, step.next_pose, after)
        clearance = min(placing_clearance(model, scene, after), inside_bounds(scene, after))
        if direction == 0:
            continue
        onward = problem.directions[index + 1] == direction
        total += _distance_terms(model, problem, step, following[-1], onward, terms)
        if onward or model.ramps:
            total += _steering_terms(model, problem, step, following[size] - step.steer, terms)
        least = (last_clearance + clearance - _furthest_travel(model, before, after)) / 2
        if least < max(model.clearance, problem.margin):
            total += _obstacle_terms(model, scene, problem, step, end, terms)
    return total


@inline_kernel
def _furthest_travel(model: VehicleModel, before: Records, after: Records) -> float:
    furthest = 0.0
    for index in range(len(before)):
        body = model.bodies[index]
        furthest = max(furthest, travel(box_of(body, before[index]), box_of(body, after[index])))
    return furthest


@inline_kernel
def _past(equations: Equations, unknown: int, weight: float, value: float, limit: float) -> float:
    if abs(value) <= limit:
        return 0.0
    return add_square(equations, unknown, weight, value - math.copysign(limit, value))


@inline_kernel
def _angle_terms(
    model: VehicleModel, problem: Problem, knots: Floats, index: int, terms: Sum
) -> float:
    """The limits and costs of one knot's steering and hitch angles."""
    knot, first, steer = knots[index], index * knots.shape[1], knots.shape[1] - 2
    equations, weight = terms.equations, 2 * terms.weight * problem.spacing
    straight = weight * _RUN_IN_COST * problem.run_in[index]
    total = _past(equations, first + steer, 1.0, knot[steer], INSIDE * model.max_steer)
    total += add_square(equations, first + steer, weight * model.steer_cost + straight, knot[steer])
    for hitch in range(3, steer):
        body, unknown, angle = model.bodies[hitch - 2], first + hitch, knot[hitch]
        limit = INSIDE * body.hitch_limit - 0.04 * problem.spacing**2  # it peaks between knots
        total += _past(equations, unknown, 1.0, angle, limit)
        total += _past(equations, unknown, weight * FOLDING_COST, angle, body.hitch_easy)
        total += add_square(equations, unknown, straight, angle)
    return total


@inline_kernel
def _columns(step: Step) -> tuple[int, int, int]:
    """Among a step's unknowns: its steering, its distance, and where the next knot's begin."""
    return len(step.pose), len(step.pose) + 1, len(step.pose) + 2


@inline_kernel
def _distance_terms(
    model: VehicleModel,
    problem: Problem,
    step: Step,
    next_distance: float,
    onward: bool,
    terms: Sum,
) -> float:
    """The time that a step takes, and the spacing of the knots."""
    equations, (steer, distance, following) = terms.equations, _columns(step)
    price = terms.weight * driving_time(model, step.steer, step.direction)
    nudged = terms.weight * driving_time(model, step.steer + _NUDGE, step.direction)
    equations.gradient[step.first + distance] += price
    equations.gradient[step.first + steer] += (nudged - price) / _NUDGE * step.distance
    total = price * step.distance
    if step.distance < problem.shortest:
        total += add_square(equations, step.first + distance, 1.0, step.distance - problem.shortest)
    if onward:
        uneven = next_distance - step.distance
        total += _EVENNESS * uneven**2 / 2
        if terms.derive:
            terms.slopes[distance], terms.slopes[following + distance] = -1.0, 1.0
            add_term(equations, step.first, terms.slopes, _EVENNESS * uneven, _EVENNESS)
    return total


@inline_kernel
def _steering_terms(
    model: VehicleModel, problem: Problem, step: Step, change: float, terms: Sum
) -> float:
    """The cost and the limit of a change of steering."""
    slopes, (steer, distance, following) = terms.slopes, _columns(step)
    stiffness = 2 * terms.weight * model.change_cost / problem.spacing
    total = stiffness * change**2 / 2
    if terms.derive:
        slopes[steer], slopes[following + steer] = -1.0, 1.0
        add_term(terms.equations, step.first, slopes, stiffness * change, stiffness)
    rate = INSIDE * model.steer_rate
    excess = abs(change) - rate * step.distance if model.ramps else 0.0
    if excess > 0:
        total += excess**2 / 2
        if terms.derive:
            sign = math.copysign(1.0, change)
            slopes[steer], slopes[following + steer], slopes[distance] = -sign, sign, -rate
            add_term(terms.equations, step.first, slopes, excess, 1.0)
    return total


@lean_kernel
def _motion_terms(
    model: VehicleModel, problem: Problem, step: Step, end: Floats, terms: Sum
) -> float:
    """By how much a step's `end` misses the next knot."""
    slopes, (steer, _, following), total = terms.slopes, _columns(step), 0.0
    if terms.derive:
        _fill_jacobian(model, step, end, problem.jacobian)
    for row in range(len(end)):
        miss = end[row] - step.next_pose[row]
        total += miss**2 / 2
        if terms.derive:
            for column in range(following):
                slopes[column] = problem.jacobian[column, row]
            slopes[following + steer] = problem.jacobian[following, row]
            slopes[following + row] = -1.0
            add_term(terms.equations, step.first, slopes, miss, 1.0)
    return total


@inline_kernel
def _fill_jacobian(model: VehicleModel, step: Step, end: Floats, jacobian: Floats) -> None:
    """How `end` moves with each unknown of the first knot, and then the next one's steering."""
    steer, distance, steer_end = _columns(step)
    # Position and heading carry the whole step with them.
    jacobian[0, 0] = jacobian[1, 1] = jacobian[2, 2] = 1.0
    jacobian[2, 0], jacobian[2, 1] = step.pose[1] - end[1], end[0] - step.pose[0]
    for column in range(3, steer_end + 1 if model.ramps else steer_end):
        nudged = jacobian[column]
        copy(step.pose, nudged)
        if column < steer:
            nudged[column] += _NUDGE
        first = step.steer + _NUDGE * (column == steer)
        last = step.steer_end + _NUDGE * (column == steer_end) if model.ramps else first
        length = step.direction * (step.distance + _NUDGE * (column == distance))
        roll(model, nudged, first, last, length, nudged)
        for row in range(len(end)):
            nudged[row] = (nudged[row] - end[row]) / _NUDGE


@lean_kernel
def _obstacle_terms(
    model: VehicleModel, scene: Scene, problem: Problem, step: Step, end: Floats, terms: Sum
) -> float:
    """The margin and the cost of closeness, for every contact at each glance along a step."""
    total, reach = 0.0, max(model.clearance, problem.margin)
    soft = terms.weight * model.closeness_cost * problem.spacing / GLANCES / reach**2
    bodies, pose, contacts = model.bodies, local_pose(len(end)), local_contacts(CONTACTS)
    before, after = local_placing(len(bodies)), local_placing(len(bodies))
    place(bodies, step.pose, after)
    for glance in range(GLANCES):
        before, after = after, before
        _part_way(model, step, end, (glance + 1) / GLANCES, pose)
        place(bodies, pose, after)
        for body in range(len(bodies)):
            was, now = box_of(bodies[body], before[body]), box_of(bodies[body], after[body])
            if not find_contacts(scene, was, now, reach, contacts):
                continue
            for contact in contacts:
                near, within = reach - contact.gap, max(0.0, problem.margin - contact.gap)
                if near <= 0:
                    continue
                total += (soft * near**2 + within**2) / 2
                if terms.derive:
                    _contact_slopes(pose, after, body, contact, glance, terms.slopes)
                    force, stiffness = -soft * near - within, soft + (within > 0)
                    add_term(terms.equations, step.first, terms.slopes, force, stiffness)
        if _leaves_bounds(scene, after[0], problem.margin, contacts[0]):
            total += contacts[0].gap ** 2 / 2
            if terms.derive:
                _contact_slopes(pose, after, 0, contacts[0], glance, terms.slopes)
                add_term(terms.equations, step.first, terms.slopes, contacts[0].gap, 1.0)
    return total


@inline_kernel
def _part_way(model: VehicleModel, step: Step, end: Floats, share: float, pose: Floats) -> None:
    """The pose along a step, over which the miss between its `end` and the next knot is spread."""
    if share == 1:
        copy(step.next_pose, pose)
        return
    steer = step.steer + share * (step.steer_end - step.steer)
    roll(model, step.pose, step.steer, steer, share * step.direction * step.distance, pose)
    for column in range(len(pose)):
        pose[column] += share * (step.next_pose[column] - end[column])


@inline_kernel
def _leaves_bounds(scene: Scene, tractor: Record, margin: float, contact: Record) -> bool:
    """Whether the tractor's axle does. If so, that is written into `contact`."""
    x, y = tractor.hitch_x, tractor.hitch_y
    out_x = x - min(max(x, scene.left + margin), scene.right - margin)
    out_y = y - min(max(y, scene.bottom + margin), scene.top - margin)
    if out_x == 0 and out_y == 0:
        return False
    out = math.sqrt(out_x**2 + out_y**2)
    contact.gap, contact.when, contact.x, contact.y = -out, 1.0, x, y
    contact.normal_x, contact.normal_y = -out_x / out, -out_y / out
    return True


@lean_kernel
def _contact_slopes(
    pose: Floats, placing: Records, body: int, contact: Record, glance: int, slopes: Floats
) -> None:
    """How a gap grows with two knots. Each angle swings the bodies ahead of it about its pivot."""
    following, when = len(slopes) // 2, (glance + contact.when) / GLANCES
    for column in range(len(pose)):
        if column < 2:
            slope = contact.normal_y if column else contact.normal_x
        elif column == 2 or body < column - 2:
            x = pose[0] if column == 2 else placing[column - 2].hitch_x
            y = pose[1] if column == 2 else placing[column - 2].hitch_y
            slope = contact.normal_y * (contact.x - x) - contact.normal_x * (contact.y - y)
        else:
            continue
        slopes[column], slopes[following + column] = (1 - when) * slope, when * slope
