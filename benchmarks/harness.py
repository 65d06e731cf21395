"""What every benchmark shares.

A benchmark is a module whose docstring is its title and method, with a function
`measure(effort) -> list[Figure]`.
"""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TypeVar

from minifleet.sim.experiments.workers import Workers
from minifleet.ui.terminal import counting_display

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("MINIFLEET_SHARED", ROOT.parent / "shared"))

Case = TypeVar("Case")
Answer = TypeVar("Answer")


class Skipped(Exception):
    """The benchmark cannot run here, for this reason."""


@dataclass(frozen=True)
class Figure:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None  # None where there is no target


@dataclass(frozen=True)
class Effort:
    share: float = 1.0  # of the full number of runs
    processes: int = 1
    publish: bool = False  # whether pictures go to the docs

    def runs(self, full: int) -> int:
        return max(1, round(full * self.share))

    def map(
        self, job: Callable[[Case], Answer], cases: Iterable[Case], label: str = ""
    ) -> list[Answer]:
        """With a progress bar, on all processes. `job` must be a module's own function."""
        cases = list(cases)
        if self.processes == 1:
            return list(map(job, cases))
        done = count(1)
        with Workers(processes=self.processes) as workers, counting_display(label) as show:
            return workers.map(job, cases, lambda: show(next(done), len(cases)))


def shared(*parts: str) -> Path:
    """A file of the public data sets, which are kept outside the project."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        raise Skipped(f"{'/'.join(parts)} is not in the shared folder; set MINIFLEET_SHARED")
    return path
