"""What a release stored must open whole in every later one. Never write these files anew."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.line_trials import alone, track
from minifleet.model.line_values import Keeping
from minifleet.recording.reading import Recording
from minifleet.recording.replaying import replay
from minifleet.sim.figures.lines import figures
from minifleet.sim.simulation import simulate
from minifleet.stack import topics
from minifleet.stack.vehicle.line_pilot import LINE_STATE
from minifleet.world.lap import load_lap
from minifleet.world.loading import load_world

RELEASE = Path(__file__).parent / "86aa393"


def test_a_recording_opens_whole():
    recording = Recording(RELEASE / "recording")
    lines, states, commands = recording.series("rover", LINE_STATE, topics.STATE, topics.COMMAND)
    assert (len(lines), len(states), len(commands)) == (78, 154, 78)
    assert {line.keeping for line in lines} == {Keeping.CALIBRATING, Keeping.FOLLOWING}


def test_a_recording_replays_to_the_same_poses(tmp_path):
    recording = Recording(RELEASE / "recording")
    (observer,) = replay(recording, "rover", recording.description.vehicles["rover"], tmp_path)
    assert observer.count == 154
    assert observer.largest_change < 0.002


def test_a_lap_is_raced_without_learning_it_again(tmp_path):
    path = shutil.copy(RELEASE / "lap.yaml", tmp_path)
    assert load_lap(Path(path)).length == pytest.approx(10.0558)
    racer = {"components": {"racer": {"lap_file": path}}}
    scenario = alone("line_racer", track(0), 60, racer, do="race", laps=2)
    record = simulate(replace(scenario, world=load_world("tape_track")))
    assert record.failures == []
    assert figures(record, record.tracks["a"])["lap_times"][0] < 15  # a learning lap takes 22 s
