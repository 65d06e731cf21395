"""An earlier release, taken from git, as a peer that runs in a process of its own."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import ROOT, Skipped

RELEASE = "86aa393"

_PROGRAM = """
import json, sys, time
sys.path.insert(0, sys.argv[1])
from minifleet import Planner, load_vehicle, load_world
planner, world = Planner(load_vehicle(sys.argv[2]).geometry), load_world(sys.argv[3])
for line in sys.stdin:
    began = time.thread_time()
    plan = planner.plan(world, *json.loads(line), timeout=300)
    print(time.thread_time() - began, plan.cost, flush=True)
"""


def checkout(revision: str, folder: Path) -> Path:
    if not (folder / "setup.py").exists():
        packed = subprocess.run(["git", "-C", ROOT, "archive", revision], capture_output=True)
        if packed.returncode:
            raise Skipped(f"it needs {revision} in the git history")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=packed.stdout, check=True)
    return folder


def released_source() -> Path:
    return checkout(RELEASE, ROOT / "build" / f"release_{RELEASE}") / "src"


@contextmanager
def released_planner(vehicle: str, world: str):
    """Gives a function of a start and a goal, which returns the seconds taken and the cost."""
    command = [sys.executable, "-c", _PROGRAM, released_source(), vehicle, world]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as old:

        def plan(start, goal) -> tuple[float, ...]:
            print(json.dumps([list(start), list(goal)]), file=old.stdin, flush=True)
            return tuple(map(float, old.stdout.readline().split()))

        yield plan
