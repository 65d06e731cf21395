"""A driving node's line to the arbiter."""

import math
from typing import Any

from minifleet.control.motion import Motion, drive_fields
from minifleet.model.values import Actuation, DriveCommand, StopDistance
from minifleet.stack import topics
from minifleet.stack.component import Component, Every


class Proposer:
    def __init__(self, node: Component[Any]) -> None:
        self._name, self._geometry = node.context.node, node.context.vehicle.geometry
        self._proposals = node.writes(topics.PROPOSAL)
        self._distances, self._repeat = node.writes(topics.STOP_DISTANCE), Every(0.25)
        self._actuation = node.reads(topics.ACTUATION, queued=False)
        self._filed, self._distance = node.context.vehicle.response, math.nan

    @property
    def response(self) -> Actuation:
        """What the arbiter has learnt of the motors, and whether it holds the vehicle back."""
        return self._actuation.latest or self._filed

    def propose(
        self, now: float, order: str, stop_distance: float = math.nan, **fields: Any
    ) -> None:
        """`fields` are those of a `DriveCommand`."""
        usual = math.isnan(stop_distance) and math.isnan(self._distance)
        if not usual and (self._repeat.due(now) or stop_distance != self._distance):
            self._distance = stop_distance
            self._distances.send(StopDistance(now, self._name, stop_distance))
        self._proposals.send(DriveCommand(now, source=self._name, order=order, **fields))

    def drive(self, now: float, order: str, motion: Motion, **fields: Any) -> None:
        self.propose(now, order, **drive_fields(self._geometry, motion), **fields)
