"""Tables of text, however a spreadsheet separated and spelt them."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from minifleet.errors import BadInput
from minifleet.files.text import MAX_BYTES, read_text

NO_VALUE = {"", "nan", "null", "none", "n/a", "#n/a", "na", "-"}  # cells, in lower case
_SAMPLE_LINES = 50
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")  # not a spreadsheet's error, such as #REF!
_NUMBER = r"[-+\N{MINUS SIGN}]?\d+(,\d+)?([eE][-+]?\d+)?"
_SPACED_NUMBERS = re.compile(rf" *{_NUMBER}( +{_NUMBER})+ *")


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: list[str]

    @property
    def holds_numbers(self) -> bool:
        return sum(as_number(cell) is not None for cell in self.cells) >= 2

    def number(self, column: int) -> float:
        if column >= len(self.cells):
            raise self.fault(f"column {column + 1} is missing")
        if (value := as_number(self.cells[column])) is None:
            raise self.fault(f"'{self.cells[column][:40]}' in column {column + 1} is not a number")
        return value

    def numbers(self) -> list[float]:
        return [self.number(column) for column in range(len(self.cells))]

    def fault(self, message: str) -> BadInput:
        return BadInput(f"{self.path}:{self.line}: {message}")


def as_number(cell: str) -> float | None:
    """A finite number with a decimal point or comma, else None."""
    if "_" in cell:  # float() would read 1_000 as a number
        return None
    try:
        value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def read_table(path: Path, header: bool = False, limit: int = MAX_BYTES) -> list[Row]:
    """Every row that holds something, trimmed, without comments or trailing separators.

    With `header`, column names that are written as a comment (`# x, y`) are a row too.
    """
    lines = read_text(path, limit).split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    comments: list[Row] = []
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                kind = comments if _COMMENT.match(cells[0]) else rows
                kind.append(Row(path, reader.line_num, cells))
    except csv.Error as error:
        raise BadInput(f"{path}:{reader.line_num}: not a table: {error}") from None
    return _with_commented_header(rows, comments) if header else rows


def _with_commented_header(rows: list[Row], comments: list[Row]) -> list[Row]:
    """The header is the last comment above the numbers that has a word for each column."""
    first = next((n for n, row in enumerate(rows) if row.holds_numbers), None)
    if first is None or (first and len(rows[first - 1].cells) >= len(rows[first].cells)):
        return rows
    for comment in reversed([each for each in comments if each.line < rows[first].line]):
        names = [comment.cells[0].lstrip("# "), *comment.cells[1:]]
        names = names if names[0] else names[1:]
        if len(names) == 1:  # its separator is not that of the numbers
            names = re.split(r"\s*[,;]\s*|\s+", names[0])
        named = Row(comment.path, comment.line, names)
        if len(names) == len(rows[first].cells) and not named.holds_numbers:
            return [*rows[:first], named, *rows[first:]]
    return rows


def _separator(lines: list[str]) -> str:
    """The one in most lines. A comma loses ties, since it may be a decimal comma."""
    filled = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    sample = [re.sub(r'"[^"]*"', "", line) for line in filled[-_SAMPLE_LINES:]]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;|,"}
    best = max(counts, key=counts.__getitem__)
    if best == "," and all(_SPACED_NUMBERS.fullmatch(line) for line in sample if "," in line):
        return " "
    return best if counts[best] else " "
