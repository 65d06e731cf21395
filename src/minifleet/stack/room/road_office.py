"""Keeps the room's list of closed roads: those of the scenario, and those of an operator."""

import math
from dataclasses import dataclass

from minifleet.errors import BadInput
from minifleet.files.spec import Spec
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.ports import Delivery, Topic
from minifleet.stack.room.director import RUN


@dataclass(frozen=True, slots=True)
class RoadClosure:
    """Closes or opens the road between two nodes, named in either order."""

    stamp: float
    start: str
    end: str
    closed: bool = True


@dataclass(frozen=True, slots=True)
class ClosedRoads:
    stamp: float
    starts: tuple[str, ...] = ()
    ends: tuple[str, ...] = ()

    @property
    def roads(self) -> frozenset[frozenset[str]]:
        return frozenset(map(frozenset, zip(self.starts, self.ends, strict=True)))


ROAD_CLOSURE = Topic("/road_closure", RoadClosure, Delivery.RELIABLE)
CLOSED_ROADS = Topic("/closed_roads", ClosedRoads, Delivery.KEPT)


class RoadOffice(Component[Spec]):
    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        self.graph = context.scenario.world.graph
        self.closures, self.run = self.reads(ROAD_CLOSURE, wakes=True), self.reads(RUN)
        self.closed_roads, self._repeat = self.writes(CLOSED_ROADS), Every(0.25)
        self._closed: set[frozenset[str]] = set()
        self._scheduled: set[frozenset[str]] = set()

    def step(self, now: float) -> None:
        before = set(self._closed)
        time = max(now - self.run.latest.stamp, 0.0) if self.run.latest else 0.0
        scheduled = {
            frozenset(closure.road)
            for closure in self.context.scenario.closures
            if closure.at <= time < closure.at + (closure.lasts or math.inf)
        }
        self._closed = self._closed - (self._scheduled - scheduled) | (scheduled - self._scheduled)
        self._scheduled = scheduled
        for closure in self.closures.drain():
            self._obey(closure)
        if self._repeat.due(now) or self._closed != before:
            roads = sorted(sorted(ends) for ends in self._closed)
            starts, ends = (tuple(road[side] for road in roads) for side in (0, 1))
            self.closed_roads.send(ClosedRoads(now, starts, ends))

    def _obey(self, closure: RoadClosure) -> None:
        try:
            if self.graph is None:
                raise BadInput("this world has no road graph")
            road = self.graph.edge(closure.start, closure.end).ends
        except BadInput as error:
            self.warning = str(error)
            return
        self.warning = ""
        self._closed = self._closed | {road} if closure.closed else self._closed - {road}
