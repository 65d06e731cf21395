"""What RViz's stock displays show, as messages. All of it is in the `map` frame, or on /tf."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from transforms3d.euler import euler2quat
from transforms3d.quaternions import axangle2quat, qmult

from minifleet.model.arrays import Floats
from minifleet.model.equipment import RangeSensor
from minifleet.model.plan import Plan
from minifleet.model.values import SpatialPose
from minifleet.ros.messages import codec, header, pose_message, vector
from minifleet.ros.room import Floor
from minifleet.ros.wire import make
from minifleet.sim.gazebo.chassis import BASE, Part
from minifleet.world.world import World

MAP = "map"
MARKERS = "visualization_msgs/msg/MarkerArray"
CELL = 0.02  # m of the occupancy grid, unless that would make too many
MAX_CELLS = 1000  # along a side

Colour = tuple[float, float, float, float]
Polyline = Sequence[Sequence[float]]

_LINE_LIST, _TEXT = 5, 9
_LIGHT: Colour = (0.55, 0.57, 0.6, 1.0)
_DARK: Colour = (0.1, 0.1, 0.1, 1.0)
_GREEN: Colour = (0.18, 0.62, 0.42, 1.0)
_BLUE: Colour = (0.15, 0.39, 0.79, 1.0)
_BROWN: Colour = (0.71, 0.45, 0.23, 1.0)


def upright(stamp: float, x: float, y: float, heading: float, z: float = 0.0) -> SpatialPose:
    return SpatialPose(stamp, (x, y, z), (0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)))


def floor_markers(floor: Floor) -> Any:
    """Obstacles are in the occupancy grid; these add their exact outlines."""
    size = _letter_size(floor)
    spots = [_closed(spot.corners.tolist()) for spot in floor.spots]
    labels = {spot.name: spot.pose[:2] for spot in floor.spots} | floor.nodes
    markers = [
        _lines("obstacles", map(_closed, (*floor.obstacles, *floor.walls)), _DARK, size / 10),
        _lines("paint", map(_closed, floor.paint), _LIGHT, 0.01),
        _lines("spots", [*spots, floor.aisle], _GREEN, size / 10),
        *(_lines("tape", [t.points], _DARK, t.width, n) for n, t in enumerate(floor.tape)),
        *(_label("names", n, *label, size, _GREEN) for n, label in enumerate(labels.items())),
    ]
    return make(MARKERS, markers=[m for m in markers if m.points or m.text])


def body_markers(floor: Floor, vehicles: Mapping[str, Floats], loose: Floats) -> Any:
    """They fade from RViz a second after the last one."""
    size = _letter_size(floor)
    markers = (
        [_lines("loose", map(_closed, loose.tolist()), _BROWN, size / 5)] if len(loose) else []
    )
    for name, outlines in vehicles.items():
        markers.append(_lines(name, map(_closed, outlines.tolist()), _BLUE, size / 10))
        markers.append(_label(name, 1, name, outlines[0].mean(axis=0).tolist(), size, _DARK))
    for marker in markers:
        marker.lifetime.sec = 1
    return make(MARKERS, markers=markers)


def occupancy_grid(world: World) -> Any:
    if grid := world.grid:
        cell, origin, shape = grid.resolution, grid.origin, grid.blocked.shape
    else:
        left, bottom, right, top = world.extent
        cell, origin = max(CELL, max(right - left, top - bottom) / MAX_CELLS), (left, bottom, 0.0)
        shape = math.ceil((top - bottom) / cell - 1e-6), math.ceil((right - left) / cell - 1e-6)
    middles = np.moveaxis(np.indices(shape, dtype=np.float64)[::-1], 0, -1) + 0.5
    points = grid.to_world(middles) if grid else origin[:2] + cell * middles
    blocked = grid.blocked.copy() if grid else np.zeros(shape, dtype=np.bool_)
    for corners in world.obstacles:
        blocked |= shapely.contains_xy(shapely.Polygon(corners), points[..., 0], points[..., 1])
    info = make(
        "nav_msgs/msg/MapMetaData",
        resolution=cell,
        width=shape[1],
        height=shape[0],
        origin=pose_message(upright(0.0, *origin), make),
    )
    cells = array("b", (100 * blocked).astype(np.int8).tobytes())
    return make("nav_msgs/msg/OccupancyGrid", header=header(0.0, MAP, make), info=info, data=cells)


def path(stamp: float, plan: Plan) -> Any:
    encode = codec(SpatialPose).encode
    poses = [encode(upright(stamp, *pose), make) for pose in plan.poses[:, :3].tolist()]
    return make("nav_msgs/msg/Path", header=header(stamp, MAP, make), poses=poses)


def odometry(vehicle: str, tractor: SpatialPose, speed: float, turn_rate: float) -> Any:
    stamped, frame = header(tractor.stamp, MAP, make), f"{vehicle}/{BASE}"
    message = make("nav_msgs/msg/Odometry", header=stamped, child_frame_id=frame)
    message.pose.pose = pose_message(tractor, make)
    message.twist.twist.linear.x, message.twist.twist.angular.z = speed, turn_rate
    return message


def range_message(vehicle: str, stamp: float, sensor: RangeSensor, distance: float) -> Any:
    infrared = sensor.kind == "infrared"
    return make(
        "sensor_msgs/msg/Range",
        header=header(stamp, f"{vehicle}/range_{sensor.name}", make),
        radiation_type=int(infrared),
        field_of_view=0.02 if infrared else sensor.cone,
        max_range=sensor.max_range,
        range=distance,
    )


def transforms(
    vehicle: str, parts: list[Part], angles: Mapping[str, float], tractor: SpatialPose
) -> Iterator[Any]:
    """Every frame of a vehicle, each with the vehicle's name in front."""
    for part in parts:
        parent, position, (x, y, z, w) = MAP, tractor.position, tractor.orientation
        if part.parent:
            turn = euler2quat(*part.angles)
            if part.joint:
                turn = qmult(turn, axangle2quat(part.joint.axis, angles[part.joint_name]))
            parent, position, (w, x, y, z) = f"{vehicle}/{part.parent}", part.position, turn
        moved = make(
            "geometry_msgs/msg/Transform",
            translation=vector(make, "Vector3", *position),
            rotation=vector(make, "Quaternion", x, y, z, w),
        )
        yield make(
            "geometry_msgs/msg/TransformStamped",
            header=header(tractor.stamp, parent, make),
            child_frame_id=f"{vehicle}/{part.name}",
            transform=moved,
        )


def _letter_size(floor: Floor) -> float:
    left, bottom, right, top = floor.extent
    return max(right - left, top - bottom, 1.0) / 70


def _closed(corners: Polyline) -> Polyline:
    return [*corners, corners[0]]


def _marker(group: str, number: int, kind: int, colour: Colour, **fields: Any) -> Any:
    rgba = make("std_msgs/msg/ColorRGBA", **dict(zip("rgba", colour, strict=True)))
    named = {"header": header(0.0, MAP, make), "ns": group, "id": number, "type": kind}
    return make("visualization_msgs/msg/Marker", color=rgba, **named, **fields)


def _lines(
    group: str, lines: Iterable[Polyline], colour: Colour, width: float, number: int = 0
) -> Any:
    ends = [end for line in lines for step in pairwise(line) for end in step]
    points = [vector(make, "Point", x, y, 0.002) for x, y in ends]
    scale = vector(make, "Vector3", width, 0, 0)
    return _marker(group, number, _LINE_LIST, colour, points=points, scale=scale)


def _label(
    group: str, number: int, text: str, at: Sequence[float], size: float, colour: Colour
) -> Any:
    pose = pose_message(upright(0.0, at[0], at[1], 0.0, z=2 * size), make)
    scale = vector(make, "Vector3", 0, 0, size)
    return _marker(group, number, _TEXT, colour, text=text, pose=pose, scale=scale)
