import json
import runpy
import sys
from pathlib import Path

import pytest
from PIL import Image

from minifleet.ui.cli import main

TO_THE_BAY = ["--start=1.03,1.47,0.3", "--goal=4,5.88,-1.570796"]


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    """Runs the command, and gives its exit status and what it said."""
    monkeypatch.chdir(tmp_path)

    def run(*options, vehicle="lego_truck", world="yard"):
        files = ["--vehicle", vehicle, "--world", world, "--out", "plan.json"]
        monkeypatch.setattr(sys, "argv", ["minifleet", "plan", *files, *options])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return run


def test_it_writes_the_plan_and_its_picture(plan):
    status, said = plan(
        *TO_THE_BAY, "--plot", "plan.png", "--for-driving", "--set", "steering_margin=0.6"
    )
    written = json.loads(Path("plan.json").read_text())
    assert status == 0
    assert f"{written['length']:.3f} m" in said
    assert (written["samples"][-1]["x"], written["samples"][-1]["y"]) == pytest.approx((4, 5.88))
    assert max(abs(sample["steer"]) for sample in written["samples"]) <= 0.6 * 0.785
    assert Image.open("plan.png").width > 500


def test_a_tpcap_case_brings_its_own_query(plan):
    Path("case.csv").write_text("0,0,0,12,0,0,0")
    assert plan(vehicle="tpcap_car", world="case.csv")[0] == 0
    assert json.loads(Path("plan.json").read_text())["length"] == pytest.approx(12)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (TO_THE_BAY[:1], 2, "no goal of its own"),
        ([*TO_THE_BAY, "--start=1,two,3"], 2, "--start is '1,two,3'"),
        ([*TO_THE_BAY, "--goal=1,2"], 2, "--goal: [1.0, 2.0] is not a pose"),
        ([*TO_THE_BAY, "--timeout=0"], 2, "above zero"),
        ([*TO_THE_BAY, "--set", "cusp_penality=1"], 2, "did you mean 'cusp_penalty'"),
        ([*TO_THE_BAY, "--start=4,2.5,0"], 1, "at the start"),
        ([*TO_THE_BAY, "--goal=4,2.5,0"], 1, "at the goal"),
        ([*TO_THE_BAY, "--timeout=0.0001"], 1, "no plan was found within"),
    ],
)
def test_each_failure_has_its_message_and_leaves_the_old_plan(plan, options, status, message):
    Path("plan.json").write_text("old")
    given, said = plan(*options)
    assert given == status
    assert message in said
    assert Path("plan.json").read_text() == "old"


def test_the_example_finds_the_cheapest_bay(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "plan_parking.py"))
    assert "bay_3 is the cheapest" in capsys.readouterr().out
