"""Random buildings of rooms and corridors, each with a drive that proves it solvable.

The drive winds through a grid of rooms, and doors are cut where it passes. The other walls offer
shortcuts that mislead a planner: slits a little narrower than the vehicle, and passages that are
wide enough but turn a sharp corner.
"""

import itertools
import math

import numpy as np
import shapely

from minifleet.model.footprint import footprints, rectangle
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import advance, axles, wrap
from minifleet.world.grid import Grid
from minifleet.world.world import World

LIMITS = 0.65  # the share of the steering and hitch limits that the drive uses
DOOR_GAP = (0.15, 0.5)  # vehicle widths between the drive and each door post
SLIT = (0.85, 0.99)  # vehicle widths
PASSAGE = (1.15, 1.6)  # vehicle widths
MAP_CELL = 0.25  # vehicle widths


def building(geometry: Geometry, seed: int):
    """A world, a start, a goal, and the poses of the drive. Every third is an occupancy grid."""
    random, width = np.random.default_rng(seed), geometry.width
    side = random.uniform(2.0, 2.8) * max(geometry.length, 1.6 * _turning_radius(geometry))
    side = max(side, 7 * width)
    columns, rows = random.integers(3, 6), random.integers(2, 5)
    rooms = _winding_way(random, columns, rows)
    poses = _drive_through(geometry, random, (np.array(rooms) + 0.5) * side, side)

    solids = []
    for room in itertools.product(range(columns), range(rows)):
        centre = (np.array(room) + 0.5) * side
        for step in ((1, 0), (0, 1)):
            other = (room[0] + step[0], room[1] + step[1])
            if other[0] < columns and other[1] < rows:
                on_the_way = {(room, other), (other, room)} & set(itertools.pairwise(rooms))
                kind = "solid" if on_the_way else random.choice(_WALLS, p=_WALL_ODDS)
                frame = (*(centre + np.array(step) * side / 2), math.atan2(*step[::-1]))
                solids.append(_moved(_wall(kind, random, side, width), frame))
        if room in rooms[1:-1] and random.random() < 0.25:  # filled in, but for a corridor
            solids.append(shapely.box(*(centre - side / 2), *(centre + side / 2)))
    size = np.array([columns, rows]) * side
    specks = random.uniform(0, size, (4 * columns * rows, 2))
    solids += [shapely.box(*speck, *(speck + random.uniform(0.1, 0.3) * width)) for speck in specks]

    as_grid = seed % 3 == 2
    gap = (random.uniform(*DOOR_GAP) + as_grid * MAP_CELL * math.sqrt(0.5)) * width
    swept = shapely.union_all(shapely.polygons(footprints(geometry, poses, gap).reshape(-1, 4, 2)))
    floor = shapely.box(0, 0, *size)
    outer = floor.buffer(width, join_style="mitre") - floor
    solid = shapely.union_all([*solids, outer]) - swept.simplify(0.02 * width)

    turn = random.uniform(-math.pi, math.pi) if seed % 2 else 0.0
    solid = _moved(solid, (0, 0, turn))
    poses[:, :2] = poses[:, :2] @ _rotation(turn)
    poses[:, 2] += turn
    world = _rasterised(solid, MAP_CELL * width) if as_grid else _outlined(solid, side)
    poses = poses[::-1] if random.random() < 0.25 else poses
    return world, poses[0], poses[-1], poses


_WALLS, _WALL_ODDS = ("solid", "slit", "corner", "door"), (0.2, 0.35, 0.35, 0.1)


def _wall(kind: str, random, side: float, width: float):
    """Along the y axis."""
    thick, at = random.uniform(0.3, 0.8) * width, random.uniform(-0.15, 0.15) * side
    wall = shapely.Polygon(rectangle((0, 0, 0), (thick, side + thick)))
    if kind == "solid":
        return wall
    if kind == "corner":  # a passage through a block, with two right angles
        wide = random.uniform(*PASSAGE) * width
        wall |= shapely.Polygon(rectangle((0, at, 0), (wide + 2 * thick, 5 * width)))
        bends = [(-side, at - width), (0, at - width), (0, at + width), (side, at + width)]
        return wall - shapely.LineString(bends).buffer(wide / 2, join_style="mitre")
    opening = random.uniform(*SLIT if kind == "slit" else (1.5, 3)) * width
    return wall - shapely.Polygon(rectangle((0, at, 0), (side, opening)))


def _winding_way(random, columns: int, rows: int) -> list[tuple[int, int]]:
    """Of some self-avoiding walks, the one that is longest for the distance between its ends."""
    walks = []
    for _ in range(4):
        walk = [(int(random.integers(columns)), int(random.integers(rows)))]
        while len(walk) < 9:
            x, y = walk[-1]
            near = [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
            free = [r for r in near if 0 <= r[0] < columns and 0 <= r[1] < rows and r not in walk]
            if not free:
                break
            walk.append(free[random.integers(len(free))])
        walks.append(walk)
    return max(walks, key=lambda walk: len(walk) - math.dist(walk[0], walk[-1]))


def _turning_radius(geometry: Geometry) -> float:
    """Of the drive's tightest turn."""
    own = geometry.wheelbase / math.tan(LIMITS * geometry.max_steer) if geometry.steered else 0.0
    towed = [
        (t.length + t.hitch_offset) / math.sin(LIMITS * t.max_angle) for t in geometry.trailers
    ]
    return max(own, geometry.span, *towed)


def _drive_through(geometry: Geometry, random, centres, side: float):
    """By pure pursuit of a line through the rooms, steering no faster than plans for driving."""
    step, most = geometry.span / 10, math.atan(geometry.span / _turning_radius(geometry))
    change = LIMITS * step * (geometry.max_steer_rate or most / geometry.span)
    line = shapely.LineString(centres + random.uniform(-0.1, 0.1, centres.shape) * side)
    look, links = 0.4 * side, geometry.links
    heading = math.atan2(*(centres[1] - centres[0])[::-1])
    poses, steer = [geometry.full_pose((*line.coords[0], heading))], 0.0
    done = 0.0
    while done < line.length - look / 4:
        x, y, heading = axles(poses[-1], links)[0]
        done = line.project(shapely.Point(x, y))
        aim = line.interpolate(done + look)
        bend = 2 * math.sin(wrap(math.atan2(aim.y - y, aim.x - x) - heading)) / look
        steer += np.clip(
            np.clip(math.atan(bend * geometry.span), -most, most) - steer, -change, change
        )
        poses.append(advance(poses[-1], 1.0, math.tan(steer) / geometry.span, links, step))
        if len(poses) * step > 1.5 * line.length:
            break
    return np.array(poses)


def _rotation(angle: float):
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _moved(shape, frame):
    return shapely.transform(shape, lambda points: points @ _rotation(frame[2]) + frame[:2])


def _outlined(solid, side: float) -> World:
    """A world's polygons have no holes, so the solid is cut into strips narrower than a room."""
    left, bottom, right, top = solid.bounds
    cuts = np.arange(left, right, side / 2)
    pieces = shapely.get_parts(
        shapely.intersection(solid, shapely.box(cuts, bottom, cuts + side / 2, top))
    )
    rings = [np.array(piece.exterior.coords[:-1]) for piece in pieces if piece.area > 0]
    return World(tuple(rings), solid.bounds)


def _rasterised(solid, cell: float) -> World:
    left, bottom, right, top = solid.bounds
    x, y = np.meshgrid(np.arange(left, right, cell), np.arange(bottom, top, cell))
    blocked = shapely.contains_xy(solid, x + cell / 2, y + cell / 2)
    return World(grid=Grid(blocked, cell, (left, bottom, 0.0)))
