"""Random closed roads within the CAuDri Challenge's rules."""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.world.roads import Road

LANE_WIDTHS = (0.35, 0.45)  # m
LINE_WIDTHS = (0.018, 0.020)  # m
LEAST_INNER_RADIUS = 1.0  # m
LONGEST_MISSING = 1.0  # m


def random_road(rng: np.random.Generator, straight: float = 2.5) -> Road:
    """A loop in either direction, often with a bend the other way.

    It starts with a straight of at least `straight` metres.
    """
    lane_width = rng.uniform(*LANE_WIDTHS)
    while True:
        corners = _corners(rng, straight)
        radii = LEAST_INNER_RADIUS + lane_width + rng.exponential(0.25, len(corners))
        try:
            road = Road(
                points=tuple(map(tuple, np.column_stack([corners, radii]).tolist())),
                closed=True,
                lane_width=lane_width,
                line_width=rng.uniform(*LINE_WIDTHS),
                middle_line="dashed" if rng.random() < 0.8 else "solid",
                paint="light" if rng.random() < 0.7 else "dark",
            )
        except ValueError:  # the curves overlap
            continue
        if np.ptp(road.course.headings[road.course.stations <= straight]) < 1e-6:
            return road


def with_hazards(road: Road, rng: np.random.Generator) -> Road:
    """The road with a junction on its first straight, and markings missing somewhere else."""
    junction = rng.uniform(0.7, 1.2)
    start = rng.uniform(junction + 2.5, road.course.length - 2.5)
    missing = (start, start + rng.uniform(0.3, LONGEST_MISSING))
    return road.model_copy(update={"junctions": (junction,), "missing": (missing,)})


def _corners(rng: np.random.Generator, straight: float) -> Floats:
    """A skewed box, whose far side may be pushed in."""
    length, depth = straight + rng.uniform(3.0, 4.5), rng.uniform(3.2, 4.8)
    corners = np.array([[0, 0], [length, 0], [length, depth], [0, depth]])
    corners[2:] += rng.uniform(-0.6, 0.6, (2, 2))
    if rng.random() < 0.7:
        dent = [length * rng.uniform(0.4, 0.6), depth - rng.uniform(0.5, 1.5)]
        corners = np.insert(corners, 3, dent, axis=0)
    angle = rng.uniform(0, math.tau)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return np.asarray(corners * [1, rng.choice([-1, 1])] @ turn)
