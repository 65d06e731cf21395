from minifleet.model.vehicle import load_vehicle
from minifleet.sim.experiments import tuning
from stage import minifleet

SLACK = """format: 1
world: tape_track
duration: 8
vehicles:
  - name: a
    vehicle: line_racer
    start: [0, 0, 0]
    with: {components: {line_follower: {speed: 0.3, pid: {kp: 50, ki: 0, kd: 10}}}}
events: [{at: 0, vehicle: a, do: follow_line}]
"""


def test_tune_writes_a_vehicle_with_stiffer_gains(tmp_path):
    (tmp_path / "slack.yaml").write_text(SLACK)
    run = minifleet("tune", "slack.yaml", "--seeds=1", "--rounds=1", "--processes=2", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert load_vehicle(tmp_path / "a_tuned.yaml").components["line_follower"]["pid"]["kp"] > 60
    again = minifleet("tune", "slack.yaml", cwd=tmp_path)
    assert again.returncode == 2 and "a_tuned.yaml exists" in again.stderr


def test_tune_says_when_there_is_nothing_to_tune():
    run = minifleet("tune", "loading_bay")
    assert run.returncode == 2 and "no line_follower" in run.stderr


def test_clean_runs_are_no_failure_however_many_seeds_add_up(monkeypatch, tmp_path):
    (file := tmp_path / "slack.yaml").write_text(SLACK)
    study = tuning.plan_study(str(file), None, tuning.Goal.SPEED)
    monkeypatch.setattr(tuning.Workers, "map", lambda _, job, trials, done: [3.0] * len(trials))
    assert tuning.tune(study, 60, 1, 1, print).costs == (3, 3)
