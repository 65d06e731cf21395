"""A parking lot beside a taped line: a one-way aisle, with bays along it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
import shapely
from pydantic import Field
from shapely.ops import substring

from minifleet.errors import BadInput
from minifleet.files.spec import Length, Point, Spec, suggestion
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import relative
from minifleet.world.lines import Line, without_repeats
from minifleet.world.spots import Spot

ON_TAPE = 0.02  # m
MAX_DRIVEWAY = 2.0  # m from the middle of a bay to the aisle


@dataclass(frozen=True, eq=False)
class Lot:
    aisle: Floats  # its corners, from the entry on the tape to the exit on the tape
    width: float
    spots: tuple[Spot, ...]
    line: Line  # the one at the exit
    exit_heading: float

    @cached_property
    def centre_line(self) -> shapely.LineString:
        return shapely.LineString(self.aisle)

    def station(self, x: float, y: float) -> float:
        """How far along the aisle the nearest point is."""
        return float(self.centre_line.project(shapely.Point(x, y)))

    def point(self, station: float) -> Point:
        x, y = self.centre_line.interpolate(station).coords[0]
        return x, y

    def way(self, start: float, end: float) -> list[Point]:
        """The corners between two stations, in the order that they are passed, and the end."""
        corners = [(self.station(x, y), (x, y)) for x, y in self.aisle.tolist()]
        between = [at for station, at in corners if min(start, end) < station < max(start, end)]
        return [*(between if start < end else between[::-1]), self.point(end)]

    def mouth(self, spot: Spot) -> float:
        """The station in front of a bay. Raises `BadInput` if it does not face the aisle."""
        x, y, heading = spot.pose
        far = x + MAX_DRIVEWAY * np.cos(heading), y + MAX_DRIVEWAY * np.sin(heading)
        met = shapely.get_coordinates(shapely.LineString([(x, y), far]) & self.centre_line)
        if not len(met):
            raise BadInput(f"{spot.name} does not face the aisle; a parked vehicle faces outwards")
        return self.station(*met[np.hypot(*(met - (x, y)).T).argmin()])

    def in_driveway(self, spot: Spot, x: float, y: float) -> bool:
        """Whether a point is in a bay, or between it and the aisle."""
        ahead, left, _ = relative(spot.pose, (x, y, 0.0))
        reach = math.dist(spot.pose[:2], self.point(self.mouth(spot))) - ON_TAPE
        return abs(left) < spot.size[1] / 2 and -spot.size[0] / 2 < ahead < reach

    def contains(self, x: float, y: float) -> bool:
        """Whether a point is in the aisle, beyond the entry, or in a bay."""
        near = self.centre_line.distance(shapely.Point(x, y)) < self.width / 2
        entered = near and self.station(x, y) > ON_TAPE and self.line.distance_to((x, y)) >= ON_TAPE
        return entered or any(self.in_driveway(spot, x, y) for spot in self.spots)

    @cached_property
    def floor(self) -> shapely.Polygon:
        """The aisle, short of where traffic on the line passes."""
        inner = substring(
            self.centre_line, self.width / 2, self.centre_line.length - self.width / 2
        )
        return inner.buffer(self.width / 2, cap_style="flat")


class LotEntry(Spec):
    """A world file's `lot`."""

    aisle: Annotated[tuple[Point, ...], Field(min_length=2, max_length=100)]
    """From the entry to the exit, both on the tape."""
    width: Length = 0.36
    spots: tuple[str, ...] | None = None
    """By default every bay of the world."""

    def laid(self, spots: tuple[Spot, ...], lines: tuple[Line, ...]) -> Lot:
        bays = {spot.name: spot for spot in spots if spot.kind == "bay"}
        for name in self.spots or ():
            if name not in bays:
                raise BadInput(f"no bay is called '{name}'; {suggestion(name, bays)}")
        if not bays:
            raise BadInput("a lot needs 'spots' of the kind 'bay'")
        aisle = without_repeats(self.aisle)
        if np.hypot(*(aisle[0] - aisle[-1])) < 2 * self.width:
            raise BadInput(f"the aisle's entry and exit must be {2 * self.width:g} m apart or more")
        _tape_at(aisle[0], lines, "entry")
        line, heading = _tape_at(aisle[-1], lines, "exit")
        lot = Lot(
            aisle, self.width, tuple(bays[name] for name in self.spots or bays), line, heading
        )
        for spot in lot.spots:
            lot.mouth(spot)
        return lot


def _tape_at(point: Floats, lines: tuple[Line, ...], what: str) -> tuple[Line, float]:
    for line in lines:
        gaps = np.hypot(*(line.course.points - point).T)
        if gaps.min() <= ON_TAPE:
            return line, float(line.course.headings[gaps.argmin()])
    raise BadInput(f"the aisle's {what} at {point.tolist()} is not on any line")
