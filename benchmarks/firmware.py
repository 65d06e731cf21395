"""Whole scenarios through emulated firmware

Each of these runs with `--backend hardware`, in real time, with a process for each vehicle.
The real driver talks over a pseudo-terminal to the compiled firmware: the Uno's sketch in simavr,
and the STM32's in QEMU. Behind the firmware stands the simulator, with its usual imperfections and
its own link's delay on top. The camera car sees through OpenCV, from a Motion JPEG stream of the
simulator's pictures. No robot is involved.

A run counts if `minifleet run` reports success and the simulator saw no contact.
Each run has its own seed. The distance is what the simulated vehicle really drove.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import Effort, Figure, Skipped
from minifleet.ros.network import ros_is_installed
from minifleet.sim.rigs.emulation import MissingTools
from minifleet.sim.rigs.lab import Lab
from minifleet.stack.scenario import load_scenario

BOARDS = {"approach": "Uno", "race": "Uno", "lane_following": "STM32"}
RUNS = 2


def drive(name: str, seed: int) -> tuple[bool, float]:
    """Whether it finished, and the metres that it drove."""
    with tempfile.TemporaryDirectory() as folder:
        with Lab(load_scenario(name), Path(folder), seed=seed) as lab:
            command = [sys.executable, "-m", "minifleet", "run", lab.scenario_file, "--out", folder]
            options = ["--backend=hardware", "--processes=vehicle", "--no-pictures"]
            done = subprocess.run([*command, *options], stdout=sys.stderr)
        (vehicle,) = lab.simulator.vehicles.values()
    rolled = [motor.rolled for motor in vehicle.plant.motors]
    return not done.returncode and not vehicle.contacts, sum(rolled) / len(rolled)


def measure(effort: Effort) -> list[Figure]:
    if not ros_is_installed():
        raise Skipped("it needs ROS 2")
    figures = []
    for name, board in BOARDS.items():
        try:
            runs = [drive(name, seed) for seed in range(effort.runs(RUNS))]
        except MissingTools as error:
            raise Skipped(str(error)) from None
        finished, vehicle = sum(ok for ok, _ in runs), load_scenario(name).members[0].vehicle.name
        measured = f"{finished} of {len(runs)}; the shortest drove {min(m for _, m in runs):.1f} m"
        work = f"`{vehicle}` finishes `{name}` through the {board}"
        figures.append(Figure(work, measured, "all", finished == len(runs)))
    return figures
