"""Tape on the floor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from minifleet.errors import BadInput
from minifleet.files.spec import Length, Point, Positive, RelativePath, Spec, fault_at
from minifleet.model.arrays import Floats
from minifleet.world.course import Course, rounded
from minifleet.world.random_tracks import random_track
from minifleet.world.track_table import read_track

TAPE_WIDTH = 0.019  # m
MAX_WIDTH = 0.2  # m
MAX_SIDE = 100.0  # m; a larger track is in pixels or millimetres
MAX_LENGTH = 2_000.0  # m
SPACING = 0.01  # m between the samples of a line's course
_SAME_POINT = 1e-6  # m


@dataclass(frozen=True, eq=False)
class Line:
    points: Floats  # rows of x, y; a closed line does not repeat its first
    width: float = TAPE_WIDTH
    closed: bool = False
    name: str = ""

    @property
    def path(self) -> Floats:
        """The points, and for a closed line the first one again."""
        return np.vstack([self.points, self.points[:1]]) if self.closed else self.points

    @cached_property
    def course(self) -> Course:
        return course_through(self.path, self.closed)

    def distance_to(self, point: Sequence[float] | Floats) -> float:
        return float(np.hypot(*(self.course.points - point[:2]).T).min())


def course_through(path: Floats, closed: bool = False) -> Course:
    along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
    stations = np.linspace(0.0, along[-1], 2 + int(along[-1] / SPACING))
    points = np.column_stack([np.interp(stations, along, axis) for axis in path.T])
    dx, dy = np.gradient(points, axis=0).T
    return Course(stations, points, np.unwrap(np.arctan2(dy, dx)), closed)


def without_repeats(points: ArrayLike) -> Floats:
    rows = np.asarray(points, dtype=np.float64).reshape(-1, 2)
    moved = np.hypot(*np.diff(rows, axis=0, prepend=np.inf).T) > _SAME_POINT
    kept: Floats = rows[moved]
    return kept


class LineEntry(Spec):
    """One item of a world file's `lines`."""

    name: str = ""
    width: Positive = TAPE_WIDTH
    closed: bool | None = None
    """If left out, a line is closed when it ends where it began."""
    points: tuple[Point, ...] | None = None
    file: RelativePath | None = None
    """A table of x, y."""
    random: Annotated[int, Field(ge=0)] | None = None
    """The seed of a closed track that starts at the origin and leaves it along x."""
    scale: Positive = 1.0
    """Metres for each unit of the points."""
    flip_y: bool = False
    """For points whose y runs downwards, as in a picture."""
    offset: Point = (0.0, 0.0)
    """Added after scaling."""
    radius: Length | None = None
    """Rounds every corner."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.points, self.file, self.random].count(None) != 2:
            raise ValueError("a line has one of 'points', 'file' and 'random'")
        if self.width > MAX_WIDTH:
            raise fault_at(("width",), f"the tape is {self.width:g} wide; lengths are in metres")
        return self

    def laid(self) -> Line:
        """Raises `BadInput` if the points make no line."""
        flip = -1.0 if self.flip_y else 1.0
        points = without_repeats(self._given() * (self.scale, flip * self.scale) + self.offset)
        returns = len(points) > 2 and np.hypot(*(points[0] - points[-1])) <= _SAME_POINT
        closed = bool(returns) if self.closed is None else self.closed
        points = points[:-1] if returns and closed else points
        if len(points) < 2 + closed:
            kind = "a closed line needs three" if closed else "a line needs two"
            raise BadInput(f"{kind} different points, and this has {len(points)}")
        if (side := np.ptp(points, axis=0).max()) > MAX_SIDE:
            raise BadInput(f"the line is {side:.0f} m across; give 'scale' in metres for each unit")
        if np.hypot(*np.diff(points, axis=0).T).sum() > MAX_LENGTH:
            raise BadInput(f"the line is over {MAX_LENGTH:.0f} m long; list its points in order")
        if self.radius:
            points = with_round_corners(points, self.radius, closed)
        return Line(points, self.width, closed, self.name)

    def _given(self) -> Floats:
        if self.random is not None:
            return random_track(self.random)
        return read_track(self.file).points if self.file else np.array(self.points).reshape(-1, 2)


def with_round_corners(corners: Floats, radius: float, closed: bool) -> Floats:
    try:
        points = rounded(corners, [radius] * len(corners), closed).points
    except ValueError as error:
        raise BadInput(str(error)) from None
    return points[:-1] if closed else np.vstack([points[:-1], corners[-1]])
