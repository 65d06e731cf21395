"""A path as the planner holds it: a row for each step, and a last row for where it ends.

A step begins at its row's pose and steers evenly from one angle to the other over a signed length.
In a draft, a step may end a little way from where the next begins.
"""

import itertools
import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.collision import drive, room_at
from minifleet.planning.compiled import Ints, copy, lean_kernel
from minifleet.planning.rig import Rig, roll
from minifleet.planning.scene import Scene

LENGTH, STEER, STEER_END, POSE = range(4)
HEADING = POSE + 2

SAMPLE_SPACING = 1 / 20  # the most that the plan format allows


def backwards(path: Floats) -> Floats:
    """The same motion from its end to its start."""
    result = path[::-1].copy()
    result[:-1, :POSE] = path[-2::-1, [LENGTH, STEER_END, STEER]] * (-1, 1, 1)
    result[-1, :POSE] = 0
    return result


def joined(*paths: Floats) -> Floats:
    """One after the other, from the very start of the first to the very end of the last."""
    path = np.vstack([*(part[:-1] for part in paths), paths[-1][-1:]])
    if len(path) > 1:
        path[0, POSE:] = paths[0][0, POSE:]
    turns = np.round(np.diff(path[:, HEADING]) / math.tau)
    path[1:, HEADING] -= math.tau * np.cumsum(turns)
    return path


def legs(path: Floats) -> list[Floats]:
    """The stretches between cusps, each with the row at which it ends."""
    cusps = np.flatnonzero(np.diff(path[:-1, LENGTH] > 0)) + 1
    ends = [0, *cusps.tolist(), len(path) - 1]
    return [path[first : last + 1] for first, last in itertools.pairwise(ends)]


def length_of(path: Floats) -> float:
    return float(np.abs(path[:-1, LENGTH]).sum())


def cost_of(rig: Rig, scene: Scene, path: Floats) -> float:
    """The whole cost, which is infinite if the path touches anything."""
    return steps_cost(lenient(rig), scene, path)


def lenient(rig: Rig) -> Rig:
    """For checking a path again: between the poses first checked it may have less room."""
    return rig._replace(margin=rig.margin / 4)


@lean_kernel
def steps_cost(rig: Rig, scene: Scene, path: Floats) -> float:
    pose, total = rig.scratch[4], 0.0
    for index in range(len(path) - 1):
        step = path[index]
        copy(step[POSE:], pose)
        room = room_at(rig, scene, pose)
        done, cost, _ = drive(
            rig, scene, pose, room, step[STEER], step[STEER_END], step[LENGTH], 0.0
        )
        if done < 1:
            return math.inf
        total += cost
        if index > 0 and step[LENGTH] * path[index - 1, LENGTH] < 0:
            total += rig.cusp_cost
    return total


def subdivided(rig: Rig, path: Floats, spacing: float) -> Floats:
    """The same path in steps no longer than `spacing`."""
    pieces = np.maximum(1, np.ceil(np.abs(path[:-1, LENGTH]) / spacing)).astype(np.int64)
    result = np.empty((pieces.sum() + 1, path.shape[1]))
    _subdivide(rig, path, pieces, result)
    return result


@lean_kernel
def _subdivide(rig: Rig, path: Floats, pieces: Ints, result: Floats) -> None:
    """What integration leaves between one step's end and the next one's start is spread out."""
    row = 0
    for index in range(len(pieces)):
        step, count = path[index], pieces[index]
        length, change = step[LENGTH] / count, (step[STEER_END] - step[STEER]) / count
        copy(step, result[row])
        for piece in range(count):
            here, steer = result[row + piece], step[STEER] + piece * change
            here[LENGTH], here[STEER], here[STEER_END] = length, steer, steer + change
            roll(rig, here[POSE:], steer, steer + change, length, result[row + piece + 1, POSE:])
        for column in range(POSE, path.shape[1]):
            miss = path[index + 1, column] - result[row + count, column]
            for piece in range(1, count):
                result[row + piece, column] += miss * piece / count
        row += count
    copy(path[-1], result[row])


def samples(rig: Rig, path: Floats) -> tuple[Floats, Floats, Floats]:
    """Poses, steering and directions for a plan, in which each cusp stands twice."""
    poses, steer, direction = [], [], []
    for leg in legs(subdivided(rig, path, min(SAMPLE_SPACING, rig.step / 4))):
        poses.append(leg[:, POSE:])
        steer += [leg[:-1, STEER], leg[-2:-1, STEER_END]]
        direction.append(np.full(len(leg), 1.0 if leg[0, LENGTH] > 0 else -1.0))
    return np.concatenate(poses), np.concatenate(steer), np.concatenate(direction)
