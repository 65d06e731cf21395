"""The commands that start Gazebo, RViz and rqt, with the files that each of them needs."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from minifleet.errors import BadInput
from minifleet.files.bundled import CONFIG
from minifleet.files.store import cache_dir, write_atomically
from minifleet.ros import network
from minifleet.stack.scenario import Member, Scenario

Command = tuple[str, ...]

RQT_PLUGIN = "minifleet.ui.rqt_plugin.PanelPlugin"
_CONE = {"Color": "230; 120; 30", "Alpha": 0.3}  # RViz's own is white, like our floor
_BRIDGE = Path("lib", "ros_gz_bridge", "parameter_bridge")


def gazebo(scenario: Scenario) -> dict[str, Command]:
    """Gazebo Harmonic and its bridge. Without a screen, Gazebo runs without its window."""
    from minifleet.sim.gazebo.world import export

    check_for_gazebo(scenario)
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    bridge = next((Path(p, _BRIDGE) for p in prefixes if Path(p, _BRIDGE).exists()), None)
    if not (shutil.which("gz") and bridge):
        raise _missing(
            "Gazebo Harmonic with ros_gz", "ros-jazzy-ros-gz", "; or use the sim backend"
        )
    files = export(scenario, domain_folder())
    # Gazebo's transport is not DDS, so it is kept to this machine and this domain separately.
    apart: Command = "env", f"GZ_PARTITION=minifleet_{network.domain()}"
    apart += () if network.is_open() else ("GZ_IP=127.0.0.1",)
    window = () if has_screen() else ("-s", "--headless-rendering")
    return {
        "gazebo": (*apart, "gz", "sim", "-r", *window, str(files.world), "--force-version", "8"),
        "gazebo_bridge": (*apart, str(bridge), "--ros-args", "-p", f"config_file:={files.bridge}"),
    }


def check_for_gazebo(scenario: Scenario) -> None:
    """Refuse what only our own simulator can play."""
    from minifleet.sim.gazebo.world import is_fixed

    for index, event in enumerate(scenario.events):
        if event.fault not in (None, "node_killed", "node_frozen"):
            message = f"Gazebo cannot play the fault {event.fault}; use the sim backend"
            raise scenario.source.fault(("events", index), message)
    for index, prop in enumerate(scenario.props):
        if not is_fixed(prop):
            message = "in Gazebo a prop cannot move, appear or vanish; use the sim backend"
            raise scenario.source.fault(("props", index), message)


def rviz(scenario: Scenario) -> Command:
    if not shutil.which("rviz2"):
        raise _missing("RViz", "ros-jazzy-rviz2")
    path = domain_folder() / "room.rviz"
    write_atomically(path, yaml.safe_dump(rviz_config(scenario), sort_keys=False))
    return "rviz2", "-d", str(path)


def rqt() -> Command:
    """Where there is no rqt, the same panel in a window of its own."""
    if shutil.which("rqt"):
        return "rqt", "--force-discover", "--standalone", RQT_PLUGIN
    return sys.executable, "-m", "minifleet", "gui"


def has_screen() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def rviz_config(scenario: Scenario) -> dict[str, Any]:
    """The bundled configuration, with a group for each vehicle and the whole room in view."""
    config: dict[str, Any] = yaml.safe_load((CONFIG / "rviz" / "minifleet.rviz").read_text())
    manager = config["Visualization Manager"]
    for member in scenario.members:
        group = {"Class": "rviz_common/Group", "Name": member.name, "Enabled": True}
        manager["Displays"].append(group | {"Displays": list(_displays(member))})
    left, bottom, right, top = scenario.world.extent
    view = manager["Views"]["Current"]
    view["Focal Point"].update(X=(left + right) / 2, Y=(bottom + top) / 2)
    view["Distance"] = 1.3 * max(right - left, top - bottom, 1.0)
    return config


def _displays(member: Member) -> Iterator[dict[str, Any]]:
    def display(kind: str, name: str, enabled: bool = True) -> dict[str, Any]:
        return {"Class": f"rviz_default_plugins/{kind}", "Name": name, "Enabled": enabled}

    def topic(name: str, kept: bool = False) -> dict[str, str]:
        durability = "Transient Local" if kept else "Volatile"
        return {"Value": f"/{member.name}/{name}", "Durability Policy": durability}

    description = {"Description Topic": topic("prefixed/robot_description", kept=True)}
    yield display("RobotModel", "Model") | description
    yield display("Path", "Plan") | {"Topic": topic("path", kept=True), "Color": "37; 99; 201"}
    yield display("Odometry", "Trail", enabled=False) | {"Topic": topic("odom")}
    for sensor in member.vehicle.sensors.ranges:
        yield display("Range", sensor.name) | {"Topic": topic(f"range/{sensor.name}"), **_CONE}
    if member.vehicle.sensors.camera:
        yield display("Image", f"{member.name} camera") | {"Topic": topic("overlay")}


def domain_folder() -> Path:
    return cache_dir().resolve() / f"domain_{network.domain()}"


def _missing(what: str, package: str, otherwise: str = "") -> BadInput:
    return BadInput(
        f"{what} is not installed; on Ubuntu 24.04 with ROS 2 Jazzy, `sudo apt install {package}`"
        f" and source /opt/ros/jazzy/setup.bash{otherwise}"
    )
