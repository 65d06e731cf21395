"""Whether a plan is valid, judged without any of the planner's code."""

import functools
import importlib.util
import sys

import numpy as np
import shapely

from benchmarks.harness import SHARED
from minifleet.model.footprint import footprints
from minifleet.model.kinematics import advance, wrap_all


def faults(geometry, world, start, goal, plan) -> list[str]:
    """Our own checks, and those of tools/check_plan.py for a steered vehicle, if it is there."""
    found = _own_faults(geometry, world, start, goal, plan)
    if geometry.steered and (checker := shared_checker()):
        found += _shared_faults(checker, geometry, world, start, goal, plan)
    return found


def driving_time(geometry, plan) -> float:
    speeds = np.where(plan.direction[:-1] > 0, geometry.max_speed, geometry.max_reverse_speed)
    return float(np.sum(plan.steps(geometry) / speeds))


def _own_faults(geometry, world, start, goal, plan) -> list[str]:
    steps, unit = plan.steps(geometry), geometry.span
    limits = [trailer.max_angle for trailer in geometry.trailers]
    turning = np.abs(np.diff(plan.steer)) * (np.diff(plan.direction) == 0)
    rate = geometry.max_steer_rate
    broken = {
        "misses the start": _apart(plan.poses[0], geometry.full_pose(start), unit) > 0.003,
        "misses the goal": _apart(plan.poses[-1], geometry.full_pose(goal), unit) > 0.003,
        "touches something": world.touches(footprints(geometry, plan.poses)),
        "samples too far apart": steps > 1.001 * unit / 20,
        "steers too far": np.abs(plan.steer) > (geometry.max_steer or np.pi / 2) + 1e-9,
        "steers too fast": rate is not None and turning > 1.01 * rate * steps + 1e-5,
        "folds a hitch": np.abs(plan.poses[:, 3:]) > np.add(limits, 1e-3),
        "does not roll": _rolling_errors(geometry, plan, steps) > 0.01 * steps / unit + 1e-5,
    }
    return [name for name, where in broken.items() if np.any(where)]


def _apart(pose, other, unit) -> float:
    return max(np.hypot(*(pose - other)[:2]) / unit, *np.abs(wrap_all((pose - other)[2:])))


def _rolling_errors(geometry, plan, steps):
    """How far each sample is from where the model drives from the one before."""
    errors, links = [], geometry.links
    for index, step in enumerate(steps):
        way, held = plan.direction[index], plan.steer[index]
        ends = (
            advance(plan.poses[index], *way * _speed_and_turn_rate(geometry, steer), links, step)
            for steer in (held, (held + plan.steer[index + 1]) / 2)
        )
        errors.append(min(_apart(end, plan.poses[index + 1], geometry.span) for end in ends))
    return np.array(errors)


def _speed_and_turn_rate(geometry, steer):
    speed = 1.0 if geometry.steered else np.cos(steer)
    return speed * np.array([1.0, np.tan(steer) / geometry.span])


@functools.cache
def shared_checker():
    path = SHARED / "tools" / "check_plan.py"
    if not path.exists():
        return None
    spec = importlib.util.spec_from_file_location("check_plan", path)
    module = sys.modules["check_plan"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _shared_faults(checker, geometry, world, start, goal, plan) -> list[str]:
    bounds = shapely.box(*world.bounds) if world.bounds else None
    room = checker.World(
        _shapes(world),
        shapely.Polygon(world.grid.outline) if world.grid else bounds,
        world.bounds_hold_body,
        list(start),
        list(goal),
    )
    samples = [
        {"x": x, "y": y, "heading": heading, "hitch": hitch, "steer": steer, "direction": way}
        for (x, y, heading, *hitch), steer, way in zip(
            plan.poses, plan.steer, plan.direction, strict=True
        )
    ]
    return checker.check(geometry.model_dump(exclude_none=True), room, samples)


@functools.lru_cache(maxsize=1)
def _shapes(world):
    return [shapely.make_valid(shapely.Polygon(polygon)) for polygon in world.polygons]
