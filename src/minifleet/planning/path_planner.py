"""The interface of a user's planner. Its poses are checked, and become a plan."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from minifleet.errors import JobFailed
from minifleet.model.algorithm import Algorithm, wrong_answer
from minifleet.model.arrays import Floats
from minifleet.model.footprint import footprints
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import all_axles, wrap_all
from minifleet.model.plan import SAMPLE_SPACING, Plan
from minifleet.world.world import World

Pose = tuple[float, ...]

MAX_SLIP = 0.1  # rad between the way that the tractor faces and the way that it moves
NEAR = 0.1  # spans, and radians, within which a path begins at the start and ends at the goal


class PathPlanner(Algorithm, ABC):
    """It only finds a path. Choosing goals, taking turns, following and safety are ours."""

    node = "lattice_planner"

    @abstractmethod
    def plan(self, world: World, start: Pose, goal: Pose) -> ArrayLike | Plan | None:
        """Rows of poses from the start to the goal, or None if there is no way."""

    def collides(self, world: World, poses: ArrayLike) -> bool:
        """Whether the vehicle touches anything at one of these poses, or between them."""
        geometry = self.vehicle.geometry
        dense = _dense(np.array(poses, dtype=np.float64, ndmin=2), geometry.span)
        return bool(world.touches(footprints(geometry, dense)).any())


def shortest_plan(
    planner: PathPlanner, world: World, start: Pose, goals: Sequence[Pose]
) -> tuple[int, Plan]:
    """The index of the goal with the shortest path, and that as a plan."""
    geometry, began, plans = planner.vehicle.geometry, time.perf_counter(), {}
    for index, goal in enumerate(goals):
        whole = tuple(geometry.full_pose(goal).tolist())
        if (answer := planner.plan(world, start, whole)) is not None:
            plans[index] = _checked(planner, world, answer, (start, whole))
    if not plans:
        raise JobFailed(f"{type(planner).__name__} found no way to the goal")
    best = min(plans, key=lambda index: plans[index].length)
    return best, replace(plans[best], planning_time=time.perf_counter() - began)


def _checked(planner: PathPlanner, world: World, answer: Any, ends: tuple[Pose, Pose]) -> Plan:
    geometry, size = planner.vehicle.geometry, len(ends[0])
    try:
        poses = np.array(answer.poses if isinstance(answer, Plan) else answer, dtype=np.float64)
    except (TypeError, ValueError):
        poses = np.empty(0)
    if poses.shape[1:] != (size,) or len(poses) < 1 or not np.isfinite(poses).all():
        raise wrong_answer(planner, "plan", answer, f"poses of {size} numbers, or None")
    try:
        for name, pose, end in zip(("start", "goal"), poses[[0, -1]], ends, strict=True):
            if _sizes(np.array([pose, end]), geometry.span)[0] > NEAR:
                raise JobFailed(f"misses the {name}")
        plan = answer if isinstance(answer, Plan) else _plan_through(poses, geometry)
        if geometry.steered and (steer := np.abs(plan.steer).max()) > 1.02 * geometry.max_steer:
            raise JobFailed(f"needs {steer:.2f} rad of steering, more than max_steer")
        if (np.abs(poses[:, 3:]) > [trailer.max_angle for trailer in geometry.trailers]).any():
            raise JobFailed("bends a hitch beyond its max_angle")
        if planner.collides(world, poses):
            raise JobFailed("touches an obstacle or a wall")
    except JobFailed as fault:
        raise JobFailed(f"the path of {type(planner).__name__}.plan {fault}") from None
    return plan


def _plan_through(poses: Floats, geometry: Geometry) -> Plan:
    """Each step's direction and steering follow from how the tractor's axle moves in it."""
    poses = _dense(poses, geometry.span)
    if len(poses) == 1:
        return Plan.standing(tuple(poses[0].tolist()))
    tractor = all_axles(poses, geometry.links)[:, 0]
    turned = wrap_all(np.diff(tractor[:, 2]))
    moved = np.diff(tractor[:, 0] + 1j * tractor[:, 1]) * np.exp(
        -1j * (tractor[:-1, 2] + turned / 2)
    )
    if (np.abs(moved.imag) > MAX_SLIP * np.abs(moved.real) + 1e-4 * geometry.span).any():
        raise JobFailed("slides sideways; give more poses in bends, each facing along the path")
    direction = np.where(moved.real < -1e-9, -1.0, 1.0)
    steer = np.arctan2(direction * turned * geometry.span, np.abs(moved.real))
    length = float(np.abs(moved).sum())
    steer, direction = np.append(steer, steer[-1:]), np.append(direction, direction[-1:])
    return Plan(poses, steer, direction, length, cost=length / geometry.max_speed)


def _sizes(poses: Floats, span: float) -> Floats:
    """Of each step: in spans or in radians, whichever is more."""
    steps = np.diff(poses, axis=0)
    sizes: Floats = np.maximum(
        np.hypot(*steps[:, :2].T) / span, np.abs(wrap_all(steps[:, 2:])).max(1)
    )
    return sizes


def _dense(poses: Floats, span: float) -> Floats:
    """With more poses between these, on straight lines, and without repeats."""
    poses = np.column_stack([poses[:, :2], np.unwrap(poses[:, 2:], axis=0)])
    counts = np.ceil(_sizes(poses, span) / SAMPLE_SPACING - 1e-6).astype(int)
    parts = [
        np.linspace(before, after, count + 1)[1:]
        for (before, after), count in zip(pairwise(poses), counts, strict=True)
    ]
    return np.ascontiguousarray(np.concatenate([poses[:1], *parts]))
