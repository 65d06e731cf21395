"""What a running room tells its operators about itself, so that they need none of its files."""

import time
from collections.abc import Iterable

import numpy as np
import shapely

from minifleet.files.spec import FORMAT, Format, Point, Spec
from minifleet.model.arrays import Floats
from minifleet.model.equipment import Battery, Sensors
from minifleet.model.geometry import Geometry
from minifleet.model.orders import OrderKind
from minifleet.model.values import Image
from minifleet.ros.messages import Text
from minifleet.stack.composition import NodeSpec, accepted_orders, compose
from minifleet.stack.ports import Topic
from minifleet.stack.scenario import Backend, Member, Scenario
from minifleet.world.spots import Spot
from minifleet.world.world import Bounds

OVERLAY = Topic("overlay", Image)

Points = tuple[Point, ...]


class Tape(Spec):
    points: Points
    width: float
    ends: tuple[str, str] | None = None  # the nodes that it joins, if it is a road


class Floor(Spec):
    extent: Bounds
    obstacles: tuple[Points, ...]
    walls: tuple[Points, ...]
    paint: tuple[Points, ...]
    tape: tuple[Tape, ...]
    spots: tuple[Spot, ...]
    nodes: dict[str, Point]
    aisle: Points


class Resident(Spec):
    """A vehicle of the room."""

    name: str
    model: str
    geometry: Geometry
    sensors: Sensors
    battery: Battery
    orders: dict[str, OrderKind]
    nodes: tuple[str, ...]
    tunable: tuple[str, ...]  # the nodes that have settings


class Room(Spec):
    format: Format
    name: str
    started: float  # differs from run to run
    backend: Backend
    nodes: tuple[str, ...]
    floor: Floor
    vehicles: tuple[Resident, ...]

    def as_text(self) -> Text:
        return Text(0.0, self.model_dump_json(exclude_unset=True))


def describe_room(scenario: Scenario, backend: Backend) -> Room:
    nodes = compose(scenario, backend)
    return Room(
        format=FORMAT,
        name=scenario.source.path.stem,
        started=time.time(),
        backend=backend,
        nodes=tuple(node.name for node in nodes if not node.namespace),
        floor=_floor(scenario),
        vehicles=tuple(
            _resident(member, [node for node in nodes if node.namespace == member.name])
            for member in scenario.members
        ),
    )


def _resident(member: Member, nodes: list[NodeSpec]) -> Resident:
    vehicle = member.vehicle
    return Resident(
        name=member.name,
        model=vehicle.name,
        geometry=vehicle.geometry,
        sensors=vehicle.sensors,
        battery=vehicle.battery,
        orders=accepted_orders(vehicle),
        nodes=tuple(node.name for node in nodes),
        tunable=tuple(node.name for node in nodes if type(node.settings).model_fields),
    )


def _floor(scenario: Scenario) -> Floor:
    world, graph = scenario.world, scenario.world.graph
    roads = {edge.line: (edge.start, edge.end) for edge in graph.edges} if graph else {}
    return Floor(
        extent=world.extent,
        obstacles=_outlines(world.polygons),
        walls=_outlines(world.walls),
        paint=_outlines(marking for road in world.roads for marking in road.markings()),
        tape=tuple(
            Tape(points=_points(line.path), width=line.width, ends=roads.get(line))
            for line in world.lines
        ),
        spots=world.spots,
        nodes=graph.nodes if graph else {},
        aisle=_points(world.lot.aisle) if world.lot else (),
    )


def _outlines(polygons: Iterable[Floats]) -> tuple[Points, ...]:
    return tuple(map(_points, polygons))


def _points(path: Floats) -> Points:
    """To a millimetre, which is finer than a screen shows."""
    kept = shapely.get_coordinates(shapely.LineString(path).simplify(0.001))
    return tuple(map(tuple, np.round(kept, 4).tolist()))
