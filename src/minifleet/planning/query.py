"""A request, checked and put into the planner's frame: in spans, from the start."""

from collections.abc import Sequence

import numpy as np

from minifleet.errors import BadInput
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import wrap_all
from minifleet.planning.collision import clearance_at
from minifleet.planning.failures import GoalInCollision, StartInCollision
from minifleet.planning.scene import is_free, make_scene, outlines_of
from minifleet.planning.settings import PlannerSettings
from minifleet.planning.vehicle_model import VehicleModel, make_model, placing_at
from minifleet.world.world import World

SAME_POSE = 0.002  # spans and radians
_TOUCHING = 2e-5  # spans; any less counts as touching
_HITCH_SLACK = 0.1  # by which a hitch may bend further than it is at the start or goal

Pose = Sequence[float] | Floats


class Query:
    def __init__(
        self,
        geometry: Geometry,
        model: VehicleModel,
        world: World,
        start: Pose,
        goals: Sequence[Pose],
    ) -> None:
        if len(goals) == 0:
            raise BadInput("there is no goal to plan to")
        poses = np.array([geometry.full_pose(pose) for pose in (start, *goals)])
        self._origin, self._unit = poses[0, :2].copy(), geometry.span
        self._max_angles = np.array([trailer.max_angle for trailer in geometry.trailers])
        local = np.hstack([(poses[:, :2] - self._origin) / self._unit, wrap_all(poses[:, 2:])])
        self._outlines = outlines_of(world, self._origin, self._unit)
        self.model = model
        self.scene = make_scene(self.model, self._outlines, self._bounds(world, local))

        self.start, self._ends = local[0], local
        lenient = self._bending(model, self._max_angles)  # however far the hitches are bent
        self._clearances = [clearance_at(lenient, self.scene, pose) for pose in local]
        if fault := self._fault(0):
            raise StartInCollision(f"at the start, {_shown(poses[0])}, {fault}")
        faults = [self._fault(end) for end in range(1, len(local))]
        self.goals = {index: local[1 + index] for index, fault in enumerate(faults) if not fault}
        if not self.goals:
            raise GoalInCollision(f"at the goal, {_shown(poses[1])}, {faults[0]}")
        self.model = self._allowing(0)

    def _bounds(self, world: World, ends: Floats) -> Floats:
        """For the tractor's axle. An open world gets room to turn round on every side."""
        if world.bounds:
            return np.asarray((world.bounds - np.tile(self._origin, 2)) / self._unit)
        points, room = self._outlines.tails, 0.0
        if world.grid:
            points = (world.grid.outline - self._origin) / self._unit
        else:
            points, room = (
                np.vstack([points, ends[:, :2]]),
                self.model.length + 3 * self.model.radius,
            )
        return np.concatenate([points.min(axis=0) - room, points.max(axis=0) + room])

    def _fault(self, end: int) -> str | None:
        """Of the start, which is end 0, or of a goal."""
        pose = self._ends[end]
        for number, (angle, limit) in enumerate(zip(pose[3:], self._max_angles, strict=True), 1):
            if abs(angle) > limit:
                return f"hitch {number} is folded past its limit of {limit:g} rad"
        centres = placing_at(self.model, pose)[["x", "y"]].tolist()
        inside = not all(is_free(self._outlines, x, y) for x, y in centres)
        if inside or self._clearances[end] < _TOUCHING:
            return "the vehicle touches an obstacle or is outside the world"
        return None

    def _bending(self, model: VehicleModel, angles: Floats) -> VehicleModel:
        if not model.trailers:
            return model
        bodies = model.bodies.copy()
        bodies["hitch_limit"][1:] = np.maximum(bodies["hitch_limit"][1:], angles)
        return model._replace(bodies=bodies)

    def _allowing(self, *ends: int) -> VehicleModel:
        """The model with its margins eased, if the vehicle breaks them by merely standing there."""
        model = self.model
        if model.trailers:
            bent = np.abs(self._ends[list(ends), 3:]).max(axis=0) + _HITCH_SLACK
            model = self._bending(model, np.minimum(bent, self._max_angles))
        margin = min(self._clearances[end] for end in ends) / 2
        return model._replace(margin=margin) if margin < model.margin else model

    def model_for(self, *goals: int) -> VehicleModel:
        return self._allowing(*(1 + goal for goal in goals))

    def is_at(self, goal: Floats) -> bool:
        apart = np.hypot(*(goal - self.start)[:2])
        return bool(max(apart, *np.abs(wrap_all(goal[2:] - self.start[2:]))) <= SAME_POSE)

    def to_world(self, poses: Floats) -> Floats:
        return np.hstack([poses[:, :2] * self._unit + self._origin, wrap_all(poses[:, 2:])])


def check_ends(geometry: Geometry, world: World, start: Pose, goal: Pose) -> None:
    """Raise what a query would about where the vehicle stands, without waiting for any table."""
    Query(geometry, make_model(geometry, PlannerSettings()), world, start, [goal])


def _shown(pose: Floats) -> str:
    return "(" + ", ".join(f"{round(value, 3):.15g}" for value in pose.tolist()) + ")"
