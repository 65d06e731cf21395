"""How far a vehicle has really moved, by the best sensor that it has."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from minifleet.estimation.odometry import Encoders
from minifleet.model.equipment import MocapQuality
from minifleet.model.kinematics import axles, wrap
from minifleet.model.values import Readings, Sighting
from minifleet.model.vehicle import Vehicle

ECHO_NOISE, TAPE_NOISE = 0.004, 0.0012  # m
MAX_GAP = 0.6  # s between two measurements that still belong together


class Travel(NamedTuple):
    """The tractor's motion since the measurement before."""

    stamp: float
    distance: float  # m; NaN if there was none before to compare with
    turned: float  # rad; NaN if the sensor cannot tell
    noise: tuple[float, float]  # σ of the position and of the heading that these are steps of
    tick: float = 0.0  # m that it may move unnoticed
    sensor: str = ""


class TravelMeter:
    """Each method takes one sensor's news. After a change of sensor, the first step is unknown."""

    def __init__(self, vehicle: Vehicle, mocap: MocapQuality) -> None:
        geometry = vehicle.geometry
        self._links, self._span, self._steered = geometry.links, geometry.span, geometry.steered
        self._mocap_noise = max(mocap.position_noise, 2e-4), max(mocap.heading_noise, 5e-4)
        self._encoders, self._fastest = Encoders(vehicle), 2 * vehicle.top_speed
        self._sensor, self._stamp = "", -math.inf
        self._last: Sequence[float] = ()
        axles(np.zeros(3 + len(self._links)), self._links)  # loads the kernel

    def by_pose(self, sighting: Sighting, hitches: Sequence[float]) -> Travel:
        """`hitches` stand in for the angles that the sighting lacks."""
        pose = sighting.pose
        if len(pose) > 3:
            known = (b if math.isnan(a) else a for a, b in zip(pose[3:], hitches, strict=True))
            pose = axles(np.array((*pose[:3], *known)), self._links)[0].tolist()
        distance = turned = math.nan
        if last := self._follow("motion capture", sighting.stamp, pose):
            turned = wrap(pose[2] - last[2])
            way = last[2] + turned / 2
            distance = (pose[0] - last[0]) * math.cos(way) + (pose[1] - last[1]) * math.sin(way)
        return Travel(sighting.stamp, distance, turned, self._mocap_noise, 0.0, self._sensor)

    def by_encoders(self, readings: Readings, speeds: Sequence[float]) -> Travel:
        """`speeds` are the wheels' modelled ones."""
        steps = self._encoders.steps(readings.stamp, readings.travel, speeds)
        distance = turned = math.nan
        if self._follow("the encoder", readings.stamp, readings.travel) and steps:
            distance = sum(steps) / len(steps)
            if len(steps) == 2 and not self._steered:
                turned = (steps[1] - steps[0]) / self._span
            elif not self._steered and speeds[0] * speeds[1] < 0:  # one wheel, and it is spinning
                distance = math.nan
        tick = self._encoders.tick
        noise = tick / 3, 2 * tick / 3 / self._span
        return Travel(readings.stamp, distance, turned, noise, tick, self._sensor)

    def by_range(self, stamp: float, distance: float) -> Travel:
        """Only while what is ahead is known to stand still."""
        reach = self._fastest * (stamp - self._stamp) + 10 * ECHO_NOISE
        last = self._follow("the range sensor", stamp, (distance,))
        closed = last[0] - distance if last and abs(last[0] - distance) < reach else math.nan
        return Travel(stamp, closed, math.nan, (ECHO_NOISE, 1.0), 0.0, self._sensor)

    def by_tape(self, stamp: float, offset: float, lever: float) -> Travel:
        """Only while it turns on the spot, with its line sensors over the tape."""
        last = self._follow("the line sensor", stamp, (math.atan(offset / lever),))
        turned = last[0] - self._last[0] if last else math.nan
        return Travel(stamp, math.nan, turned, (1.0, TAPE_NOISE / lever), 0.0, self._sensor)

    def _follow(self, sensor: str, stamp: float, value: Sequence[float]) -> Sequence[float]:
        """The same sensor's value before this one, if that is recent."""
        unbroken = sensor == self._sensor and 0 < stamp - self._stamp < MAX_GAP
        last, self._last, self._sensor, self._stamp = self._last, value, sensor, stamp
        return last if unbroken else ()
