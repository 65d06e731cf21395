"""What launch files ask for. Those tests that need `ros2 launch` itself skip where it is absent."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from minifleet.errors import BadInput
from minifleet.files.document import write_yaml
from minifleet.ros import network
from minifleet.ros.launch.combination import load_combined
from minifleet.ros.launch.requests import ARGUMENTS, Request, deployment_for, ros_arguments
from minifleet.stack.scenario import Backend
from stage import minifleet

LAUNCH = Path(__file__).parents[2] / "launch"
USUAL = {
    path.name.removesuffix(".launch.py"): path.read_text().split('describe("')[1].split('"')[0]
    for path in LAUNCH.glob("*.launch.py")
    if path.name != "fleet.launch.py"
}


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MINIFLEET_CACHE", str(tmp_path / "cache"))


def request(usual="", **given):
    defaults = {name: default for name, (default, _) in ARGUMENTS.items()}
    return Request(usual, {"scenario": "", **defaults, **given})


def in_the_yard(path, name, start, **more):
    vehicles = [{"name": name, "vehicle": "lego_truck", "start": start}]
    events = [{"at": 0, "vehicle": name, "do": "park_bay"}]
    data = {"format": 1, "world": "yard", "duration": 60, "vehicles": vehicles, "events": events}
    write_yaml(path, data | more)
    return request(scenario=str(path))


def test_the_bundled_vehicles_launch_files_meet_in_the_hall():
    scenario = deployment_for([request(usual) for usual in USUAL.values()]).scenario
    assert sorted(member.vehicle.name for member in scenario.members) == sorted(USUAL)
    assert len({event.vehicle for event in scenario.events}) == len(USUAL)
    pair = deployment_for([request(USUAL["lego_truck"]), request(USUAL["ev3_rover"])])
    nodes = [node for process in pair.processes() for node in process.nodes]
    assert [nodes.count(n) for n in ("/truck/driver", "/rover/driver", "/director")] == [1, 1, 1]


def test_scenarios_of_one_world_are_combined_for_every_process(tmp_path):
    first = in_the_yard(tmp_path / "a.yaml", "a", [1, 1.5, 0])
    second = in_the_yard(tmp_path / "b.yaml", "b", [3, 1.5, 0], duration=90)
    for process in deployment_for([first, second]).processes():
        scenario = load_combined(process.command[3])
        assert ([e.vehicle for e in scenario.events], scenario.duration) == (["a", "b"], 90)


@pytest.mark.parametrize(
    ("name", "start", "more", "reason"),
    [
        ("a", [3, 1.5, 0], {}, "both have something called a"),
        ("b", [1.3, 1.5, 0], {}, "a and b start in the same place"),
        ("b", [1, 1.5, 0], {"world": "wall"}, r"worlds differ \(yard.yaml, wall.yaml\)"),
        ("b", [3, 1.5, 0], {"mocap": {"kind": "natnet"}}, "`mocap` blocks differ"),
    ],
)
def test_scenarios_that_cannot_share_a_room_are_refused(tmp_path, name, start, more, reason):
    first = in_the_yard(tmp_path / "a.yaml", "a", [1, 1.5, 0])
    with pytest.raises(BadInput, match=reason):
        deployment_for([first, in_the_yard(tmp_path / "b.yaml", name, start, **more)])


def test_one_room_has_one_back_end_and_a_scenario_is_not_handed_on_to_the_next_file():
    with pytest.raises(BadInput, match="one `backend`"):
        deployment_for([request("loading_bay"), request("race", backend="hardware")])
    truck = request("loading_bay", scenario="parallel_park")
    assert request("race", scenario="parallel_park").after([truck]).scenario == "race"


def test_the_ros_arguments_carry_the_parameter_file_and_gazebos_clock(tmp_path):
    with pytest.raises(BadInput, match="there is no file"):
        ros_arguments([request(params_file=str(tmp_path / "gains.yaml"))], Backend.SIM)
    (tmp_path / "gains.yaml").touch()
    arguments = ros_arguments([request(params_file=str(tmp_path / "gains.yaml"))], Backend.GAZEBO)
    assert arguments == ["-p", "use_sim_time:=true", "--params-file", str(tmp_path / "gains.yaml")]


def test_a_second_room_in_the_same_domain_is_refused(ros, tmp_path):
    with network.claim_room():
        done = minifleet("run", "loading_bay", "--out", tmp_path)
    assert (done.returncode, "a room is already running" in done.stderr) == (2, True)
    network.claim_room().close()


BOTH = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription, TimerAction

def generate_launch_description():
    own = ExecuteProcess(cmd=["sh", "-c", "echo [$FASTRTPS_DEFAULT_PROFILES_FILE]"], output="both")
    names = "lego_truck", "ev3_rover"
    files = [IncludeLaunchDescription("%s/" + name + ".launch.py") for name in names]
    return LaunchDescription([*files, TimerAction(period=0.5, actions=[own])])
"""


@pytest.mark.skipif(not find_spec("ros2launch"), reason="`ros2 launch` has no wheel")
def test_under_ros2_launch_two_files_share_a_room_and_a_bad_parameter_ends_it(
    ros, tmp_path, monkeypatch
):
    monkeypatch.delenv("FASTRTPS_DEFAULT_PROFILES_FILE", raising=False)
    (tmp_path / "both.launch.py").write_text(BOTH % LAUNCH)
    write_yaml(
        tmp_path / "gains.yaml", {"/truck/path_follower": {"ros__parameters": {"sideways": -1.0}}}
    )
    arguments = [
        tmp_path / "both.launch.py",
        "processes:=vehicle",
        f"params_file:={tmp_path}/gains.yaml",
    ]
    command = [
        sys.executable,
        "-c",
        "from ros2cli.cli import main; exit(main())",
        "launch",
        *arguments,
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    for words in (
        "one room with truck, rover",
        "greater than 0",
        "/truck could not start",
        "] []",
    ):
        assert words in done.stdout + done.stderr
    assert done.stdout.count("process started") == 5  # room, truck, rover, display and the user's
