"""What `minifleet identify` works from: a recording, tables, or a test drive of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput
from minifleet.estimation.actuator import WATCHDOG
from minifleet.files.bundled import locate
from minifleet.files.document import write_yaml
from minifleet.files.spec import path_from
from minifleet.hardware import fred
from minifleet.identification.findings import Identification, identify
from minifleet.identification.motion_log import MotionLog, motion_log
from minifleet.identification.plausibility import implausible
from minifleet.identification.stop_time import from_stop_times
from minifleet.model.vehicle import Vehicle, merged
from minifleet.recording.foreign.drives import Sources, read_drive
from minifleet.recording.importing import MAX_PAUSE, ORIGIN, Imported
from minifleet.recording.reading import Recording
from minifleet.stack import topics
from minifleet.stack.ports import Topic
from minifleet.stack.scenario import Scenario
from minifleet.stack.vehicle.rover import REPORT
from minifleet.stack.vehicle.trial_driver import TRIAL

TOPICS: tuple[Topic[Any], ...] = topics.COMMAND, topics.READINGS, topics.SIGHTING, REPORT
TRIAL_NODE = "trial_driver"
TRIAL_LIMIT = 600.0  # s
FILE_KEYS = "calibration", "key_file", "lap_file", "source", "use"
PLATEAU = 1000  # ms before FRED cuts its motors, in which it is at top speed


@dataclass(frozen=True)
class Evidence:
    vehicle: Vehicle  # as it was driven
    log: MotionLog | None
    trials: Sequence[fred.Report] = ()

    def identified(self) -> Identification:
        return identify(self.vehicle, self.log) if self.log else self.by_stop_tests()

    def by_stop_tests(self) -> Identification:
        return from_stop_times(self.vehicle, *_stop_tests(self.trials))


def _log(vehicle: Vehicle, series: Sequence[list[Any]], imported: bool, source: Path) -> MotionLog:
    commands, readings, sightings, reports = series
    commands = [c for c in commands if math.isfinite(c.speed + c.steer + c.turn_rate)]
    if not commands:
        raise BadInput(f"{source}: holds no commands, so nothing tells why the vehicle moved")
    efforts = []
    if imported and not sightings and all(len(r.travel) == 1 for r in readings):
        # The commands were made up from these, and have lost what lay within the dead band.
        for report, after in zip(reports, [*reports[1:], None], strict=False):
            efforts.append((report.stamp, report.effort))
            if after is None or after.stamp > report.stamp + MAX_PAUSE:
                efforts.append((report.stamp + WATCHDOG, 0.0))
    return motion_log(vehicle, commands, readings, sightings, efforts)


def from_recording(recording: Recording, name: str) -> Evidence:
    vehicle, series = recording.description.vehicles[name], recording.series(name, *TOPICS)
    own = {node: block for node, block in vehicle.components.items() if node != TRIAL_NODE}
    vehicle = vehicle.model_copy(update={"components": own})
    imported = recording.description.origin == ORIGIN
    return Evidence(vehicle, _log(vehicle, series, imported, recording.path))


def from_files(imported: Imported, source: Path) -> Evidence:
    vehicle, series = imported.vehicle, [imported.values[topic] for topic in TOPICS]
    if imported.trials and not any(series):
        return Evidence(vehicle, None, imported.trials)
    return Evidence(vehicle, _log(vehicle, series, True, source), imported.trials)


def from_foreign(vehicle: Vehicle, sources: Sources) -> Evidence:
    commands, sightings = read_drive(vehicle, sources)
    log = motion_log(vehicle, commands, [], sightings, foreign=True)
    if fault := implausible(log):
        raise BadInput(f"{', '.join(sources.poses)}: {fault}")
    return Evidence(vehicle, log)


def _stop_tests(samples: Sequence[fred.Report]) -> tuple[list[float], list[float]]:
    """Stop times and top speeds in SI units. Each test's clock begins with its full effort."""
    stop_times, speeds = [], []
    test: list[tuple[float, float]] = []
    for fields in (sample.fields for sample in samples):
        time = fields["Current_Time"][0]
        test = [*(test if test and test[-1][0] <= time else []), (time, fields["Speed_OPT"][0])]
        if (stop := fields.get("Stop_Time", (0.0,))[0]) > 0:
            stop_times.append(stop / 1000)
            speeds += [abs(v) / 100 for t, v in test if -PLATEAU < t - (time - stop) <= 0]
    return stop_times, speeds


def _anchored(data: Any, folder: Path, key: str = "") -> Any:
    """With whole paths for the files in that folder, so that a copy elsewhere finds them."""
    if isinstance(data, dict):
        return {name: _anchored(value, folder, name) for name, value in data.items()}
    if isinstance(data, list):
        return [_anchored(value, folder) for value in data]
    if key in FILE_KEYS and isinstance(data, str):
        file, colon, name = data.rpartition(":") if key == "use" else (data, "", "")
        if (path := path_from(folder, file)).is_file():
            return f"{path.resolve()}{colon}{name}"
    return data


def write_trial(scenario: Scenario, name: str, path: Path) -> None:
    """A copy of the scenario in which that vehicle drives the test, and nothing else happens."""
    folder = scenario.source.path.parent
    data = _anchored(scenario.source.data, folder)
    vehicles = []
    for entry in data["vehicles"]:
        changes: dict[str, Any] = {
            "vehicle": str(locate("vehicle", entry["vehicle"], folder).resolve())
        }
        if entry["name"] == name:
            changes["with"] = {"components": {TRIAL_NODE: {}}}
        vehicles.append(merged(entry, changes))
    trial = {key: value for key, value in data.items() if key not in ("state", "closures")} | {
        "world": str(locate("world", data["world"], folder).resolve()),
        "duration": TRIAL_LIMIT,
        "vehicles": vehicles,
        "events": [{"at": 0, "vehicle": name, "do": TRIAL.do}],
    }
    write_yaml(path, trial, "The test drive of `minifleet identify`.")
