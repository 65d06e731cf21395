"""From tags in an overhead camera's image to poses on the floor.

The floor tags' centres give the camera's pose, by perspective-n-point. A body's tag is then where
the rays through its corners meet the level plane at its height, so its size need not be known.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.lens import Lens
from minifleet.model.values import RigidBody
from minifleet.perception.tags.dictionary import Tag

MOVED = 2.0  # pixels by which a floor tag may shift before it, or the camera, counts as moved
MISFIT = 0.005  # of the floor tags' span, by which one may lie off its given place
UNCHECKED = 1.0  # s without any floor tag, after which a bump would go unnoticed
REMEMBERED = 10.0  # s for which a bump is reported


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """The camera's pose in the world."""

    position: Floats
    rotation: Floats  # its rows are right, down and forward of the lens

    @property
    def tilt(self) -> float:
        """From straight down."""
        return math.acos(min(1.0, -self.rotation[2, 2]))

    def on_plane(self, rays: Floats, height: Floats | float = 0.0) -> Floats:
        """x and y of where rays (..., 2) come down to a height."""
        ways = rays @ self.rotation[:2] + self.rotation[2]
        drop = height - self.position[2]
        return np.asarray(self.position[:2] + drop * ways[..., :2] / ways[..., 2:])

    def rays(self, points: Floats) -> Floats:
        """To points (..., 3) of the world."""
        seen = (points - self.position) @ self.rotation.T
        return np.asarray(seen[..., :2] / seen[..., 2:])


def survey(places: Floats, rays: Floats) -> Viewpoint:
    """The viewpoint from which those places on the floor are seen along those rays."""
    points, plain = np.pad(places, ((0, 0), (0, 1))), (np.eye(3), np.zeros(5))
    _, turn, shift = cv2.solvePnP(points, rays, *plain, flags=cv2.SOLVEPNP_SQPNP)
    turn, shift = cv2.solvePnPRefineLM(points, rays, *plain, turn, shift)
    rotation = np.asarray(cv2.Rodrigues(turn)[0], dtype=np.float64)
    return Viewpoint(-rotation.T @ np.ravel(shift), rotation)


class Overhead:
    """`heights` are of the bodies' tags. A survey waits for `settle` steady frames."""

    def __init__(
        self,
        lens: Lens,
        floor_tags: Mapping[int, tuple[float, float]],
        heights: Mapping[int, float],
        settle: int = 0,
    ) -> None:
        self.lens, self._places, self._heights, self._settle = lens, floor_tags, heights, settle
        self.viewpoint: Viewpoint | None = None
        self.problem = ""  # why there are no poses
        self.warning = ""
        self.misfit = math.nan  # m between the worst floor tag and its given place
        self.sizes: dict[int, float] = {}  # m along the side of each body's tag, as last seen
        self._anchors: dict[int, Floats] = {}  # the ray to each floor tag's centre
        self._steady = 0
        self._bumped_at = self._checked_at = -math.inf

    def locate(self, stamp: float, tags: Sequence[Tag]) -> list[RigidBody]:
        """The centre and heading of each body's tag; none while there is a `problem`."""
        self.warning = ""
        if twice := [number for number, n in Counter(tag.id for tag in tags).items() if n > 1]:
            self.problem = (
                f"more than one tag in view has the id {_listed(twice)}; remove all but one"
            )
            return []
        rays = self.lens.rays(np.reshape([tag.corners for tag in tags], (-1, 4, 2)))
        centres = zip(tags, _centres(rays), strict=True)
        floor = {tag.id: centre for tag, centre in centres if tag.id in self._places}
        self.problem = self._watch_floor(stamp, floor)
        if self.problem or self.viewpoint is None:
            return []
        if stamp - self._bumped_at < REMEMBERED:
            self.warning = "the camera was bumped, and has found its place again"
        rows = [row for row, tag in enumerate(tags) if tag.id in self._heights]
        return self._bodies(self.viewpoint, [tags[row].id for row in rows], rays[rows])

    def _bodies(self, viewpoint: Viewpoint, ids: list[int], rays: Floats) -> list[RigidBody]:
        heights = np.reshape([self._heights[number] for number in ids], (-1, 1, 1))
        corners = viewpoint.on_plane(rays, heights) @ (1, 1j)
        # Towards the top edge, plus towards the right edge turned left by a right angle.
        ahead = corners @ (np.array([1, 1, -1, -1]) + 1j * np.array([-1, 1, 1, -1])) / 4
        self.sizes.update(zip(ids, np.abs(ahead).tolist(), strict=True))
        poses = zip(ids, corners.mean(axis=1).tolist(), np.angle(ahead).tolist(), strict=True)
        return [RigidBody(str(n), at.real, at.imag, heading, n) for n, at, heading in poses]

    def _watch_floor(self, stamp: float, floor: dict[int, Floats]) -> str:
        """Keeps the viewpoint true, and says why if it cannot."""
        limit = MOVED / self.lens.focal_lengths[0]
        moved = [n for n in floor if math.dist(floor[n], self._anchors.get(n, floor[n])) > limit]
        if floor:
            self._checked_at = stamp
        if self.viewpoint and 2 * len(moved) > len(floor):
            self.viewpoint, self._bumped_at = None, stamp
        if self.viewpoint is None:
            return self._find_viewpoint(stamp, floor, bool(moved))
        if moved:
            self.warning = f"floor tag {_listed(moved)} has moved; put it back"
        elif len(floor) == len(self._places):  # follow a camera that sways or creeps
            self._anchors = floor
            return self._survey()
        elif stamp - self._checked_at > UNCHECKED:
            return "no floor tag is seen; uncover them, and check the light and the camera's aim"
        return ""

    def _find_viewpoint(self, stamp: float, floor: dict[int, Floats], moving: bool) -> str:
        self._anchors = floor if moving else self._anchors | floor
        self._steady = 0 if moving else self._steady + 1
        bumped = math.isfinite(self._bumped_at)
        cause = "the camera was bumped, and " if bumped else ""
        if bumped:
            self._bumped_at = stamp
        if missing := self._places.keys() - self._anchors.keys():
            return (
                f"{cause}floor tag {_listed(missing)} is not seen; each must lie flat and "
                "uncovered in the camera's view, at least 25 pixels wide"
            )
        if self._steady < self._settle:
            return f"{cause}the picture has not settled yet"
        return self._survey()

    def _survey(self) -> str:
        places = np.array(list(self._places.values()), dtype=np.float64)
        rays = np.array([self._anchors[number] for number in self._places])
        self.viewpoint, viewpoint = None, survey(places, rays)
        misses = np.hypot(*(viewpoint.on_plane(rays) - places).T)
        self.misfit = float(misses.max())
        if not self.misfit <= MISFIT * math.hypot(*np.ptp(places, axis=0)):
            return (
                f"floor tags {_listed(self._places)} lie up to {1000 * self.misfit:.0f} mm off "
                "their places in floor_tags; check their ids, their centres and the calibration"
            )
        if viewpoint.position[2] <= 0:
            return "floor_tags is a mirror image of what is seen; y must be to the left of x"
        if too_high := [
            n for n, height in self._heights.items() if height >= viewpoint.position[2]
        ]:
            return f"tag {_listed(too_high)} would be above the camera; heights are in metres"
        self.viewpoint = viewpoint
        return ""


def _centres(quads: Floats) -> Floats:
    """Where the diagonals cross, which perspective preserves."""
    a, b, c, d = (quads @ (1, 1j)).T
    centres = a + (c - a) * ((b - a).conj() * (d - b)).imag / ((c - a).conj() * (d - b)).imag
    return np.column_stack([centres.real, centres.imag])


def _listed(ids: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(ids)))
