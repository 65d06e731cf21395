"""The standard messages that RViz and other viewers show. It imports no ROS: `make` makes them."""

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from minifleet.model.arrays import Floats
from minifleet.model.equipment import RangeSensor
from minifleet.model.lens import Lens
from minifleet.model.plan import Plan
from minifleet.model.values import SpatialPose, Velocity
from minifleet.ros.display.frames import MAP, Estimate, Link, upright
from minifleet.ros.messages import Make, codec, header, vector
from minifleet.ros.room import Floor
from minifleet.ros.standard_messages import pose_message
from minifleet.world.world import World

MARKERS = "visualization_msgs/msg/MarkerArray"
ODOMETRY = "nav_msgs/msg/Odometry"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
LEAST_VARIANCE = 1e-8  # a filter cannot take a covariance of zero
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


def floor_markers(make: Make, floor: Floor) -> Any:
    """Obstacles are in the occupancy grid; these add their exact outlines."""
    size = _letter_size(floor)
    spots = [_closed(spot.corners.tolist()) for spot in floor.spots]
    labels = {spot.name: spot.pose[:2] for spot in floor.spots} | floor.nodes
    markers = [
        _lines(make, "obstacles", map(_closed, (*floor.obstacles, *floor.walls)), _DARK, size / 10),
        _lines(make, "paint", map(_closed, floor.paint), _LIGHT, 0.01),
        _lines(make, "spots", [*spots, floor.aisle], _GREEN, size / 10),
        *(_lines(make, "tape", [t.points], _DARK, t.width, n) for n, t in enumerate(floor.tape)),
        *(_label(make, "names", n, *label, size, _GREEN) for n, label in enumerate(labels.items())),
    ]
    return make(MARKERS, markers=[m for m in markers if m.points or m.text])


def body_markers(make: Make, floor: Floor, vehicles: Mapping[str, Floats], loose: Floats) -> Any:
    """They fade from RViz a second after the last one."""
    size = _letter_size(floor)
    markers = (
        [_lines(make, "loose", map(_closed, loose.tolist()), _BROWN, size / 5)]
        if len(loose)
        else []
    )
    for name, outlines in vehicles.items():
        markers.append(_lines(make, name, map(_closed, outlines.tolist()), _BLUE, size / 10))
        markers.append(_label(make, name, 1, name, outlines[0].mean(axis=0).tolist(), size, _DARK))
    for marker in markers:
        marker.lifetime = make("builtin_interfaces/msg/Duration", sec=1, nanosec=0)
    return make(MARKERS, markers=markers)


def occupancy_grid(make: Make, world: World) -> Any:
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


def path(make: Make, stamp: float, plan: Plan) -> Any:
    encode = codec(SpatialPose).encode
    poses = [encode(upright(stamp, *pose), make) for pose in plan.poses[:, :3].tolist()]
    return make("nav_msgs/msg/Path", header=header(stamp, MAP, make), poses=poses)


def odometry(make: Make, frame: str, child: str, estimate: Estimate) -> Any:
    (speed, turn_rate), stamp = estimate.twist, estimate.pose.stamp
    twist = codec(Velocity).encode(Velocity(stamp, speed, turn_rate), make)
    position, heading = estimate.pose_deviation
    forwards, turning = estimate.twist_deviation
    return make(
        ODOMETRY,
        header=header(stamp, frame, make),
        child_frame_id=child,
        pose=make(
            "geometry_msgs/msg/PoseWithCovariance",
            pose=pose_message(estimate.pose, make),
            covariance=_covariance(position, position, heading),
        ),
        twist=make(
            "geometry_msgs/msg/TwistWithCovariance",
            twist=twist,
            covariance=_covariance(forwards, 0.0, turning),
        ),
    )


def _covariance(x: float, y: float, yaw: float) -> Floats:
    """From one σ of each. The floor is flat, so the height, roll and pitch are certain."""
    return np.diag(np.maximum(np.square([x, y, 0, 0, 0, yaw]), LEAST_VARIANCE)).ravel()


def camera_info(make: Make, stamp: float, frame: str, lens: Lens) -> Any:
    matrix = np.array(lens.camera_matrix, dtype=np.float64)
    return make(
        "sensor_msgs/msg/CameraInfo",
        header=header(stamp, frame, make),
        width=lens.image_width,
        height=lens.image_height,
        distortion_model=lens.distortion_model,
        d=array("d", lens.distortion_coefficients or (0.0,) * 5),
        k=matrix,
        r=np.eye(3).ravel(),
        p=np.column_stack([matrix.reshape(3, 3), np.zeros(3)]).ravel(),
    )


def range_message(
    make: Make, vehicle: str, stamp: float, sensor: RangeSensor, distance: float
) -> Any:
    infrared = sensor.kind == "infrared"
    return make(
        "sensor_msgs/msg/Range",
        header=header(stamp, f"{vehicle}/range_{sensor.name}", make),
        radiation_type=int(infrared),
        field_of_view=0.02 if infrared else sensor.cone,
        max_range=sensor.max_range,
        range=distance,
    )


def transforms(make: Make, links: Iterable[Link]) -> Any:
    return make(TRANSFORMS, transforms=[_transform(make, *link) for link in links])


def _transform(make: Make, parent: str, child: str, pose: SpatialPose) -> Any:
    moved = make(
        "geometry_msgs/msg/Transform",
        translation=vector(make, "Vector3", *pose.position),
        rotation=vector(make, "Quaternion", *pose.orientation),
    )
    stamped = header(pose.stamp, parent, make)
    return make(
        "geometry_msgs/msg/TransformStamped", header=stamped, child_frame_id=child, transform=moved
    )


def _letter_size(floor: Floor) -> float:
    left, bottom, right, top = floor.extent
    return max(right - left, top - bottom, 1.0) / 100


def _closed(corners: Polyline) -> Polyline:
    return [*corners, corners[0]]


def _marker(make: Make, group: str, number: int, kind: int, colour: Colour, **fields: Any) -> Any:
    rgba = make("std_msgs/msg/ColorRGBA", **dict(zip("rgba", colour, strict=True)))
    named = {"header": header(0.0, MAP, make), "ns": group, "id": number, "type": kind}
    return make("visualization_msgs/msg/Marker", color=rgba, **named, **fields)


def _lines(
    make: Make, group: str, lines: Iterable[Polyline], colour: Colour, width: float, number: int = 0
) -> Any:
    ends = [end for line in lines for step in pairwise(line) for end in step]
    points = [vector(make, "Point", x, y, 0.002) for x, y in ends]
    scale = vector(make, "Vector3", width, 0, 0)
    return _marker(make, group, number, _LINE_LIST, colour, points=points, scale=scale)


def _label(
    make: Make, group: str, number: int, text: str, at: Sequence[float], size: float, colour: Colour
) -> Any:
    pose = pose_message(upright(0.0, at[0], at[1], 0.0, z=2 * size), make)
    scale = vector(make, "Vector3", 0, 0, size)
    return _marker(make, group, number, _TEXT, colour, text=text, pose=pose, scale=scale)
