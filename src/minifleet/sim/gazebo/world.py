"""A scenario as a Gazebo world, and the files that Gazebo and its bridge start from."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely
import yaml

from minifleet.files.store import write_atomically
from minifleet.model.arrays import Floats
from minifleet.model.footprint import rectangle
from minifleet.sim.gazebo.markup import Colour, document, tag, tags
from minifleet.sim.gazebo.sdf import VERSION, material, model, pose
from minifleet.sim.gazebo.systems import plugin
from minifleet.sim.gazebo.topics import bridge_entries
from minifleet.stack.scenario import Prop, Scenario
from minifleet.world.world import World

STEP = 0.005  # s; every node hears the clock after each one
WALL = 0.02  # m thick
PAINT = 0.001  # m thick
TOLERANCE = 0.0005  # m by which curves are simplified

LIGHT: Colour = (0.92, 0.92, 0.9, 1.0)
DARK: Colour = (0.08, 0.08, 0.08, 1.0)
ASPHALT: Colour = (0.22, 0.22, 0.22, 1.0)
CONCRETE: Colour = (0.45, 0.48, 0.52, 1.0)
GREEN: Colour = (0.18, 0.62, 0.42, 1.0)


class Exported(NamedTuple):
    world: Path
    bridge: Path


def export(scenario: Scenario, folder: Path) -> Exported:
    files = Exported(folder / "world.sdf", folder / "bridge.yaml")
    write_atomically(files.world, world_sdf(scenario))
    write_atomically(files.bridge, yaml.safe_dump(bridge_entries(scenario), sort_keys=False))
    return files


def is_fixed(prop: Prop) -> bool:
    """Only such props go into a Gazebo world."""
    return not (prop.at or prop.lasts or prop.speed)


def world_sdf(scenario: Scenario) -> str:
    sensors = [member.vehicle.sensors for member in scenario.members]
    plugins = [plugin(name) for name in ("physics", "user-commands", "scene-broadcaster")]
    if any(fitted.camera or fitted.ranges for fitted in sensors):
        plugins.append(plugin("sensors", tag("render_engine", "ogre2")))
    sun = tags(cast_shadows=False, diffuse=(0.8, 0.8, 0.8, 1.0), direction=(-0.3, 0.2, -0.9))
    content = [
        tag("physics", *tags(max_step_size=STEP, real_time_factor=1), name="steps", type="dart"),
        *plugins,
        tag("scene", *tags(ambient=(0.6, 0.6, 0.6, 1.0), grid=False)),
        tag("light", *sun, name="the-sun", type="directional"),
        _room(scenario),
        *(model(member.name, member.vehicle, member.start) for member in scenario.members),
    ]
    return document(tag("sdf", tag("world", *content, name="minifleet"), version=VERSION))


def _room(scenario: Scenario) -> Element:
    world = scenario.world
    height = 1.2 * max(member.vehicle.geometry.width for member in scenario.members)
    props = [rectangle(prop.pose, prop.size) for prop in scenario.props if is_fixed(prop)]
    parts = [*_floor(world), *_markings(world)]
    for corners in (*world.polygons, *props):
        parts += _obstacle(corners, height)
    for corners in world.walls:
        for placed, box in _fence(corners, height, outside=True):
            parts += _solid(placed, box)
    for number, part in enumerate(parts):
        part.set("name", f"{part.tag}_{number}")
    # No vehicle's name has a hyphen.
    return tag("model", tag("static", True), tag("link", *parts, name="room"), name="the-room")


def _floor(world: World) -> list[Element]:
    left, bottom, right, top = world.extent
    size = 2 * (right - left) + 2, 2 * (top - bottom) + 2
    plane = tag("geometry", tag("plane", *tags(normal=(0, 0, 1), size=size)))
    dark = any(road.paint == "light" for road in world.roads)
    middle = pose(((left + right) / 2, (bottom + top) / 2, 0.0))
    return _solid(middle, plane, ASPHALT if dark else LIGHT)


def _markings(world: World) -> Iterator[Element]:
    for road in world.roads:
        colour = LIGHT if road.paint == "light" else DARK
        yield from (tag("visual", _prism(m, PAINT), material(colour)) for m in road.markings())
    strips = [(line.path, line.width, DARK) for line in world.lines]
    strips += [(np.vstack([s.corners, s.corners[:1]]), 0.01, GREEN) for s in world.spots]
    for path, width, colour in strips:
        points = shapely.get_coordinates(shapely.LineString(path).simplify(TOLERANCE))
        for placed, box in _boxes_along(points, width, PAINT, overlap=width / 2):
            yield tag("visual", placed, box, material(colour))


def _obstacle(corners: Floats, height: float) -> list[Element]:
    """A rectangle is a box. Any other shape collides by its sides, so that it may be hollow."""
    if len(corners) == 4:
        along, across = corners[1] - corners[0], corners[2] - corners[1]
        if abs(along @ across) < 1e-9 and np.allclose(corners[3], corners[0] + across):
            middle_line = [corners[0] + across / 2, corners[1] + across / 2]
            return _solid(*next(_boxes_along(middle_line, math.hypot(*across), height)))
    sides = [tag("collision", *side) for side in _fence(corners, height, outside=False)]
    return [tag("visual", _prism(corners, height), material(CONCRETE)), *sides]


def _fence(corners: Floats, height: float, outside: bool) -> Iterator[tuple[Element, Element]]:
    """Thin boxes that touch the outline from one side."""
    inside_is_left = bool(shapely.LinearRing(corners).is_ccw)
    left = WALL / 2 if inside_is_left != outside else -WALL / 2
    return _boxes_along([*corners, corners[0]], WALL, height, left=left)


def _boxes_along(
    points: Iterable[Floats], width: float, height: float, overlap: float = 0.0, left: float = 0.0
) -> Iterator[tuple[Element, Element]]:
    for start, end in pairwise(points):
        dx, dy = (end - start).tolist()
        if (length := math.hypot(dx, dy)) > 0:
            x, y = ((start + end) / 2 + np.array([-dy, dx]) * left / length).tolist()
            box = tag("geometry", tag("box", tag("size", (length + overlap, width, height))))
            yield pose((x, y, height / 2), (0.0, 0.0, math.atan2(dy, dx))), box


def _prism(corners: Floats, height: float) -> Element:
    ring = shapely.get_coordinates(shapely.LinearRing(corners).simplify(TOLERANCE)).tolist()
    points = [tag("point", (x, y)) for x, y in ring]
    return tag("geometry", tag("polyline", *points, tag("height", height)))


def _solid(placed: Element, geometry: Element, colour: Colour = CONCRETE) -> list[Element]:
    return [tag("collision", placed, geometry), tag("visual", placed, geometry, material(colour))]
