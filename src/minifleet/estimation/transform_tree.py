"""The newest transforms between named frames, as ROS's tf has them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from transforms3d.quaternions import mat2quat, quat2mat

from minifleet.model.arrays import Floats

MAX_DEPTH = 100  # frames; a longer way up is a loop


@dataclass(frozen=True, slots=True)
class Transform:
    """The pose of the frame `child` in the frame `parent`."""

    stamp: float
    parent: str
    child: str
    position: tuple[float, float, float]
    orientation: tuple[float, float, float, float]  # x, y, z, w

    @property
    def matrix(self) -> Floats:
        x, y, z, w = self.orientation
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = quat2mat((w, x, y, z)), self.position
        return matrix


@dataclass(frozen=True, slots=True)
class Link:
    transform: Transform
    heard: float | None  # when it arrived; None if it is static
    backwards: bool = False  # it is passed from its child to its parent

    @property
    def reaches(self) -> str:
        return self.transform.parent if self.backwards else self.transform.child


class TransformTree:
    def __init__(self) -> None:
        self._above: dict[str, Link] = {}
        self._spare: dict[str, Link] = {}

    @property
    def frames(self) -> set[str]:
        links = [*self._above.values(), *self._spare.values()]
        return {name for link in links for name in (link.transform.parent, link.transform.child)}

    def add(self, transform: Transform, heard: float | None, spare: bool = False) -> None:
        """A `spare` one counts only for a frame that has no other parent."""
        if np.isfinite([*transform.position, *transform.orientation]).all():
            (self._spare if spare else self._above)[transform.child] = Link(transform, heard)

    def chain(self, start: str, end: str) -> list[Link]:
        """The links from one frame to another; none if they are not connected."""
        (up, start_root), (down, end_root) = self._to_root(start), self._to_root(end)
        if start_root != end_root:
            return []
        while up and down and up[-1] is down[-1]:
            del up[-1], down[-1]
        return [*(Link(link.transform, link.heard, backwards=True) for link in up), *down[::-1]]

    def root_of(self, frame: str) -> str:
        return self._to_root(frame)[1]

    def _to_root(self, frame: str) -> tuple[list[Link], str]:
        links: list[Link] = []
        while (link := self._above.get(frame) or self._spare.get(frame)) and len(links) < MAX_DEPTH:
            links.append(link)
            frame = link.transform.parent
        return links, frame


def pose_along(chain: Sequence[Link]) -> tuple[list[float], list[float]]:
    """Position and orientation of a chain's last frame in its first."""
    matrix = np.eye(4)
    for link in chain:
        step = link.transform.matrix
        matrix = matrix @ (np.linalg.inv(step) if link.backwards else step)
    w, x, y, z = mat2quat(matrix[:3, :3]).tolist()
    return matrix[:3, 3].tolist(), [x, y, z, w]
