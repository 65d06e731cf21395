"""Robots that are not ours drive with `--backend hardware`."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from minifleet.files.document import write_yaml
from minifleet.model.footprint import footprint
from minifleet.ros import network
from minifleet.stack.scenario import load_scenario
from stage import minifleet

ROBOT = Path(__file__).with_name("foreign_robot.py")
GEOMETRIES = {
    "car": {
        "drive": "ackermann",
        "wheelbase": 0.33,
        "max_steer": 0.42,
        "max_speed": 0.6,
        "body": {"front": 0.43, "rear": 0.1, "width": 0.28},
    },
    "turtle": {
        "drive": "differential",
        "track_width": 0.16,
        "max_speed": 0.3,
        "body": {"front": 0.04, "rear": 0.1, "width": 0.18},
    },
}
STARTS = {"car": [0.5, 1.2, 0.0], "turtle": [1.3, 4.0, 0.0]}
GOALS = {"car": [4.6, 1.2, 0.0], "turtle": [3.2, 4.0, 1.57]}
GAINS = {"car": 1.1, "turtle": 0.9}
BOXES = [[[2.3, y - 0.15], [2.6, y - 0.15], [2.6, y + 0.15], [2.3, y + 0.15]] for y in (1.2, 4.0)]


def write_scenario(folder, commands, source):
    world = {"bounds": [0, 0, 5.6, 5], "obstacles": [{"polygon": box} for box in BOXES]}
    write_yaml(folder / "room.yaml", {"format": 1, **world})
    for name, command in commands.items():
        driver = {"kind": "ros", "command": command, "topic": f"/{name}_base/drive"}
        vehicle = {
            "name": name,
            "geometry": GEOMETRIES[name],
            "sensors": {"mocap": {}},
            "driver": driver | ({"odometry": f"/{name}_base/odom"} if source == "tf" else {}),
            "components": dict.fromkeys(("parking", "lattice_planner", "path_follower")),
        }
        write_yaml(folder / f"{name}.yaml", {"format": 1, **vehicle})
    mocap = {
        "pose": {"topics": {n: f"/{n}_base/pose" for n in commands}, "offset": [1.0, -2.0, 0.5]},
        "tf": {"frames": {name: f"{name}_base/base_link" for name in commands}},
    }[source]
    scenario = {
        "world": "room.yaml",
        "duration": 120,
        "mocap": {"kind": "pose", "expected_rate": 50, **mocap},
        "vehicles": [{"name": n, "vehicle": f"{n}.yaml", "start": STARTS[n]} for n in commands],
        "events": [{"at": 0, "vehicle": n, "do": "go_to", "pose": GOALS[n]} for n in commands],
    }
    write_yaml(folder / "scenario.yaml", {"format": 1, **scenario})
    return folder / "scenario.yaml"


def start_robot(name, command, source):
    arguments = f"{name}_base", command, source, *STARTS[name], GAINS[name]
    environment = {"AMENT_PREFIX_PATH": sys.prefix} | os.environ | network.environment()
    return subprocess.Popen(
        [sys.executable, ROBOT, *map(str, arguments)], stdout=subprocess.PIPE, env=environment
    )


@pytest.mark.xdist_group("realtime")
@pytest.mark.parametrize(
    ("source", "commands"),
    [
        ("pose", {"car": "ackermann", "turtle": "twist_stamped"}),
        ("tf", {"car": "twist", "turtle": "twist"}),
    ],
    ids=["pose", "tf"],
)
def test_late_robots_with_wrong_gains_drive_round_an_obstacle(ros, tmp_path, source, commands):
    file = write_scenario(tmp_path, commands, source)
    robots = {name: start_robot(name, command, source) for name, command in commands.items()}
    try:
        options = "--backend=hardware", "--processes=vehicle", "--no-pictures"
        done = minifleet("run", file, *options, "--out", tmp_path / "out")
    finally:
        for robot in robots.values():
            robot.terminate()
        logs = {name: json.loads(robot.communicate()[0]) for name, robot in robots.items()}
    assert done.returncode == 0, done.stdout + done.stderr
    scenario = load_scenario(file)
    for name, log in logs.items():
        geometry, (x, y, heading) = scenario.member(name).vehicle.geometry, log["path"][-1]
        miss = (
            math.dist((x, y), GOALS[name][:2]),
            math.remainder(heading - GOALS[name][2], math.tau),
        )
        assert miss == pytest.approx((0, 0), abs=0.05)
        outlines = np.array([footprint(geometry, pose) for pose in log["path"]])
        assert not scenario.world.touches(outlines).any()
        assert log["told"][0] == 0
