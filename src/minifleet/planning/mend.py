"""Turning a draft into a drivable path: closing its gaps, and lowering its cost on the way.

Gauss-Newton steps minimise `objective` while the share of the cost in it shrinks to nothing. The
result is then judged by the same collision test as the searches use.
"""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.banded import make_equations, solve
from minifleet.planning.compiled import lean_kernel
from minifleet.planning.contacts import CONTACTS
from minifleet.planning.failures import Deadline
from minifleet.planning.objective import Problem, objective
from minifleet.planning.path import LENGTH, POSE, STEER, STEER_END, cost_of, legs, length_of
from minifleet.planning.rig import Rig, roll
from minifleet.planning.scene import Scene

# A large share of the cost reshapes a draft boldly, but may shrink away a leg that was needed.
# Each later schedule therefore stays closer to the draft, and insists on less of the ends' room.
_SCHEDULES = (((1e-3, 2e-4), 0.5), ((4e-5,), 0.3), ((), 0.2))
_CLOSING = (1e-5, 3e-7, 1e-8, 1e-10)
_STEPS = 10  # at most, with each share
_LEAST_STEPS = 4  # in a leg
_HOPELESS = 50.0  # a miss that will not close, once it has stopped shrinking
_FIXED = 1e30


def mended(
    rig: Rig, scene: Scene, draft: Floats, end_room: float, deadline: Deadline
) -> Floats | None:
    """A valid path near the draft, if one is found. `end_room` is the least at either end."""
    for schedule, room_kept in _SCHEDULES:
        path, margin = draft, margin_for(rig, rig.step, room_kept * end_room)
        for share in schedule:
            mesh = _Mesh(rig, scene, path, rig.step, 0.01 * rig.step, margin)
            mesh.descend(share, _STEPS, deadline)
            path = without_twitches(rig, mesh.path())
        valid = closed(rig, scene, path, rig.step, margin, deadline, shaped=bool(schedule))
        if valid is not None:
            return valid
    return None


def closed(
    rig: Rig,
    scene: Scene,
    path: Floats,
    spacing: float,
    margin: float,
    deadline: Deadline,
    shaped: bool = True,
) -> Floats | None:
    """A valid path very near this one. Unless it has been `shaped`, the cost is all but ignored."""
    shortest = _shortest_leg(rig, path) / _LEAST_STEPS
    for finer in (1, 2):  # closer knots can steer and see more finely
        mesh, miss = None, math.inf
        for share in _CLOSING[0 if shaped else 1 :]:
            if mesh is None or _is_stretched(rig, path):
                mesh = _Mesh(rig, scene, path, spacing / finer, shortest, margin)
            mesh.descend(share, _STEPS, deadline)
            path = mesh.path()
            if is_valid(rig, scene, path):
                return path
            last_miss, miss = miss, _worst_miss(rig, path)
            if miss > max(_HOPELESS, last_miss / 2):
                return None
    return None


def margin_for(rig: Rig, spacing: float, most: float) -> float:
    """With a little more for how a corner's way bulges between glances."""
    return min(rig.margin + 0.02 * spacing**2, most)


def is_valid(rig: Rig, scene: Scene, path: Floats) -> bool:
    steering = np.abs(path[:-1, [STEER, STEER_END]])
    change = np.abs(path[:-1, STEER_END] - path[:-1, STEER])
    return bool(
        not _is_stretched(rig, path)
        and _worst_miss(rig, path) <= 1
        and steering.max() <= rig.max_steer
        and (not rig.ramps or (change <= rig.steer_rate * np.abs(path[:-1, LENGTH])).all())
        and cost_of(rig, scene, path) < math.inf
    )


def _is_stretched(rig: Rig, path: Floats) -> bool:
    """Whether a step has grown too long to be integrated truly."""
    return bool(np.abs(path[:, LENGTH]).max() > 1.3 * rig.step)


@lean_kernel
def _worst_miss(rig: Rig, path: Floats) -> float:
    """How far steps end from where the next ones begin, as a multiple of what cannot be noticed."""
    worst, end = 0.0, rig.scratch[4]
    for index in range(len(path) - 1):
        step, miss = path[index], 0.0
        roll(rig, step[POSE:], step[STEER], step[STEER_END], step[LENGTH], end)
        for column in range(len(end)):
            lever = 1.0 if column < 2 else rig.length
            miss += lever * abs(end[column] - path[index + 1, POSE + column])
        if not miss < math.inf:
            return math.inf
        worst = max(worst, miss / (2e-3 * abs(step[LENGTH]) + 1e-6))
    return worst


def _shortest_leg(rig: Rig, path: Floats) -> float:
    """That is worth its cusps."""
    return min(0.08 * rig.step + 0.05 * rig.cusp_cost, max(map(length_of, legs(path))) / 3)


def without_twitches(rig: Rig, path: Floats, share: float = 1.0) -> Floats:
    """Drop the legs that are shorter than this share of what is worth its cusps."""
    least = share * _shortest_leg(rig, path)
    kept = [leg[:-1] for leg in legs(path) if length_of(leg) >= least]
    result = np.vstack([*kept, path[-1:]])
    result[0, POSE:] = path[0, POSE:]
    return result


class _Mesh:
    """A path as evenly spaced knots that can be moved."""

    def __init__(
        self, rig: Rig, scene: Scene, path: Floats, spacing: float, shortest: float, margin: float
    ) -> None:
        self.rig, self.scene = rig, scene
        self.knots, directions = knots_along(rig, path, spacing)
        count, width = self.knots.shape
        to_go = np.cumsum(self.knots[::-1, -1])[::-1]
        self.problem = Problem(
            directions=directions,
            run_in=np.maximum(0, 1 - to_go / rig.run_in) if rig.run_in else np.zeros(count),
            spacing=spacing,
            shortest=shortest,
            margin=margin,
            placings=np.zeros((2, *rig.placed.shape)),
            contacts=np.zeros((CONTACTS, 6)),
            slopes=np.zeros((width + 1, width - 2)),
        )
        self.fixed = np.zeros((count, width))
        self.fixed[[0, -1], :-2] = self.fixed[directions == 0, -1] = _FIXED
        self.equations = make_equations(self.knots.size, 2 * width)

    def _value(self, knots: Floats, share: float, derive: bool = False) -> float:
        return objective(self.rig, self.scene, self.problem, knots, share, self.equations, derive)

    def descend(self, share: float, steps: int, deadline: Deadline) -> None:
        """Levenberg-Marquardt with a line search."""
        damping, step = 0.1 * share + 1e-8, np.empty(self.knots.shape)
        for _ in range(steps):
            deadline.check()
            self.equations.hessian[:] = self.equations.gradient[:] = 0
            value = self._value(self.knots, share, derive=True)
            solve(self.equations, (self.fixed + damping).ravel(), step.ravel())
            for scale in (1.0, 0.4, 0.15, 0.04):
                trial = self.knots + scale * step
                if (gain := value - self._value(trial, share)) > 0:
                    self.knots = trial
                    break
            damping *= 0.4 if scale == 1 else 0.6 / scale
            if 0 < gain < 2e-3 * scale * value:
                return

    def path(self) -> Floats:
        return path_through(self.rig, self.knots, self.problem.directions)


def knots_along(rig: Rig, path: Floats, spacing: float) -> tuple[Floats, Floats]:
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
        if blocks and not rig.ramps:  # it needs no stand to steer
            blocks[-1], directions[-1] = blocks[-1][:-1], directions[-1][:-1]
        blocks.append(block)
        directions.append(direction)
    return np.vstack(blocks), np.concatenate(directions)


def path_through(rig: Rig, knots: Floats, directions: Floats) -> Floats:
    steer = knots[:, -2]
    steer_end = np.append(steer[1:], 0.0) if rig.ramps else steer
    lengths = directions * np.maximum(knots[:, -1], 1e-9)
    path = np.column_stack([lengths, steer, steer_end, knots[:, :-2]])
    return np.compress(np.append(directions[:-1] != 0, True), path, axis=0)
