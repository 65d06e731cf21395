"""The peer: Debian's OMPL, in C++. `ompl/peer.cpp` sets it up, and this builds and asks it."""

import math
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness import ROOT, Skipped

SOURCE = Path(__file__).parent / "ompl" / "peer.cpp"


class Answer(NamedTuple):
    seconds: float  # to solve and simplify; setting up is not timed
    length: float


def built() -> Path:
    headers = sorted(Path("/usr/include").glob("ompl-*"))
    if not headers or not shutil.which("g++"):
        raise Skipped("it needs g++ and Debian's libompl-dev")
    program = ROOT / "build" / "ompl_peer"
    if not program.exists() or program.stat().st_mtime < SOURCE.stat().st_mtime:
        program.parent.mkdir(exist_ok=True)
        flags = ["-std=c++17", "-O3", "-march=native", f"-I{headers[-1]}", "-I/usr/include/eigen3"]
        subprocess.run(["g++", *flags, SOURCE, "-o", program, "-lompl"], check=True)
    return program


@contextmanager
def ompl():
    """Gives a function that plans a TPCAP case with the planner of that name."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([built()], **pipes) as peer:

        def plan(planner: str, geometry, world, seconds: float) -> Answer | None:
            print(planner, seconds, *_numbers(geometry, world), file=peer.stdin, flush=True)
            words = peer.stdout.readline().split()
            return None if words == ["none"] else Answer(*map(float, words))

        yield plan


def _numbers(geometry, world):
    origin, body = np.array(world.start[:2]), geometry.body
    yield geometry.wheelbase / math.tan(geometry.max_steer)
    yield geometry.wheelbase / 20  # between collision tests, as between a plan's samples
    yield from (body.front, body.rear, body.width)
    for x, y, heading in (world.start, world.goal):
        yield from (x - origin[0], y - origin[1], (heading + math.pi) % math.tau - math.pi)
    yield len(world.obstacles)
    for polygon in world.obstacles:
        yield len(polygon)
        yield from (polygon - origin).ravel()
