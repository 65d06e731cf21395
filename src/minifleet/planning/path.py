"""A path as the planner holds it: a row for each step, and a last row for where it ends.

A step begins at its row's pose and steers evenly from one angle to the other over a signed length.
In an initial guess, a step may end a little way from where the next begins.

A path is a plain matrix because the size of a pose depends on the vehicle, and records of each
size would need the kernels compiled again.
"""

import itertools
import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.plan import SAMPLE_SPACING
from minifleet.planning.collision import clearance_at, drive
from minifleet.planning.compiled import Ints, copy, lean_kernel, wrapped
from minifleet.planning.scene import Scene
from minifleet.planning.vehicle_model import VehicleModel, local_pose, roll

LENGTH, STEER, STEER_END, POSE = range(4)
HEADING = POSE + 2


def backwards(path: Floats) -> Floats:
    """The same motion from its end to its start."""
    result = path[::-1].copy()
    steps = path[-2::-1] if len(path) > 1 else path[:0]
    result[:-1, LENGTH] = -steps[:, LENGTH]
    result[:-1, STEER], result[:-1, STEER_END] = steps[:, STEER_END], steps[:, STEER]
    result[-1, :POSE] = 0
    return result


def joined(*paths: Floats) -> Floats:
    """One after the other, from the very start of the first to the very end of the last."""
    path = np.concatenate([*(part[:-1] for part in paths), paths[-1][-1:]])
    if len(path) > 1:
        path[0, POSE:] = paths[0][0, POSE:]
    _unwrap_headings(path)
    return path


@lean_kernel
def _unwrap_headings(path: Floats) -> None:
    for row in range(1, len(path)):
        turned = path[row, HEADING] - path[row - 1, HEADING]
        if abs(turned) > math.pi:
            path[row, HEADING] = path[row - 1, HEADING] + wrapped(turned)


def legs(path: Floats) -> list[Floats]:
    """The stretches between cusps, each with the row at which it ends."""
    forwards = path[:-1, LENGTH] > 0
    cusps = (forwards[1:] != forwards[:-1]).nonzero()[0] + 1
    ends = [0, *cusps.tolist(), len(path) - 1]
    return [path[first : last + 1] for first, last in itertools.pairwise(ends)]


def length_of(path: Floats) -> float:
    return float(np.abs(path[:-1, LENGTH]).sum())


def tractor_travel(model: VehicleModel, path: Floats) -> float:
    """The length, without what a differential drive spends on turning."""
    if not model.differential:
        return length_of(path)
    return float(np.abs(path[:-1, LENGTH]) @ np.cos(path[:-1, STEER]))


def cost_of(model: VehicleModel, scene: Scene, path: Floats) -> float:
    """The whole cost, which is infinite if the path touches anything."""
    return steps_cost(lenient(model), scene, path)


def lenient(model: VehicleModel) -> VehicleModel:
    """For checking a path again: between the poses first checked it may have less clearance."""
    return model._replace(margin=model.margin / 4)


@lean_kernel
def steps_cost(model: VehicleModel, scene: Scene, path: Floats) -> float:
    pose, total = local_pose(path.shape[1] - POSE), 0.0
    for index in range(len(path) - 1):
        step = path[index]
        copy(step[POSE:], pose)
        clearance = clearance_at(model, scene, pose)
        done, cost, _ = drive(
            model, scene, pose, clearance, step[STEER], step[STEER_END], step[LENGTH], 0.0
        )
        if done < 1:
            return math.inf
        total += cost
        if index > 0 and step[LENGTH] * path[index - 1, LENGTH] < 0:
            total += model.cusp_cost
    return total


def subdivided(model: VehicleModel, path: Floats, spacing: float) -> Floats:
    """The same path in steps no longer than `spacing`."""
    pieces = (np.abs(path[:-1, LENGTH]) * ((1 - 1e-12) / spacing)).astype(np.int64) + 1
    result = np.empty((pieces.sum() + 1, path.shape[1]))
    _subdivide(model, path, pieces, result)
    return result


@lean_kernel
def _subdivide(model: VehicleModel, path: Floats, pieces: Ints, result: Floats) -> None:
    """What integration leaves between one step's end and the next one's start is spread out."""
    row = 0
    for index in range(len(pieces)):
        step, count = path[index], pieces[index]
        length, change = step[LENGTH] / count, (step[STEER_END] - step[STEER]) / count
        copy(step, result[row])
        for piece in range(count):
            here, steer = result[row + piece], step[STEER] + piece * change
            here[LENGTH], here[STEER], here[STEER_END] = length, steer, steer + change
            roll(model, here[POSE:], steer, steer + change, length, result[row + piece + 1, POSE:])
        for column in range(POSE, path.shape[1]):
            miss = path[index + 1, column] - result[row + count, column]
            miss = wrapped(miss) if column == HEADING else miss
            for piece in range(1, count):
                result[row + piece, column] += miss * piece / count
        row += count
    copy(path[-1], result[row])


def samples(model: VehicleModel, path: Floats) -> tuple[Floats, Floats, Floats]:
    """Poses, steering and directions for a plan, in which each cusp stands twice."""
    poses, steer, direction = [], [], []
    for leg in legs(subdivided(model, path, min(SAMPLE_SPACING, model.step / 4))):
        poses.append(leg[:, POSE:])
        steer += [leg[:-1, STEER], leg[-2:-1, STEER_END]]
        direction.append(np.full(len(leg), 1.0 if leg[0, LENGTH] > 0 else -1.0))
    return np.concatenate(poses), np.concatenate(steer), np.concatenate(direction)
