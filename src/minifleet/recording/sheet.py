"""Tables that go through a spreadsheet: what we write stays text, and what it wrote is read."""

import contextlib
import csv
import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path

from minifleet.errors import BadInput
from minifleet.files.store import make_folder
from minifleet.files.table import NO_VALUE, Row, read_table

# A spreadsheet would take these for a formula, a number, a truth value or a date.
_NOT_PLAIN = re.compile(
    r"\s|[-=+@'.,($€£\d]|#[A-Z/0]+[!?]?$|(true|false)$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/., ]*\d",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234, or a thousand and more
_NUMERIC_DATE = re.compile(r"(\d{1,2})([-/.])\s?(\d{1,2})\2\s?\d{2,4}\b")
_SERIAL_EPOCH = 25569  # a spreadsheet's day number of 1970-01-01
_MARKS = {".": "point", ",": "comma"}


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


def as_cell(value: object) -> str:
    if isinstance(value, str):
        return f"'{value}" if _NOT_PLAIN.match(value) else value
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value)
    return str(int(value) if isinstance(value, bool) else value)


@contextlib.contextmanager
def writing(path: Path, header: Iterable[str]) -> Iterator[Callable[[Iterable[object]], None]]:
    """Gives a function that adds a row. The file appears once it is whole."""
    draft = make_folder(path.parent) / f".{path.name}.{os.getpid()}.part"
    try:
        with draft.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark
            writer = csv.writer(file)
            writer.writerow(header)
            yield lambda row: writer.writerow(map(as_cell, row))
        draft.replace(path)
    except OSError as error:
        raise BadInput(f"{path}: cannot write: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def _column_name(cell: str) -> str:
    name = re.sub(r"\s*[(\[].*", "", cell.lower())  # a unit may follow
    return re.sub(r"^field_", "field", re.sub(r"[\s-]+", "_", name))


class Sheet:
    """The rows below the first that names one of `keys`. Whatever is above it is a title."""

    def __init__(
        self,
        path: Path,
        keys: Collection[str],
        decimal: Decimal | None = None,
        dates: DateOrder | None = None,
    ) -> None:
        self.path, self._decimal, self._dates = path, decimal, dates
        rows = read_table(path, header=True)
        headers = (r for r in rows if len(r.cells) > 1 and {*map(_column_name, r.cells)} & {*keys})
        if not (header := next(headers, None)):
            raise BadInput(f"{path}: no row names the columns; one must be {' or '.join(keys)}")
        self.header, self.columns = header, [_column_name(cell) for cell in header.cells]
        if twice := {name for name in self.columns if name and self.columns.count(name) > 1}:
            raise header.fault(f"two columns are called '{min(twice)}'")
        self.rows = [row for row in rows if row.line > header.line and row.cells != header.cells]
        if not self.rows:
            raise header.fault("there are no rows below these column names")
        for row in self.rows:
            if len(row.cells) > len(self.columns):
                raise row.fault(
                    f"{len(row.cells)} cells under {len(self.columns)} column names; with decimal"
                    " commas, separate the columns by semicolons"
                )

    def texts(self, name: str) -> list[str]:
        return [cell.removeprefix("'") for cell in self._cells(name)]

    def numbers(self, names: Iterable[str]) -> dict[str, list[float]]:
        """NaN where a cell or column is empty. All the columns together show the decimal mark."""
        cells = {name: self.texts(name) for name in names}
        mark = self._decimal_mark(cells.values())
        return {
            name: [_number(row, name, cell, mark) for row, cell in zip(self.rows, col, strict=True)]
            for name, col in cells.items()
        }

    def times(self, name: str) -> list[float]:
        """Seconds since 1970, from dates in any spelling or from a count. The zone is UTC."""
        cells = self.texts(name)
        day_first = self._day_first(cells)
        return [_time(row, cell, day_first) for row, cell in zip(self.rows, cells, strict=True)]

    def _cells(self, name: str) -> list[str]:
        index = self.columns.index(name) if name in self.columns else len(self.columns)
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]

    def _decimal_mark(self, columns: Iterable[list[str]]) -> str:
        if self._decimal:
            return "," if self._decimal is Decimal.COMMA else "."
        sure: dict[str, tuple[Row, str]] = {}
        doubtful: dict[str, tuple[Row, str]] = {}
        for column in columns:
            for row, cell in zip(self.rows, column, strict=True):
                if (marks := re.findall("[.,]", cell)) and marks.count(marks[-1]) == 1:
                    seen = doubtful if _GROUPED.fullmatch(cell) else sure
                    seen.setdefault(marks[-1], (row, cell))
        if len(sure) == 2:
            (other, point), (row, comma) = sure["."], sure[","]
            raise row.fault(
                f"'{comma}' has a decimal comma, but '{point}' in line {other.line} has a point;"
                " use one of them"
            )
        if not sure and "," in doubtful:
            row, cell = doubtful[","]
            raise row.fault(
                f"'{cell}' may have a decimal comma or a thousands separator;"
                " give --decimal comma or --decimal point"
            )
        return next(iter(sure), ".")

    def _day_first(self, cells: list[str]) -> bool:
        if self._dates:
            return self._dates is DateOrder.DMY
        dates = [
            (r, m) for r, c in zip(self.rows, cells, strict=True) if (m := _NUMERIC_DATE.match(c))
        ]
        if any(int(date[1]) > 12 or date[2] == "." for _, date in dates):
            return True
        unclear = [(row, date) for row, date in dates if int(date[1]) != int(date[3])]
        if unclear and not any(int(date[3]) > 12 for _, date in dates):
            row, date = unclear[0]
            raise row.fault(
                f"'{date[0]}' may have the day or the month first; give --dates dmy or --dates mdy"
            )
        return False


def _number(row: Row, name: str, cell: str, mark: str) -> float:
    if cell.lower() in NO_VALUE:
        return math.nan
    text, grouping = cell.replace("\N{MINUS SIGN}", "-"), "." if mark == "," else ","
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([\s'{grouping}]\d{{3}})+([{mark}]\d*)?", text):
        text = re.sub(rf"[\s'{grouping}]", "", text)
    with contextlib.suppress(ValueError):
        if grouping not in text and "_" not in text:
            return float(text.replace(mark, "."))
    raise row.fault(f"{name} is '{cell[:40]}', not a number with a decimal {_MARKS[mark]}")


def _time(row: Row, cell: str, day_first: bool) -> float:
    if re.fullmatch(r"\d{1,3}([\s',.]\d{3}){3,}", cell):
        cell = re.sub(r"\D", "", cell)
    if re.fullmatch(r"\d[.,]\d{0,8}E\+?\d+", cell, re.IGNORECASE):
        raise row.fault(
            f"the time '{cell}' has lost its last digits; format the column as a whole number"
            " and save again"
        )
    if re.fullmatch(r"\d+([.,]\d*)?([eE]\+?\d\d?)?", cell):
        count = float(cell.replace(",", "."))
        if 1e11 < count < 1e13:
            return count / 1000
        if 1e9 < count < 1e10:
            return count
        if 36_000 < count < 80_000:
            return round((count - _SERIAL_EPOCH) * 86400, 3)
    elif moment := _date(cell, day_first):
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    raise row.fault(
        f"'{cell[:40]}' is not a date and time; write 2024-02-01 17:57:18 UTC, or milliseconds"
        " since 1970"
    )


def _date(cell: str, day_first: bool) -> datetime | None:
    from dateutil import parser

    def known_zone(name: str | None, offset: int | None) -> int:
        if name and offset is None:
            raise ValueError(name)  # such as CST, which means several
        return offset or 0

    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(cell.removesuffix(" UTC"))
    try:
        # What a cell leaves out comes from the default, so two defaults show whether it is whole.
        first, second = (
            parser.parse(
                cell,
                default=datetime(2000 + n, n, n),
                dayfirst=day_first and bool(_NUMERIC_DATE.match(cell)),
                tzinfos=known_zone,
            )
            for n in (1, 3)
        )
    except (ValueError, OverflowError):
        return None
    return first if first == second else None
