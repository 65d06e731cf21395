"""Seeded vehicles, worlds and queries for the planner."""

import math

import numpy as np
import shapely

from benchmarks.parking import random_pose
from minifleet.model.footprint import footprints, rectangle
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import advance
from minifleet.world.world import World

KINDS = ("forward", "reverse", "dead end")
GAP = 0.1  # vehicle widths between the clutter and the drive that proves a world solvable


def random_vehicle(seed: int, trailers: int, drive: str = "ackermann") -> Geometry:
    """From 0.1 m to 20 m long, with hitches on, behind and ahead of the axle."""
    draw = np.random.default_rng([seed, trailers]).uniform
    width = draw(0.6, 0.95)
    bodies, links = [(draw(1.1, 1.4), draw(0.15, 0.4), width)], []
    if drive == "differential":  # the unit is its track width
        width = draw(1.0, 1.4)
        bodies = [(draw(0.25, 0.9), draw(0.25, 0.7), width)]
    for _ in range(trailers):
        length = draw(0.8, 2.2)
        links.append(((0.0, draw(0.1, 0.4), -0.1)[int(draw(0, 3))], length))
        bodies.append((length * draw(0.3, 0.9), draw(0.15, 0.5), width * draw(0.9, 1.1)))
    overall = bodies[0][0] + sum(map(sum, links)) + bodies[-1][1]
    unit = math.exp(draw(math.log(0.1), math.log(20))) / overall
    tractor, *towed = [
        dict(zip(("front", "rear", "width"), np.multiply(body, unit), strict=True))
        for body in bodies
    ]
    steering = {
        "wheelbase": unit,
        "max_steer": draw(0.5, 0.8),
        "max_steer_rate": draw(0.3, 1.2) / unit if seed % 2 else None,
    }
    return Geometry(
        drive=drive,
        **(steering if drive == "ackermann" else {"track_width": unit}),
        max_speed=2 * unit,
        max_reverse_speed=draw(0.8, 2) * unit,
        body=tractor,
        trailers=[
            {
                "hitch_offset": offset * unit,
                "length": length * unit,
                "max_angle": draw(0.9, 1.3),
                "body": body,
            }
            for (offset, length), body in zip(links, towed, strict=True)
        ],
    )


def cluttered_query(geometry: Geometry, kind: str, seed: int, gap: float = GAP):
    """A world, start and goal: a random drive, and then boxes wherever it did not go."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    poses = _random_drive(geometry, random, np.zeros(3 + len(geometry.trailers)), 1.0)
    first = np.r_[0.0, 0.0, random.uniform(-math.pi, math.pi), poses[-1, 3:]]
    poses = _random_drive(geometry, random, first, random.uniform(3, 6))
    if kind == "reverse":
        poses = poses[::-1]
    if kind == "dead end":
        poses = np.vstack([_random_drive(geometry, random, poses[0], 1.5)[::-1], poses])

    corners = footprints(geometry, poses)
    swept = shapely.STRtree(shapely.polygons(corners.reshape(-1, 4, 2)))
    low = corners.min(axis=(0, 1, 2)) - geometry.length
    high = corners.max(axis=(0, 1, 2)) + geometry.length
    count = int(0.4 * np.prod(high - low) / geometry.width**2)
    places = random.uniform([*low, 0], [*high, math.pi], (count, 3))
    sizes = random.uniform(0.4, 2.0, (count, 2)) * geometry.width
    boxes = np.array([rectangle(place, size) for place, size in zip(places, sizes, strict=True)])
    near = swept.query(shapely.polygons(boxes), "dwithin", gap * geometry.width)[0]
    world = World(tuple(np.delete(boxes, near, axis=0)), (*low.tolist(), *high.tolist()))
    return world, poses[0], poses[-1]


def _random_drive(geometry: Geometry, random, first, vehicle_lengths: float):
    """Forwards, within nine tenths of the limits."""
    step, most, links = geometry.span / 20, 0.9 * (geometry.max_steer or 1.2), geometry.links
    change = 0.9 * step * (geometry.max_steer_rate or math.inf)
    limits = [0.9 * trailer.max_angle for trailer in geometry.trailers]
    while True:
        poses, steer, aim = [first], 0.0, 0.0
        for index in range(int(vehicle_lengths * geometry.length / step)):
            if index == 0 or random.random() < 1.5 * step / geometry.length:
                aim = random.uniform(-most, most)
            steer += np.clip(aim - steer, -change, change)
            poses.append(advance(poses[-1], 1.0, math.tan(steer) / geometry.span, links, step))
        if (np.abs(poses)[:, 3:] <= limits).all():
            return np.array(poses)
        most *= 0.97
        if most < 1e-3:  # even straight on, a bend grows past the limit on its way down the train
            first = np.r_[first[:3], 0.9 * first[3:]]


def parking_queries(geometry: Geometry, world: World, count: int):
    """From anywhere, with bent hitches, to a bay and the kerb by turns."""
    random = np.random.default_rng(0)
    bays, kerbs = ([s for s in world.spots if s.kind == kind] for kind in ("bay", "parallel"))
    for index in range(count):
        spots = kerbs if index % 2 else bays
        start = random_pose(world, geometry, random, room=0.02)
        yield start, spots[random.integers(len(spots))].parked_pose(geometry)


def tight_kerb(geometry: Geometry, spare: float):
    """A world, start and goal: a parallel spot that is longer than the vehicle by this share."""
    length, width, (ahead, behind) = geometry.length, geometry.width, geometry.extent
    middle, apart = (ahead - behind) / 2, (1 + spare / 2) * length
    parked = [rectangle((middle + x, 0, 0), (length, width)) for x in (-apart, apart)]
    kerb = rectangle((middle, -0.7 * width, 0), (4 * length, 0.2 * width))
    return World((*parked, kerb)), (-length, 1.6 * width, 0.0), (0.0, 0.0, 0.0)


def pen(geometry: Geometry, door: float, bend: bool = False):
    """A world, start and goal: the goal is in a pen, whose door is so many vehicle widths wide.

    With `bend`, the door opens on an alley that a disc could turn into but the vehicle cannot.
    """
    size, width = 2 * geometry.length, geometry.width
    thick, post = width / 10, size - door * width / 2
    walls = [rectangle((0, y, 0), (2 * size + thick, thick)) for y in (-size, size)]
    walls.append(rectangle((size, 0, 0), (thick, 2 * size)))
    walls += [rectangle((-size, y * (size - post / 2), 0), (thick, post)) for y in (-1, 1)]
    if bend:
        walls.append(rectangle((-size - 1.2 * width, 0, 0), (thick, 2 * size)))
    world = World(tuple(walls), (-3 * size, -2 * size, 2 * size, 2 * size))
    return world, (-2.5 * size, 0.0, 0.0), (0.0, 0.0, 0.0)
