"""Simulated reflected-light sensors over tape."""

import math

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.equipment import LineSensors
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
_CELL = 0.25  # m; the tape near each cell of the floor is looked up once

# A sunflower of points that fill the unit disc evenly.
_RAYS = 48
_TURNS = np.arange(_RAYS) * math.pi * (3 - math.sqrt(5))
_DISC = np.sqrt((np.arange(_RAYS) + 0.5) / _RAYS) * np.array([np.cos(_TURNS), np.sin(_TURNS)])


@kernel
def _beyond_edge(x: float, y: float, strips: Floats, row: int) -> float:
    """How far a point is outside one strip of tape."""
    x, y, dx, dy = x - strips[row, 0], y - strips[row, 1], strips[row, 2], strips[row, 3]
    along = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return float(math.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2) - strips[row, 4])


@kernel
def _tape_shares(pose: Floats, spots: Floats, strips: Floats) -> Floats:
    """For each spot (ahead, left, radius), how much of it is on tape."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    shares, outside = np.zeros(len(spots)), np.empty(_RAYS)
    for index in range(len(spots)):
        ahead, left, radius = spots[index, 0], spots[index, 1], spots[index, 2]
        x, y = pose[0] + ahead * cos - left * sin, pose[1] + ahead * sin + left * cos
        outside[:] = np.inf
        for row in range(len(strips)):
            if _beyond_edge(x, y, strips, row) < 1.2 * radius:
                for ray in range(_RAYS):
                    ray_x, ray_y = x + radius * _DISC[0, ray], y + radius * _DISC[1, ray]
                    outside[ray] = min(outside[ray], _beyond_edge(ray_x, ray_y, strips, row))
        for ray in range(_RAYS):  # each ray is a little blurred, so that the sum is smooth
            shares[index] += min(max(0.5 - outside[ray] / (0.3 * radius), 0.0), 1.0) / _RAYS
    return shares


class LineSensorModel:
    def __init__(self, sensors: LineSensors, world: World, chance: Chance) -> None:
        self.chance = chance
        self._spots = np.array(
            [
                (
                    ahead,
                    left + chance.within(MOUNTING_ERROR),
                    sensors.radius * (1 + chance.within(SPOT_ERROR)),
                )
                for ahead, left in sensors.positions
            ]
        )
        self._responses = [
            (1 + chance.within(GAIN_ERROR), chance.within(DARK_ERROR)) for _ in sensors.positions
        ]
        self._phases = chance.within(math.pi), chance.within(math.pi)
        self._strips = np.concatenate([np.empty((0, 5)), *map(_strips, world.lines)])
        self._reach = float(np.hypot(*self._spots[:, :2].T).max()) + 2 * sensors.radius + _CELL
        self._near: dict[tuple[int, int], Floats] = {}
        _tape_shares(np.zeros(3), self._spots, self._strips[:0])  # load the kernel before driving

    def read(self, now: float, pose: Floats) -> tuple[float, ...]:
        x, y = pose.tolist()[:2]
        shares = _tape_shares(pose, self._spots, self._strips_near(x, y)).tolist()
        in_time, in_space = self._phases
        light = ROOM_LIGHT / 2 * (math.sin(0.3 * now + in_time) + math.sin(1.7 * x + y + in_space))
        gauss = self.chance.gauss
        levels = [
            gauss(gain * (FLOOR + share * (TAPE - FLOOR)) + dark + light, NOISE)
            for share, (gain, dark) in zip(shares, self._responses, strict=True)
        ]
        return tuple([0.0 if level < 0 else 1.0 if level > 1 else level for level in levels])

    def _strips_near(self, x: float, y: float) -> Floats:
        cell = round(x / _CELL), round(y / _CELL)
        if cell not in self._near:
            strips = self._strips
            middles = strips[:, :2] + strips[:, 2:4] / 2 - np.multiply(cell, _CELL)
            reach = self._reach + np.hypot(*strips[:, 2:4].T) / 2 + strips[:, 4]
            self._near[cell] = strips[np.hypot(*middles.T) < reach]
        return self._near[cell]


def _strips(line: Line) -> Floats:
    """Rows of x, y, the step to the next point, and half the width."""
    steps = np.diff(line.path, axis=0)
    return np.column_stack([line.path[:-1], steps, np.full(len(steps), line.width / 2)])
