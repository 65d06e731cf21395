"""The lattice's motion primitives: ways between two straight poses on it, by optimal control.

Each minimises the length plus `smoothness` × (10 ω² + u²), where ω and u are the first and second
derivatives of the steering angle. Only left turns from the first quadrant are solved: mirroring,
quarter turns and driving backwards give the rest.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from minifleet.files.spec import Spec
from minifleet.model.arrays import Floats
from minifleet.planning.vehicle_model import VehicleModel, roll, tightest_steady_steer

Progress = Callable[[int, int], None]  # steps done, and steps in all

_QUADRANT = ((1, 0), (2, 1), (1, 1), (1, 2))
DIRECTIONS = np.array(
    [np.linalg.matrix_power([[0, -1], [1, 0]], turns) @ d for turns in range(4) for d in _QUADRANT]
)
HEADINGS = np.arctan2(DIRECTIONS[:, 1], DIRECTIONS[:, 0]) % math.tau
CELLS_PER_RADIUS = 6

TIGHT, SMOOTH = 0.0005, 0.02
# Headings turned, cells shifted sideways, and smoothness.
_MANOEUVRES = (
    *((turn, 0, TIGHT) for turn in (1, 2, 3, 4, 6, 8)),
    *((turn, 0, SMOOTH) for turn in (2, 4)),
    *((0, shift, TIGHT) for shift in (1, 2, 4)),
)
_INTERVALS = 24
_MAX_ACCELERATION = 5.0  # of the steering angle, in steering rates per wheelbase


class Primitive(Spec):
    heading: int
    end: tuple[int, int, int]  # cells in x and y, and the heading
    length: float
    steer: tuple[float, ...]  # at even intervals


def solve_primitives(model: VehicleModel, progress: Progress | None = None) -> list[Primitive]:
    problem, found = _Problem(model), []
    wanted = [(heading, *manoeuvre) for heading in range(4) for manoeuvre in _MANOEUVRES]
    for done, (heading, turn, shift, smoothness) in enumerate(wanted):
        if progress:
            progress(done, len(wanted))
        if primitive := _solve(problem, heading, turn, shift, smoothness):
            found.append(primitive)
    if progress:
        progress(len(wanted), len(wanted))
    return found


def _solve(
    problem: "_Problem", heading: int, turn: int, shift: int, smoothness: float
) -> Primitive | None:
    """First let the manoeuvre end where it likes, then at a lattice point just beyond."""
    cell = problem.model.radius / CELLS_PER_RADIUS
    angle = float(HEADINGS[heading + turn] - HEADINGS[heading])
    spacing = math.hypot(*DIRECTIONS[heading])
    aside = cell * round(shift * spacing) / spacing if shift else None
    free = problem.solve(problem.guess(angle, aside), smoothness, (None, aside, angle))
    if free is None:
        return None
    cos, sin = DIRECTIONS[heading] / spacing
    to_start = cell * np.array([[cos, -sin], [sin, cos]])
    reached = problem.end_of(free)
    for cells in _points_beyond(reached, to_start, angle):
        x, y = cells @ to_start
        if (exact := problem.solve(free, smoothness, (x, y, angle))) is not None:
            return Primitive(
                heading=heading,
                end=(int(cells[0]), int(cells[1]), heading + turn),
                length=round(float(exact[0]), 5),
                steer=tuple(np.round(problem.steering_of(exact), 5).tolist()),
            )
    return None


def _points_beyond(reached: Floats, to_start: Floats, angle: float) -> Iterator[Floats]:
    """The nearest lattice points at which a manoeuvre could end by driving a little further."""
    around = np.mgrid[-4:5, -4:5].reshape(2, -1).T + np.round(reached @ np.linalg.inv(to_start))
    extra = around @ to_start - reached
    if angle == 0:
        possible = (np.abs(extra[:, 1]) < 1e-4) & (extra[:, 0] >= 0)
    else:  # by a straight stretch before or after it
        possible = (extra[:, 1] >= 0) & (extra @ (math.sin(angle), -math.cos(angle)) >= 0)
    order = np.argsort(np.hypot(*extra[possible].T), kind="stable")
    yield from around[possible][order[:3]]


class _Problem:
    """Multiple shooting. The unknowns are the length, then each knot's pose, steering, ω and u."""

    def __init__(self, model: VehicleModel) -> None:
        import casadi

        self.model, self.size = model, model.trailers + 3
        length, smoothness = casadi.SX.sym("length"), casadi.SX.sym("smoothness")
        knots = casadi.SX.sym("knots", self.size + 3, _INTERVALS + 1)
        interval, defects = length / _INTERVALS, []
        substeps = min(4, math.ceil(5 * model.radius / _INTERVALS / (2 * model.step)))
        for index in range(_INTERVALS):
            knot, following = knots[:, index], knots[:, index + 1]
            steer, rate, acceleration = knot[-3], knot[-2], knot[-1]
            end = symbolic_roll(model, knot[:-3], steer, following[-3], interval, substeps)
            defects += [
                following[:-3] - end,
                following[-3] - (steer + rate * interval + acceleration * interval**2 / 2),
                following[-2] - (rate + acceleration * interval),
            ]
        roughness = 10 * casadi.sumsqr(knots[-2, :] * model.radius)
        roughness += casadi.sumsqr(knots[-1, :] * model.radius**2)
        problem = {
            "x": casadi.vertcat(length, casadi.vec(knots)),
            "p": smoothness,
            "f": (length + smoothness * roughness * interval) / model.radius,
            "g": casadi.vertcat(*defects),
        }
        options: dict[str, Any] = {"print_level": 0, "sb": "yes", "max_iter": 100, "tol": 1e-6}
        self.solver = casadi.nlpsol(
            "primitive", "ipopt", problem, {"ipopt": options, "print_time": False}
        )

    def guess(self, angle: float, aside: float | None) -> Floats:
        """A gentle swerve or turn, as the vehicle would drive it."""
        model, along = self.model, np.linspace(0, 1, _INTERVALS + 1)
        length = model.radius * (3 + angle)
        wave = math.tau * aside / length**2 * np.sin(math.tau * along) if aside else 0.0
        bend = wave + angle / length * math.pi / 2 * np.sin(math.pi * along)
        most = tightest_steady_steer(model.bodies, model.max_steer)
        knots = np.zeros((_INTERVALS + 1, self.size + 3))
        steer = knots[:, -3] = np.clip(np.arctan(bend), -most, most)
        pose, pieces = np.zeros(self.size), math.ceil(length / _INTERVALS / model.step)
        for index in range(_INTERVALS):
            for _ in range(pieces):
                roll(model, pose, steer[index], steer[index], length / _INTERVALS / pieces, pose)
            knots[index + 1, : self.size] = pose
        return np.concatenate([[length], knots.ravel()])

    def solve(
        self, guess: Floats, smoothness: float, end: tuple[float | None, float | None, float]
    ) -> Floats | None:
        model = self.model
        steering = (model.max_steer, model.steer_rate, _MAX_ACCELERATION * model.steer_rate)
        hitches = model.bodies["hitch_limit"][1:]
        high = np.tile([*[np.inf] * 3, *hitches, *steering], (_INTERVALS + 1, 1))
        high[0, :-1] = high[-1, 3:] = 0.0
        low = -high
        for column, value in enumerate(end):
            if value is not None:
                low[-1, column] = high[-1, column] = value
        result = self.solver(
            x0=guess,
            p=smoothness,
            lbx=np.r_[0.1 * model.radius, low.ravel()],
            ubx=np.r_[3 * guess[0], high.ravel()],
            lbg=0,
            ubg=0,
        )
        return np.array(result["x"]).ravel() if self.solver.stats()["success"] else None

    def end_of(self, solution: Floats) -> Floats:
        return solution[-self.size - 3 :][:2]

    def steering_of(self, solution: Floats) -> Floats:
        return solution[1:].reshape(_INTERVALS + 1, -1)[:, -3]


def symbolic_roll(
    model: VehicleModel, pose: Any, steer: Any, steer_end: Any, length: Any, substeps: int = 1
) -> Any:
    """`roll` as a CasADi expression."""
    import casadi

    links = model.bodies[["hitch_offset", "drawbar"]][1:].tolist()

    def rate(at: Any, share: float) -> Any:
        angle, hitches = steer + share * (steer_end - steer), []
        speed, turn = 1.0, casadi.tan(angle)
        if model.differential:
            speed, turn = casadi.cos(angle), casadi.sin(angle)
        for index, (offset, drawbar) in enumerate(links):
            sin, cos = casadi.sin(at[3 + index]), casadi.cos(at[3 + index])
            behind = (speed * sin - offset * turn * cos) / drawbar
            hitches.append(turn - behind)
            speed, turn = speed * cos + offset * turn * sin, behind
        return casadi.vertcat(speed * casadi.cos(at[2]), speed * casadi.sin(at[2]), turn, *hitches)

    stride = length / substeps
    for index in range(substeps):
        k1 = rate(pose, index / substeps)
        k2 = rate(pose + stride / 2 * k1, (index + 0.5) / substeps)
        k3 = rate(pose + stride / 2 * k2, (index + 0.5) / substeps)
        k4 = rate(pose + stride * k3, (index + 1) / substeps)
        pose = pose + stride / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return pose
