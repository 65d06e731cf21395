"""Random faults, on real processes.

Further cases of [the lockstep campaign](faults.md), judged the same way, under `minifleet run` with
a process for each node. Nodes are killed with SIGKILL and frozen with SIGSTOP. The verdict is the
exit status. The vehicles are simulated.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import faults
from benchmarks.faults import Verdict, count, judge, write_case
from benchmarks.harness import Effort, Figure, Skipped
from minifleet.ros.network import ros_is_installed

RUNS = 30


def on_processes(seed: int) -> Verdict:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        work, scenario = write_case(seed, folder)
        command = [sys.executable, "-m", "minifleet", "run", str(scenario.source.path)]
        options = ["--out", name, "--no-pictures", f"--seed={seed}"]
        done = subprocess.run([*command, *options], capture_output=True, timeout=600)
        result = json.loads((folder / "report.json").read_text())
    return judge(seed, work, scenario, result | {"ok": done.returncode == 0})


def measure(effort: Effort) -> list[Figure]:
    if not ros_is_installed():
        raise Skipped("it needs ROS")
    seeds = range(faults.RUNS, faults.RUNS + effort.runs(RUNS))
    return [count("on real processes", list(map(on_processes, seeds)))]
