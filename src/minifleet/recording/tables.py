"""A recording as CSV files, one for each topic, and back."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from minifleet.errors import BadInput
from minifleet.files.document import write_yaml
from minifleet.recording.description import vehicle_data
from minifleet.recording.reading import Recording
from minifleet.recording.sheet import Sheet, writing
from minifleet.ros.messages import TIME, seconds_of
from minifleet.stack import topics
from minifleet.stack.ports import Topic
from minifleet.stack.vehicle.range_observer import RANGE_STATE
from minifleet.stack.vehicle.rover import REPORT

STAMP = "stamp"
MAX_ITEMS = 32  # a longer array, such as a plan or an image, does not fit in a row
IMPORTED: tuple[Topic[Any], ...] = (
    topics.COMMAND,
    topics.READINGS,
    topics.SIGHTING,
    topics.STATE,
    RANGE_STATE,
    REPORT,
)


def _flattened(value: Any, name: str = "") -> Iterator[tuple[str, object]]:
    if getattr(value, "__msgtype__", "") == TIME:
        yield name, round(seconds_of(value), 9)
    elif is_dataclass(value):
        for field in fields(value):
            if not field.name.startswith("__") and not field.name.isupper():
                inner = f"{name}_{field.name}" if name else field.name
                yield from _flattened(getattr(value, field.name), inner)
    elif not isinstance(value, list | np.ndarray):
        yield name, value
    elif len(value) <= MAX_ITEMS:
        for number, item in enumerate(value if isinstance(value, list) else value.tolist(), 1):
            yield from _flattened(item, f"{name}_{number}")


def _rows(recording: Recording) -> Iterator[tuple[str, dict[str, object]]]:
    for topic, time, message in recording.messages():
        yield topic, {STAMP: time, **dict(_flattened(message))}


def export_topics(recording: Recording, folder: Path) -> list[Path]:
    """It reads twice, since the columns are only known at the end."""
    columns: dict[str, dict[str, None]] = defaultdict(dict)
    for topic, row in _rows(recording):
        columns[topic].update(dict.fromkeys(row))
    paths = {topic: folder / f"{_file_name(topic)}.csv" for topic in columns}
    with ExitStack() as files:
        writers = {t: files.enter_context(writing(paths[t], columns[t])) for t in columns}
        for topic, row in _rows(recording):
            writers[topic](row.get(name, "") for name in columns[topic])
    for name, vehicle in recording.description.vehicles.items():
        write_yaml(folder / f"{name}.yaml", vehicle_data(vehicle), "As it was recorded.")
    return list(paths.values())


def _file_name(topic: str) -> str:
    return re.sub(r"\W", ".", topic).strip(".")


def topic_of(sheet: Sheet) -> Topic[Any]:
    """The one whose fields are most like the columns."""
    stems = {re.sub(r"_\d+$", "", column) for column in sheet.columns}

    def likeness(topic: Topic[Any]) -> float:
        names = {field.name for field in fields(topic.type)}
        return len(stems & names) / len(stems | names)

    topic = max(IMPORTED, key=likeness)
    known = {field.name: field for field in fields(topic.type)}
    if unknown := stems - set(known) - {""}:
        raise sheet.header.fault(
            f"unknown column '{min(unknown)}'; a table of {topic.name} has {', '.join(known)}"
        )
    if lacking := [n for n, field in known.items() if field.default is MISSING and n not in stems]:
        raise sheet.header.fault(f"a table of {topic.name} needs the column '{lacking[0]}'")
    return topic


def read_values(sheet: Sheet, topic: Topic[Any]) -> list[Any]:
    hints = get_type_hints(topic.type)
    columns = {name: _columns_of(sheet, name) for name in hints}
    textual = {name for name, hint in hints.items() if str in (hint, *get_args(hint))}
    numeric = [c for name in hints if name not in textual for c in columns[name]]
    cells: dict[str, list[Any]] = dict(sheet.numbers(numeric))
    cells |= {column: sheet.texts(column) for name in textual for column in columns[name]}
    values = []
    for index, row in enumerate(sheet.rows):
        given = {
            name: _field(hints[name], [cells[column][index] for column in its])
            for name, its in columns.items()
            if its
        }
        if not 0 <= given[STAMP] < 2**31:
            raise row.fault(f"{STAMP} must be a time in seconds")
        values.append(topic.type(**given))
    return values


def _columns_of(sheet: Sheet, name: str) -> list[str]:
    found = (column for column in sheet.columns if re.fullmatch(rf"{name}(_\d+)?", column))
    return sorted(found, key=lambda column: (len(column), column))


def _field(hint: Any, cells: list[Any]) -> Any:
    if get_origin(hint) is tuple:
        return tuple(cell for cell in cells if cell != "")
    if hint is int:
        return int(cells[0]) if math.isfinite(cells[0]) else 0
    return cells[0]


def tables_in(paths: Iterable[Path]) -> Iterator[Path]:
    """A folder stands for the tables in it that `export_topics` wrote and we can import."""
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        found = [p for t in IMPORTED for p in sorted(path.glob(f"*.{t.name}.csv"))]
        if not found:
            raise BadInput(f"{path}: holds no table such as rover.readings.csv")
        yield from found
