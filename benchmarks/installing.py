"""From a clone to a parked truck.

`pip install .` into a new virtual environment, and then a first `minifleet sim loading_bay`, which
compiles the kernels. It is timed for the last commit and for release 86aa393, one after the other.
The time on the clock includes that of the package index, so processor time is given too.

About two thirds of the install is pip's own work on the libraries: fetching, unpacking and
byte-compiling them. The rest builds the ROS messages. The first run is nearly all Numba.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.release import RELEASE, checkout


def _timed(*command, folder: Path) -> tuple[float, float]:
    began, before = time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    alone = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(command, cwd=folder, env=alone, capture_output=True, check=True)
    return time.monotonic() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def install(revision: str) -> np.ndarray:
    """Rows for the install and the first run, of the time on the clock and the processor's."""
    with tempfile.TemporaryDirectory() as name:
        folder = checkout(revision, Path(name))
        subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
        steps = "env/bin/pip install -c constraints.txt .", "env/bin/minifleet sim loading_bay"
        return np.array([_timed(*step.split(), folder=folder) for step in steps])


def measure(effort: Effort) -> list[Figure]:
    ours, theirs, figures = install("HEAD"), install(RELEASE), []
    for column, label in enumerate(("on the clock", "processor time")):
        now, before = ours[:, column], theirs[:, column]
        ratio = now.sum() / before.sum()
        measured = "{:.0f} + {:.0f} s against {:.0f} + {:.0f} s".format(*now, *before)
        label = f"installing + the first run, {label}"
        figures.append(Figure(label, f"{measured}: {ratio:.2f} ×", "0.6 ×", bool(ratio <= 0.6)))
    return figures
