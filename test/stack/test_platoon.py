from dataclasses import replace

import numpy as np
import pytest

from benchmarks import skill_trials
from benchmarks.line_trials import NO_MOCAP, member, platoon, track
from minifleet.sim.figures.lines import gap_errors, gaps, rms
from minifleet.sim.report import report
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack.scenario import Event, Scenario
from minifleet.world.loading import load_world


def plus(scenario, *events):
    return replace(scenario, events=(*scenario.events, *(Event(**event) for event in events)))


def test_the_gap_holds_through_curves_and_when_the_leader_stops_dead():
    blocked = {"at": 20, "vehicle": "r0", "fault": "wheel_blocked"}
    record = simulate(plus(platoon(track(3), 3, 23, NO_MOCAP), blocked), seed=3)
    for name in ("r1", "r2"):
        run = record.tracks[name]
        assert rms(gap_errors(record, run)[run.times < 20]) < 0.02
        assert run.contacts == 0 and run.speeds[-1] == 0
        assert report(record)["vehicles"][name]["C3"] > 0


def test_the_servo_looks_into_the_curve():
    simulation = Simulation(platoon(track(0), 2, 30, NO_MOCAP))
    plant, seen = simulation.node("/simulator").vehicles["r1"].plant, []
    simulation.run_for(4)
    for _ in range(100):
        simulation.run_for(0.15)
        seen.append((plant.servo, plant.turn_rate))
    assert np.corrcoef(np.transpose(seen))[0, 1] > 0.6


def cut_link(simulation):
    simulation.node("/r1/platoon").others["r0"].max_age = -1.0


def test_without_the_link_it_hangs_back_and_still_stops_in_time():
    stop = {"at": 20, "vehicle": "r0", "fault": "wheel_blocked"}
    simulation = Simulation(plus(platoon(track(1), 2, 23, NO_MOCAP), stop), seed=1)
    simulation.run_for(6)
    cut_link(simulation)
    record = simulation.finish()
    run = record.tracks["r1"]
    assert 0.25 < np.median(gaps(record, run)[(run.times > 10) & (run.times < 20)]) < 0.4
    assert run.clearances.min() > 0.04 and run.speeds[-1] == 0
    assert "platoon: no word from r0" in run.warnings


@pytest.mark.parametrize("linked", [True, False])
def test_it_does_not_surge_when_the_echo_is_lost(linked):
    simulation = Simulation(platoon(track(0), 2, 9.5, NO_MOCAP))
    simulation.run_for(8)
    if not linked:
        cut_link(simulation)
    simulation.node("/simulator").vehicles["r1"].board.sensors.ranging = lambda *_: np.inf
    run = simulation.finish().tracks["r1"]
    assert run.speeds[run.times > 8].max() < 0.28


def test_vehicles_that_all_name_the_head_each_follow_the_one_ahead():
    scenario = platoon(track(2), 4, 6, NO_MOCAP)
    events = [e.model_copy(update={"leader": "r0"}) if e.leader else e for e in scenario.events]
    simulation = Simulation(replace(scenario, events=tuple(events)))
    simulation.finish()
    assert [simulation.node(f"/r{n}/platoon").ahead for n in (1, 2, 3)] == ["r0", "r1", "r2"]


def test_when_one_leaves_to_park_the_next_closes_up():
    world = load_world("tape_lot")
    course = world.lines[0].course
    members = tuple(member(f"r{n}", "ev3_rover", course.pose(0.2 - 0.4 * n)) for n in range(3))
    events = (
        Event(at=0, vehicle="r0", do="follow_line", speed=0.12),
        *platoon(world.lines[0], 3, 1).events[1:],
        Event(at=3, vehicle="r1", do="park_bay"),
    )
    record = simulate(Scenario(world, members, events, 25))
    assert record.failures == []
    assert gaps(record, record.tracks["r2"])[-1] == pytest.approx(0.2, abs=0.02)


def test_cars_without_encoders_hold_the_gap_through_bends_that_hide_the_one_ahead():
    assert skill_trials.platoon("ackermann", 1048) == ""


def test_a_gap_inside_the_stopping_distance_is_refused():
    record = simulate(platoon(track(0), 2, 2, NO_MOCAP, gap=0.05))
    assert "too small; give 0.1 m or more" in record.failures[0]
