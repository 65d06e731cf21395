"""Where everything that motion capture sees stands, and how it moves."""

import math
from collections.abc import Mapping

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.footprint import outlines_at
from minifleet.model.geometry import Geometry
from minifleet.model.navigation import Traffic, no_outlines

FORGET_AFTER = 1.0  # s; an unseen obstacle was taken away, but an unseen vehicle is still there
BASELINE = 0.15, 0.75  # s over which a velocity is measured: the longer, the slower the thing
JITTER = 0.016  # m that noisy poses of a thing at rest may lie apart
_NO_LINKS = np.empty((0, 2))


class _Actor:
    def __init__(self, links: Floats, boxes: Floats, lasting: bool) -> None:
        self.links, self.boxes, self.lasting = links, boxes, lasting
        self.pose = [0.0] * (3 + len(links))
        self.seen_at = -math.inf
        self.velocity = 0.0, 0.0
        self._mark: tuple[float, float, float] | None = None  # stamp, x and y a moment ago

    def outlines(self) -> Floats:
        return outlines_at(np.array(self.pose), self.links, self.boxes, 0.0)

    def see(self, stamp: float, pose: tuple[float, ...]) -> None:
        self.pose = [
            old if math.isnan(new) else new for old, new in zip(self.pose, pose, strict=True)
        ]
        self.seen_at = stamp
        if self._mark is None or not 0 <= stamp - self._mark[0] < FORGET_AFTER:
            self._mark, self.velocity = (stamp, pose[0], pose[1]), (0.0, 0.0)
        elif (elapsed := stamp - self._mark[0]) >= BASELINE[0]:
            dx, dy = pose[0] - self._mark[1], pose[1] - self._mark[2]
            moved = math.hypot(dx, dy) > JITTER
            if moved or self.velocity != (0.0, 0.0):
                self.velocity = dx / elapsed, dy / elapsed
            if moved or elapsed > BASELINE[1]:
                self._mark = stamp, pose[0], pose[1]
                self.velocity = self.velocity if moved else (0.0, 0.0)


class TrafficModel:
    def __init__(self, vehicles: Mapping[str, Geometry]) -> None:
        self._actors = {name: _Actor(g.links, g.boxes, True) for name, g in vehicles.items()}
        for actor in self._actors.values():
            actor.outlines()  # loads the kernel

    def see_vehicle(self, name: str, stamp: float, pose: tuple[float, ...]) -> None:
        self._actors[name].see(stamp, pose)

    def see_obstacle(
        self, name: str, stamp: float, pose: tuple[float, ...], size: tuple[float, float]
    ) -> None:
        if name not in self._actors:
            box = np.array([[size[0] / 2, size[0] / 2, size[1]]])
            self._actors[name] = _Actor(_NO_LINKS, box, False)
        self._actors[name].see(stamp, pose)

    def snapshot(self, stamp: float) -> Traffic:
        names: list[str] = []
        outlines, velocities = [], []
        for name, actor in self._actors.items():
            unseen = stamp - actor.seen_at
            if unseen == math.inf or (unseen > FORGET_AFTER and not actor.lasting):
                continue
            outlines.append(actor.outlines())
            names += [name] * len(actor.boxes)
            velocities += [actor.velocity if unseen < FORGET_AFTER else (0, 0)] * len(actor.boxes)
        moving = np.array(velocities, dtype=np.float64).reshape(-1, 2)
        together = outlines[0] if len(outlines) == 1 else np.concatenate([no_outlines(), *outlines])
        return Traffic(stamp, tuple(names), together, moving)
