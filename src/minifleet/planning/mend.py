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

# The share of the cost in the objective, and the most steps to take with it.
SHAPING = ((1e-3, 14), (2e-4, 8))
CLOSING = ((2e-5, 6), (1e-6, 6), (1e-8, 8), (1e-10, 8))
_FIXED = 1e30


def mended(
    rig: Rig, scene: Scene, draft: Floats, end_room: float, deadline: Deadline
) -> Floats | None:
    """A valid path near the draft, if one is found. `end_room` is the least at either end."""
    path, spacing = draft, rig.step
    for stage in SHAPING:
        mesh = _Mesh(rig, scene, _without_twitches(rig, path), spacing, end_room)
        mesh.descend(*stage, deadline)
        path = mesh.path()
    for _ in range(2):
        mesh = _Mesh(rig, scene, _without_twitches(rig, path), spacing, end_room)
        for stage in CLOSING:
            mesh.descend(*stage, deadline)
            path = mesh.path()
            if is_valid(rig, scene, path):
                return path
        if _worst_miss(rig, path) > 30:
            return None
        spacing /= 2  # it is nearly right, so the knots may be too far apart to see a corner
    return None


def is_valid(rig: Rig, scene: Scene, path: Floats) -> bool:
    steering = np.abs(path[:-1, [STEER, STEER_END]])
    change = np.abs(path[:-1, STEER_END] - path[:-1, STEER])
    return bool(
        _worst_miss(rig, path) <= 1
        and steering.max() <= rig.max_steer
        and (not rig.ramps or (change <= rig.steer_rate * np.abs(path[:-1, LENGTH])).all())
        and cost_of(rig._replace(margin=rig.margin / 4), scene, path) < math.inf
    )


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


def _without_twitches(rig: Rig, path: Floats) -> Floats:
    """Drop the legs that have shrunk to nothing, or to much less than their cusps cost."""
    stretches = legs(path)
    lengths = [length_of(leg) for leg in stretches]
    least = min(0.04 * rig.step + 0.05 * rig.cusp_cost, max(lengths) / 3)
    kept = [leg[:-1] for leg, length in zip(stretches, lengths, strict=True) if length >= least]
    result = np.vstack([*kept, path[-1:]])
    result[0, POSE:] = path[0, POSE:]
    return result


class _Mesh:
    """A path as evenly spaced knots that can be moved."""

    def __init__(
        self, rig: Rig, scene: Scene, path: Floats, spacing: float, end_room: float
    ) -> None:
        self.rig, self.scene = rig, scene
        self.knots, directions = knots_along(rig, path, spacing)
        count, width = self.knots.shape
        to_go = np.cumsum(self.knots[::-1, -1])[::-1]
        self.problem = Problem(
            directions=directions,
            run_in=np.maximum(0, 1 - to_go / rig.run_in) if rig.run_in else np.zeros(count),
            spacing=spacing,
            margin=min(rig.margin + 0.02 * spacing**2, 0.8 * end_room),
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
            if 0 < gain < 1e-3 * scale * value:
                return

    def path(self) -> Floats:
        return path_through(self.rig, self.knots, self.problem.directions)


def knots_along(rig: Rig, path: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Rows of pose, steering and distance to the next; and the direction of each step."""
    blocks: list[Floats] = []
    directions: list[Floats] = []
    for leg in legs(path):
        along = np.concatenate([[0.0], np.cumsum(np.abs(leg[:-1, LENGTH]))])
        count = max(4, math.ceil(along[-1] / spacing))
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
