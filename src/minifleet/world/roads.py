"""Two-lane roads with painted lines. Traffic keeps right, in the order of the road's points."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from minifleet.errors import BadInput
from minifleet.files.spec import Offset, Point, Positive, RelativePath, Spec, fault_at
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import clamp
from minifleet.world.course import Course, rounded, smoothed
from minifleet.world.lines import without_repeats
from minifleet.world.track_table import read_track

# These hold for lanes of `USUAL_LANES`, and scale with a lane that is narrower or wider.
USUAL_LANES = 0.2, 0.6  # m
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
    smooth: bool = False  # the points lie on the middle line, and a spline joins them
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
        if self.smooth:
            self._check_bends()
        elif min(self._radii()) <= self.lane_width:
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

    def _check_bends(self) -> None:
        """An inner edge may fold, as in a race track's hairpin, but not the middle of a lane."""
        course = self.course
        bends = np.abs(course.curvature(course.stations))
        if bends.max() * self.lane_width / 2 >= 1:
            x, y = course.points[bends.argmax()]
            raise ValueError(
                f"the bend at ({x:.2f}, {y:.2f}) has a radius of {1 / bends.max():.2f} m, less "
                "than half a lane; smooth the points there, or give a smaller 'lane_width'"
            )

    @property
    def course(self) -> Course:
        """The middle line."""
        if self.smooth:
            return _spline(self.points, self.closed)
        return _course(tuple(point[:2] for point in self.points), self._radii(), self.closed)

    @property
    def _scale(self) -> float:
        return self.lane_width / clamp(self.lane_width, *USUAL_LANES)

    @property
    def _stop_line_width(self) -> float:
        return STOP_LINE_WIDTH * self._scale

    @property
    def junction_length(self) -> float:
        """From the near edge of one stop line to the near edge of the opposite one."""
        return 2 * (self.lane_width + self._stop_line_width)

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
            (at + self._stop_line_width, at + self.junction_length - self._stop_line_width)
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
        dash = DASH * self._scale
        return [(at, min(at + dash, end)) for at in np.arange(start, end, 2 * dash).tolist()]

    def _junction(self, station: float) -> Iterator[Floats]:
        strip, lane, half = self.course.strip, self.lane_width, self.line_width / 2
        end, middle = station + self.junction_length, station + self.junction_length / 2
        yield strip(station, station + self._stop_line_width, -lane, 0)
        yield strip(end - self._stop_line_width, end, 0, lane)
        far = lane + SIDE_ROAD * self._scale
        for at in (middle - lane, middle, middle + lane):
            yield strip(at - half, at + half, lane, far)
            yield strip(at - half, at + half, -far, -lane)


@lru_cache(maxsize=16)
def _course(corners: tuple[Corner, ...], radii: tuple[float, ...], closed: bool) -> Course:
    return rounded(np.array(corners), radii, closed)


@lru_cache(maxsize=16)
def _spline(points: tuple[Corner, ...], closed: bool) -> Course:
    places = without_repeats([point[:2] for point in points])
    if closed and np.allclose(places[0], places[-1]):
        places = places[:-1]
    if len(places) < 2 + closed:
        raise ValueError(f"a road needs {2 + closed} different points, and this has {len(places)}")
    return smoothed(places, closed)


def nearest_road(roads: Sequence[Road], pose: Sequence[float] | Floats) -> Road:
    return min(roads, key=lambda road: abs(road.course.locate([(pose[0], pose[1])])[1][0]))


class _RoadTable(Spec):
    file: RelativePath
    scale: Positive = 1.0
    flip_y: bool = False
    offset: Point = (0.0, 0.0)

    def road(self) -> dict[str, Any]:
        """Two lanes that fill the track where it is narrowest."""
        track = read_track(self.file, with_widths=True)
        moved = np.hypot(*np.diff(track.points, axis=0, prepend=np.inf).T) > 0
        points = track.points[moved]
        if len(points) < 2:
            raise BadInput(f"{self.file}: a road needs two different points")
        steps = np.hypot(*np.diff(points, axis=0).T)
        gap = math.dist(points[0], points[-1])
        closed = len(points) > 3 and gap <= min(1.5 * steps.max(), 0.8 * steps.sum())
        keys: dict[str, Any] = {"smooth": True, "closed": bool(closed)}
        points = points * (self.scale, -self.scale if self.flip_y else self.scale) + self.offset
        if track.widths is not None:
            right, left = self.scale * track.widths[moved].T
            dx, dy = np.gradient(points, axis=0).T
            leftwards = np.column_stack([-dy, dx]) / np.maximum(np.hypot(dx, dy), 1e-9)[:, None]
            points = points + leftwards * ((left - right) / 2)[:, None]
            keys["lane_width"] = float((left + right).min() / 2)
        return keys | {"points": points.tolist()}


def _from_table(entry: Any, info: ValidationInfo) -> Any:
    if not (isinstance(entry, dict) and "file" in entry):
        return entry
    if "points" in entry:
        raise ValueError("a road has either 'points' or 'file'")
    own = {key: value for key, value in entry.items() if key in _RoadTable.model_fields}
    try:
        surveyed = _RoadTable.model_validate(own, context=info.context).road()
    except BadInput as error:
        raise fault_at(("file",), str(error)) from None
    return surveyed | {key: value for key, value in entry.items() if key not in own}


RoadEntry = Annotated[Road, BeforeValidator(_from_table)]
"""One item of a world file's `roads`: a road, or a track's table and the keys that it lacks."""
