"""Improving a valid path by optimal control, with CasADi and IPOPT.

Each body and each edge near it are kept apart along the axis that separates them best on the path
so far. That is smooth, and enough to avoid contact; but it holds only nearby, so the problem is
solved several times, each within a short reach of the last answer.
"""

import contextlib
import math
from typing import Any

import numpy as np
import shapely

from minifleet.model.arrays import Floats
from minifleet.model.contact import Edge
from minifleet.planning.failures import Deadline, PlanningTimedOut
from minifleet.planning.lattice.primitives import symbolic_roll
from minifleet.planning.path import cost_of, subdivided
from minifleet.planning.scene import Scene
from minifleet.planning.smoothing.objective import FOLDING_COST, INSIDE
from minifleet.planning.smoothing.optimiser import (
    closed,
    is_valid,
    knots_along,
    margin_for,
    path_through,
    without_twitches,
)
from minifleet.planning.vehicle_model import VehicleModel, placing_at

ROUNDS = 5
MAX_KNOTS = 1500  # a longer path is left as it is
_REACH = 0.25  # by which a knot's position may move in one round
_SIDES = np.array([(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)])  # normals of a body
_SET_UP = 4e-4  # s for each knot and contact that cannot be interrupted; a generous guess


def refined(
    model: VehicleModel, scene: Scene, path: Floats, end_clearance: float, deadline: Deadline
) -> Floats:
    """The cheapest valid path met on the way, which may be the one given."""
    best, least = path, cost_of(model, scene, path)
    with contextlib.suppress(PlanningTimedOut):
        for _ in range(ROUNDS):
            if (optimum := _optimised(model, scene, path, end_clearance, deadline)) is None:
                break
            path, valid = (
                without_twitches(model, optimum, 0.01),
                _made_valid(model, scene, optimum, end_clearance, deadline),
            )
            if valid is not None:
                gain, path = least - cost_of(model, scene, valid), valid
                if gain > 0:
                    best, least = valid, least - gain
                if gain < 1e-3 * least:
                    break
    return best


def _made_valid(
    model: VehicleModel, scene: Scene, optimum: Floats, end_clearance: float, deadline: Deadline
) -> Floats | None:
    """Without its very short legs, unless they are needed."""
    for share in (1.0, 0.01):
        path = without_twitches(model, optimum, share)
        if is_valid(model, scene, path):
            return path
        margin = margin_for(model, model.step / 3, end_clearance / 2)
        if (valid := closed(model, scene, path, model.step / 3, margin, deadline)) is not None:
            return valid
    return None


def _optimised(
    model: VehicleModel, scene: Scene, path: Floats, end_clearance: float, deadline: Deadline
) -> Floats | None:
    import casadi

    spacing = model.step / 3
    guess, directions = knots_along(model, subdivided(model, path, spacing / 2), spacing)
    if len(guess) > MAX_KNOTS:
        guess, directions = knots_along(model, path, spacing := model.step)
    contacts = _contacts(model, scene, guess)
    set_up = _SET_UP * (len(guess) + sum(len(at) for at, _ in contacts))
    if len(guess) > MAX_KNOTS or deadline.remaining < 2 * set_up:
        return None

    knots = casadi.MX.sym("knots", *guess.T.shape)
    step = _step_function(model, spacing).map(len(guess) - 1)
    costs, misses, spare = step(
        knots[:, :-1], knots[:, 1:], directions[None, :-1], directions[None, 1:]
    )
    cost, inequalities = casadi.sum2(costs), [casadi.vec(spare)]
    margin = min(model.margin + 0.1 * spacing**2, end_clearance / 2)
    for kind, (at, numbers) in enumerate(contacts):
        if len(at):
            gaps = _gap_function(model, kind).map(len(at))(knots[:, at.tolist()], numbers.T)
            inequalities.append(casadi.vec(gaps) - margin)
            near = casadi.fmax(0, 1 - gaps / model.clearance)
            cost += model.closeness_cost * spacing / 2 * casadi.sumsqr(near)
    inequalities.append(casadi.vec(_bounds_function(model, scene).map(len(guess))(knots)))
    constraints = casadi.vertcat(casadi.vec(misses), *inequalities)
    options: dict[str, Any] = {
        "print_level": 0,
        "sb": "yes",
        "max_iter": 60,
        "tol": 1e-4,
        "mu_init": 1e-3,
        "max_wall_time": min(max(deadline.remaining - set_up, 1e-3), 1e6),
    }
    problem = {"x": casadi.vec(knots), "f": cost, "g": constraints}
    solver = casadi.nlpsol("refine", "ipopt", problem, {"ipopt": options, "print_time": False})
    low, high = _box(model, guess, directions, spacing)
    most = np.where(np.arange(constraints.numel()) < misses.numel(), 0.0, np.inf)
    result = solver(x0=guess.ravel(), lbx=low.ravel(), ubx=high.ravel(), lbg=0, ubg=most)
    optimum = np.array(result["x"]).reshape(guess.shape)
    return path_through(model, optimum, directions) if np.isfinite(optimum).all() else None


def _box(
    model: VehicleModel, guess: Floats, directions: Floats, spacing: float
) -> tuple[Floats, Floats]:
    """The least and greatest value of each unknown."""
    reach = (_REACH, _REACH, 2 * _REACH / model.length)
    limits = INSIDE * np.append(model.bodies["hitch_limit"][1:], model.max_steer)
    low, high = guess.copy(), guess.copy()
    low[1:-1, :3] -= reach
    high[1:-1, :3] += reach
    low[1:-1, 3:-2], high[1:-1, 3:-2] = -limits[:-1], limits[:-1]
    low[:, -2], high[:, -2] = -limits[-1], limits[-1]
    low[:, -1], high[:, -1] = 0.0, 1.5 * spacing * (directions != 0)
    return low, high


def _step_function(model: VehicleModel, spacing: float) -> Any:
    """Of two knots and their directions: the cost, what must be zero, and what must be positive."""
    import casadi

    knot, following = (casadi.SX.sym(name, model.trailers + 5) for name in ("knot", "following"))
    way, next_way = casadi.SX.sym("way"), casadi.SX.sym("next_way")
    steer, distance, onward = knot[-2], knot[-1], way == next_way
    change = following[-2] - steer
    end = symbolic_roll(
        model, knot[:-2], steer, following[-2] if model.ramps else steer, way * distance
    )
    easy = model.bodies["hitch_easy"][1:]
    folded = casadi.fmax(0, casadi.fabs(knot[3:-2]) - easy) if model.trailers else 0
    slower = (model.reverse_cost - 1) * (casadi.cos(steer) if model.differential else 1)
    cost = distance * (1 + (way < 0) * slower + model.steer_cost * steer**2)
    cost += FOLDING_COST * spacing * casadi.sumsqr(folded)
    cost += 0.1 * onward * (following[-1] - distance) ** 2 / spacing  # spreads the knots evenly
    spare = casadi.SX(0, 1)
    if model.ramps:
        cost += way**2 * model.change_cost * change**2 / spacing
        most = INSIDE * model.steer_rate * distance + (way == 0) * math.pi
        spare = casadi.vertcat(most - change, most + change)
    return casadi.Function(
        "step", [knot, following, way, next_way], [cost, end - following[:-2], spare]
    )


def _symbolic_place(model: VehicleModel, knot: Any, body: int) -> tuple[Any, Any]:
    """A body's axle, and the way that it faces."""
    import casadi

    axle, heading = knot[:2], knot[2]
    ahead = casadi.vertcat(casadi.cos(heading), casadi.sin(heading))
    for towed in range(model.trailers, body, -1):
        axle, heading = axle + model.bodies[towed].drawbar * ahead, heading + knot[2 + towed]
        ahead = casadi.vertcat(casadi.cos(heading), casadi.sin(heading))
        axle += model.bodies[towed].hitch_offset * ahead
    return axle, ahead


def _bounds_function(model: VehicleModel, scene: Scene) -> Any:
    import casadi

    knot = casadi.SX.sym("knot", model.trailers + 5)
    x, y = casadi.vertsplit(_symbolic_place(model, knot, 0)[0])
    inside = casadi.vertcat(x - scene.left, scene.right - x, y - scene.bottom, scene.top - y)
    return casadi.Function("bounds", [knot], [inside])


def _gap_function(model: VehicleModel, kind: int) -> Any:
    """The gap between a point of a body and one of an obstacle, along a normal.

    The kind is twice the body, plus one if the normal turns with it.
    """
    import casadi

    (body, turning), knot = divmod(kind, 2), casadi.SX.sym("knot", model.trailers + 5)
    numbers = casadi.SX.sym("numbers", 6)
    own, theirs, normal = numbers[:2], numbers[2:4], numbers[4:]
    axle, ahead = _symbolic_place(model, knot, body)
    turn = casadi.horzcat(ahead, casadi.vertcat(-ahead[1], ahead[0]))
    apart = axle + model.bodies[body].middle * ahead + turn @ own - theirs
    return casadi.Function(
        "gap", [knot, numbers], [casadi.dot(apart, turn @ normal if turning else normal)]
    )


def _contacts(model: VehicleModel, scene: Scene, knots: Floats) -> list[tuple[Floats, Floats]]:
    """For each kind of gap: the knots at which one may close, and its two points and normal."""
    placings = np.array([placing_at(model, knot[:-2]) for knot in knots])
    edges = Edge(*scene.edges)
    middles, along = np.column_stack([edges.x, edges.y]), np.column_stack([edges.cos, edges.sin])
    tips = middles[:, None] + np.array([[-1], [1]]) * (along.T * edges.half_length).T[:, None]
    tree, reach = shapely.STRtree(shapely.linestrings(tips)), model.clearance + _REACH
    kinds = []
    for body, placed in zip(model.bodies, placings.T, strict=True):
        own = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * (body.half_length, body.half_width)
        cos, sin = placed["cos"], placed["sin"]
        turns = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)
        corners = np.column_stack([placed["x"], placed["y"]])[:, None] + own @ turns
        step, edge = tree.query(shapely.polygons(corners[:-1]), "dwithin", reach)
        at, edge = np.concatenate([step, step + 1]), np.tile(edge, 2)
        across = along[edge, None, ::-1] * (-1, 1)
        normals = np.concatenate([across, -across, _SIDES @ turns[at]], axis=1)
        gaps = np.einsum("nctx,nax->nact", corners[at, :, None] - tips[edge, None], normals)
        # One axis serves both ends of a step, so that no vertex slips through between them.
        axis = np.tile(gaps.reshape(2, len(step), 6, 8).min(axis=(0, 3)).argmax(axis=1), 2)
        gaps = gaps[np.arange(len(at)), axis]
        gaps[(at == 0) | (at == len(knots) - 1)] = np.inf  # the ends cannot move

        pair, corner = np.nonzero((gaps[:, :, 0] < reach) & (axis < 2)[:, None])
        still = (at[pair], own[corner], tips[edge[pair], 0], normals[pair, axis[pair]])
        pair, tip = np.nonzero((gaps.min(axis=1) < reach) & (axis >= 2)[:, None])
        normal = _SIDES[axis[pair] - 2]
        for columns in (still, (at[pair], -normal * own[0], tips[edge[pair], tip], normal)):
            rows = np.unique(np.column_stack(columns).round(9), axis=0)
            kinds.append((rows[:, 0].astype(int), rows[:, 1:]))
    return kinds
