import csv
import json
import subprocess
import sys

import numpy as np
from PIL import Image

from stage import minifleet


def test_sim_leaves_a_report_a_truth_table_and_pictures_and_repeats_exactly(tmp_path):
    done = minifleet("sim", "loading_bay", "--seed", 4, "--out", tmp_path / "first")
    assert (done.returncode, "mm sideways" in done.stdout) == (0, True), done.stderr
    report = json.loads((tmp_path / "first" / "report.json").read_text())
    assert report["orders"][0]["outcome"] == "succeeded"
    assert report["vehicles"]["truck"]["parked_in"].startswith("bay")
    truth = (tmp_path / "first" / "truth.csv").read_text()
    header, *rows = csv.reader(truth.splitlines())
    assert header == ["t", "vehicle", "x", "y", "heading", "speed", "steer", "hitch1", "hitch2"]
    assert np.diff([float(row[0]) for row in rows]).max() < 0.0501
    with Image.open(tmp_path / "first" / "run.gif") as animation:
        assert animation.n_frames > 50
    assert (tmp_path / "first" / "run.png").stat().st_size > 10_000

    for seed, same in ((4, True), (5, False)):
        minifleet("sim", "loading_bay", "--seed", seed, "--out", tmp_path / "next", "--no-pictures")
        assert ((tmp_path / "next" / "truth.csv").read_text() == truth) is same


def scenario(folder, world="yard", start="[1, 1.5, 0]", order="do: park_bay", duration=200):
    (folder / "lab.yaml").write_text(
        f"format: 1\nworld: {world}\nduration: {duration}\n"
        f"vehicles: [{{name: truck, vehicle: lego_truck, start: {start}}}]\n"
        f"events: [{{at: 0, vehicle: truck, {order}}}]\n"
    )
    return folder / "lab.yaml"


def test_an_order_that_runs_out_of_time_exits_with_1(tmp_path):
    done = minifleet("sim", scenario(tmp_path, duration=3), "--out", tmp_path, "--no-pictures")
    assert done.returncode == 1
    assert "not done after the scenario's 3 s" in done.stderr


def test_bad_input_exits_with_2_and_one_line(tmp_path):
    done = minifleet("sim", scenario(tmp_path, start="[4, 2.5, 0]"), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert not (tmp_path / "out").exists()


def test_the_truck_crosses_the_depot_on_a_plan_that_the_checker_accepts(tmp_path, shared):
    depot = shared / "data" / "nav2" / "depot.yaml"
    file = scenario(tmp_path, depot, "[3, 3, 0]", "do: go_to, pose: [27, 12, 3.14]", duration=300)
    done = minifleet("sim", file, "--out", tmp_path, "--no-pictures")
    assert done.returncode == 0, done.stderr
    plan = tmp_path / "plans" / "truck_1.json"
    first = json.loads(plan.read_text())["samples"][0]
    start = [first["x"], first["y"], first["heading"], *first["hitch"]]
    assert np.allclose(start, [3, 3, 0, 0, 0], atol=0.01)
    checker = [
        sys.executable,
        shared / "tools" / "check_plan.py",
        shared / "examples/vehicles/lego_truck.yaml",
    ]
    ends = [f"--start={','.join(map(str, start))}", "--goal=27,12,3.14"]
    verdict = subprocess.run([*checker, depot, plan, *ends], capture_output=True, text=True)
    assert verdict.stdout.startswith("valid"), verdict.stdout + verdict.stderr
