"""Closed tracks of straights and curves, from a seed."""

import math
import random

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.world.course import Course, rounded

RADII = 0.3, 0.7  # m
REACH = 0.8, 2.4  # m from the middle of the track to a corner
MIN_TURN = 0.3  # rad at each corner
MIN_SPACING = 0.55  # m between parts of the track that are not neighbours along it


def random_track(seed: int) -> Floats:
    """Points from the origin, leaving it along x, and back to it. It turns both ways."""
    chance = random.Random(f"track {seed}")
    while (course := _attempt(chance)) is None:
        pass
    cos, sin = math.cos(course.headings[0]), math.sin(course.headings[0])
    points = (course.points - course.points[0]) @ np.array([[cos, -sin], [sin, cos]])
    points[-1] = 0.0
    mirrored: Floats = points * (1.0, chance.choice((-1.0, 1.0)))
    return mirrored


def _attempt(chance: random.Random) -> Course | None:
    count = chance.randint(6, 9)
    angles = np.array([(n + chance.uniform(-0.3, 0.3)) * math.tau / count for n in range(count)])
    reach = np.array([chance.uniform(*REACH) for _ in range(count)])
    corners = reach * np.exp(1j * angles)
    legs = np.roll(corners, -1) - corners
    turns = np.angle(legs / np.roll(legs, 1))
    if turns.min() > 0 or np.abs(turns).min() < MIN_TURN:
        return None
    radii = [chance.uniform(*RADII) for _ in range(count)]
    try:
        course = rounded(np.column_stack([corners.real, corners.imag]), radii, closed=True)
    except ValueError:
        return None
    points, stations = course.points[::5], course.stations[::5]
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    along = np.abs(course.ahead(stations[:, None] - stations, 0.0))
    return course if apart[along > 2 * MIN_SPACING].min() > MIN_SPACING else None
