"""A short walk through our libraries. `.ci/lowest` repeats it on their lowest versions."""

import importlib
import pkgutil
import re
import tomllib
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import minifleet
from minifleet.ros.network import ros_is_installed
from minifleet.ui.cli import build_app

ROOT = Path(__file__).parents[1]
FROM_UBUNTU = {  # rosdep's key for each library whose version in Ubuntu 24.04 will do
    "matplotlib": "matplotlib",
    "numpy": "numpy",
    "opencv-python-headless": "opencv",
    "pillow": "pil",
    "platformdirs": "platformdirs",
    "pyserial": "serial",
    "python-dateutil": "dateutil",
    "PyYAML": "yaml",
    "scipy": "scipy",
    "shapely": "shapely",
    "transforms3d": "transforms3d",
}


def run(*words):
    result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_the_colcon_route_installs_every_library_and_keeps_ubuntus_numpy():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    by_pip = (ROOT / "requirements-jazzy.txt").read_text().splitlines()
    by_rosdep = re.findall(r"<exec_depend>python3-(.*)<", (ROOT / "package.xml").read_text())
    for line in wanted:
        name = re.match(r"[\w.-]+", line)[0]
        if not name.startswith(("ros-", "PySide6")):  # ROS itself, and rqt has its own Qt
            assert FROM_UBUNTU.get(name) in by_rosdep or line in by_pip, line
    assert "numpy<2" in by_pip


def test_every_module_can_be_imported():
    for module in pkgutil.walk_packages(minifleet.__path__, "minifleet."):
        if module.name.endswith(("__main__", "rqt_plugin", "launching", "launch.description")):
            continue
        try:
            importlib.import_module(module.name)
        except ModuleNotFoundError:
            assert not ros_is_installed(), module.name


def test_every_command_has_its_help():
    for name in typer.main.get_command(build_app()).commands:
        assert "Usage" in run(name, "--help")


def test_a_run_is_drawn_recorded_exported_and_plotted(tmp_path):
    run("sim", "approach", "--record", "--out", tmp_path)
    run("csv", "export", tmp_path, "--out", tmp_path / "tables")
    run("plot", tmp_path, "--out", tmp_path / "plot.png")
    for name in ("run.png", "run.gif", "plot.png", "tables/rover.readings.csv"):
        assert (tmp_path / name).stat().st_size > 1000


@pytest.mark.parametrize("scenario", ["lane_following", "loading_bay"])
def test_the_camera_car_and_the_truck_set_off(scenario):
    from minifleet.sim.lockstep import Lockstep

    room = Lockstep(minifleet.load_scenario(scenario))
    room.run_for(3)
    (vehicle,) = room.node("/simulator").vehicles.values()
    assert vehicle.plant.motors[0].rolled > 0.2
