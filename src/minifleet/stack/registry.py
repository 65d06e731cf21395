"""The public name of each of our components, and how a name becomes a class.

Classes are named, not imported, so that a node loads only its own code.
"""

import importlib
import importlib.util
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.stack.component import Component

Registry = Mapping[str, str]  # from a public name to `module:Class`


def _in(package: str, **classes: str) -> dict[str, str]:
    return {name: f"minifleet.stack.{package}.{where}" for name, where in classes.items()}


VEHICLE = _in(
    "vehicle",
    arbiter="arbiter:Arbiter",
    lane_follower="lane_follower:LaneFollower",
    lattice_planner="lattice_planner:LatticePlanner",
    line_follower="line_follower:LineFollower",
    lot_parking="lot_parking:LotParking",
    navigation="parking:Navigation",
    observer="observer:Observer",
    parking="parking:ParkingNode",
    path_follower="path_follower:PathFollower",
    platoon="platoon:Platoon",
    racer="racer:Racer",
    range_observer="range_observer:RangeObserver",
    road_driver="road_driver:RoadDriver",
    router="router:Router",
    rover="rover:Rover",
    trial_driver="trial_driver:TrialDriver",
)
"""What a vehicle file's `components` may list."""

ROOM = _in(
    "room",
    director="director:Director",
    dispatcher="dispatcher:Dispatcher",
    lot_keeper="lot_keeper:LotKeeper",
    road_office="road_office:RoadOffice",
)

DEVICES = {
    "driver": _in(
        "devices",
        arduino="arduino_driver:ArduinoDriver",
        ev3="ev3_driver:Ev3Driver",
        ros="ros_driver:RosDriver",
        stm32="stm32_driver:Stm32Driver",
    ),
    "mocap_bridge": _in(
        "devices",
        natnet="natnet_bridge:NatNetBridge",
        pose="pose_bridge:PoseBridge",
        qualisys="qualisys_bridge:QualisysBridge",
        tags="tag_bridge:TagBridge",
    ),
    "camera": _in(
        "devices",
        opencv="opencv_camera:OpenCvCamera",
        topic="topic_camera:TopicCamera",
    ),
}
"""For each device's node, the `kind`s that its block may name."""


def find_component(name: str, among: Registry, folder: Path = Path()) -> type[Component[Any]]:
    """One of ours by its name in a registry, or yours as `module:Class` or `file.py:Class`."""
    source, _, class_name = among.get(name, name).rpartition(":")
    if not source:
        raise BadInput(f"no component is called '{name}'; {suggestion(name, among)}")
    try:
        module = (
            _load_file(folder / source)
            if source.endswith(".py")
            else importlib.import_module(source)
        )
    except (ImportError, OSError, SyntaxError) as error:
        raise BadInput(f"cannot import '{source}': {error}") from None
    found = getattr(module, class_name, None)
    if not (isinstance(found, type) and issubclass(found, Component)):
        raise BadInput(f"'{source}' has no Component called '{class_name}'")
    return found


def _load_file(path: Path) -> ModuleType:
    key = str(path.resolve())
    if key not in sys.modules:
        spec = importlib.util.spec_from_file_location(key, path)
        assert spec and spec.loader  # there is always a loader for .py
        sys.modules[key] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[key])
        except BaseException:
            del sys.modules[key]
            raise
    return sys.modules[key]
