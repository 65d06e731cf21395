"""Measures the gaps between things on the right, and with them the encoder's error.

Two rays a known way apart pass the same edge. The encoder's idea of that way gives its scale.
"""

import math
from dataclasses import dataclass
from statistics import fmean

from minifleet.perception.lane_situation import Situation

SAME_EDGE = 0.25  # share of the rays' spacing by which two sightings of an edge may differ


@dataclass(frozen=True, slots=True)
class Gap:
    """The stations, in the encoder's metres, at which the rear axle is level with each end."""

    start: float
    end: float  # infinite while nothing has closed it


@dataclass(frozen=True, slots=True)
class _Edge:
    station: float  # of the rear axle, when the ray crossed
    opens: bool  # whether a gap begins here


class GapFinder:
    def __init__(self, rate: float) -> None:
        """`rate` is that of the board's reports."""
        self._period = 1 / rate
        self._edges: dict[float, list[_Edge]] = {}  # by the ray's place on the vehicle
        self._blocked: dict[float, bool] = {}
        self._scales: list[float] = []
        self.face = -math.inf  # how far left the thing last seen reaches, from the lane's centre

    @property
    def scale(self) -> float:
        """True metres for each of the encoder's."""
        return 1 / fmean(self._scales) if self._scales else 1.0

    @property
    def gaps(self) -> list[Gap]:
        """Those that the front ray has entered, in order."""
        front = max(self._blocked, default=0.0)
        edges = self._edges.get(front, [])
        levels = [*(edge.station + front / self.scale for edge in edges), math.inf]
        return [Gap(*levels[i : i + 2]) for i, edge in enumerate(edges) if edge.opens]

    def forget(self) -> None:
        """Drop the edges, but keep the scale."""
        self._edges.clear()

    def look(self, now: Situation, depth: float) -> None:
        """Things count if they are within `depth` to the right of the lane's centre."""
        rays = [side for side in now.sides if side.narrow]
        half_a_step = now.speed * self._period / 2  # the edge lies between two reports
        for ray in rays:
            face = now.left + ray.x * math.sin(now.heading) - ray.distance
            blocked = face > -depth
            if blocked and ray.x == max(other.x for other in rays):
                self.face = face
            if blocked != self._blocked.setdefault(ray.x, blocked):
                self._blocked[ray.x] = blocked
                edge = _Edge(now.station - now.since_ranging - half_a_step, opens=not blocked)
                self._edges.setdefault(ray.x, []).append(edge)
                self._compare(ray.x, edge)

    def _compare(self, x: float, edge: _Edge) -> None:
        for ahead, edges in self._edges.items():
            for earlier in edges if ahead > x else ():
                counted = (edge.station - earlier.station) / (ahead - x)
                if earlier.opens == edge.opens and abs(counted - 1) < SAME_EDGE:
                    self._scales.append(counted)
