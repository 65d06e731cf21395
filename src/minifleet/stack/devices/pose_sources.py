"""Where one body's pose comes from: a topic or tf, with odometry between slow fixes."""

import math
from collections.abc import Sequence
from dataclasses import replace

from minifleet.estimation.dead_reckoning import PATIENCE, DeadReckoning
from minifleet.estimation.mocap_gating import Planar
from minifleet.estimation.transform_tree import Link, Transform, TransformTree, pose_along
from minifleet.hardware.floor import Up, from_quaternion
from minifleet.model.kinematics import compose
from minifleet.model.values import RigidBody


class PoseSource:
    """`mounting` is the body's pose in the frame whose motion the odometry tells."""

    def __init__(self, name: str, up: Up, reach: float, mounting: Planar) -> None:
        self.name, self.up, self._mounting = name, up, mounting
        self.reckoning = DeadReckoning(reach)
        self.found: list[tuple[float, RigidBody]] = []  # for the bridge to take away
        self.latest: float | None = None  # the stamp of the newest pose
        self._body: RigidBody | None = None

    @property
    def doubt(self) -> str:
        return self.reckoning.doubt and f"{self.name}: {self.reckoning.doubt}"

    def see(self, stamp: float, position: Sequence[float], orientation: Sequence[float]) -> None:
        if body := from_quaternion(self.name, -1, position, orientation, self.up):
            self._body = body
            if self.reckoning.fix(stamp, _planar(body)) and not self.reckoning.needed:
                self._give(stamp, _planar(body))

    def move(self, odometry: Transform) -> None:
        if body := from_quaternion("", -1, odometry.position, odometry.orientation, "z"):
            pose = self.reckoning.advance(odometry.stamp, compose(_planar(body), self._mounting))
            if pose and self.reckoning.needed:
                self._give(odometry.stamp, pose)

    def _give(self, stamp: float, pose: Planar) -> None:
        """A copy of the last fix, so that one that is not upright is still noticed."""
        if self._body and not (self.latest and 0 <= self.latest - stamp < 1):
            self.latest, (x, y, heading) = stamp, pose
            self.found.append((stamp, replace(self._body, x=x, y=y, heading=heading)))


class FrameSource(PoseSource):
    """A frame of tf. What lies above a frame named like `odom` is a correction."""

    def __init__(self, name: str, up: Up, reach: float, mounting: Planar, frames: tuple[str, str]):
        super().__init__(name, up, reach, mounting)
        self._frames = frames
        self._corrected = False
        self._paced: Transform | None = None
        self._fault = ""

    @property
    def doubt(self) -> str:
        return self._fault or super().doubt

    def move(self, odometry: Transform) -> None:
        if not self._corrected:
            super().move(odometry)

    def look_up(self, tree: TransformTree, now: float) -> None:
        chain = tree.chain(*self._frames)
        self._fault = self._broken(chain, tree, now)
        if self._fault:
            return
        split = next((n + 1 for n, link in enumerate(chain) if "odom" in link.reaches), 0)
        odometry = _moving(chain[split:])
        self._corrected = bool(odometry and _moving(chain[:split]))
        pace = (odometry[0] if self._corrected else _moving(chain)[-1]).transform
        if pace is self._paced:
            return
        self._paced = pace
        if not self._corrected:
            self.see(pace.stamp, *pose_along(chain))
            return
        # Localisers date their correction ahead, so the newest is the one that holds now.
        self._body = from_quaternion(self.name, -1, *pose_along(chain), self.up)
        driven = from_quaternion(self.name, -1, *pose_along(chain[split:]), self.up)
        if self._body and driven:
            self.reckoning.fix(pace.stamp, _planar(self._body))
            if pose := self.reckoning.advance(pace.stamp, _planar(driven)):
                self._give(pace.stamp, pose)

    def _broken(self, chain: list[Link], tree: TransformTree, now: float) -> str:
        world, frame = self._frames
        if not _moving(chain):
            known = ", ".join(sorted(tree.frames)[:20]) or "none; check ROS_DOMAIN_ID"
            return f"tf has no moving transform from {world} to {frame} (its frames: {known})"
        for link in _moving(chain):
            if now - (link.heard or math.inf) > PATIENCE:
                return f"tf has stopped sending {link.transform.parent} to {link.transform.child}"
        return ""


def _moving(chain: list[Link]) -> list[Link]:
    return [link for link in chain if link.heard is not None]


def _planar(body: RigidBody) -> Planar:
    return body.x, body.y, body.heading
