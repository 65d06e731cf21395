"""A newcomer's slips in the files of docs/first-vehicle.md."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from minifleet import BadInput, load_scenario, load_vehicle
from minifleet.stack.composition import compose

PAGE = Path(__file__).parents[2] / "docs" / "first-vehicle.md"


def with_a_slip(folder, right, wrong):
    for text, name in re.findall(r"```yaml\n(# (\S+)\n.*?)```", PAGE.read_text(), re.S):
        (folder / name).write_text(text.replace(right, wrong))
    return folder / "docking.yaml"


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("wheelbase: 0.24", "wheelbase: 24", "cart.yaml:6: wheelbase is 69 times the length"),
        ("length: 0.35", "length: 29", "cart.yaml:12: length is 83 times"),
        ("front: 0.30, rear: 0.05", "front: 30, rear: 5", "cart.yaml:10: the body is 146 times"),
        ("mocap: {}", "mocap:", "write `mocap: {}`"),
        ("path_follower:", "pathfollower:", "cart.yaml:18: .*did you mean 'path_follower'"),
        ("do: park_bay", "do: park", "'park_bay' or 'park_here' or 'park_parallel'"),
        ("do: park_bay", "do: park_bay, sped: 1", "unknown key 'sped'; did you mean 'speed'"),
    ],
)
def test_a_slip_is_named_at_once(tmp_path, right, wrong, message):
    with pytest.raises(BadInput, match=message):
        compose(load_scenario(with_a_slip(tmp_path, right, wrong)))


@pytest.mark.parametrize(("written", "warned"), [("", True), (" null", False)])
def test_a_blank_sensor_gets_a_warning_and_null_removes_it_in_silence(
    tmp_path, caplog, written, warned
):
    with_a_slip(tmp_path, "mocap: {}", f"mocap: {{}}\n  encoder:{written}")
    assert load_vehicle(tmp_path / "cart.yaml").sensors.encoder is None
    assert ("write `encoder: {}`" in caplog.text) == warned


def imported_by(*words):
    command = [sys.executable, "-X", "importtime", "-m", "minifleet", *words]
    done = subprocess.run(command, capture_output=True, text=True)
    return done, set(re.findall(r"\| +(\w+)$", done.stderr, re.M))


def test_help_groups_the_commands_without_loading_them():
    done, modules = imported_by("--help")
    assert "Set up hardware" in done.stdout and "sweep" in done.stdout
    assert "typer" in modules and not modules & {"numpy", "pydantic"}


def test_stop_all_loads_no_numeric_library_of_ours(ros):
    done, modules = imported_by("order", "--stop-all", "--patience=0")
    assert "no vehicles are running" in done.stderr
    assert "rclpy" in modules and not modules & {"numba", "scipy", "shapely", "cv2", "matplotlib"}
