"""Where every body in the room is, from one topic or two however many vehicles there are."""

import math
import time
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.footprint import footprint
from minifleet.model.navigation import Traffic, no_outlines
from minifleet.ros.room import Room
from minifleet.sim.truth import TRUTH, Truth
from minifleet.stack import topics
from minifleet.stack.ports import Topic
from minifleet.stack.scenario import Backend

STALE_AFTER = 1.0  # s
SPEED_SPAN = 0.2  # s over which a tractor's speed is measured


@dataclass(frozen=True, eq=False)
class Place:
    stamp: float
    outlines: Floats  # of each body, tractor first
    speed: float  # of the tractor
    seen_at: float  # on our own clock

    @property
    def stale(self) -> bool:
        return time.monotonic() - self.seen_at > STALE_AFTER


class PoseCache:
    """Motion capture places what it tracks. In simulation, the truth places the rest."""

    def __init__(self, room: Room) -> None:
        self._geometries = {vehicle.name: vehicle.geometry for vehicle in room.vehicles}
        self._untracked = {v.name for v in room.vehicles if not v.sensors.mocap}
        self.topics: list[Topic[Any]] = [topics.TRAFFIC]  # for `hear`
        if self._untracked and room.backend is not Backend.HARDWARE:
            self.topics.append(TRUTH)
        self._marks: dict[str, tuple[float, Floats, float]] = {}  # a stamp, the tractor, its speed
        self.places: dict[str, Place] = {}
        self.loose: Floats = no_outlines()  # obstacles that no map has

    def hear(self, news: Traffic | Truth) -> None:
        now = time.monotonic()
        if isinstance(news, Truth):
            self.loose = news.props
            for vehicle in news.vehicles:
                if vehicle.name in self._untracked:
                    outlines = footprint(self._geometries[vehicle.name], vehicle.pose)
                    self.places[vehicle.name] = Place(news.stamp, outlines, vehicle.speed, now)
            return
        rows = defaultdict(list)
        for row, name in enumerate(news.names):
            rows[name if name in self._geometries else ""].append(row)
        self.loose = news.outlines[rows.pop("", [])]
        for name, own in rows.items():
            outlines, before = news.outlines[own], self.places.get(name)
            # A sighting carries noise, so the same numbers again mean that there was none.
            if before is None or outlines.tobytes() != before.outlines.tobytes():
                speed = self._speed(name, news.stamp, outlines, news.velocities[own[-1]])
                self.places[name] = Place(news.stamp, outlines, speed, now)

    def axles(self, name: str) -> Floats:
        """Rows of x, y and heading of each body's axle, tractor first."""
        outlines, boxes = self.places[name].outlines, self._geometries[name].boxes
        nose, tail = (outlines[:, 0] + outlines[:, 3]) / 2, (outlines[:, 1] + outlines[:, 2]) / 2
        along = nose - tail
        share = boxes[:, 1] / (boxes[:, 0] + boxes[:, 1])
        headings = [math.atan2(y, x) for x, y in along.tolist()]
        return np.column_stack([tail + share[:, None] * along, headings])

    def _speed(self, name: str, stamp: float, outlines: Floats, velocity: Floats) -> float:
        """Traffic has the rearmost axle's velocity, which in a bend is not the tractor's."""
        speed = _forwards(outlines[-1], velocity)
        if len(outlines) == 1:
            return speed
        middle = outlines[0].mean(axis=0)
        then, was, measured = self._marks.get(name, (-math.inf, middle, speed))
        if 0 <= stamp - then < SPEED_SPAN:
            return measured
        if 0 < stamp - then < STALE_AFTER:
            speed = _forwards(outlines[0], (middle - was) / (stamp - then))
        self._marks[name] = stamp, middle, speed
        return speed


def _forwards(outline: Floats, velocity: Floats) -> float:
    along = outline[0] - outline[1]
    return float(velocity @ along / np.linalg.norm(along))
