"""Vehicles under a rendered overhead camera, and under other unusual sources."""

from dataclasses import replace

import pytest

from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack import topics
from minifleet.stack.scenario import Event, load_scenario
from stage import yard


def test_the_truck_parks_by_rendered_tags_although_the_camera_is_bumped():
    scenario = load_scenario("overhead_camera")
    bump = Event(at=3, vehicle="truck", fault="camera_bumped")
    simulation, told = Simulation(replace(scenario, events=(*scenario.events, bump))), []
    simulation.on(topics.HEALTH.of(""), lambda health: told.append(health.warning))
    record = simulation.finish()
    track = record.tracks["truck"]
    assert (record.failures, track.contacts) == ([], 0)
    assert record.orders[0].error[:2] == pytest.approx((0, 0), abs=0.005)
    assert any("the camera was bumped" in warning for warning in told)


def test_nothing_moves_while_a_floor_tag_is_out_of_sight():
    scenario = load_scenario("overhead_camera")
    floor_tags = scenario.mocap["floor_tags"] | {"4": [1.25, 0.61]}  # under the trailer
    record = simulate(replace(scenario, mocap=scenario.mocap | {"floor_tags": floor_tags}))
    assert "floor tag 4 is not seen" in record.failures[0]
    assert not record.tracks["truck"].speeds.any()


@pytest.mark.parametrize(
    "mocap",
    [{"position_noise": 0, "heading_noise": 0}, {"rate": 5, "loss": 0}, {"rate": 30, "delay": 0.2}],
    ids=["noiseless", "slow", "late"],
)
def test_the_truck_parks_under_a_source_that_is(mocap):
    record = simulate(yard({"do": "park_bay"}, start=(4.03, 4.0, -1.5), mocap=mocap, duration=30))
    assert (record.failures, record.tracks["truck"].contacts) == ([], 0)
    assert not [text for text in record.tracks["truck"].warnings if "does not see" in text]
