import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.line_trials import FOUR_ACROSS, FOUR_ALONG, alone, follower, track
from minifleet.behaviour.line.settings import LineSettings
from minifleet.errors import BadInput
from minifleet.model.values import Lights
from minifleet.sim.figures.lines import figures
from minifleet.sim.report import report
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack import topics
from minifleet.stack.scenario import Event, Prop
from minifleet.world.lines import LineEntry
from minifleet.world.world import World

STRAIGHT = LineEntry(points=((0, 0), (9, 0))).laid()
_ANGLES = np.linspace(0, math.tau, 400) + 1.0
EIGHT = LineEntry(
    points=np.column_stack([1.5 * np.sin(_ANGLES), 0.8 * np.sin(2 * _ANGLES)]).tolist()
).laid()


def with_fault(scenario, **fault):
    return replace(scenario, events=(*scenario.events, Event(vehicle="a", **fault)))


def commands_of(simulation):
    commands = []
    simulation.on(topics.COMMAND.of("a"), commands.append)
    return commands


@pytest.mark.parametrize("vehicle", ["ev3_rover", "line_racer"])
@pytest.mark.parametrize("law", ["bang_bang", "pid", "fuzzy"])
def test_every_law_keeps_either_vehicle_on_the_tape(vehicle, law):
    record = simulate(alone(vehicle, track(2), 22, follower(law=law)), seed=2)
    found = report(record)["vehicles"]["a"]
    assert record.failures == []
    assert found["share_on_line"] == 1
    assert found["distance"] > 2
    assert found["C1"] > 0 and found["C2"] > 0 and found["C3"] is None


@pytest.mark.parametrize("positions", [FOUR_ACROSS, FOUR_ALONG])
def test_four_sensors_follow_too(positions):
    sensors = {"sensors": {"line": {"positions": positions}}}
    record = simulate(alone("ev3_rover", track(1), 20, sensors), seed=1)
    assert figures(record, record.tracks["a"])["largest_line_offset"] < 0.01


def test_without_steering_it_leaves_the_tape():
    blind = follower(law="pid", pid={"kp": 0, "ki": 0, "kd": 0})
    record = simulate(alone("ev3_rover", track(2), 12, blind))
    assert figures(record, record.tracks["a"])["share_on_line"] < 1


def test_it_learns_how_strong_its_motors_are():
    simulation = Simulation(alone("ev3_rover", STRAIGHT, 10), seed=3)
    record = simulation.finish()
    left, right = simulation.node("/simulator").vehicles["a"].plant.motors
    learnt = simulation.node("/a/line_follower").odometry.model.response.gains
    assert learnt[0] / learnt[1] == pytest.approx(left.top_speed / right.top_speed, abs=0.03)
    assert record.tracks["a"].speeds[-50:].mean() == pytest.approx(0.25, rel=0.03)


def test_it_goes_straight_over_a_crossing():
    record = simulate(alone("ev3_rover", EIGHT, 45))
    found = figures(record, record.tracks["a"])
    assert found["share_on_line"] == 1
    assert len(found["lap_times"]) == 1


def test_a_search_takes_it_round_square_corners():
    square = LineEntry(points=((0, 0), (0.7, 0), (0.7, 0.7), (0, 0.7), (0, 0))).laid()
    record = simulate(alone("ev3_rover", square, 30))
    assert record.failures == []
    assert figures(record, record.tracks["a"])["lap_times"]


@pytest.mark.parametrize("vehicle", ["ev3_rover", "line_racer"])
def test_an_open_line_is_followed_to_its_end(vehicle):
    record = simulate(alone(vehicle, LineEntry(points=((0, 0), (1, 0))).laid(), 30))
    assert record.orders[0].outcome.message == "reached the end of the line"
    assert record.duration < 15
    assert math.dist(record.tracks["a"].poses[-1, :2], (1, 0)) < 0.15


def test_off_the_line_it_searches_briefly_and_stops():
    simulation = Simulation(alone("ev3_rover", track(0), 30))
    simulation.run_for(5)
    simulation.node("/simulator").vehicles["a"].plant.pose -= (0, 0.3, 0)
    record = simulation.finish()
    assert record.failures == ["a: follow_line failed: lost the line, and a search did not find it"]
    assert record.orders[0].ended < 5 + 4
    assert record.tracks["a"].speeds[-1] == 0


def test_on_a_bare_floor_it_does_not_set_off():
    record = simulate(replace(alone("ev3_rover", STRAIGHT, 20), world=World()))
    assert "sees no line" in record.failures[0]
    assert np.abs(record.tracks["a"].poses[:, :2]).max() < 0.02


def test_it_waits_for_an_obstacle_and_drives_on_when_that_is_gone():
    box = Prop(name="box", pose=(1.0, 0, 0), lasts=10)
    run = simulate(replace(alone("ev3_rover", STRAIGHT, 14), props=(box,))).tracks["a"]
    assert 0.08 < run.clearances.min() < 0.2
    assert run.speeds[np.searchsorted(run.times, 9.5)] == 0
    assert run.poses[-1, 0] > 1.2


@pytest.mark.parametrize("vehicle", ["ev3_rover", "line_racer"])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [("sensor_nan", "gives no number"), ("sensor_stuck", "stuck"), ("link_lost", "no link")],
)
def test_it_stops_within_0_3_s_of_a_fault_and_says_why(vehicle, fault, reason):
    simulation = Simulation(with_fault(alone(vehicle, track(0), 20), at=12, fault=fault))
    commands, record = commands_of(simulation), simulation.finish()
    last = max(command.stamp for command in commands if command.speed or command.turn_rate)
    assert 11.9 < last - simulation.director.zero < 12.3
    assert reason in record.failures[0]


@pytest.mark.parametrize(("vehicle", "within"), [("ev3_rover", 0.3), ("line_racer", 3.0)])
def test_it_gives_up_when_its_wheels_are_blocked(vehicle, within):
    record = simulate(with_fault(alone(vehicle, track(0), 20), at=12, fault="wheel_blocked"))
    assert record.failures == ["a: follow_line failed: the wheels are blocked"]
    assert record.orders[0].ended < 12 + within


def test_it_drives_on_after_a_short_fault():
    record = simulate(
        with_fault(alone("ev3_rover", track(0), 9), at=4, fault="sensor_stuck", lasts=1)
    )
    assert record.failures == []
    assert record.tracks["a"].speeds[-1] > 0.2


def test_the_light_is_green_until_the_battery_is_low():
    simulation = Simulation(alone("ev3_rover", STRAIGHT, 8))
    commands = commands_of(simulation)
    simulation.run_for(4)
    simulation.node("/simulator").vehicles["a"].plant.charge = 0.05
    record = simulation.finish()
    assert {c.lights for c in commands if 1 < c.stamp < 4} == {Lights.GREEN}
    assert {c.lights for c in commands if c.stamp > 7} == {Lights.RED}
    assert any(command.tone for command in commands if command.stamp > 7)
    assert "line_follower: the battery is low" in record.tracks["a"].warnings


def test_settings_change_while_it_drives():
    simulation = Simulation(alone("ev3_rover", track(0), 10))
    simulation.run_for(5)
    simulation.node("/a/line_follower").retune(LineSettings(law="pid", speed=0.35))
    record = simulation.finish()
    assert record.tracks["a"].speeds[-50:].mean() == pytest.approx(0.35, rel=0.05)
    assert figures(record, record.tracks["a"])["share_on_line"] == 1


def test_a_given_calibration_saves_the_swivel_and_must_fit_the_sensors():
    given = follower(calibration={"tape": [0.08, 0.08], "floor": [0.8, 0.8]})
    assert simulate(alone("ev3_rover", STRAIGHT, 2, given)).tracks["a"].poses[-1, 0] > 0.3
    with pytest.raises(BadInput, match="each of the 2 line sensors"):
        simulate(alone("ev3_rover", STRAIGHT, 2, follower(calibration={"tape": [0], "floor": [1]})))
