import subprocess
import sys

import pytest

PROGRAM = """
from minifleet.model.arrays import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_kernel_on_disk_is_compiled_and_kept_again(suffix, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (program := tmp_path / "program.py").write_text(PROGRAM)

    def answer_and_hits():
        return subprocess.check_output([sys.executable, program], text=True).split()

    answer_and_hits()
    (kept,) = tmp_path.rglob(f"*.{suffix}")
    kept.write_bytes(kept.read_bytes()[:40])
    assert answer_and_hits() == ["42", "0"]
    assert answer_and_hits() == ["42", "1"]


CALLER = """
from minifleet.model.arrays import kernel
from lab import callee

@kernel
def answer():
    return callee.scaled(2)
"""
CALLEE = """
from minifleet.model.arrays import kernel
from lab.constants import SCALE

@kernel
def scaled(x):
    return SCALE * x
"""


def test_a_kernel_is_compiled_again_when_a_file_that_it_imports_has_changed(tmp_path):
    (package := tmp_path / "lab").mkdir()
    for name, text in {"__init__": "", "caller": CALLER, "callee": CALLEE}.items():
        (package / f"{name}.py").write_text(text)
    words = [sys.executable, "-B", "-c", "from lab.caller import answer; print(answer())"]
    for scale, compiles in ((21, True), (21, False), (50, True)):
        (package / "constants.py").write_text(f"SCALE = {scale}")
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert (int(done.stdout), "compiling" in done.stderr) == (2 * scale, compiles)


NESTED = """
import numpy as np
from minifleet.model.arrays import kernel

@kernel
def ramp(count):
    if count < 0:
        raise ValueError("negative")
    return np.arange(count) * 0.5

@kernel
def total(count):
    return ramp(count).sum()

try:
    total(-1)
except ValueError as error:
    print(error, total(4), len(ramp.signatures), ramp(3).tolist())
"""


def test_a_callee_gets_no_machine_code_until_python_calls_it_and_compiling_is_told(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (program := tmp_path / "program.py").write_text(NESTED)
    for told in ("compiling a kernel, once\n", ""):
        done = subprocess.run([sys.executable, program], capture_output=True, text=True)
        assert (done.stdout, done.stderr) == ("negative 3.0 0 [0.0, 0.5, 1.0]\n", told)


LATE_KERNELS = """
import sys
from minifleet import load_scenario
from minifleet.model.compiling import _MendingCache
from minifleet.sim.simulation import Simulation

simulation = Simulation(load_scenario(sys.argv[1]), 0)
_MendingCache.load_overload = lambda cache, *_: sys.exit(f"{cache} is loaded while driving")
simulation.run_for(float(sys.argv[2]))
"""


@pytest.mark.parametrize(
    ("scenario", "seconds"), [("approach", 2), ("errand", 3), ("race", 35), ("whole_lab", 3)]
)
def test_every_kernel_is_ready_before_the_first_cycle(scenario, seconds):
    words = [sys.executable, "-c", LATE_KERNELS, scenario, str(seconds)]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
