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
