import math
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.lap_bound import fastest_lap
from benchmarks.line_trials import alone, track
from benchmarks.usual_work import identified
from minifleet.errors import BadInput
from minifleet.sim.figures.lines import figures
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack.scenario import Conditions, Event
from minifleet.world.lap import load_lap
from minifleet.world.lines import LineEntry

ANGLES = np.linspace(0, math.tau, 400) + 1.0
SHAPES = {
    "eight": {"points": np.column_stack([1.5 * np.sin(ANGLES), 0.8 * np.sin(2 * ANGLES)]).tolist()},
    "oval": {"points": [(0, 0), (2.5, 0), (2.5, 1), (0, 1), (0, 0)], "radius": 0.5},
    "square": {"points": [(0, 0), (1.8, 0), (1.8, 1.8), (0, 1.8), (0, 0)], "radius": 0.4},
}


def race(line, laps=3, **settings):
    return alone("line_racer", line, 120, {"components": {"racer": settings}}, do="race", laps=laps)


def laps_of(record):
    return figures(record, record.tracks["a"])["lap_times"]


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    path = tmp_path_factory.mktemp("lap") / "lap.yaml"
    simulation = Simulation(race(track(6), lap_file=str(path)), seed=6)
    bound = fastest_lap(track(6), simulation.node("/simulator").vehicles["a"].plant)
    return simulation.finish(), bound, path


def test_the_learnt_lap_is_near_the_fastest_possible(learnt):
    record, bound, _ = learnt
    first, _, last = laps_of(record)
    assert record.failures == []
    assert figures(record, record.tracks["a"])["share_on_line"] == 1
    assert last < 0.4 * first
    assert bound < last < 1.2 * bound


def test_the_saved_lap_has_the_shape_of_the_tape(learnt):
    lap, course = load_lap(learnt[2]), track(6).course
    assert lap.length == pytest.approx(course.length, rel=0.1)
    shares = np.linspace(0, 0.95, 50)
    true = np.interp(shares * course.length + 0.11, course.stations, course.headings)
    assert np.std(lap.heading(shares * lap.length) - true) < 0.08


def test_another_racer_finds_its_place_on_a_saved_lap_without_learning(learnt):
    scenario = race(track(6), laps=2, lap_file=str(learnt[2]))
    elsewhere = replace(scenario.members[0], start=tuple(track(6).course.pose(4.0)))
    first, second = laps_of(simulate(replace(scenario, members=(elsewhere,)), seed=7))
    assert first < 0.7 * laps_of(learnt[0])[0]
    assert second < 1.2 * laps_of(learnt[0])[-1]


def test_the_lap_of_another_track_is_not_raced_and_not_overwritten(learnt):
    before = learnt[2].read_text()
    record = simulate(race(track(3), lap_file=str(learnt[2])), seed=3)
    assert record.failures == []
    assert laps_of(record)[-1] < 9
    assert learnt[2].read_text() == before


def test_when_it_loses_its_place_it_follows_the_line_and_finds_it_again():
    simulation = Simulation(race(track(0), laps=5))
    simulation.run_for(34)
    racer = simulation.node("/a/racer").race
    assert racer.stage == "racing"
    racer.filter.state[0] += 1.0
    record = simulation.finish()
    assert record.failures == []
    assert racer.places_lost == 1
    assert len(laps_of(record)) == 5
    assert max(laps_of(record)[1:3]) > 10 > laps_of(record)[-1]


def test_laps_that_only_odometry_has_counted_are_no_success():
    simulation = Simulation(race(track(0), laps=3))
    simulation.run_for(34)
    racer = simulation.node("/a/racer").race
    racer.filter.state[0] += 1.0
    racer._background = lambda job: Future()  # so it never finds its place again
    (failure,) = simulation.finish().failures
    assert "cannot count its laps" in failure


def test_it_drives_its_whole_last_lap_though_it_has_lost_its_place_and_odometry_runs_long():
    simulation = Simulation(race(track(0), laps=2))
    simulation.run_for(5)
    racer = simulation.node("/a/racer").race
    while racer.fraction < 0.75:
        simulation.run_for(0.1)
    racer._strengths = tuple(1.2 * strength for strength in racer._strengths)
    racer._background = lambda job: Future()
    racer._lose_place(0.0)
    record = simulation.finish()
    assert record.failures == []
    assert len(laps_of(record)) == 2


def test_a_map_that_fails_twice_at_one_place_is_learnt_again(learnt, tmp_path):
    lap = load_lap(learnt[2])
    kinked = lap.curvatures.copy()
    kinked[300] += 0.5 / lap.spacing
    kinked[315] -= 0.5 / lap.spacing
    replace(lap, curvatures=kinked).save(tmp_path / "kinked.yaml")
    record = simulate(race(track(6), laps=5, lap_file=str(tmp_path / "kinked.yaml")), seed=6)
    assert record.failures == []
    assert record.tracks["a"].figures["places_lost"] == 2
    assert laps_of(record)[-1] < 10


@pytest.mark.parametrize("seed", [21_104, 22_194])
def test_two_like_stretches_do_not_pass_for_a_lap(seed):
    scenario = replace(race(track(seed)), duration=300)
    record = simulate(identified(seed, scenario), seed=seed)
    assert record.failures == []
    assert len(laps_of(record)) == 3


def test_a_stop_early_in_the_first_lap_does_not_spoil_the_later_ones():
    scenario = race(track(1))
    stop = Event(at=5.8, vehicle="a", fault="link_lost", lasts=0.4)
    record = simulate(replace(scenario, events=(*scenario.events, stop)), seed=1)
    assert record.failures == []
    assert laps_of(record)[-1] < 0.4 * laps_of(record)[0]


def test_it_drives_on_while_a_slow_computer_recognises_the_lap(learnt):
    simulation, jobs = Simulation(race(track(6)), seed=6), []

    def slowly(job):
        jobs.append((simulation.now + 0.6, job, Future()))
        return jobs[-1][2]

    node = simulation.node("/a/racer")
    node.context = replace(node.context, background=slowly)
    while not simulation.director.finished:
        simulation.step()
        if jobs and simulation.now >= jobs[0][0]:
            _, job, answer = jobs.pop(0)
            answer.set_result(job())
    record = simulation.finish()
    assert record.failures == []
    assert node.race.places_lost == 0
    assert laps_of(record)[1] > laps_of(learnt[0])[1] + 0.2
    assert laps_of(record)[2] == pytest.approx(laps_of(learnt[0])[2], rel=0.02)


def test_it_holds_the_line_over_a_slower_link_than_it_was_told_of():
    scenario = alone("line_racer", track(3), 25)
    (racer,) = scenario.members
    slower = replace(racer, really=racer.vehicle.changed({"link": {"delay": 0.06}}))
    record = simulate(replace(scenario, members=(slower,)), seed=3)
    assert figures(record, record.tracks["a"])["share_on_line"] == 1
    assert record.tracks["a"].figures["searches"] == 0


@pytest.mark.parametrize("shape", SHAPES)
def test_crossing_and_symmetric_tracks_are_learnt_whole(shape):
    line = LineEntry(**SHAPES[shape]).laid()
    record = simulate(race(line, laps=4), seed=1)
    assert record.failures == []
    assert record.tracks["a"].figures["lap_length"] == pytest.approx(line.course.length, rel=0.12)
    assert laps_of(record)[-1] < 0.5 * laps_of(record)[0]


def test_a_circle_has_no_shape_to_learn():
    circle = LineEntry(points=(0.5 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])).tolist())
    record = simulate(race(circle.laid(), longest_lap=7))
    assert "no lap recognised in 7 m" in record.failures[0]


def test_an_open_line_is_refused():
    record = simulate(race(LineEntry(points=((0, 0), (3, 0))).laid()))
    assert "race refused: the line is open" in record.failures[0]
    assert not record.tracks["a"].speeds.any()


def test_a_lap_file_that_was_cut_short_is_refused(learnt, tmp_path):
    lap = load_lap(learnt[2])
    replace(lap, curvatures=lap.curvatures[:60]).save(tmp_path / "cut.yaml")
    with pytest.raises(BadInput, match=r"cut.yaml:\d+: .* not whole"):
        load_lap(tmp_path / "cut.yaml")


@pytest.mark.parametrize("seed", [9, 12, 26, 36])
def test_the_wiggle_shows_each_wheels_dead_band_on_a_jittery_link(seed):
    scenario = replace(race(track(seed)), conditions=Conditions.ROUGH)
    simulation, filed = Simulation(scenario, seed), scenario.members[0].vehicle
    simulation.run_for(14)
    motors, usual = simulation.node("/simulator").vehicles["a"].plant.motors, filed.motors.dead_band
    true = [(motor.dead_band - usual) / (1 - usual) * filed.top_speed for motor in motors]
    learnt = simulation.node("/a/arbiter").safety.supervisor.response.dead_bands
    assert learnt == pytest.approx(true, abs=0.015)
