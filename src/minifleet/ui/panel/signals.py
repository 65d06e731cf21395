"""A vehicle's live numbers, for the tiles and the plot."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from minifleet.model.values import Readings
from minifleet.ros.operator.client import Client
from minifleet.ros.operator.vehicle_link import VehicleLink
from minifleet.stack import topics
from minifleet.ui.wording import title

STALE_AFTER = 0.7  # s
_SHOWN_ELSEWHERE = ("battery", "round_trip")


class Reading(NamedTuple):
    name: str
    values: tuple[float, ...]
    unit: str
    fresh: bool
    decimals: int | None = None  # or else three significant digits
    score: bool = False  # a node's own figure

    @property
    def text(self) -> str:
        if all(map(math.isinf, self.values)):
            return "out of range"
        return "  ".join(map(self._number, self.values)) + self.unit

    def _number(self, value: float) -> str:
        if math.isnan(value):
            return "–"
        if self.decimals is None and abs(value) < 1000:
            return f"{round(value, 5):z.3g}"
        return f"{value:z.{self.decimals or 0}f}"


class Signals:
    def __init__(self, client: Client, link: VehicleLink) -> None:
        self._client, self.link = client, link
        self._ranges: dict[str, tuple[float, float]] = {}  # a distance, and its stamp

    def read(self) -> list[Reading]:
        return [*self._motion(), *self._board(), *self._scores()]

    def _scores(self) -> Iterator[Reading]:
        taken = {*_SHOWN_ELSEWHERE, "link", "nodes", "speed", "position", "heading", "encoder"}
        for node in self.link.about.nodes:
            fresh = self.link.health(node) is not None
            for name, value in self.link.figures(node).items():
                if not (node == "driver" and name in _SHOWN_ELSEWHERE):
                    unique = f"{node} {name}" if name in taken else name
                    yield Reading(title(unique), (value,), "", fresh, score=True)
                taken.add(name)

    def _motion(self) -> Iterator[Reading]:
        link, about = self.link, self.link.about
        places = self._client.pose_cache.places if self._client.pose_cache else {}
        if place := places.get(link.name):
            yield Reading("Speed", (place.speed,), " m/s", not place.stale, 2)
        if command := (commands := link.detail(topics.COMMAND)).latest:
            fresh = commands.age < STALE_AFTER
            yield Reading("Speed asked", (command.speed,), " m/s", fresh, 2)
            if about.geometry.steered:
                yield Reading("Steering asked", _degrees(command.steer), "°", fresh, 1)
            else:
                yield Reading("Turn rate asked", _degrees(command.turn_rate), " °/s", fresh, 0)
        if about.sensors.mocap and (state := (states := link.detail(topics.STATE)).latest):
            fresh = states.age + state.stamp - state.seen_at < STALE_AFTER
            yield Reading("Position", state.pose[:2], " m", fresh, 2)
            yield Reading("Heading", _degrees(state.pose[2]), "°", fresh, 1)
            if about.geometry.trailers:
                yield Reading("Hitch angles", _degrees(*state.pose[3:]), "°", fresh, 1)
        tracking = link.detail(topics.TRACKING)
        if tracking.latest and (error := tracking.latest.error):
            yield Reading("Off the plan", (1000 * error[0],), " mm", tracking.age < STALE_AFTER, 0)

    def _board(self) -> Iterator[Reading]:
        subscription = self.link.detail(topics.READINGS, depth=8)
        for report in subscription.news:
            self._note_ranges(report)
        if (readings := subscription.latest) is None:
            return
        fresh = subscription.age < STALE_AFTER
        if readings.travel:
            yield Reading("Encoder", readings.travel, " m", fresh, 2)
        if readings.line:
            yield Reading("Line sensors", tuple(100 * v for v in readings.line), " %", fresh, 0)
        for sensor in self.link.about.sensors.ranges:
            distance, stamp = self._ranges.get(sensor.name, (math.nan, -math.inf))
            recent = fresh and readings.stamp - stamp < STALE_AFTER + 1 / sensor.rate
            yield Reading(f"Range {sensor.name}", (distance,), " m", recent, 2)

    def _note_ranges(self, readings: Readings) -> None:
        for sensor, distance in zip(self.link.about.sensors.ranges, readings.ranges, strict=False):
            if not math.isnan(distance):
                self._ranges[sensor.name] = distance, readings.stamp


def _degrees(*angles: float) -> tuple[float, ...]:
    return tuple(map(math.degrees, angles))
