"""Driving in Gazebo's physics engine.

`export gazebo` writes each vehicle and its world. DART steps them through Gazebo's physics library,
as Debian packages it (ignition-physics 5), with masses, friction and wheel slip that our own
simulator does not have. The stack runs as ROS 2 nodes on the `gazebo` back end and on the engine's
clock. It drives the joints through the topics of the exported bridge file, and sees the vehicle
through motion capture with the usual noise, delay and losses.

Gazebo's server, its four model plugins and ros_gz_bridge are not part of this:
`benchmarks/dart` stands in for them. All errors are from the engine's poses.

Each vehicle parks from the start of the scenario that is named. The error is that of its rearmost
axle against the goal. Each run has its own seed; a run counts as parked if the order succeeds,
nothing is touched, and the vehicle ends inside the spot. The two road vehicles also follow the lane
of `ring_road` for 25 s; the offset is that of the tractor's middle from the lane's.
"""

import math
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import ROOT, Effort, Figure, Skipped
from minifleet.files.bundled import locate
from minifleet.files.document import read_yaml, write_yaml
from minifleet.ros.launch.deployment import Deployment, Grouping, Process
from minifleet.ros.network import ros_is_installed
from minifleet.sim.figures import roads
from minifleet.sim.gazebo.world import export
from minifleet.sim.record import Record
from minifleet.stack.scenario import Backend, load_scenario

LIBRARIES = "ignition-physics5-sdf", "ignition-plugin1-loader", "sdformat12", "eigen3"
PLUGIN = "ign-physics-5/engine-plugins/libignition-physics-dartsim-plugin.so"
PARKING = {  # runs, by vehicle and scenario; `turtlebot` has a differential drive
    ("lego_truck", "loading_bay"): 2,
    ("lego_truck", "parallel_park"): 1,
    ("race_car", "loading_bay"): 2,
    ("semi_trailer", "loading_bay"): 2,
    ("turtlebot", "loading_bay"): 2,
}
ON_THE_ROAD = {"race_car": "race_car_blocked", "semi_trailer": "semi_trailer_blocked"}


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


def drive(vehicle: str, name: str, seed: int, folder: Path, **changes: object) -> Record:
    """The bundled scenario of that name, with this vehicle in place of its own."""
    from minifleet.ros.launch.runner import Runner

    data = read_yaml(locate("scenario", name)).data
    vehicles = [data["vehicles"][0] | {"vehicle": vehicle}]
    placed = {"world": Path(data["world"]).stem, "vehicles": vehicles}
    write_yaml(path := folder / "scenario.yaml", data | placed | changes)
    deployment = OnDart(load_scenario(path), Backend.GAZEBO, seed, Grouping.VEHICLE, folder=folder)
    record = Runner(deployment).run()
    print(vehicle, name, seed, record.orders[0].error, *record.failures, file=sys.stderr)
    return record


def parked(record: Record) -> bool:
    (track,) = record.tracks.values()
    geometry, spots = track.member.vehicle.geometry, record.scenario.world.spots
    return not record.failures and any(spot.holds(geometry, track.poses[-1]) for spot in spots)


def parking(work: str, records: list[Record]) -> Figure:
    good = sum(map(parked, records))
    measured = f"{good} of {len(records)}"
    if errors := [r.orders[0].error for r in records if r.orders[0].error]:
        along, across, turned = (max(map(abs, axis)) for axis in zip(*errors, strict=True))
        measured += f"; at worst {1000 * across:.1f} mm sideways, {1000 * along:.1f} mm along"
        measured += f", {math.degrees(turned):.2f}°"
    return Figure(work, measured, "all", good == len(records))


def lane_keeping(work: str, record: Record) -> Figure:
    found = roads.figures(record, *record.tracks.values())
    measured = (
        f"{found['along_road']:.1f} m, {found['share_in_lane']:.0%} of the time in its lane;"
        f" offset {1000 * found['lane_offset_rms']:.1f} mm RMS"
    )
    return Figure(
        work, measured, "in its lane", not record.failures and found["share_in_lane"] == 1
    )


def measure(effort: Effort) -> list[Figure]:
    if not ros_is_installed():
        raise Skipped("it needs ROS 2")
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        compile_engine(folder := Path(scratch))
        for (vehicle, name), runs in PARKING.items():
            records = [drive(vehicle, name, seed, folder) for seed in range(effort.runs(runs))]
            figures.append(parking(f"`{vehicle}` parks in `{name}`", records))
        for vehicle, name in ON_THE_ROAD.items():
            record = drive(vehicle, name, 0, folder, props=[], duration=25)
            figures.append(lane_keeping(f"`{vehicle}` follows the road", record))
    return figures
