"""What a vehicle's range sensors say is near it."""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.equipment import RangeSensor
from minifleet.model.geometry import Body
from minifleet.model.kinematics import wrap
from minifleet.model.values import Readings
from minifleet.model.vehicle import Vehicle
from minifleet.perception.ranges import RangeFilter

SILENT_AFTER = 0.22  # s
LEAST_GAP, BLIND_GAP = 0.25, 2.0  # vehicle widths
ARC = np.array([-0.5, -0.17, 0.17, 0.5])  # shares of the cone, between which an arc is straight


def covering_distance(vehicle: Vehicle, direction: float) -> float:
    """How far from the bumper the sensors' cones have spread over the vehicle's whole width.

    Nearer than this, a wall that is met at a slant can reach a corner unseen.
    """
    body, distances = vehicle.geometry.body, []
    bumper = body.front if direction > 0 else body.rear
    for side in (1, -1):
        distance = BLIND_GAP * body.width
        for sensor in vehicle.sensors.ranges:
            x, y, heading = sensor.pose
            outwards = side * direction * wrap(heading - math.pi * (direction < 0))
            edge = outwards + sensor.opening / 2
            if edge > 0 and outwards < 1.0:
                reach = (body.width / 2 - side * y) / math.sin(min(edge, math.pi / 2))
                distance = min(distance, reach + direction * x - bumper)
        distances.append(distance)
    return max(LEAST_GAP * body.width, *distances)


def _inset(sensor: RangeSensor, body: Body) -> float:
    """The most by which an echo can be nearer to the body than to the sensor."""
    x, y, heading = sensor.pose
    spread = sensor.cone / 2 + (math.pi / 4 if sensor.servo else 0.0)
    ways = heading + spread * np.linspace(-1, 1, 9)
    corners = np.array(
        [
            (a - x, b - y)
            for a in (body.front, -body.rear)
            for b in (body.width / 2, -body.width / 2)
        ]
    )
    return max(0.0, float((corners @ np.array([np.cos(ways), np.sin(ways)])).max()))


class Echoes:
    def __init__(self, vehicle: Vehicle) -> None:
        self._body, self.sensors = vehicle.geometry.body, vehicle.sensors.ranges
        self._period = period = vehicle.sensors.range_period
        self._filters = [RangeFilter(s.max_range, period, SILENT_AFTER) for s in self.sensors]
        self._facing = {
            way: [self.sensors.index(sensor) for sensor in vehicle.sensors.facing(way)]
            for way in (1, -1)
        }
        self._ranges: list[float | None] = [None] * len(self.sensors)
        self._insets = [_inset(sensor, self._body) for sensor in self.sensors]
        self.nearest = 0.0  # no echo is nearer to the body than this, and no sensor's range ends
        self.stamp = -math.inf  # when the ranges were true: a median of three is one echo late

    def add(self, readings: Readings) -> None:
        for index, (kept, echo) in enumerate(zip(self._filters, readings.ranges, strict=False)):
            kept.add(readings.stamp, echo)
            self._ranges[index] = kept.distance(readings.stamp)
        self.nearest = min(
            min(echo or 0.0, sensor.max_range) - inset
            for echo, sensor, inset in zip(self._ranges, self.sensors, self._insets, strict=True)
        )
        if not all(map(math.isnan, readings.ranges)):
            self.stamp = readings.stamp - self._period

    def silent(self, direction: float) -> list[str]:
        """The sensors that look that way, if none of them has measured lately."""
        looking = self._facing[1 if direction > 0 else -1]
        heard = any(self._ranges[index] is not None for index in looking)
        return [] if heard else [self.sensors[index].name for index in looking]

    def room(self, direction: float) -> float:
        """From the bumper, as far as it is seen to be free; infinite if nothing looks that way."""
        way, room = 1 if direction > 0 else -1, math.inf
        bumper = self._body.front if way > 0 else self._body.rear
        for index in self._facing[way]:
            if (echo := self._ranges[index]) is not None:
                sensor = self.sensors[index]
                room = min(room, min(echo, sensor.max_range) + way * sensor.pose[0] - bumper)
        return room

    def ahead(self) -> float:
        """The straightest forward sensor's range; infinite without one."""
        return (self._ranges[self._facing[1][0]] if self._facing[1] else None) or math.inf

    def arcs(self, within: float, servo: float) -> Floats:
        """Edges `within` reach of the body, in its frame. Each spans its sensor's cone."""
        rows = []
        for sensor, echo, inset in zip(self.sensors, self._ranges, self._insets, strict=True):
            x, y, heading = sensor.pose
            if echo is not None and echo - inset < within:
                angles = heading + servo * sensor.servo + sensor.opening * ARC
                points = np.column_stack([x + echo * np.cos(angles), y + echo * np.sin(angles)])
                rows.append(np.hstack([points[:-1], points[1:]]))
        return np.concatenate(rows) if rows else np.empty((0, 4))
