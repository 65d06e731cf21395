"""Plain tables of commands and of poses."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from minifleet.errors import BadInput
from minifleet.files.table import NO_VALUE, Row, as_number
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.values import DriveCommand, RigidBody

Sample = tuple[float, RigidBody]  # a time, and a body's pose on the floor

# What a column's name may be like, in the order of a table without names.
_TIME = r"^\W*(t|time|stamp|timestamp|secs?|seconds)\b"
_STEER, _TURN = r"steer|delta", r"turn|angular|omega|yaw rate|^w[z]?\b"
COMMANDS = {
    "time": _TIME,
    "speed": r"speed|forward|linear|^v[x]?\b|^velocity",
    "turning": f"{_STEER}|{_TURN}",
}
POSES = {
    "time": _TIME,
    "x": r"\bx\b",
    "y": r"\by\b",
    "heading": r"heading|yaw|theta|psi|orientation|angle",
}
_UNITS = {
    r"\b(mm|ms)\b": 1e-3,
    r"\bcm\b": 1e-2,
    r"\b[uµ]s\b": 1e-6,
    r"\bns\b": 1e-9,
    r"\bdeg|°": math.pi / 180,
}
LONGEST_PERIOD = 2.0  # s between rows; more, and the times are not in seconds


def commands_in(path: Path, rows: list[Row], geometry: Geometry) -> list[DriveCommand]:
    """Unless its name says otherwise, the third column is what this drive turns by."""
    names, table = _columns(path, rows, COMMANDS)
    by_default = geometry.steered and not re.search(_TURN, names[2])
    steers = by_default or bool(re.search(_STEER, names[2]))
    if steers and not geometry.steered:
        raise BadInput(f"{path}: '{names[2]}' is a steering angle, which this vehicle has not")
    if steers and np.abs(table[:, 2]).max() > math.pi / 2:
        raise BadInput(f"{path}: the steering angles are not in radians; add [deg] to their name")
    if steers:
        return [DriveCommand(*row) for row in table.tolist()]
    return [twist_command(time, speed, turn, geometry) for time, speed, turn in table.tolist()]


def twist_command(stamp: float, speed: float, turn_rate: float, geometry: Geometry) -> DriveCommand:
    if not geometry.steered:
        return DriveCommand(stamp, speed, turn_rate=turn_rate)
    steer = math.atan(turn_rate * geometry.wheelbase / speed) if speed else 0.0
    return DriveCommand(stamp, speed, steer)


def poses_in(path: Path, rows: list[Row]) -> list[Sample]:
    table = _columns(path, rows, POSES)[1]
    return [(time, RigidBody("", *pose)) for time, *pose in table.tolist()]


def _columns(path: Path, rows: list[Row], wanted: dict[str, str]) -> tuple[list[str], Floats]:
    """The names of the wanted columns, and their values in SI units."""
    first = next((n for n, row in enumerate(rows) if row.holds_numbers), None)
    if first is None:
        raise BadInput(f"{path}: no row holds numbers for {', '.join(wanted)}")
    names = _names(rows[first - 1].cells if first else [], len(rows[first].cells))
    columns = _find(rows[first], names, wanted)
    kept = [row for row in rows[first:] if _is_sample(row, columns, rows[first - 1])]
    table = np.array([[row.number(column) for column in columns] for row in kept])
    if len(table) < 2:
        raise BadInput(f"{path}: it takes more than one row of {', '.join(wanted)}")
    names = [names[column] if names else "" for column in columns]
    table = table * [_unit(name) for name in names]
    if (period := np.median(np.diff(np.unique(table[:, 0]), prepend=np.nan)[1:])) > LONGEST_PERIOD:
        raise BadInput(
            f"{path}: the rows are {period:g} s apart; give times in seconds,"
            " or add the unit to the column's name, as in `time [ms]`"
        )
    return names, table


def _names(cells: Sequence[str], count: int) -> list[str]:
    """In lower case, with spaces between words. Empty unless there is one for each column."""
    names = [re.sub(r"[_.]", " ", cell.lower()) for cell in cells]
    return names if len(names) == count else []


def _find(first: Row, names: list[str], wanted: dict[str, str]) -> list[int]:
    """By name if each is found once, else by order."""
    found = [[n for n, name in enumerate(names) if re.search(p, name)] for p in wanted.values()]
    if all(len(each) == 1 for each in found) and len({each[0] for each in found}) == len(found):
        return [each[0] for each in found]
    if len(first.cells) != len(wanted):
        raise first.fault(
            f"this row has {len(first.cells)} values; give {', '.join(wanted)} in that order,"
            " or name the columns so"
        )
    return list(range(len(wanted)))


def _is_sample(row: Row, columns: list[int], header: Row) -> bool:
    """A blank is a frame in which the body was not seen. Joined logs repeat their header."""
    if row.cells == header.cells and not row.holds_numbers:
        return False
    if columns[0] >= len(row.cells) or as_number(row.cells[columns[0]]) is None:
        row.number(columns[0])
    return all(n < len(row.cells) and row.cells[n].lower() not in NO_VALUE for n in columns)


def _unit(name: str) -> float:
    return next((scale for unit, scale in _UNITS.items() if re.search(unit, name)), 1.0)
