import csv
import math
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import stats

import minifleet
from minifleet.sim.experiments.summary import student, wilson
from stage import MINIFLEET, wait_until
from stage import minifleet as command

LAB = """\
format: 1
world: yard
duration: 20
vehicles: [{name: car, vehicle: turtlebot, start: [1, 1, 0]}]
events: [{at: 0, vehicle: car, do: go_to, pose: [1.5, 1, 0]}]
"""
LAWS = """\
import os
from minifleet import SteeringLaw
class Raises(SteeringLaw):
    def steer(self, state, path):
        return 1 / 0
class Dies(SteeringLaw):
    def steer(self, state, path):
        os._exit(9)
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab.yaml").write_text(LAB)


def rows(path="out/runs.csv"):
    return list(csv.DictReader(Path(path).read_text().splitlines())) if Path(path).exists() else []


def in_a_thread(seeds, settings=None, **options):
    with ThreadPoolExecutor(1) as executor:
        return minifleet.sweep("lab.yaml", seeds, settings, executor=executor, **options)


def test_the_command_compares_controllers_and_survives_those_that_crash():
    Path("laws.py").write_text(LAWS)
    laws = "car.path_follower.use=laws.py:Dies,path_follower,laws.py:Raises"
    done = command("sweep", "lab.yaml", "--seeds=1", "--set", laws, "--out=out")
    assert done.returncode == 0, done.stderr
    dies, ours, raises = rows()
    assert (dies["ok"], dies["message"]) == ("False", "crashed: its process died")
    assert "ZeroDivisionError" in raises["message"] and "laws.py:5" in raises["message"]
    keys = "car.path_follower.use", "seed", "vehicle", "ok", "contacts"
    assert [ours[key] for key in keys] == ["path_follower", "0", "car", "True", "0"]
    assert 0 < float(ours["cross_track_rms"]) <= float(ours["cross_track_max"]) < 0.02
    assert "1/1" in done.stdout and Path("out/sweep.png").stat().st_size > 5000


def test_after_ctrl_c_it_goes_on_where_it_was():
    words = [*MINIFLEET, "sweep", "lab.yaml", "--seeds=5000", "--out=out", "--processes=1"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as running:
        wait_until(rows)
        running.send_signal(signal.SIGINT)
        assert "run it again with --out out" in running.communicate()[1]
    kept, counts = rows(), []
    assert running.returncode == 130
    in_a_thread(len(kept) + 2, out="out", progress=lambda done, _: counts.append(done))
    assert counts == [len(kept), len(kept) + 1, len(kept) + 2]
    assert rows()[: len(kept)] == kept


def test_a_sweep_that_is_killed_leaves_no_worker_behind():
    words = [*MINIFLEET, "sweep", "lab.yaml", "--seeds=5000", "--out=out", "--processes=1"]
    with subprocess.Popen(words) as running:
        wait_until(rows)
        children = psutil.Process(running.pid).children()
        running.kill()

    def ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert children
    wait_until(lambda: all(map(ended, children)))


def test_every_combination_is_the_run_that_simulate_gives():
    settings = {
        "car.geometry.max_speed": np.array([0.1, 0.2]),
        "car.really.link.delay": [0.02, 0.1],
    }
    result = in_a_thread([7], settings)
    changes = {"car.geometry.max_speed": 0.2, "car.really.link.delay": 0.1}
    alone = minifleet.simulate(
        minifleet.overridden(minifleet.load_scenario("lab.yaml"), changes), 7
    )
    assert len({row["duration"] for row in result.runs}) == len(result.summary) == 4
    assert result.runs[-1]["duration"] == pytest.approx(alone.duration)
    assert result.runs[0]["time"] > 1.2 * result.runs[2]["time"]


def test_runs_of_something_else_are_neither_mixed_in_nor_lost():
    in_a_thread(1, out="out")
    before = rows()
    with pytest.raises(minifleet.BadInput, match="other columns"):
        in_a_thread(1, {"car.motors.lag": [0.2]}, out="out")
    with pytest.raises(minifleet.BadInput, match="--conditions has changed"):
        in_a_thread(1, out="out", conditions="rough")
    Path("lab.yaml").write_text(LAB.replace("1.5", "1.6"))
    with pytest.raises(minifleet.BadInput, match="the scenario has changed"):
        in_a_thread(1, out="out")
    assert rows() == before


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cat.parking.patience", "did you mean 'car'"),
        ("car.pathfollower.creep", "did you mean 'path_follower'"),
        ("car.path_follower.creap", "--set: unknown key 'creap'; did you mean 'creep'"),
        ("car.path_follower.creep", "--set: creep is 2"),
        ("car.creep", "write it as car.COMPONENT.SETTING"),
    ],
)
def test_a_wrong_setting_is_refused_before_any_run(name, message):
    with pytest.raises(minifleet.BadInput, match=message):
        in_a_thread(1, {name: [0.5, 2]}, out="out")
    assert not Path("out").exists()


def test_the_intervals_are_scipys():
    values = [1.0, 2.5, 2.0, 4.0]
    assert student(values)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    for successes in (0, 7, 20):
        theirs = stats.binomtest(successes, 20).proportion_ci(method="wilson")
        assert wilson(successes, 20)[1:] == pytest.approx(theirs, abs=1e-9)


def test_the_report_measures_the_truth_against_the_plan():
    """Markers that sit 10 mm to the left make the vehicle drive that far to the right, unawares."""
    changes = {"car.really.sensors.mocap.bodies": [{"offset": [0, 0.01, 0]}]}
    record = minifleet.simulate(minifleet.overridden(minifleet.load_scenario("lab.yaml"), changes))
    run, figures = minifleet.arrays(record), minifleet.report(record)["vehicles"]["car"]
    assert np.nanmean(run["cross_track"]) == pytest.approx(-0.01, abs=0.003)
    assert figures["cross_track_rms"] == pytest.approx(0.01, abs=0.003)
    assert 0 < figures["heading_error_rms"] < math.radians(3)
    assert len({len(column) for column in run.values()}) == 1
    assert minifleet.picture(record)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["follow_line", "lane_following"])
def test_the_report_measures_tape_and_lanes_too(name):
    record = minifleet.simulate(replace(minifleet.load_scenario(name), duration=6))
    (figures,) = minifleet.report(record)["vehicles"].values()
    known = figures.get("line_offset_rms") or figures["lane_offset_rms"]
    assert figures["cross_track_rms"] == pytest.approx(known, abs=0.004)
    assert figures["heading_error_rms"] < 0.2 and figures["steering_effort"] > 0


@pytest.mark.parametrize(
    ("old", "new", "what"),
    [("0.019", "0.03", "tape"), ("one_way: false", "one_way: true", "graph")],
)
def test_a_change_to_the_tape_or_its_graph_counts_as_another_world(old, new, what):
    edges = "[{between: [a, b], one_way: false}]"
    world = f"format: 1\ngraph: {{width: 0.019, nodes: {{a: [1, 1], b: [3, 1]}}, edges: {edges}}}"
    Path("lab.yaml").write_text(LAB.replace("yard", "floor.yaml"))
    Path("floor.yaml").write_text(world)
    in_a_thread(1, out="out")
    Path("floor.yaml").write_text(world.replace(old, new))
    with pytest.raises(minifleet.BadInput, match=f"the {what} has changed"):
        in_a_thread(1, out="out")


def test_the_report_measures_the_tape_from_the_tractor_and_not_from_its_trailer():
    scenario = minifleet.load_scenario(Path(__file__).parents[1] / "cases/line_car/scenario.yaml")
    body = {"front": 0.1, "rear": 0.04, "width": 0.13}
    trailer = {"hitch_offset": 0.06, "length": 0.25, "max_angle": 1.2, "body": body}
    scenario = minifleet.overridden(scenario, {"v.geometry.trailers": [trailer]})
    found = minifleet.report(minifleet.simulate(replace(scenario, duration=25)))["vehicles"]["v"]
    assert found["share_on_line"] == 1
    assert max(found["line_offset_rms"], found["cross_track_rms"]) < 0.01
