"""Rows of `created_at, field1…field8, status`: the layout of ThingSpeak, and of FRED's own logs.

A rover's fields are in FRED's units, in which driving at the wall is negative.
"""

import math
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from minifleet.errors import BadInput
from minifleet.model.equipment import Encoder, RangeSensor
from minifleet.model.orders import Status
from minifleet.model.rover_values import RoverReport
from minifleet.model.values import DriveCommand, Readings, State
from minifleet.model.vehicle import Vehicle
from minifleet.recording.reading import Recording
from minifleet.recording.sheet import Sheet, writing
from minifleet.stack import topics
from minifleet.stack.component import Every
from minifleet.stack.ports import Topic
from minifleet.stack.vehicle.rover import REPORT, REPORT_PERIOD

TIME = "created_at"
FIELDS = tuple(f"field{number}" for number in range(1, 9))
FULL_POWER = 255


class Entry(NamedTuple):
    time: float  # s
    fields: tuple[float, ...]
    status: str


def rover_sensors(vehicle: Vehicle) -> tuple[RangeSensor, Encoder]:
    if not (vehicle.sensors.encoder and vehicle.sensors.ranges):
        raise BadInput(f"{vehicle.name} is no rover: it needs a range sensor and an encoder")
    return vehicle.sensors.ranges[0], vehicle.sensors.encoder


def _rover_scales(vehicle: Vehicle) -> tuple[float, ...]:
    """From a report's values to PWM, cm, pulses/s, cm, cm/s, their squares, and cm."""
    _, encoder = rover_sensors(vehicle)
    return -FULL_POWER, 100, 1 / encoder.tick, 100, -100, 1e4, 1e4, 100


def rover_entry(report: RoverReport, vehicle: Vehicle) -> Entry:
    measured = report.effort, report.echo, report.wheel_speed, report.distance, report.speed
    values = *measured, report.distance_variance, report.speed_variance, report.target
    scaled = (value * scale for value, scale in zip(values, _rover_scales(vehicle), strict=True))
    return Entry(report.stamp, tuple(float(f"{v:.6g}") + 0.0 for v in scaled), report.mode)


def rover_report(entry: Entry, vehicle: Vehicle) -> RoverReport:
    scales = _rover_scales(vehicle)
    effort, echo, wheels, x, v, x_variance, v_variance, target = (
        value / scale for value, scale in zip(entry.fields, scales, strict=True)
    )
    return RoverReport(
        entry.time, effort, echo, abs(wheels), x, v, x_variance, v_variance, target, entry.status
    )


class Feed:
    """Turns one vehicle's messages into entries.

    A rover's are its reports. Another vehicle's are the ordered speed, steering and turn rate,
    the estimated x, y, heading and speed, and the battery's voltage.
    """

    def __init__(self, name: str, vehicle: Vehicle) -> None:
        self.vehicle = vehicle
        general = topics.COMMAND, topics.STATE, topics.READINGS, topics.STATUS
        wanted: Iterable[Topic[Any]] = (REPORT,) if "rover" in vehicle.components else general
        self.topics = [topic.of(name) for topic in wanted]
        self._state = State(0.0, (math.nan,) * 3, math.nan)
        self._battery, self._status = math.nan, ""
        self._due = Every(REPORT_PERIOD)

    def hear(self, value: object) -> Entry | None:
        match value:
            case RoverReport():
                return rover_entry(value, self.vehicle)
            case State():
                self._state = value
            case Readings():
                self._battery = value.battery
            case Status():
                self._status = f"{value.order.do} {value.text}".strip()
            case DriveCommand() if self._due.due(value.stamp):
                estimate = *self._state.pose[:3], self._state.speed
                fields = value.speed, value.steer, value.turn_rate, *estimate, self._battery
                return Entry(value.stamp, tuple(round(field, 5) for field in fields), self._status)
        return None


def write_entries(path: Path, entries: Iterable[Entry]) -> None:
    """Times are written as dates, since a spreadsheet rounds a count of milliseconds."""
    with writing(path, (TIME, *FIELDS, "status")) as write:
        for entry in entries:
            write((datetime.fromtimestamp(round(entry.time, 3), UTC), *entry.fields, entry.status))


def read_entries(sheet: Sheet) -> list[Entry]:
    """In order of time. A table with `entry_id` or other further columns is fine."""
    if not set(FIELDS) & set(sheet.columns):
        raise sheet.header.fault(f"the columns after {TIME} must be called field1 to field8")
    times, columns = sheet.times(TIME), sheet.numbers(FIELDS).values()
    entries = list(map(Entry, times, zip(*columns, strict=True), sheet.texts("status")))
    seen: dict[float, int] = {}
    for row, time in zip(sheet.rows, times, strict=True):
        if seen.setdefault(time, row.line) != row.line:
            raise row.fault(
                f"the same time as line {seen[time]}; if a spreadsheet has rounded the times,"
                " format them with seconds and milliseconds and save again"
            )
    return sorted(entries)


def recorded_entries(recording: Recording, name: str) -> list[Entry]:
    """A simulation's clock begins at zero, so its entries are dated to end when its file did."""
    feed = Feed(name, recording.description.vehicles[name])
    entries = [e for _, _, value in recording.values(feed.topics) if (e := feed.hear(value))]
    if not entries:
        raise BadInput(
            f"{recording.path}: nothing on {feed.topics[0].name}; a rover reports while it"
            " approaches or streams"
        )
    ended = entries[-1].time
    shift = round(recording.path.stat().st_mtime - ended) if ended < 1e9 else 0
    return [entry._replace(time=entry.time + shift) for entry in entries]
