"""Where a vehicle may go when its lane is blocked, and the kerbs that keep it on the road."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from minifleet.behaviour.road.roadside import Pose, kerbs, roadside_poses, standing_at
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.navigation import no_outlines
from minifleet.planning.road.swerves import ROOM
from minifleet.world.roads import Road


@dataclass(frozen=True, eq=False)
class Detour:
    poses: list[Pose]  # the best first
    fence: Floats
    choices: int = 4  # of the free poses, among which the planner picks


@dataclass(frozen=True)
class Detours:
    """`blockage` is the station beyond which the rearmost axle cannot get."""

    road: Road
    geometry: Geometry

    def joining(self, station: float) -> Detour:
        return Detour(self._in_lane(station, (1.5, 2.5, 3.5, 0.5, -1.0)), no_outlines())

    def backing(self, blockage: float, sight: float) -> Detour:
        poses = self._in_lane(blockage, (-3.0, -2.0, -1.2))
        return Detour(poses, self._kerbs(blockage, ahead=sight), choices=1)

    def passing(self, blockage: float, standing: Floats) -> Detour:
        """To the lane beyond everything that stands close together."""
        course, length = self.road.course, self.geometry.length
        stations, lefts = course.locate(standing.reshape(-1, 2))
        ahead, end = course.ahead(stations, blockage), length
        for distance in np.sort(ahead[np.abs(lefts) < 2 * self.road.lane_width]).tolist():
            if distance < end + 3 * length:
                end = max(end, distance)
        poses = self._in_lane(blockage + end, (2.0, 3.0))
        return Detour(poses, self._kerbs(blockage, ahead=end + 5 * length))

    def parking(self, blockage: float) -> Detour:
        """Onto the shoulder before the blockage."""
        length, aside = self.geometry.length, self.road.shoulder + self.geometry.width
        stations = blockage - length * np.arange(0.3, 9, 0.5)
        poses = list(roadside_poses(self.road, self.geometry, stations))
        return Detour(poses, self._kerbs(blockage, ahead=length, aside=aside, lengths_behind=12))

    def _in_lane(self, station: float, lengths_ahead: Iterable[float]) -> list[Pose]:
        stations = (station + lengths * self.geometry.length for lengths in lengths_ahead)
        return [standing_at(self.road, self.geometry, at) for at in stations]

    def _kerbs(
        self, blockage: float, ahead: float, aside: float = 0.0, lengths_behind: float = 6
    ) -> Floats:
        """Round the road near the blockage, `aside` beyond its outer lines."""
        road, length = self.road, self.geometry.length
        aside += road.lane_width + road.line_width + ROOM * self.geometry.width
        return kerbs(road, blockage - lengths_behind * length, blockage + ahead + length, aside)
