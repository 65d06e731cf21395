"""Cases of TPCAP, the Trajectory Planning Competition for Automated Parking."""

from pathlib import Path

import numpy as np

from minifleet.errors import BadInput
from minifleet.files.table import as_number, read_table
from minifleet.world.world import MAX_VERTICES, World

_LAYOUT = "a TPCAP case is start, goal, obstacle count, vertex counts and vertices"
_HEAD = 7  # numbers before the vertex counts


def read_tpcap(path: Path) -> World:
    """One row or one column of numbers. There are no bounds, and the poses are the rear axle's."""
    rows = [row for row in read_table(path) if any(as_number(c) is not None for c in row.cells)]
    values = [value for row in rows for value in row.numbers()]
    if len(values) < _HEAD:
        raise BadInput(f"{path}: only {len(values)} numbers; {_LAYOUT}")
    count = _count(path, values, _HEAD - 1, least=0)
    sizes = [_count(path, values, _HEAD + index, least=3) for index in range(count)]
    if max(sizes, default=0) > MAX_VERTICES:
        raise BadInput(f"{path}: an obstacle has more than the limit of {MAX_VERTICES:,} vertices")
    expected = _HEAD + count + 2 * sum(sizes)
    if len(values) != expected:
        raise BadInput(f"{path}: {len(values)} numbers, but its counts call for {expected}")
    vertices = np.reshape(values[_HEAD + count :], (-1, 2))
    obstacles = np.split(vertices, np.cumsum(sizes)[:-1]) if sizes else []
    return World(tuple(obstacles), start=tuple(values[:3]), goal=tuple(values[3:6]))


def _count(path: Path, values: list[float], index: int, least: int) -> int:
    if index >= len(values):
        raise BadInput(f"{path}: ends after {len(values)} numbers; {_LAYOUT}")
    if not values[index].is_integer() or values[index] < least:
        raise BadInput(
            f"{path}: number {index + 1} is {values[index]:g}, where a count of {least} or more "
            f"belongs; {_LAYOUT}"
        )
    return int(values[index])
