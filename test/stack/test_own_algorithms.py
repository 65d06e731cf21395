"""A user writes only an algorithm, on the public names alone."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import minifleet
from minifleet import BadInput, load_scenario, overridden, report, simulate
from minifleet.planning.path_planner import shortest_plan
from minifleet.recording.identifying import write_trial
from minifleet.sim.simulation import Simulation
from minifleet.stack.own_code import load_code
from minifleet.stack.scenario import Event

EXAMPLES = Path(__file__).parents[2] / "examples"
FLOOR = (
    "format: 1\nbounds: [0, 0, 6, 4]\nobstacles: [{polygon: [[3, 0], [4, 0], [4, 1], [3, 1]]}]\n"
)
SCENARIO = """\
format: 1
world: floor.yaml
duration: 40
vehicles: [{name: car, vehicle: %s, start: [1, 2, 0]}]
events: [{at: 0, vehicle: car, do: go_to, pose: %s}]
"""
STEERING = """\
from minifleet import Spec, SteeringLaw
class Mine(SteeringLaw):
    def steer(self, state, path):
        return %s
"""
PLANNER = """\
from minifleet import PathPlanner
class Mine(PathPlanner):
    def plan(self, world, start, goal):
        return %s
"""
ESTIMATOR = """\
from minifleet import Estimator
class Mine(Estimator):
    speed = 0.0
    def see(self, sighting):
        self.pose = sighting.pose
    def command(self, command):
        self.speed = command.speed
    def estimate(self, now):
        return %s
"""
LINE_LAW = """\
from minifleet import LineLaw, Spec
class Gains(Spec):
    stiffness: float = 0.0
class Mine(LineLaw):
    settings_type = Gains
    def turn_rate(self, error, speed):
        return %s
"""
WAVING = """\
from minifleet import Behaviour, OrderKind
class Mine(Behaviour):
    orders = (OrderKind("wave", needs=("times",), allows=("hand",)),)
    def pursue(self, now, order):
        return self.done(f"{order.times} {order.hand}")
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("floor.yaml").write_text(FLOOR)


def lab(node, code, vehicle="race_car", goal=(3, 2, 0), **settings):
    Path("mine.py").write_text(code)
    Path("lab.yaml").write_text(SCENARIO % (vehicle, list(goal)))
    changes = {
        f"car.{node}.{name}": value for name, value in {"use": "mine.py:Mine", **settings}.items()
    }
    return overridden(load_scenario("lab.yaml"), changes)


@pytest.mark.parametrize("law", ["pure_pursuit.py:PurePursuit", "mpc.py:Mpc"])
def test_the_examples_park_a_car_through_its_cusps(law):
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    record = simulate(overridden(load_scenario("compare.yaml"), {"car.path_follower.use": law}))
    assert record.failures == []
    assert record.tracks["car"].plans[0].plan.cusps >= 1
    assert 0 < report(record)["vehicles"]["car"]["cross_track_rms"] < 0.006


def test_a_law_for_a_car_steers_a_differential_robot_that_must_turn_on_the_spot():
    code = (EXAMPLES / "pure_pursuit.py").read_text().replace("class PurePursuit", "class Mine")
    assert simulate(lab("path_follower", code, "turtlebot", (0.6, 2.8, 0))).failures == []


def test_it_is_the_users_law_that_steers_and_an_edit_is_picked_up():
    offsets = []
    for bias in ("0.00", "0.05"):  # the file keeps its size, and perhaps its time
        law = f"{bias} - 5 * path.error[0] - 1.5 * path.error[1]"
        slowly = overridden(lab("path_follower", STEERING % law), {"car.geometry.max_speed": 0.3})
        run = minifleet.arrays(simulate(slowly))
        offsets.append(np.nanmedian(run["cross_track"]))
    assert offsets == pytest.approx([0, 0.05 / 5], abs=0.003)


def test_an_edited_module_is_picked_up_too(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    for answer in ("1.0", "2.0"):
        Path("my_laws.py").write_text(STEERING % answer)
        scenario = lab("path_follower", "", use="my_laws:Mine")
        assert Simulation(scenario).node("/car/path_follower").law.steer(None, None) == float(
            answer
        )


def test_a_users_path_is_driven_forwards_and_backwards():
    record = simulate(lab("lattice_planner", PLANNER % "[start, (3.5, 2, 0), goal]"))
    assert record.failures == []
    assert record.tracks["car"].poses[:, 0].max() == pytest.approx(3.5, abs=0.05)


def test_a_users_estimator_locates_the_vehicle_and_a_dropout_still_stops_it():
    scenario = lab("observer", ESTIMATOR % "self.pose, self.speed", "turtlebot", (2, 2, 0))
    assert simulate(scenario).failures == []
    dropout = Event(at=2, vehicle="car", fault="mocap_dropout")
    blind = simulate(replace(scenario, events=(*scenario.events, dropout)))
    assert "motion capture does not see" in blind.failures[0]
    assert blind.tracks["car"].poses[-1, 0] < 1.55


@pytest.mark.parametrize(("stiffness", "keeps_the_tape"), [(110.0, True), (0.0, False)])
def test_a_users_line_law_steers_with_its_own_setting(stiffness, keeps_the_tape):
    Path("mine.py").write_text(
        LINE_LAW % "self.settings.stiffness * (error.offset + 0.1 * error.rate)"
    )
    scenario = load_scenario("follow_line")
    name = scenario.members[0].name
    changes = {
        f"{name}.line_follower.use": "mine.py:Mine",
        f"{name}.line_follower.stiffness": stiffness,
    }
    simulation = Simulation(overridden(scenario, changes))
    simulation.run_for(15)
    assert (simulation.node(f"/{name}/line_follower").keeper.searches == 0) == keeps_the_tape


@pytest.mark.parametrize(
    ("node", "code", "message"),
    [
        ("path_follower", STEERING % "None", "Mine.steer returned None; it must return an angle"),
        ("path_follower", STEERING % "float('nan')", "Mine.steer returned nan"),
        ("lattice_planner", PLANNER % "None", "Mine found no way"),
        ("lattice_planner", PLANNER % "'left'", "must return poses of 3 numbers"),
        ("lattice_planner", PLANNER % "[start, (2, 2, 0)]", "misses the goal"),
        ("lattice_planner", PLANNER % "[start, (2, 2.5, 0), goal]", "slides sideways"),
        ("lattice_planner", PLANNER % "[start, (1, 2, 1), start, goal]", "more than max_steer"),
        ("lattice_planner", PLANNER % "[start, (7, 2, 0), goal]", "touches an obstacle or a wall"),
        (
            "observer",
            ESTIMATOR % "self.pose",
            "must return a pose of 3 finite numbers, and a speed",
        ),
    ],
)
def test_a_wrong_answer_is_named_and_nothing_moves(node, code, message):
    simulation = Simulation(lab(node, code))
    try:
        said = simulation.finish().failures[0]
    except minifleet.JobFailed as refusal:
        said = str(refusal)
    assert message in said
    assert simulation.node("/simulator").vehicles["car"].plant.pose[0] == 1


@pytest.mark.parametrize(
    ("node", "code", "message"),
    [
        ("path_follower", STEERING.replace("def steer", "def stear") % 0, "needs the method steer"),
        ("parking", STEERING % 0, "runs in the component 'path_follower', not 'parking'"),
        (
            "path_follower",
            STEERING % 0 + "class Own(Spec):\n    creep: float = 1\nMine.settings_type = Own\n",
            "has a setting 'creep' already",
        ),
    ],
)
def test_a_wrong_class_is_refused_before_the_run(node, code, message):
    with pytest.raises(BadInput, match=message):
        Simulation(lab(node, code))


def waving(arguments):
    Path("mine.py").write_text(WAVING)
    own = "race_car, with: {components: {waver: {use: 'mine.py:Mine'}}}"
    text = (SCENARIO % (own, "POSE")).replace("go_to, pose: POSE", f"wave, {arguments}")
    Path("lab.yaml").write_text(text)
    return simulate(load_scenario("lab.yaml")).orders[0].outcome.message


def test_an_own_order_has_own_arguments(caplog):
    assert waving("times: 3, hand: left") == "3 left"
    assert waving("times: [1, 2]") == "(1, 2) 0"
    with pytest.raises(BadInput, match=r"lab.yaml:5: wave needs 'times'"):
        waving("hand: left")
    assert waving("times: 3, hands: left") == "3 0"
    assert "wave lists no argument 'hands'; did you mean 'hand'?" in caplog.text
    Path("lab.yaml").write_text(Path("lab.yaml").read_text().replace("wave, times: 3", "unpark"))
    with pytest.raises(BadInput, match="unpark lists no argument 'hands'"):
        simulate(load_scenario("lab.yaml"))


@pytest.mark.parametrize("path", ["[start]", "[start, goal]"])
def test_a_users_planner_may_find_that_the_vehicle_is_there_already(path):
    scenario = lab("lattice_planner", PLANNER % path)
    planner = load_code("mine.py", []).Mine(scenario.members[0].vehicle, minifleet.Spec())
    assert shortest_plan(planner, scenario.world, (1, 2, 0), [(1, 2, 0)])[1].length == 0


def test_the_test_drive_finds_the_files_beside_its_scenario(tmp_path):
    lab("path_follower", STEERING % 0)
    own = "race_car, with: {components: {path_follower: {use: 'mine.py:Mine'}}}"
    Path("lab.yaml").write_text(SCENARIO % (own, [3, 2, 0]))
    write_trial(load_scenario("lab.yaml"), "car", trial := tmp_path / "out" / "trial.yaml")
    assert type(Simulation(load_scenario(trial)).node("/car/path_follower").law).__name__ == "Mine"
