"""Parking in Gazebo's physics engine.

`export gazebo` writes the truck, its trailers and the yard. DART steps that world through
Gazebo's physics library, as Debian packages them (ignition-physics 5), with masses, friction and
wheel slip that our own simulator does not have. The stack runs as ROS 2 nodes on the `gazebo`
back end and on the engine's clock. It drives the joints through the topics of the exported bridge
file, and sees the truck through motion capture with the usual noise, delay and losses.

Gazebo's server, its four model plugins and ros_gz_bridge are not part of this:
`benchmarks/dart` stands in for them. The error is that of the trailer's axle against the goal,
from the engine's poses. Each run has its own seed; a run counts as parked if the order succeeds,
nothing is touched, and the truck ends inside the spot.
"""

import math
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.harness import ROOT, Effort, Figure, Skipped
from minifleet.ros.launch.deployment import Deployment, Grouping, Process
from minifleet.ros.network import ros_is_installed
from minifleet.sim.gazebo.world import export
from minifleet.sim.record import Record
from minifleet.stack.scenario import Backend, load_scenario

LIBRARIES = "ignition-physics5-sdf", "ignition-plugin1-loader", "sdformat12", "eigen3"
PLUGIN = "ign-physics-5/engine-plugins/libignition-physics-dartsim-plugin.so"
RUNS = {"loading_bay": 3, "parallel_park": 2}


@dataclass(frozen=True)
class OnDart(Deployment):
    folder: Path = Path()

    def gazebo(self) -> list[Process]:
        export(self.scenario, self.folder)
        paths = str(self.folder / "engine"), str(self.folder)
        command = "env", f"PYTHONPATH={ROOT}:{ROOT / 'src'}", sys.executable, "-m"
        return [Process("dart", (*command, "benchmarks.dart.bridge", *paths), vital=True)]


def compile_engine(folder: Path) -> None:
    def ask(*question: str) -> list[str]:
        return subprocess.check_output(["pkg-config", *question], text=True).split()

    tools = shutil.which("g++") and shutil.which("pkg-config")
    if not tools or subprocess.run(["pkg-config", "--exists", *LIBRARIES]).returncode:
        raise Skipped("it needs Debian 12's libignition-physics-dev, g++ and pkg-config")
    plugin = Path(*ask("--variable=libdir", "ignition-physics5"), PLUGIN)
    source, flags = ROOT / "benchmarks/dart/engine.cpp", ask("--cflags", "--libs", *LIBRARIES)
    command = ["g++", source, "-o", folder / "engine", f'-DDART_PLUGIN="{plugin}"', *flags]
    subprocess.run(command, check=True)


def drive(name: str, seed: int, folder: Path) -> Record:
    from minifleet.ros.launch.runner import Runner

    deployment = OnDart(load_scenario(name), Backend.GAZEBO, seed, Grouping.VEHICLE)
    record = Runner(replace(deployment, folder=folder)).run()
    print(name, seed, record.orders[0].error, *record.failures, file=sys.stderr)
    return record


def parked(record: Record) -> bool:
    (track,) = record.tracks.values()
    geometry, spots = track.member.vehicle.geometry, record.scenario.world.spots
    return not record.failures and any(spot.holds(geometry, track.poses[-1]) for spot in spots)


def measure(effort: Effort) -> list[Figure]:
    if not ros_is_installed():
        raise Skipped("it needs ROS 2")
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        compile_engine(Path(scratch))
        for name, runs in RUNS.items():
            records = [drive(name, seed, Path(scratch)) for seed in range(effort.runs(runs))]
            good = sum(map(parked, records))
            count = f"{good} of {len(records)}"
            figures.append(Figure(f"`{name}`: parked", count, "all", good == len(records)))
            if errors := [r.orders[0].error for r in records if r.orders[0].error]:
                along, across, turned = (max(map(abs, axis)) for axis in zip(*errors, strict=True))
                worst = (
                    f"{1000 * across:.1f} mm sideways, {1000 * along:.1f} mm along,"
                    f" {math.degrees(turned):.2f}°"
                )
                figures.append(Figure(f"`{name}`: worst final error", worst))
    return figures
