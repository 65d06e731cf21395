import importlib.util
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from minifleet.errors import BadInput
from minifleet.ros.launch import programs
from minifleet.ros.launch.deployment import Deployment
from minifleet.ros.launch.requests import Request, windows
from minifleet.stack.scenario import Backend, load_scenario


@pytest.fixture(autouse=True)
def install(tmp_path, monkeypatch):
    """Nothing is installed, until this is called with a program's place."""
    for name, value in {"PATH": "bin", "AMENT_PREFIX_PATH": "", "MINIFLEET_CACHE": "cache"}.items():
        monkeypatch.setenv(name, str(tmp_path / value))

    def put(place):
        (tmp_path / place).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / place).touch(0o755)

    return put


def test_without_gazebo_it_says_what_to_install():
    with pytest.raises(BadInput, match="apt install ros-jazzy-ros-gz"):
        Deployment(load_scenario("loading_bay"), Backend.GAZEBO).processes()


def test_gazebo_and_its_bridge_start_on_the_exported_files_and_on_loopback(install):
    install("bin/gz")
    install("lib/ros_gz_bridge/parameter_bridge")
    gazebo, bridge, *_ = Deployment(load_scenario("loading_bay"), Backend.GAZEBO).processes()
    world = next(word for word in gazebo.command if word.endswith(".sdf"))
    assert ElementTree.parse(world).find("world/model[@name='truck']") is not None
    assert "/truck/gazebo/pose" in Path(bridge.command[-1].partition(":=")[2]).read_text()
    assert all(p.vital and "GZ_IP=127.0.0.1" in p.command for p in (gazebo, bridge))


def test_what_gazebo_cannot_play_is_refused_with_its_line():
    with pytest.raises(BadInput, match=r"overtaking.yaml:\d+: in Gazebo a prop cannot move"):
        Deployment(load_scenario("overtaking"), Backend.GAZEBO).processes()


def test_launch_arguments_open_rviz_and_rqt(install):
    scenario, both = (
        Deployment(load_scenario("overtaking")),
        [Request("", {"rviz": "True", "gui": "true"})],
    )
    assert windows([Request("", {"rviz": "false", "gui": "false"})], scenario) == []
    with pytest.raises(BadInput, match="ros-jazzy-rviz2"):
        windows(both, scenario)
    install("bin/rviz2")
    assert windows(both, scenario)[1].command[-2:] == ("minifleet", "gui")
    install("bin/rqt")
    rviz, rqt = windows(both, scenario)
    manager = yaml.safe_load(Path(rviz.command[-1]).read_text())["Visualization Manager"]
    cone = next(each for each in manager["Displays"][-1]["Displays"] if each["Name"] == "us_front")
    assert cone["Topic"]["Value"] == "/car/range/us_front"
    assert int(cone["Color"].split(";")[2]) < 100  # on a floor that is nearly white
    declared = ElementTree.parse(Path(__file__).parents[2] / "plugin.xml").find("class").get("type")
    assert rqt.command[-1] == declared == programs.RQT_PLUGIN
    assert importlib.util.find_spec(declared.rpartition(".")[0])
