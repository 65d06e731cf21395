"""The other things on a road, sorted by what a driver must do about them."""

from dataclasses import dataclass

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.navigation import Traffic
from minifleet.world.roads import Road

STANDING = 0.05  # m/s
FORESIGHT = np.arange(0.0, 8.0, 0.25)  # s


@dataclass(frozen=True, eq=False)
class RoadTraffic:
    """Outlines."""

    standing: Floats
    moving: Floats
    oncoming: Floats  # all the places in the left lane that moving things will soon take
    following: Floats  # and those in the right lane, within a few seconds


def sort_traffic(road: Road, traffic: Traffic, own_name: str) -> RoadTraffic:
    others = np.array([name != own_name for name in traffic.names], dtype=bool)
    moves = np.hypot(*traffic.velocities.T) > STANDING
    standing, moving = traffic.outlines[others & ~moves], traffic.outlines[others & moves]
    if not len(moving):
        return RoadTraffic(standing, moving, moving, moving)
    stations, lefts = road.course.locate(moving.mean(axis=1))
    (vx, vy), heading = traffic.velocities[others & moves].T, road.course.pose(stations)[:, 2]
    along = vx * np.cos(heading) + vy * np.sin(heading)
    places = road.course.pose(stations + FORESIGHT[:, None] * along, lefts)[..., :2]
    foreseen = moving + (places - places[0])[:, :, None]
    oncoming = foreseen[:, (lefts > 0) & (lefts < road.lane_width)]
    following = foreseen[: len(FORESIGHT) // 3, (lefts <= 0) & (lefts > -road.lane_width)]
    return RoadTraffic(standing, moving, oncoming.reshape(-1, 4, 2), following.reshape(-1, 4, 2))
