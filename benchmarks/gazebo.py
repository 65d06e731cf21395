"""Driving in Gazebo.

The stack runs as ROS 2 nodes on the `gazebo` back end, which starts Gazebo Harmonic on the exported
world. Its engine, DART, has masses, friction and wheel slip that our own simulator does not have.
Gazebo renders the camera and the range sensors. Motion capture has the usual noise, delay and
losses. `benchmarks/gazebo_bridge` stands in for ros_gz_bridge. All errors are from Gazebo's poses.

Each vehicle parks from the start of the scenario that is named. The error is that of its rearmost
axle against the goal. Each run has its own seed; a run counts as parked if the order succeeds,
nothing is touched, and the vehicle ends inside the spot. The two road vehicles also follow the lane
of `ring_road` for 25 s; the offset is that of the tractor's middle from the lane's. The last four
rows are the bundled scenarios as they are.
"""

import math
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import ROOT, Effort, Figure, Skipped
from minifleet.files.bundled import locate
from minifleet.files.document import read_yaml, write_yaml
from minifleet.ros.launch.deployment import Deployment, Grouping
from minifleet.ros.network import ros_is_installed
from minifleet.sim.figures import roads
from minifleet.sim.record import Record
from minifleet.sim.report import report
from minifleet.stack.scenario import Backend, load_scenario

PARKING = {  # runs, by vehicle and scenario; `turtlebot` has a differential drive
    ("lego_truck", "loading_bay"): 2,
    ("lego_truck", "parallel_park"): 1,
    ("race_car", "loading_bay"): 2,
    ("semi_trailer", "loading_bay"): 2,
    ("turtlebot", "loading_bay"): 2,
}
ON_THE_ROAD = {"race_car": "race_car_blocked", "semi_trailer": "semi_trailer_blocked"}
AS_BUNDLED = {
    "ev3_rover": "route",
    "lane_car": "lane_following",
    "line_racer": "race",
    "sonar_rover": "approach",
}


def install_bridge(prefix: Path) -> None:
    """Put the stand-in where the `gazebo` back end looks for ros_gz_bridge."""
    if not all(map(shutil.which, ("gz", "g++", "pkg-config"))):
        raise Skipped("it needs Gazebo Harmonic's gz, g++ and pkg-config")
    libraries = Path(shutil.which("gz")).parents[1] / "lib"  # a conda prefix is not searched
    asked = ["pkg-config", f"--with-path={libraries / 'pkgconfig'}", "--cflags", "--libs"]
    flags = subprocess.check_output([*asked, "gz-transport13"], text=True).split()
    source, relay = ROOT / "benchmarks/gazebo_bridge/relay.cpp", prefix / "relay"
    subprocess.run(["g++", source, "-o", relay, f"-Wl,-rpath,{libraries}", *flags], check=True)
    module = sys.executable, "-m", "benchmarks.gazebo_bridge.bridge", str(relay)
    command = shlex.join(("env", f"PYTHONPATH={ROOT}:{ROOT / 'src'}", *module))
    (program := prefix / "lib/ros_gz_bridge/parameter_bridge").parent.mkdir(parents=True)
    program.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    program.chmod(0o755)
    others = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    os.environ["AMENT_PREFIX_PATH"] = os.pathsep.join(filter(None, [str(prefix), *others]))


def drive(vehicle: str, name: str, seed: int, folder: Path, **changes: object) -> Record:
    """The bundled scenario of that name, with this vehicle in place of its own."""
    from minifleet.ros.launch.runner import Runner

    data = read_yaml(locate("scenario", name)).data
    vehicles = [data["vehicles"][0] | {"vehicle": vehicle}]
    events = [event for event in data["events"] if "fault" not in event]  # Gazebo plays none
    placed = {"world": Path(data["world"]).stem, "vehicles": vehicles, "events": events}
    write_yaml(path := folder / "scenario.yaml", data | placed | changes)
    deployment = Deployment(load_scenario(path), Backend.GAZEBO, seed, Grouping.VEHICLE)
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


def as_bundled(vehicle: str, name: str, folder: Path) -> Figure:
    record = drive(vehicle, name, 0, folder)
    (found,) = report(record)["vehicles"].values()
    if "approach_errors" in found:
        measured = f"at worst {1000 * max(map(abs, found['approach_errors'])):.1f} mm off"
    else:
        measured = f"{found['distance']:.1f} m; offset {1000 * found['cross_track_rms']:.1f} mm RMS"
    measured = "; ".join([measured, *record.failures])
    return Figure(f"`{vehicle}` in `{name}`", measured, "succeeds", not record.failures)


def measure(effort: Effort) -> list[Figure]:
    if not ros_is_installed():
        raise Skipped("it needs ROS 2")
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        install_bridge(folder := Path(scratch))
        for (vehicle, name), runs in PARKING.items():
            records = [drive(vehicle, name, seed, folder) for seed in range(effort.runs(runs))]
            figures.append(parking(f"`{vehicle}` parks in `{name}`", records))
        for vehicle, name in ON_THE_ROAD.items():
            record = drive(vehicle, name, 0, folder, props=[], duration=25)
            figures.append(lane_keeping(f"`{vehicle}` follows the road", record))
        figures += [as_bundled(*work, folder) for work in AS_BUNDLED.items()]
    return figures
