"""A track as a table of points, such as the centre lines of F1TENTH's and TUM's race tracks."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from minifleet.errors import BadInput
from minifleet.files.table import Row, as_number, read_table
from minifleet.model.arrays import Floats


class Track(NamedTuple):
    points: Floats  # rows of x, y
    widths: Floats | None  # rows of the distances to the right and the left edge


def read_track(path: Path, with_widths: bool = False) -> Track:
    """The columns headed x and y, or else the only two. Widths are headed right and left."""
    rows = read_table(path, header=True)
    first = next((n for n, row in enumerate(rows) if row.holds_numbers), None)
    if first is None:
        raise BadInput(f"{path}: no row holds the two numbers x and y")
    heads = [cell.lower().lstrip("# ") for cell in rows[first - 1].cells] if first else []
    axes = ["" if head[1:2].isalpha() else head[:1] for head in heads]  # of `x (m)` and `x_px`
    if "x" in axes and "y" in axes:
        x, y, columns = axes.index("x"), axes.index("y"), len(axes)
    else:
        x, y, columns, heads = 0, 1, 2, []
    for row in rows[:first]:
        if len(row.cells) == 2 and any(as_number(cell) is not None for cell in row.cells):
            row.numbers()  # a damaged first point is not a title
    body = [row for row in rows[first:] if not first or row.cells != rows[first - 1].cells]
    for row in body:
        if len(row.cells) > columns:
            raise row.fault(f"{len(row.cells)} values in a row; give two, or head them x and y")
    points = np.array([(row.number(x), row.number(y)) for row in body])
    return Track(points, _widths(body, heads) if with_widths else None)


def _widths(rows: list[Row], heads: list[str]) -> Floats | None:
    words = [re.findall("[a-z]+", head) for head in heads]
    sides = [next((n for n, w in enumerate(words) if s in w), None) for s in ("right", "left")]
    right, left = sides
    if right is None or left is None:
        return None
    for row in rows:
        if min(row.number(right), row.number(left)) < 0:
            raise row.fault("a width is the distance to the track's edge, and not negative")
    return np.array([(row.number(right), row.number(left)) for row in rows])
