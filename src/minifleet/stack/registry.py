"""The public name of each of our components, and how a name becomes a class.

Classes are named, not imported, so that a node loads only its own code.
"""

import importlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.model.algorithm import Algorithm
from minifleet.stack.component import Component
from minifleet.stack.own_code import load_code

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
        natnet="server_bridges:NatNetBridge",
        pose="pose_bridge:PoseBridge",
        qualisys="server_bridges:QualisysBridge",
        tags="tag_bridge:TagBridge",
    ),
    "camera": _in(
        "devices",
        opencv="opencv_camera:OpenCvCamera",
        topic="topic_camera:TopicCamera",
    ),
}
"""For each device's node, the `kind`s that its block may name."""


def find_component(name: str, among: Registry, *folders: Path) -> type[Component[Any]]:
    """One of ours by its name in a registry, or yours as `module:Class` or `file.py:Class`."""
    source, _, class_name = among.get(name, name).rpartition(":")
    if not source:
        raise BadInput(f"no component is called '{name}'; {suggestion(name, among)}")
    module = importlib.import_module(source) if name in among else load_code(source, folders)
    found = getattr(module, class_name, None)
    if not (isinstance(found, type) and issubclass(found, Component | Algorithm)):
        raise BadInput(
            f"'{source}' has no component, law, planner or estimator called '{class_name}'"
        )
    if lacking := sorted(getattr(found, "__abstractmethods__", ())):
        raise BadInput(f"{class_name} in '{source}' needs the method {' and '.join(lacking)}")
    algorithm: Any = found
    return found if issubclass(found, Component) else _running(algorithm)


@cache
def _running(algorithm: Any) -> type[Component[Any]]:
    """Our component for that kind of algorithm, with the settings of both."""
    host = find_component(algorithm.node, VEHICLE)
    own, ours = algorithm.settings_type, host.settings_type
    if shared := sorted(own.model_fields.keys() & ours.model_fields.keys()):
        raise BadInput(
            f"{algorithm.node} has a setting '{shared[0]}' already; give that of"
            f" {algorithm.__name__} another name"
        )
    both = type(own.__name__, (ours, own), {"__module__": __name__})
    body = {"__module__": __name__, "algorithm_type": algorithm, "settings_type": both}
    return type(algorithm.__name__, (host,), body)
