"""Where each parking order may end."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from minifleet.behaviour.road.roadside import Pose, clear_of_lanes, roadside_poses
from minifleet.errors import BadInput, JobFailed
from minifleet.files.spec import suggestion
from minifleet.model.arrays import Floats
from minifleet.model.contact import edges
from minifleet.model.footprint import footprint
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import compose
from minifleet.model.navigation import Goal
from minifleet.model.orders import Order
from minifleet.world.spots import Spot
from minifleet.world.world import World

MAX_CANDIDATES = 6
ELBOW_ROOM = 0.3  # of the vehicle's width, around a place that we choose ourselves


@dataclass(frozen=True)
class Places:
    """The goals of an order. `BadInput` refuses it; after `JobFailed` a place may yet come free."""

    world: World
    geometry: Geometry
    pose: Pose  # where the vehicle stands
    taken: Floats  # outlines of other vehicles, their destinations, and loose obstacles

    def goals(self, order: Order) -> list[Goal]:
        match order.do:
            case "park_bay":
                return self._free_spots(order, "bay")
            case "park_parallel":
                return self._free_spots(order, "parallel")
            case "park_somewhere":
                return self._somewhere()
            case "park_here":
                return [self._here(order.pose)]
            case "unpark":
                return self._ways_out()
        return [self._checked(order.pose)]

    def spot_around(self, pose: Pose) -> Spot | None:
        middle = shapely.MultiPoint(footprint(self.geometry, pose).reshape(-1, 2)).centroid
        return next(
            (s for s in self.world.spots if shapely.Polygon(s.corners).covers(middle)), None
        )

    def _free_spots(self, order: Order, kind: str) -> list[Goal]:
        spots = [spot for spot in self.world.spots if spot.kind == kind]
        if not spots:
            raise BadInput(f"this world has no spot of the kind '{kind}'")
        if order.spot and order.spot not in (names := [spot.name for spot in spots]):
            raise BadInput(
                f"no such spot is called '{order.spot}'; {suggestion(order.spot, names)}"
            )
        spots = [spot for spot in spots if order.spot in ("", spot.name)]
        if all(misfits := [self._misfit(spot) for spot in spots]):
            raise BadInput(f"no spot fits: {misfits[0]}")
        if not (goals := self._vacant(spots)):
            raise JobFailed("every spot that fits is taken")
        return goals

    def _somewhere(self) -> list[Goal]:
        if not (goals := self._vacant(self.world.spots) or self._out_of_the_way()):
            raise JobFailed("there is no free place that fits")
        return goals

    def _here(self, pose: Pose) -> Goal:
        if (spot := self.spot_around(pose)) is None:
            if self._is_taken(footprint(self.geometry, pose)):
                raise BadInput("that place is taken")
            return self._checked(pose)
        if misfit := self._misfit(spot):
            raise BadInput(f"that place does not fit: {misfit}")
        if not (goals := self._vacant([spot])):
            raise BadInput(f"{spot.name} is taken")
        return goals[0]

    def _checked(self, pose: Pose) -> Goal:
        if self.world.touches(footprint(self.geometry, pose)).any():
            raise BadInput("the goal is in collision with an obstacle or a wall")
        return Goal(tuple(self.geometry.full_pose(pose).tolist()))

    def _ways_out(self) -> list[Goal]:
        spot, length = self.spot_around(self.pose), self.geometry.length
        if spot is None:
            offsets = [(ahead * length, 0.0) for ahead in (1.5, 2.5)]
            offsets += [(2.5 * length, side * 2 * self.geometry.width) for side in (1, -1)]
        elif spot.kind == "bay":
            offsets = [(spot.size[0] + extra * length, 0.0) for extra in (0.3, 0.6, 1.2)]
        else:
            aside = spot.size[1] / 2 + 1.5 * self.geometry.width
            offsets = [(ahead * length, side * aside) for ahead in (1.5, 2.5) for side in (1, -1)]
        frame = spot.parked_pose(self.geometry) if spot else self.pose
        if not (goals := self.roomy(compose(frame, (*offset, 0.0)) for offset in offsets)):
            raise JobFailed("there is no room to pull out to")
        return goals

    def _misfit(self, spot: Spot) -> str | None:
        outlines = footprint(self.geometry, spot.parked_pose(self.geometry))
        blocked = (
            f"an obstacle stands in {spot.name}" if self.world.touches(outlines).any() else None
        )
        return spot.misfit(self.geometry) or blocked

    def _vacant(self, spots: Iterable[Spot]) -> list[Goal]:
        return [
            Goal(spot.parked_pose(self.geometry), spot.name)
            for spot in spots
            if not self._misfit(spot) and not self._is_taken(spot.corners[None])
        ]

    def roomy(self, poses: Iterable[Pose]) -> list[Goal]:
        """The first few poses that have free floor all around."""
        goals = []
        for pose in poses:
            outlines = footprint(self.geometry, pose, ELBOW_ROOM * self.geometry.width)
            if not self.world.touches(outlines).any() and not self._is_taken(outlines):
                goals.append(Goal(pose))
            if len(goals) == MAX_CANDIDATES:
                break
        return goals

    def _is_taken(self, outlines: Floats) -> bool:
        own, others = shapely.polygons(outlines), shapely.polygons(self.taken)
        return bool(shapely.intersects(own[:, None], others[None, :]).any())

    def _out_of_the_way(self) -> list[Goal]:
        return self.roomy(self._along_roads()) or self.roomy(
            filter(self._off_road, self._along_walls())
        )

    def _off_road(self, pose: Pose) -> bool:
        return all(clear_of_lanes(road, self.geometry, pose) for road in self.world.roads)

    def _along_roads(self) -> list[Pose]:
        """Poses on the shoulders, nearest first to a point that it can drive straight into."""
        length = self.geometry.length
        poses = [
            pose
            for road in self.world.roads
            for pose in roadside_poses(
                road, self.geometry, np.arange(0, road.course.length, length)
            )
        ]
        ahead = compose(self.pose, (2 * length, 0.0, 0.0))
        return sorted(poses, key=lambda pose: math.dist(pose[:2], ahead[:2]))

    def _along_walls(self) -> Iterator[Pose]:
        """Poses beside long straight edges, out of everyone's way, nearest first."""
        length, (ahead, behind) = self.geometry.length, self.geometry.extent
        aside = (0.5 + 1.2 * ELBOW_ROOM) * self.geometry.width
        poses = []
        for x1, y1, x2, y2 in edges([*self.world.polygons, *self.world.walls]).tolist():
            frame = x1, y1, math.atan2(y2 - y1, x2 - x1)
            for along in np.arange(length / 2, math.hypot(x2 - x1, y2 - y1) - length / 2, length):
                for side, turn in ((1, 0.0), (1, math.pi), (-1, 0.0), (-1, math.pi)):
                    middle = compose(frame, (float(along), side * aside, turn))
                    poses.append(compose(middle, ((behind - ahead) / 2, 0.0, 0.0)))
        return iter(sorted(poses, key=lambda pose: math.dist(pose[:2], self.pose[:2])))
