"""Vehicles that are unlike the bundled ones, with default settings."""

from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks import skill_trials
from benchmarks.line_trials import alone, track
from minifleet.control.pid import LineError
from minifleet.errors import BadInput
from minifleet.model.line_values import Keeping
from minifleet.model.navigation import Following
from minifleet.model.orders import Phase, Result
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.figures.lines import figures
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack import registry
from minifleet.stack.composition import compose, vehicle_nodes
from minifleet.stack.scenario import Backend, Member, load_scenario
from minifleet.world.lines import LineEntry
from minifleet.world.world import World

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize(
    "case", ["line_car", "line_one_sensor", "large_line_robot", "fast_line_robot"]
)
def test_it_follows_the_tape_round_a_bend(case):
    scenario = load_scenario(CASES / case / "scenario.yaml")
    record = simulate(replace(scenario, duration=35 if "one" in case else 18))
    assert record.failures == []
    assert record.tracks["v"].poses[-1, 2] > 1.3
    assert figures(record, record.tracks["v"])["share_on_line"] == 1


@pytest.mark.parametrize("case", ["dead_band_truck", "fast_car_crash", "tiny_lag_crash"])
def test_it_parks(case):
    assert simulate(load_scenario(CASES / case / "scenario.yaml")).failures == []


@pytest.mark.parametrize("drive", ["ackermann", "differential"])
@pytest.mark.parametrize("skill", [skill_trials.approach, skill_trials.route, skill_trials.platoon])
def test_a_random_vehicle_has_the_skill(skill, drive):
    assert skill(drive, 4) == ""


def nodes_of(changes, backend=Backend.SIM):
    return vehicle_nodes(Member("a", load_vehicle("race_car").changed(changes), ()), backend)


def test_all_that_a_vehicle_lacks_is_told_in_one_message():
    with pytest.raises(BadInput) as error:
        nodes_of({"components": {"line_follower": None, "racer": None, "range_observer": None}})
    for lack in (
        "line_follower needs 'line'",
        "racer needs differential",
        "sensor that faces ahead",
    ):
        assert lack in str(error.value)


def test_two_nodes_cannot_claim_one_order():
    with pytest.raises(BadInput, match="parking and second both carry out 'go_to'"):
        nodes_of({"components": {"second": {"use": "parking"}}})


def test_the_road_driver_is_no_motor_driver():
    with pytest.raises(BadInput, match="unknown kind 'road'"):
        nodes_of({"driver": {"kind": "road"}}, Backend.HARDWARE)


def test_every_registered_name_is_a_component():
    for names in (registry.VEHICLE, registry.ROOM, *registry.DEVICES.values()):
        assert all(registry.find_component(name, names) for name in names)
    assert {node.name for node in compose(load_scenario("route"))} >= {"router", "road_office"}


def test_the_integral_does_not_wind_up():
    error = LineError()
    for tick in range(1000):
        error.update(tick / 50, 0.02, integrate=True, most=0.05)
    assert error.integral == 0.05
    error.update(20.0, -0.02, integrate=False, most=0.05)
    assert error.integral < 0.05


OPEN = LineEntry(points=((0, 0), (4, 0))).laid()
ELSEWHERE = LineEntry(points=((9, 9), (10, 9))).laid()


@pytest.mark.parametrize("lines", [(track(0), ELSEWHERE), (OPEN,)], ids=["closed", "open"])
@pytest.mark.parametrize("mocap", [None, {}], ids=["reckoned", "seen"])
def test_losing_the_tape_is_not_reaching_its_end(lines, mocap):
    scenario = alone("ev3_rover", lines[0], 30, {"sensors": {"mocap": mocap}})
    simulation = Simulation(replace(scenario, world=World(lines=lines)))
    simulation.run_for(4)
    simulation.node("/simulator").vehicles["a"].board.sensors._line = lambda *_: (0.8, 0.8)
    assert simulation.finish().failures[0].startswith("a: follow_line failed: lost the line")


def test_a_car_stops_at_the_end_of_an_open_line():
    scenario = load_scenario(CASES / "line_car" / "scenario.yaml")
    record = simulate(replace(scenario, world=World(lines=(OPEN,))))
    assert record.orders[0].outcome.message == "reached the end of the line"
    assert record.tracks["v"].poses[-1, 0] == pytest.approx(4, abs=0.3)


def test_enum_values_that_travel_are_single_words():
    assert all(
        member.value.isidentifier()
        for kind in (Keeping, Following, Phase, Result)
        for member in kind
    )
    assert [Keeping(member.text) for member in Keeping] == list(Keeping)
