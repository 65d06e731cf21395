"""A lane vehicle's range sensors, told apart by the way that they face. It need have none."""

import math
from dataclasses import dataclass

from minifleet.model.equipment import RangeSensor
from minifleet.model.kinematics import wrap
from minifleet.model.values import Readings
from minifleet.model.vehicle import Vehicle
from minifleet.perception.ranges import RangeFilter

ABEAM = 0.3  # rad within which a sensor looks to the side
SILENT_AFTER = 0.5  # s


@dataclass(frozen=True, slots=True)
class SideRange:
    """A range sensor that looks to the right."""

    x: float  # m ahead of the rear axle
    distance: float  # m from the vehicle's middle line; infinite if nothing is in reach
    narrow: bool  # a ray, and so fit to find where a thing begins and ends


class LaneRanges:
    def __init__(self, vehicle: Vehicle) -> None:
        self._body, self._period = vehicle.geometry.body, vehicle.sensors.range_period
        self._filters = {
            sensor: RangeFilter(sensor.max_range, self._period, SILENT_AFTER)
            for sensor in vehicle.sensors.ranges
        }
        self.front, self.rear = vehicle.sensors.facing(1), vehicle.sensors.facing(-1)
        self.right = [s for s in self._filters if abs(wrap(s.pose[2] + math.pi / 2)) < ABEAM]
        self.stamp = -math.inf  # when the filtered ranges were true

    def add(self, readings: Readings) -> None:
        for kept, distance in zip(self._filters.values(), readings.ranges, strict=False):
            kept.add(readings.stamp, distance)
        self.stamp = readings.stamp - self._period  # a median of three is one reading late

    def silent(self, now: float) -> list[str]:
        """The sensors that have said nothing lately."""
        return [s.name for s, kept in self._filters.items() if kept.distance(now) is None]

    def ahead(self, now: float) -> float:
        """From the front bumper; infinite if nothing is in reach."""
        gaps = (self._range(s, now) + s.pose[0] - self._body.front for s in self.front)
        return min(gaps, default=math.inf)

    def behind(self, now: float) -> float:
        gaps = (self._range(s, now) - s.pose[0] - self._body.rear for s in self.rear)
        return min(gaps, default=math.inf)

    def beside(self, now: float) -> tuple[SideRange, ...]:
        return tuple(
            SideRange(s.pose[0], self._range(s, now) - s.pose[1], narrow=s.kind == "infrared")
            for s in self.right
        )

    def _range(self, sensor: RangeSensor, now: float) -> float:
        return self._filters[sensor].distance(now) or math.inf
