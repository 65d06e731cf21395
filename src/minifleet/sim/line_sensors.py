"""Simulated reflected-light sensors over tape."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.equipment import LineSensors
from minifleet.model.kinematics import clamp
from minifleet.sim.chance import Chance
from minifleet.world.lines import Line
from minifleet.world.world import World

FLOOR, TAPE = 0.80, 0.08  # of full scale
GAIN_ERROR = 0.12
DARK_ERROR = 0.04
SPOT_ERROR = 0.10  # of the radius, which changes with the height above the floor
MOUNTING_ERROR = 0.0005  # m
NOISE = 0.01
ROOM_LIGHT = 0.04  # the most that it adds or takes, changing over time and across the room
_CELL = 0.2  # m; the tape near each cell of the floor is looked up once

# A sunflower of points that fill the unit disc evenly.
_RAYS = 48
_TURNS = np.arange(_RAYS) * math.pi * (3 - math.sqrt(5))
_DISC = np.sqrt((np.arange(_RAYS) + 0.5) / _RAYS) * np.array([np.cos(_TURNS), np.sin(_TURNS)])


@kernel
def _from_strip(x: float, y: float, dx: float, dy: float, inverse: float) -> float:
    """How far a point is from the middle of a strip that begins at the origin."""
    along = min(max((x * dx + y * dy) * inverse, 0.0), 1.0)
    return math.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2)


@kernel
def _tape_share(x: float, y: float, radius: float, strips: Floats) -> float:
    """How much of a spot is on tape."""
    outside = np.full(_RAYS, np.inf)
    for row in range(len(strips)):
        from_x, from_y = x - strips[row, 0], y - strips[row, 1]
        step, half_width = (strips[row, 2], strips[row, 3], strips[row, 4]), strips[row, 5]
        if _from_strip(from_x, from_y, *step) - half_width < 1.2 * radius:
            for ray in range(_RAYS):
                ray_x, ray_y = from_x + radius * _DISC[0, ray], from_y + radius * _DISC[1, ray]
                outside[ray] = min(outside[ray], _from_strip(ray_x, ray_y, *step) - half_width)
    share, blur = 0.0, 1 / (0.3 * radius)  # each ray is a little blurred, so the sum is smooth
    for ray in range(_RAYS):
        share += min(max(0.5 - outside[ray] * blur, 0.0), 1.0)
    return share / _RAYS


class _Tape:
    """The strips of a world's lines, for spots up to a radius."""

    def __init__(self, world: World, radius: float) -> None:
        self._strips = np.concatenate([np.empty((0, 6)), *map(_strips, world.lines)])
        self._reach = 2 * radius + _CELL / math.sqrt(2)
        self._near: dict[tuple[float, float], Floats] = {}
        _tape_share(0.0, 0.0, 1.0, self._strips[:0])  # load the kernel before driving

    def share(self, x: float, y: float, radius: float) -> float:
        cell = x // _CELL + 0.5, y // _CELL + 0.5
        if (near := self._near.get(cell)) is None:
            strips = self._strips
            middles = strips[:, :2] + strips[:, 2:4] / 2 - np.multiply(cell, _CELL)
            reach = self._reach + np.hypot(*strips[:, 2:4].T) / 2 + strips[:, 5]
            self._near[cell] = near = strips[np.hypot(*middles.T) < reach]
        return _tape_share(x, y, radius, near)


_shared_tape = lru_cache(maxsize=4)(_Tape)


class LineSensorModel:
    def __init__(self, sensors: LineSensors, world: World, chance: Chance) -> None:
        self.chance = chance
        self._spots = [
            (
                ahead,
                left + chance.within(MOUNTING_ERROR),
                sensors.radius * (1 + chance.within(SPOT_ERROR)),
            )
            for ahead, left in sensors.positions
        ]
        self._responses = [
            (1 + chance.within(GAIN_ERROR), chance.within(DARK_ERROR)) for _ in sensors.positions
        ]
        self._phases = chance.within(math.pi), chance.within(math.pi)
        self._tape = _shared_tape(world, sensors.radius)

    def read(self, now: float, pose: Sequence[float]) -> tuple[float, ...]:
        x, y, cos, sin = pose[0], pose[1], math.cos(pose[2]), math.sin(pose[2])
        in_time, in_space = self._phases
        light = ROOM_LIGHT / 2 * (math.sin(0.3 * now + in_time) + math.sin(1.7 * x + y + in_space))
        levels = []
        for (ahead, left, radius), (gain, dark) in zip(self._spots, self._responses, strict=True):
            spot_x, spot_y = x + ahead * cos - left * sin, y + ahead * sin + left * cos
            share = self._tape.share(spot_x, spot_y, radius)
            level = gain * (FLOOR + share * (TAPE - FLOOR)) + dark + light
            levels.append(clamp(self.chance.gauss(level, NOISE), 0.0, 1.0))
        return tuple(levels)


def _strips(line: Line) -> Floats:
    """Rows of x, y, the step to the next point, 1 / its square, and half the width."""
    steps = np.diff(line.path, axis=0)
    inverses, half_widths = 1 / (steps**2).sum(axis=1), np.full(len(steps), line.width / 2)
    return np.column_stack([line.path[:-1], steps, inverses, half_widths])
