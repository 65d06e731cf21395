"""Two-lane roads with painted lines. Traffic keeps right, in the order of the road's points."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from minifleet.files.spec import Offset, Spec
from minifleet.model.arrays import Floats
from minifleet.world.course import Course, rounded

DASH = 0.2  # m, of a dash and of the gap after it
STOP_LINE_WIDTH = 0.04  # m
SIDE_ROAD = 0.8  # m of the crossing road that is painted on each side of a junction

Stretch = tuple[float, float]
Corner = Annotated[tuple[float, ...], Field(min_length=2, max_length=3)]


class Road(Spec):
    """Places on a road are stations: metres along its middle line."""

    name: str = "road"
    points: tuple[Corner, ...] = Field(min_length=2)  # x, y and optionally that corner's radius
    radius: float = Field(default=1.5, gt=0)  # m, of the middle line at each corner
    closed: bool = False
    lane_width: float = Field(default=0.4, ge=0.1, le=10)  # m, between the middles of the lines
    line_width: float = Field(default=0.02, gt=0, le=0.5)
    shoulder: Offset = Field(default=0.3, ge=0)  # m beside each outer line where one may park
    middle_line: Literal["dashed", "solid"] = "dashed"
    paint: Literal["light", "dark"] = "light"
    junctions: tuple[float, ...] = ()  # the station of each one's stop line
    missing: tuple[Stretch, ...] = ()  # stretches without markings

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.closed and len(self.points) < 3:
            raise ValueError("a closed road needs at least three points")
        if min(self._radii()) <= self.lane_width:
            raise ValueError(f"a radius must be larger than the lane width, {self.lane_width} m")
        length = self.course.length
        for station in self.junctions:
            if not 0 <= station <= length - self.junction_length:
                raise ValueError(f"a junction at {station} m is off the {length:.2f} m of the road")
        for start, end in self.missing:
            if not 0 <= start < end <= length:
                raise ValueError(
                    f"missing [{start}, {end}] is not a stretch of 0 to {length:.2f} m"
                )
        return self

    @property
    def course(self) -> Course:
        """The middle line."""
        return _course(tuple(point[:2] for point in self.points), self._radii(), self.closed)

    @property
    def junction_length(self) -> float:
        """From the near edge of one stop line to the near edge of the opposite one."""
        return 2 * (self.lane_width + STOP_LINE_WIDTH)

    def lane_pose(self, station: float, left: float = 0.0) -> tuple[float, float, float]:
        """The pose in the middle of the right lane, or `left` metres to the left of it."""
        x, y, heading = self.course.pose(station, left - self.lane_width / 2)
        return float(x), float(y), float(heading)

    def markings(self) -> list[Floats]:
        """Every painted patch, as a polygon (n, 2)."""
        course, half = self.course, self.line_width / 2
        patches = []
        for start, end in self._painted():
            for side in (-self.lane_width, self.lane_width):
                patches.append(course.strip(start, end, side - half, side + half))
            patches += [course.strip(*dash, -half, half) for dash in self._middle(start, end)]
        for station in self.junctions:
            patches += self._junction(station)
        return patches

    def _radii(self) -> tuple[float, ...]:
        return tuple(point[2] if len(point) > 2 else self.radius for point in self.points)

    def _painted(self) -> Iterator[Stretch]:
        crossings = [
            (at + STOP_LINE_WIDTH, at + self.junction_length - STOP_LINE_WIDTH)
            for at in self.junctions
        ]
        start, length = 0.0, self.course.length
        for gap_start, gap_end in sorted([*self.missing, *crossings, (length, length)]):
            if gap_start > start:
                yield start, gap_start
            start = max(start, gap_end)

    def _middle(self, start: float, end: float) -> list[Stretch]:
        if self.middle_line == "solid":
            return [(start, end)]
        return [(at, min(at + DASH, end)) for at in np.arange(start, end, 2 * DASH).tolist()]

    def _junction(self, station: float) -> Iterator[Floats]:
        strip, lane, half = self.course.strip, self.lane_width, self.line_width / 2
        end, middle = station + self.junction_length, station + self.junction_length / 2
        yield strip(station, station + STOP_LINE_WIDTH, -lane, 0)
        yield strip(end - STOP_LINE_WIDTH, end, 0, lane)
        for at in (middle - lane, middle, middle + lane):
            yield strip(at - half, at + half, lane, lane + SIDE_ROAD)
            yield strip(at - half, at + half, -lane - SIDE_ROAD, -lane)


@lru_cache(maxsize=16)
def _course(corners: tuple[Corner, ...], radii: tuple[float, ...], closed: bool) -> Course:
    return rounded(np.array(corners), radii, closed)
