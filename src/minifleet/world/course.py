"""A line on the floor that is measured along its length, such as the middle of a road."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from minifleet.model.arrays import Floats

if TYPE_CHECKING:
    from scipy.spatial import KDTree

SPACING = 0.02  # m between samples
MAX_LENGTH = 1000.0  # m


@dataclass(frozen=True, eq=False)
class Course:
    """Evenly spaced samples. A place is a station along the course and a shift to its left."""

    stations: Floats
    points: Floats
    headings: Floats  # unwrapped
    closed: bool

    @property
    def length(self) -> float:
        return float(self.stations[-1])

    @cached_property
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self.points)

    def pose(self, station: ArrayLike, left: ArrayLike = 0.0) -> Floats:
        """x, y and heading at the given places, in the last axis."""
        at = np.asarray(station, dtype=float)
        at = at % self.length if self.closed else at
        heading = np.interp(at, self.stations, self.headings)
        x = np.interp(at, self.stations, self.points[:, 0]) - np.asarray(left) * np.sin(heading)
        y = np.interp(at, self.stations, self.points[:, 1]) + np.asarray(left) * np.cos(heading)
        return np.stack(np.broadcast_arrays(x, y, heading), axis=-1)

    def curvature(self, station: ArrayLike) -> Floats:
        at = np.asarray(station, dtype=float)
        turning = np.gradient(self.headings, self.stations)
        return np.asarray(
            np.interp(at % self.length if self.closed else at, self.stations, turning)
        )

    def locate(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """The station and the shift to the left of each point (n, 2)."""
        xy = np.atleast_2d(np.asarray(points, dtype=float))[:, :2]
        nearest = self._tree.query(xy)[1]
        dx, dy = (xy - self.points[nearest]).T
        cos, sin = np.cos(self.headings[nearest]), np.sin(self.headings[nearest])
        return self.stations[nearest] + dx * cos + dy * sin, dy * cos - dx * sin

    def ahead(self, station: ArrayLike, of: float) -> Floats:
        """How far `station` lies ahead of `of`: the shorter way round, so behind is negative."""
        gap = np.asarray(station, dtype=float) - of
        half = self.length / 2
        return np.asarray((gap + half) % self.length - half) if self.closed else gap

    def strip(self, start: float, end: float, right: float, left: float) -> Floats:
        """The polygon between two stations and two shifts."""
        stations = np.linspace(start, end, 2 + int((end - start) / 0.05))
        return np.vstack([self.pose(stations, right), self.pose(stations[::-1], left)])[:, :2]


def rounded(corners: Floats, radii: Sequence[float], closed: bool) -> Course:
    """Straights between the corners, joined by arcs. Raises ValueError if the arcs do not fit.

    A closed course starts where the straight from the first corner to the second begins.
    """
    legs = np.diff(np.vstack([corners, corners[:1]]) if closed else corners, axis=0)
    lengths, headings = np.hypot(*legs.T), np.arctan2(legs[:, 1], legs[:, 0])
    if lengths.sum() > MAX_LENGTH:
        raise ValueError(f"it is longer than {MAX_LENGTH:g} m; lengths are in metres")
    if lengths.min() < 1e-6:
        raise ValueError(f"point {lengths.argmin() + 1} is given twice; leave one out")
    turns = (np.roll(headings, -1) - headings + math.pi) % math.tau - math.pi
    end_radii = np.roll(radii, -1)[: len(legs)]
    if not closed:
        turns[-1] = 0.0
    cuts = end_radii * np.tan(np.abs(turns) / 2)
    straights = lengths - cuts - np.roll(cuts, 1)
    if straights.min() < -1e-6:
        leg = int(straights.argmin())
        raise ValueError(
            f"the curves at points {leg + 1} and {(leg + 1) % len(corners) + 1} overlap by "
            f"{-straights[leg]:.2f} m; move the points apart or use a smaller radius"
        )
    pieces = np.column_stack([np.maximum(straights, 0), end_radii * np.abs(turns)]).ravel()
    knots = np.concatenate([[0], np.cumsum(pieces)])
    turned = np.concatenate([[0], np.cumsum(np.column_stack([0 * turns, turns]).ravel())])
    stations = np.linspace(0, knots[-1], 2 + int(knots[-1] / SPACING))
    along = headings[0] + np.interp((stations[1:] + stations[:-1]) / 2, knots, turned)
    steps = stations[1] * np.column_stack([np.cos(along), np.sin(along)])
    start = corners[0] + cuts[-1] * legs[0] / lengths[0]
    points = start + np.vstack([[0, 0], np.cumsum(steps, axis=0)])
    return Course(stations, points, headings[0] + np.interp(stations, knots, turned), closed)


def smoothed(points: Floats, closed: bool) -> Course:
    """A cubic spline through surveyed points. Raises ValueError if they make no course."""
    from scipy.interpolate import CubicSpline

    path = np.vstack([points, points[:1]]) if closed else points
    chords = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
    if chords[-1] > MAX_LENGTH:
        raise ValueError(
            f"it is longer than {MAX_LENGTH:g} m; give 'scale' in metres for each unit"
        )
    spline = CubicSpline(chords, path, bc_type="periodic" if closed else "natural")
    fine = np.linspace(0.0, chords[-1], 2 + int(chords[-1] / SPACING))
    along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(spline(fine), axis=0).T))])
    stations = np.linspace(0.0, along[-1], len(fine))
    at = np.interp(stations, along, fine)
    dx, dy = spline(at, 1).T
    return Course(stations, spline(at), np.unwrap(np.arctan2(dy, dx)), closed)
