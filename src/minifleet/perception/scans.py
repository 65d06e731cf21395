"""Reduces a laser scan to the nearest return in each of a lidar's sectors."""

import math
from collections.abc import Sequence

import numpy as np

from minifleet.model.equipment import Lidar
from minifleet.model.geometry import Body


def nearest_in_sectors(
    lidar: Lidar,
    body: Body,
    ranges: Sequence[float],
    first_angle: float,
    angle_step: float,
    limits: tuple[float, float],
) -> list[float]:
    """Infinite for a sector that is free, and NaN for one that was not measured.

    As REP 117 has it, minus infinity is too near to measure, and NaN an error. Any other range
    outside the limits is no return, such as a TurtleBot 3's zero. So is the vehicle's own body.
    """
    given = np.array(ranges, dtype=np.float64)
    angles = first_angle + angle_step * np.arange(len(given))
    found = (
        (given > 0) & (given >= limits[0]) & (given < min(limits[1] or math.inf, lidar.max_range))
    )
    metres = np.where(found, given, 0.0)
    x, y, heading = lidar.pose
    ahead, left = x + metres * np.cos(angles + heading), y + metres * np.sin(angles + heading)
    found &= (ahead > body.front) | (ahead < -body.rear) | (np.abs(left) > body.width / 2)
    metres = np.select([found, given == -math.inf], [metres, max(limits[0], 1e-3)], math.inf)
    sectors = (angles + lidar.field / 2) % math.tau / lidar.field * lidar.sectors
    used = (sectors < lidar.sectors) & ~np.isnan(given)
    nearest = np.full(lidar.sectors, np.nan)
    np.fmin.at(nearest, sectors[used].astype(int), metres[used])
    return [float(each) for each in nearest]
