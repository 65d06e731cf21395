"""A sweep's folder: the runs so far, and what they were runs of."""

import csv
import hashlib
import inspect
import io
import json
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from minifleet.errors import BadInput
from minifleet.files.spec import FORMAT
from minifleet.files.store import write_atomically
from minifleet.files.text import read_text
from minifleet.stack.composition import NodeSpec
from minifleet.stack.scenario import Scenario

Row = dict[str, Any]

FIGURES = (
    "duration",
    "contacts",
    "cross_track_rms",
    "cross_track_max",
    "heading_error_rms",
    "heading_error_max",
    "steering_effort",
    "least_clearance",
    "time",
)
SAVE_EVERY = 1.0  # s
MAX_BYTES = 500_000_000
_ADVICE = "give another --out, or delete that folder"


class RunTable:
    """Without a folder, it keeps the runs in memory alone."""

    def __init__(
        self, folder: Path | None, names: Sequence[str], scenario: Scenario, nodes: list[NodeSpec]
    ) -> None:
        self._folder, self._names = folder, names
        self._columns = [*names, "seed", "vehicle", "ok", *FIGURES, "message"]
        self._rows: dict[tuple[Any, ...], list[Row]] = {}
        self._saved_at = 0.0
        if folder:
            self._resume(folder, _digests(scenario, nodes))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._save()

    def rows_of(self, labels: Mapping[str, str], seed: int) -> list[Row]:
        return self._rows.get((*labels.values(), seed), [])

    def add(self, labels: Mapping[str, str], seed: int, rows: list[Row]) -> None:
        blank = dict.fromkeys(self._columns) | {**labels, "seed": seed}
        self._rows[*labels.values(), seed] = [blank | row for row in rows]
        if time.monotonic() - self._saved_at > SAVE_EVERY:
            self._save()

    def conclude(self, runs: list[Row], summary: list[Row]) -> None:
        """Put those runs first and in their order, whichever ended first."""
        self._rows = {key: self._rows[key] for key in map(self._key, runs)} | self._rows
        if self._folder:
            _write(self._folder / "summary.csv", list(summary[0]), summary)

    def _key(self, row: Row) -> tuple[Any, ...]:
        return *(row[name] for name in self._names), row["seed"]

    def _save(self) -> None:
        if self._folder:
            rows = (row for rows in self._rows.values() for row in rows)
            _write(self._folder / "runs.csv", self._columns, rows)
        self._saved_at = time.monotonic()

    def _resume(self, folder: Path, digests: dict[str, str]) -> None:
        runs, origin, before = folder / "runs.csv", folder / "sweep.json", {}
        if runs.exists() and (rows := self._read(runs)):
            try:
                before = dict(json.loads(read_text(origin))["digests"])
            except (BadInput, ValueError, LookupError, TypeError, RecursionError):
                raise BadInput(f"{folder} holds runs, but no sound sweep.json; {_ADVICE}") from None
            for what in digests.keys() & before.keys():
                if digests[what] != before[what]:
                    raise BadInput(f"{what} has changed since the runs in {folder}; {_ADVICE}")
            for row in rows:
                self._rows.setdefault(self._key(row), []).append(row)
        write_atomically(
            origin, json.dumps({"format": FORMAT, "digests": before | digests}, indent=2)
        )

    def _read(self, path: Path) -> list[Row]:
        reader = csv.DictReader(io.StringIO(read_text(path, MAX_BYTES), newline=""), strict=True)
        try:
            if sorted(reader.fieldnames or self._columns) != sorted(self._columns):
                raise BadInput(f"{path} has other columns than this sweep; {_ADVICE}")
            return [_typed(row) for row in reader]
        except (ValueError, TypeError, KeyError, csv.Error):
            raise BadInput(
                f"{path}:{reader.line_num}: this is not a run's row; {_ADVICE}"
            ) from None


def _typed(row: Row) -> Row:
    if None in row or None in row.values():
        raise ValueError
    figures = {name: float(row[name]) if row[name] else None for name in FIGURES}
    contacts = int(row["contacts"]) if row["contacts"] else None
    ok = {"true": True, "false": False}[row["ok"].lower()]
    return row | figures | {"seed": int(row["seed"]), "ok": ok, "contacts": contacts}


def _write(path: Path, columns: list[str], rows: Iterable[Row]) -> None:
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_atomically(path, text.getvalue())


def _digests(scenario: Scenario, nodes: list[NodeSpec]) -> dict[str, str]:
    """Of all that a run's result depends on, besides its settings and seed."""
    world, members = scenario.world, scenario.members
    graph, lot = world.graph, world.lot
    shapes = *world.polygons, *world.walls, *(line.path for line in world.lines)
    parts: dict[str, Any] = {
        "--conditions": scenario.conditions.value,
        "the scenario": (scenario.events, scenario.duration, scenario.props, scenario.closures),
        "the motion capture": (scenario.mocap, scenario.real_mocap),
        "the world": ([np.round(shape, 6).tolist() for shape in shapes], world.spots, world.roads),
        "the tape": [(line.name, line.width) for line in world.lines],
        "the graph": graph and (graph.nodes, [(e.start, e.end, e.one_way) for e in graph.edges]),
        "the lot": lot and (np.round(lot.aisle, 6).tolist(), lot.width, lot.spots),
        "a vehicle": [(m.name, m.start, m.vehicle, m.really) for m in members],
    }
    for kind in {node.component.algorithm_type or node.component for node in nodes}:
        if not kind.__module__.startswith("minifleet."):
            with suppress(TypeError, OSError):  # a class of a notebook's has no file
                file = Path(inspect.getfile(kind))
                parts[file.name] = file.read_bytes()
    return {what: hashlib.sha256(repr(part).encode()).hexdigest() for what, part in parts.items()}
