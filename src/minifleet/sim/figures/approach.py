"""How far from its wall a vehicle truly stopped."""

from typing import Any

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.contact import edges, nearest_in_cone, outline_edges
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import axles, compose
from minifleet.sim.logbook import Track
from minifleet.sim.record import Record

CONE = 0.5  # rad


KEYS = {
    "approach_errors": "For each `approach`, the true distance less the one ordered.",
}


def distance_ahead(geometry: Geometry, pose: Floats, walls: Floats) -> float:
    """From the middle of the body's front to the nearest edge ahead."""
    tractor = axles(pose, geometry.links)[0]
    x, y, heading = compose(tuple(tractor.tolist()), (geometry.body.front, 0.0, 0.0))
    return float(nearest_in_cone(x, y, heading, CONE, walls))


def figures(record: Record, track: Track) -> dict[str, Any]:
    world, geometry, errors = record.scenario.world, track.member.vehicle.geometry, []
    for order in record.orders:
        if order.vehicle == track.member.name and order.outcome.order.do == "approach":
            props = [outlines for time, outlines in record.props if time <= order.ended][-1:]
            walls = np.vstack([edges([*world.polygons, *world.walls]), *map(outline_edges, props)])
            distance = distance_ahead(geometry, track.pose_at(order.ended), walls)
            errors.append(distance - order.outcome.order.distance)
    return {"approach_errors": errors} if errors else {}
