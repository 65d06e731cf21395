"""Figures that every vehicle has."""

from typing import Any

import numpy as np

from minifleet.sim.logbook import Track
from minifleet.sim.record import Record

KEYS = {
    "contacts": "How often it touched something.",
    "least_clearance": "The least distance to anything, in m. It is not measured beyond 0.25.",
    "distance": "Metres that the tractor drove.",
    "top_speed": "In m/s.",
    "largest_hitch": "Each hitch's largest angle.",
    "jackknifed": "Whether a hitch passed its `max_angle`.",
    "final_pose": "Where it ended.",
    "parked_in": "The spot that holds it at the end, or null.",
}


def figures(record: Record, track: Track) -> dict[str, Any]:
    poses, geometry = track.poses, track.member.vehicle.geometry
    parked = (spot.name for spot in record.scenario.world.spots if spot.holds(geometry, poses[-1]))
    return {
        "contacts": track.contacts,
        "least_clearance": track.clearances.min(),
        "distance": np.abs(track.speeds[:-1]) @ np.diff(track.times),
        "top_speed": np.abs(track.speeds).max(),
        "largest_hitch": np.abs(poses[:, 3:]).max(axis=0).tolist(),
        "jackknifed": track.jackknifed,
        "final_pose": poses[-1].tolist(),
        "parked_in": next(parked, None),
    }
