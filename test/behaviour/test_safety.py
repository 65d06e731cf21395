"""The arbiter keeps every vehicle safe, whoever drives it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import runaway
from minifleet import Behaviour, OrderKind
from minifleet.model.vehicle import Vehicle, merged
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack import topics
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.world import World

PUCK = {
    "format": 1,
    "name": "puck",
    "geometry": {
        "drive": "differential",
        "track_width": 0.12,
        "max_speed": 0.6,
        "body": {"front": 0.07, "rear": 0.07, "width": 0.14},
    },
    "components": {"mine": {"use": "benchmarks.runaway:Runaway"}},
}
MOCAP = {"sensors": {"mocap": {}}}
SONAR = {"sensors": {"ranges": [{"name": "front", "pose": [0.07, 0, 0]}], "encoder": {}}}
ROOM = World(bounds=(0, 0, 3, 3))


def scenario(sensors, *faults, heading=0.0, really=None, duration=8.0):
    vehicle = Vehicle.model_validate(merged(PUCK, sensors))
    member = Member("a", vehicle, (1.0, 1.5, heading), really=really and vehicle.changed(really))
    events = [{"at": 0, "do": "run_away"}, *faults]
    return Scenario(ROOM, (member,), tuple(Event(vehicle="a", **e) for e in events), duration)


def proposing(monkeypatch, **fields):
    def pursue(self, now, order):
        self.propose(now, **fields)
        return self.working("testing")

    monkeypatch.setattr(runaway.Runaway, "pursue", pursue)


@pytest.mark.parametrize("heading", [0.0, 0.7])
@pytest.mark.parametrize(
    ("sensors", "reason"), [(MOCAP, "braking for a wall"), (SONAR, "an obstacle is ahead")]
)
def test_a_users_controller_is_stopped_before_a_wall(sensors, reason, heading):
    simulation = Simulation(scenario(sensors, heading=heading))
    record = simulation.finish()
    track = record.tracks["a"]
    assert record.failures == []
    assert track.speeds.max() > 0.5 and track.poses[-1, 0] > 2.2
    assert simulation.director.status["a"].latest.text == reason


@pytest.mark.parametrize("sensors", [MOCAP, SONAR])
def test_it_is_stopped_in_time_though_its_link_and_motors_are_slower_than_filed(sensors):
    really = {"link": {"delay": 0.12}, "motors": {"lag": 0.3}}
    assert simulate(scenario(sensors, really=really)).failures == []


@pytest.mark.parametrize("case", [(True, 0), (True, 3), (True, 6), (False, 0), (False, 1)])
def test_random_vehicles_at_full_speed_touch_nothing(case):
    run = runaway.run(case)
    assert run.held and not run.harm


@pytest.mark.parametrize(("speed", "moved"), [(0.2, 0.0), (-0.2, -0.3)])
def test_a_vehicle_that_touches_a_wall_may_back_away_but_not_push(monkeypatch, speed, moved):
    proposing(monkeypatch, speed=speed)
    touching = scenario(MOCAP, duration=1.8)
    member = replace(touching.members[0], start=(2.932, 1.5, 0.0))
    track = simulate(replace(touching, members=(member,))).tracks["a"]
    assert track.poses[-1, 0] - 2.932 == pytest.approx(moved, abs=0.005 + 0.2 * abs(moved))


def test_a_controller_may_ask_to_go_closer(monkeypatch):
    proposing(monkeypatch, speed=0.6, stop_distance=0.04)
    assert 0.02 < simulate(scenario(SONAR)).tracks["a"].clearances.min() < 0.06


@pytest.mark.parametrize(
    ("sensors", "fault", "reason"),
    [
        (MOCAP, "mocap_dropout", "motion capture does not see the vehicle"),
        (SONAR, "sensor_nan", "the range sensor gives no reading: front"),
        (SONAR, "sensor_stuck", "the sensors are stuck"),
    ],
)
def test_without_its_input_the_monitor_lets_nothing_through(sensors, fault, reason):
    record = simulate(scenario(sensors, {"at": 1.5, "fault": fault}))
    (failure,) = record.failures
    assert reason in failure
    assert not record.tracks["a"].speeds[record.tracks["a"].times > 2.7].any()


@pytest.mark.parametrize(("limit", "expected"), [({}, 10.0), ({"max_turn_rate": 1.5}, 1.5)])
def test_the_turn_rate_is_limited(monkeypatch, limit, expected):
    proposing(monkeypatch, turn_rate=100.0)
    simulation, rates = Simulation(scenario({"geometry": limit}, duration=1.0)), []
    simulation.on(topics.COMMAND.of("a"), lambda command: rates.append(command.turn_rate))
    simulation.finish()
    assert max(rates) == pytest.approx(expected)


@pytest.mark.parametrize("sensors", [MOCAP, SONAR])
def test_stiff_motors_are_pushed_through_and_not_called_blocked(monkeypatch, sensors):
    proposing(monkeypatch, speed=0.05)
    record = simulate(scenario(sensors, really={"motors": {"dead_band": 0.25}}))
    assert record.failures == []
    assert record.tracks["a"].speeds[-50:].mean() == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize("sensors", [MOCAP, SONAR])
@pytest.mark.parametrize(("at", "within"), [(0.0, 3.0), (1.5, 0.35)], ids=["standing", "rolling"])
def test_blocked_wheels_fail_any_order_and_teach_nothing(sensors, at, within):
    simulation = Simulation(scenario(sensors, {"at": at, "fault": "wheel_blocked"}))
    record = simulation.finish()
    assert record.failures == ["a: run_away failed: the wheels are blocked"]
    assert record.orders[0].ended < at + within
    learnt = simulation.node("/a/arbiter").safety.supervisor.response
    assert np.abs(learnt.dead_bands).max() < 0.05 and min(learnt.gains) > 0.75


@pytest.mark.parametrize(
    ("fields", "named"),
    [({"speed": math.nan}, "speed=nan"), ({"speed": 0.1, "steer": 0.3}, "steer=0.3")],
)
def test_a_proposal_that_makes_no_sense_is_named(monkeypatch, fields, named):
    proposing(monkeypatch, **fields)
    record = simulate(scenario(MOCAP))
    assert f"mine proposed {named}" in record.failures[0]
    assert not record.tracks["a"].speeds.any()


class Forgetful(Behaviour):
    orders = (OrderKind("run_away"),)

    def pursue(self, now, order):
        self.propose(now, speed=0.1)


def test_a_controller_that_returns_nothing_is_told_what_to_return(monkeypatch):
    monkeypatch.setattr(runaway, "Runaway", Forgetful)
    assert "must return self.working(text)" in simulate(scenario(MOCAP)).failures[0]


def test_a_failure_names_what_is_unlike_the_file():
    slow = scenario(MOCAP, {"at": 3, "fault": "mocap_dropout"}, really={"link": {"delay": 0.15}})
    (failure,) = simulate(replace(slow, duration=12.0)).failures
    assert "commands take 0.1" in failure and "the file says 0.02 (link.delay)" in failure
