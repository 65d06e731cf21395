"""Tables and FRED's own reports, as the messages that our stack would have sent."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput, tell
from minifleet.files.spec import is_name
from minifleet.files.text import read_bytes, read_text
from minifleet.hardware import fred
from minifleet.model.rover_values import RangeState, RoverReport
from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import Vehicle, load_vehicle
from minifleet.recording import feed, tables
from minifleet.recording.description import Description
from minifleet.recording.recorder import Recorder
from minifleet.recording.sheet import DateOrder, Decimal, Sheet
from minifleet.stack import topics
from minifleet.stack.ports import Topic
from minifleet.stack.vehicle.range_observer import RANGE_STATE
from minifleet.stack.vehicle.rover import REPORT

ORIGIN = "import"
MAX_PAUSE = 1.5  # s between two rows, beyond which nothing is known of the time between
REPEAT = 0.2  # s; a row's input holds until the next row, and commands go stale sooner


@dataclass(frozen=True)
class Spelling:
    """What a file cannot say for itself."""

    decimal: Decimal | None = None
    dates: DateOrder | None = None
    period: float = 0.1  # s between FRED's reports, which carry no time


@dataclass
class Imported:
    name: str
    vehicle: Vehicle
    values: dict[Topic[Any], list[Any]] = field(default_factory=lambda: defaultdict(list))
    trials: list[fred.Report] = field(default_factory=list)  # samples of FRED's stop-time test

    def save(self, folder: Path) -> int:
        """As a recording. Returns the number of messages."""
        timed = [(value, topic) for topic in tables.IMPORTED for value in self.values[topic]]
        timed.sort(key=lambda pair: pair[0].stamp)
        with Recorder(folder, Description(ORIGIN, {self.name: self.vehicle})) as recorder:
            for value, topic in timed:
                recorder.add(value.stamp, topic.of(self.name), value)
        recorder.require_whole()
        return len(timed)


def read_files(
    paths: Sequence[Path], vehicle_file: str | None, name: str | None, spelling: Spelling
) -> Imported:
    """Without `vehicle_file`, it is the one exported beside the tables, or else sonar_rover."""
    files = list(tables.tables_in(paths))
    owners = {path.name.split(".")[0] for path in files if path.name.count(".") > 1}
    if name in owners:
        files = [path for path in files if path.name.startswith(f"{name}.")]
    elif len(owners) > 1:
        raise BadInput(f"these tables are of {', '.join(sorted(owners))}; choose with --vehicle")
    name = name or next(filter(is_name, owners), "rover")
    if not is_name(name):
        raise BadInput(f"'{name}' cannot be a vehicle's name; use letters, digits and underscores")
    beside = files[0].with_name(f"{name}.yaml")
    default = beside if name in owners and beside.is_file() else "sonar_rover"
    imported = Imported(name, load_vehicle(vehicle_file or default))
    for path in files:
        _read_file(path, imported, spelling)
    if imported.values[REPORT] and not imported.values[topics.READINGS]:
        for topic, value in _behind(imported.values[REPORT], imported.vehicle):
            imported.values[topic].append(value)
    return imported


def _read_file(path: Path, imported: Imported, spelling: Spelling) -> None:
    data = read_bytes(path)
    with contextlib.suppress(BadInput):  # a terminal's log may be UTF-16; line noise is no text
        data = read_text(path).encode()
    if b"BDT 1.0 " in data:
        _read_fred(path, data, imported, spelling.period)
        return
    sheet = Sheet(path, (feed.TIME, tables.STAMP), spelling.decimal, spelling.dates)
    if feed.TIME in sheet.columns:
        entries = feed.read_entries(sheet)
        for index, meaning in enumerate(("PWM", "measured distance", "pulses per second")):
            if all(math.isnan(entry.fields[index]) for entry in entries):
                raise BadInput(f"{path}: field{index + 1} is empty; it must hold the {meaning}")
        if fault := next((e for e in entries if abs(e.fields[0]) > feed.FULL_POWER), None):
            raise BadInput(f"{path}: field1 is {fault.fields[0]:g}; a PWM value is within ±255")
        imported.values[REPORT] += [feed.rover_report(e, imported.vehicle) for e in entries]
    else:
        topic = tables.topic_of(sheet)
        imported.values[topic] += tables.read_values(sheet, topic)


def _read_fred(path: Path, data: bytes, imported: Imported, period: float) -> None:
    if not 0.001 <= period <= MAX_PAUSE:
        raise BadInput(f"--period is {period:g}; give the seconds between two reports")
    decoder = fred.Decoder()
    reports = [*decoder.reports(data), *decoder.finish()]
    imported.trials += [report for report in reports if report.kind == "PARAMS"]
    samples = [report.fields for report in reports if report.kind in ("DATA", "ESTIMATE")]
    if not samples and not imported.trials:
        raise BadInput(f"{path}: holds no whole DATA, ESTIMATE or PARAMS block")
    if decoder.skipped:
        tell(f"{path}: {decoder.skipped} lines belong to no whole block, and are left out")
    known, nothing = imported.values[REPORT], (math.nan, math.nan)
    start = known[-1].stamp + 2 * MAX_PAUSE if known else 0.0
    for number, sample in enumerate(samples, start=1):
        estimate = (
            (*sample["State"], *sample["Covariance"]) if "Covariance" in sample else nothing * 2
        )
        values = *sample["Input"], *sample["Measures"], *estimate, math.nan
        entry = feed.Entry(start + number * period, values, f"{sample['Status'][0]:g}")
        known.append(feed.rover_report(entry, imported.vehicle))


def _behind(reports: list[RoverReport], vehicle: Vehicle) -> Iterator[tuple[Topic[Any], Any]]:
    """The readings, commands and estimates that these reports were made from."""
    reports.sort(key=lambda report: report.stamp)
    sonar, _ = feed.rover_sensors(vehicle)
    setback = vehicle.geometry.body.front - sonar.pose[0]
    travel, dead = 0.0, vehicle.motors.dead_band
    for before, report, after in zip([None, *reports], reports, [*reports[1:], None], strict=False):
        stamp = report.stamp
        if before and stamp - before.stamp <= MAX_PAUSE and math.isfinite(report.wheel_speed):
            travel += report.wheel_speed * (stamp - before.stamp)
        yield topics.READINGS, Readings(stamp, travel=(travel,), ranges=(report.echo + setback,))
        push = max(0.0, abs(report.effort) - dead) / (1 - dead)
        speed = math.copysign(push * vehicle.top_speed, report.effort)
        holds = after.stamp - stamp if after and after.stamp - stamp <= MAX_PAUSE else REPEAT
        for repeat in range(math.ceil(holds / REPEAT - 1e-3)):
            yield topics.COMMAND, DriveCommand(stamp + repeat * REPEAT, speed)
        if math.isfinite(report.distance):
            deviation = tuple(
                abs(v) ** 0.5 for v in (report.distance_variance, report.speed_variance)
            )
            estimate = report.distance, report.speed, deviation, (math.nan, math.nan)
            yield RANGE_STATE, RangeState(stamp, *estimate, stamp, report.echo, report.wheel_speed)
