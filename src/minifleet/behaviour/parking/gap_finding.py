"""Measures the gaps between things on the right, and with them the encoder's error.

Two rays a known way apart pass the same edge. The encoder's idea of that way gives its scale.
"""

import math
from dataclasses import dataclass
from statistics import fmean

from minifleet.control.motion import tightest_curvature
from minifleet.model.geometry import Geometry
from minifleet.model.vehicle import Vehicle
from minifleet.perception.lane_situation import Situation

SAME_EDGE = 0.25  # share of the rays' spacing by which two sightings of an edge may differ
LOCK_SHORTFALL = 1.04  # a real turning circle is this much wider than the file's
SPARE = 0.05  # of the vehicle's length
AMPLE = 2.0  # times the shortest gap; a longer one is not driven to its end
LEAST_RADIUS = 12.5  # of the lane, in vehicle lengths; a gap is measured only beside a straight


@dataclass(frozen=True, slots=True)
class Gap:
    """The stations, in the encoder's metres, at which the rear axle is level with each end."""

    start: float
    end: float  # infinite while nothing has closed it
    face: float  # how far left the things beside it reach, from the lane's centre


@dataclass(frozen=True, slots=True)
class _Edge:
    station: float  # of the rear axle, when the ray crossed
    opens: bool  # whether a gap begins here


def shortest_gap(geometry: Geometry) -> float:
    """That from which one arc at full lock leads out, with the front corner just clear.

    A differential drive is given arcs as wide as it is long.
    """
    body = geometry.body
    radius = LOCK_SHORTFALL / tightest_curvature(geometry) if geometry.steered else body.length
    return body.rear + math.sqrt(body.front**2 + 2 * radius * body.width) + SPARE * body.length


class GapFinder:
    def __init__(self, vehicle: Vehicle) -> None:
        self._period, self._body = 1 / vehicle.sensors.rate, vehicle.geometry.body
        self.shortest = shortest_gap(vehicle.geometry)
        self._edges: dict[float, list[_Edge]] = {}  # by the ray's place on the vehicle
        self._blocked: dict[float, bool] = {}
        self._scales: list[float] = []
        self._face = -math.inf  # of the thing last seen
        self.restart()

    @property
    def scale(self) -> float:
        """True metres for each of the encoder's."""
        return 1 / fmean(self._scales) if self._scales else 1.0

    @property
    def _gaps(self) -> list[Gap]:
        """Those that the front ray has entered, in order."""
        front = max(self._blocked, default=0.0)
        edges = self._edges.get(front, [])
        levels = [*(edge.station + front / self.scale for edge in edges), math.inf]
        return [
            Gap(levels[i], levels[i + 1], self._face) for i, edge in enumerate(edges) if edge.opens
        ]

    def restart(self) -> None:
        """Forget the gaps, but keep the scale."""
        self._edges.clear()
        self.rejected: list[float] = []  # the lengths of those that were too short
        self._judged = -math.inf  # the station up to which they are

    def search(self, now: Situation, spot_depth: float) -> Gap | None:
        """Call this while driving along the lane. It gives a long enough gap, once passed."""
        self._look(now, now.lane_width / 2 + spot_depth)
        curved = abs(now.bend) * LEAST_RADIUS * self._body.length > 1
        if curved or abs(now.left) > now.lane_width / 4 or now.blind > now.lane_width / 2:
            self._edges.clear()
        spare = 2 * SPARE * self._body.length
        for gap in self._gaps:
            end = min(gap.end, gap.start + AMPLE * self.shortest / self.scale)
            # Once the rear ray is past the end too, that edge has helped to find the scale.
            if self._judged < end < now.station - self._body.rear - spare:
                self._judged, length = end + spare, (end - gap.start) * self.scale
                if length >= self.shortest:
                    return Gap(gap.start, end, gap.face)
                self.rejected.append(length)
        return None

    def _look(self, now: Situation, depth: float) -> None:
        """Things count if they are within `depth` to the right of the lane's centre."""
        rays = [side for side in now.sides if side.narrow]
        half_a_step = now.speed * self._period / 2  # the edge lies between two reports
        for ray in rays:
            face = now.left + ray.x * math.sin(now.heading) - ray.distance
            blocked = face > -depth
            if blocked and ray.x == max(other.x for other in rays):
                self._face = face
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
