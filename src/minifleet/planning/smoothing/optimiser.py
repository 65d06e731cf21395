"""Trajectory optimisation: from an initial guess with gaps in it to a cheap, drivable path.

The path is cut into knots (multiple shooting), and the Levenberg-Marquardt method minimises
`objective`. That is a quadratic penalty method: the weight of the cost shrinks to nothing in
stages, which leaves the constraints ever less broken. The result is then judged by the same
collision test as the searches use.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.collision import box_clearance
from minifleet.planning.compiled import lean_kernel
from minifleet.planning.failures import Deadline
from minifleet.planning.path import LENGTH, POSE, STEER, STEER_END, cost_of, legs, length_of
from minifleet.planning.scene import Scene
from minifleet.planning.smoothing.normal_equations import make_equations, solve
from minifleet.planning.smoothing.objective import Problem, objective
from minifleet.planning.vehicle_model import (
    VehicleModel,
    box_of,
    local_placing,
    local_pose,
    place,
    roll,
)

# The weights of the cost in each attempt, and the share of the ends' clearance that it insists on.
# A large weight reshapes a guess boldly, but may shrink away a leg that was needed, so each later
# attempt stays closer to the guess.
_ATTEMPTS = (((1e-3, 2e-4), 0.5), ((4e-5,), 0.3), ((), 0.2))
_CLOSING = (1e-5, 3e-7, 1e-8, 1e-10, 1e-10)  # a constraint stays broken by about the weight
_STEPS = 10  # at most, with each weight
_LEAST_STEPS = 4  # in a leg
_HOPELESS = 50.0  # a miss that will not close, once it has stopped shrinking
# A guess this many radii long that stays this many half widths inside an obstacle has taken a wrong
# way. Further attempts at it would be slow, and in vain.
_LONG, _DEEP = 10.0, 0.1
_LITTLE = 2e-3  # share of the objective; a step that gains less is the last
_FIXED = 1e30


class Outcome(NamedTuple):
    path: Floats | None  # valid, and near the guess
    jammed_at: Floats | None = None  # without a path, x and y of a body that no attempt could free


def optimised(
    model: VehicleModel, scene: Scene, guess: Floats, end_clearance: float, deadline: Deadline
) -> Outcome:
    """`end_clearance` is the least at either end."""
    jammed_at = None
    for weights, kept in _ATTEMPTS:
        path, margin = guess, margin_for(model, model.step, kept * end_clearance)
        for weight in weights:
            mesh = _Mesh(model, scene, path, model.step, 0.01 * model.step, margin)
            mesh.descend(weight, _STEPS, deadline)
            path = without_twitches(model, mesh.path())
        valid = closed(model, scene, path, model.step, margin, deadline, shaped=bool(weights))
        if valid is not None:
            return Outcome(valid)
        clearance, *centre = tightest_place(model, scene, path)
        if clearance < 0:
            jammed_at = np.array(centre)
        deep = clearance < -_DEEP * model.bodies["half_width"].max()
        if deep and length_of(path) > _LONG * model.radius:
            break
    return Outcome(None, jammed_at)


@lean_kernel
def tightest_place(model: VehicleModel, scene: Scene, path: Floats) -> tuple[float, float, float]:
    """The least clearance of any body, and x and y of its centre."""
    placing, least, x, y = local_placing(len(model.bodies)), scene.sight, 0.0, 0.0
    for row in range(len(path)):
        place(model.bodies, path[row, POSE:], placing)
        for body in range(len(placing)):
            box = box_of(model.bodies[body], placing[body])
            clearance = box_clearance(scene, box, least)
            if clearance < least:
                least, x, y = clearance, box.x, box.y
    return least, x, y


def closed(
    model: VehicleModel,
    scene: Scene,
    path: Floats,
    spacing: float,
    margin: float,
    deadline: Deadline,
    shaped: bool = True,
) -> Floats | None:
    """A valid path very near this one. Unless it has been `shaped`, the cost is all but ignored."""
    shortest = _shortest_leg(model, path) / _LEAST_STEPS
    for finer in (1, 2):  # closer knots can steer and see more finely
        mesh, miss = None, math.inf
        for weight in _CLOSING[0 if shaped and finer == 1 else 1 :]:
            if mesh is None or _is_stretched(model, path):
                mesh = _Mesh(model, scene, path, spacing / finer, shortest, margin)
            mesh.descend(weight, _STEPS, deadline)
            path = mesh.path()
            if is_valid(model, scene, path):
                return path
            last_miss, miss = miss, _worst_miss(model, path)
            if miss > max(_HOPELESS, last_miss / 2):
                return None
    return None


def margin_for(model: VehicleModel, spacing: float, most: float) -> float:
    """With a little more for how a corner's way bulges between glances."""
    return min(model.margin + 0.02 * spacing**2, most)


def is_valid(model: VehicleModel, scene: Scene, path: Floats) -> bool:
    steering = np.abs(path[:-1, [STEER, STEER_END]])
    change = np.abs(path[:-1, STEER_END] - path[:-1, STEER])
    return bool(
        not _is_stretched(model, path)
        and _worst_miss(model, path) <= 1
        and steering.max() <= model.max_steer
        and (not model.ramps or (change <= model.steer_rate * np.abs(path[:-1, LENGTH])).all())
        and cost_of(model, scene, path) < math.inf
    )


def _is_stretched(model: VehicleModel, path: Floats) -> bool:
    """Whether a step has grown too long to be integrated truly."""
    return bool(np.abs(path[:, LENGTH]).max() > 1.3 * model.step)


@lean_kernel
def _worst_miss(model: VehicleModel, path: Floats) -> float:
    """How far steps end from where the next ones begin, as a multiple of what cannot be noticed."""
    worst, end = 0.0, local_pose(path.shape[1] - POSE)
    for index in range(len(path) - 1):
        step, miss = path[index], 0.0
        roll(model, step[POSE:], step[STEER], step[STEER_END], step[LENGTH], end)
        for column in range(len(end)):
            lever = 1.0 if column < 2 else model.length
            miss += lever * abs(end[column] - path[index + 1, POSE + column])
        if not miss < math.inf:
            return math.inf
        worst = max(worst, miss / (2e-3 * abs(step[LENGTH]) + 1e-6))
    return worst


def _shortest_leg(model: VehicleModel, path: Floats) -> float:
    """That is worth its cusps."""
    return min(0.08 * model.step + 0.05 * model.cusp_cost, max(map(length_of, legs(path))) / 3)


def without_twitches(model: VehicleModel, path: Floats, share: float = 1.0) -> Floats:
    """Drop the legs that are shorter than this share of what is worth its cusps."""
    least = share * _shortest_leg(model, path)
    kept = [leg[:-1] for leg in legs(path) if length_of(leg) >= least]
    result = np.vstack([*kept, path[-1:]])
    result[0, POSE:] = path[0, POSE:]
    return result


class _Mesh:
    """A path as evenly spaced knots that can be moved."""

    def __init__(
        self,
        model: VehicleModel,
        scene: Scene,
        path: Floats,
        spacing: float,
        shortest: float,
        margin: float,
    ) -> None:
        self.model, self.scene, self.damping = model, scene, 0.0
        self.knots, directions = knots_along(model, path, spacing)
        count, width = self.knots.shape
        to_go = np.cumsum(self.knots[::-1, -1])[::-1]
        self.problem = Problem(
            directions=directions,
            run_in=np.maximum(0, 1 - to_go / model.run_in) if model.run_in else np.zeros(count),
            spacing=spacing,
            shortest=shortest,
            margin=margin,
            jacobian=np.zeros((width + 1, width - 2)),
        )
        self.fixed = np.zeros((count, width))
        self.fixed[[0, -1], :-2] = self.fixed[directions == 0, -1] = _FIXED
        self.equations = make_equations(self.knots.size, 2 * width)

    def _value(self, knots: Floats, weight: float, derive: bool = False) -> float:
        model, scene = self.model, self.scene
        return objective(model, scene, self.problem, knots, weight, self.equations, derive)

    def descend(self, weight: float, steps: int, deadline: Deadline) -> None:
        """Levenberg-Marquardt with a line search, until a step gains little."""
        damping = max(0.1 * weight + 1e-8, self.damping / 5)
        for _ in range(steps):
            deadline.check()
            value = self._value(self.knots, weight, derive=True)
            step = solve(self.equations, self.fixed.ravel() + damping).reshape(self.knots.shape)
            for scale in (1.0, 0.4, 0.15, 0.04):
                trial = self.knots + scale * step
                if (gain := value - self._value(trial, weight)) > 0:
                    self.knots = trial
                    break
            damping = self.damping = damping * (0.4 if scale == 1 else 0.6 / scale)
            if 0 < gain < _LITTLE * scale * value:
                return

    def path(self) -> Floats:
        return path_through(self.model, self.knots, self.problem.directions)


def knots_along(model: VehicleModel, path: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Rows of pose, steering and distance to the next; and the direction of each step."""
    blocks: list[Floats] = []
    directions: list[Floats] = []
    for leg in legs(path):
        along = np.concatenate([[0.0], np.cumsum(np.abs(leg[:-1, LENGTH]))])
        count = max(_LEAST_STEPS, math.ceil(along[-1] / spacing))
        at = np.linspace(0, along[-1], count + 1)
        steer = np.append(leg[:-1, STEER], leg[-2, STEER_END])
        columns = [np.interp(at, along, column) for column in (*leg[:, POSE:].T, steer)]
        block = np.column_stack([*columns, np.append(np.diff(at), 0.0)])
        direction = np.append(np.full(count, math.copysign(1, leg[0, LENGTH])), 0.0)
        if blocks and not model.ramps:  # it needs no stand to steer
            blocks[-1], directions[-1] = blocks[-1][:-1], directions[-1][:-1]
        blocks.append(block)
        directions.append(direction)
    return np.vstack(blocks), np.concatenate(directions)


def path_through(model: VehicleModel, knots: Floats, directions: Floats) -> Floats:
    steer = knots[:, -2]
    steer_end = np.append(steer[1:], 0.0) if model.ramps else steer
    lengths = directions * np.maximum(knots[:, -1], 1e-9)
    path = np.column_stack([lengths, steer, steer_end, knots[:, :-2]])
    return np.compress(np.append(directions[:-1] != 0, True), path, axis=0)
