"""The planner of an earlier release, taken from git and run in a process of its own."""

import json
import subprocess
import sys
from contextlib import contextmanager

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


@contextmanager
def released_planner(vehicle: str, world: str):
    """Gives a function of a start and a goal, which returns the seconds taken and the cost."""
    folder = ROOT / "build" / f"release_{RELEASE}"
    if not (folder / "src").exists():
        archive = ["git", "-C", ROOT, "archive", RELEASE, "src", "config"]
        if (packed := subprocess.run(archive, capture_output=True)).returncode:
            raise Skipped(f"it needs release {RELEASE} in the git history")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=packed.stdout, check=True)
    command = [sys.executable, "-c", _PROGRAM, folder / "src", vehicle, world]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as old:

        def plan(start, goal) -> tuple[float, ...]:
            print(json.dumps([list(start), list(goal)]), file=old.stdin, flush=True)
            return tuple(map(float, old.stdout.readline().split()))

        yield plan
