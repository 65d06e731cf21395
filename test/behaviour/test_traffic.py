import math

import numpy as np
import pytest

from minifleet.model.values import Velocity
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack import topics
from stage import yard


def test_two_trucks_sent_to_the_closest_bay_at_once_take_different_ones():
    orders = {"do": "park_bay"}, {"do": "park_bay", "vehicle": "second"}
    record = simulate(yard(*orders, start=(1.0, 4.0, 0), others=[("second", (1.0, 3.3, 0))]))
    assert not record.failures
    assert len({order.outcome.message for order in record.orders}) == 2


@pytest.mark.parametrize("leaves", [True, False])
def test_a_truck_waits_for_a_taken_spot_only_while_others_drive(leaves):
    scenario = yard()
    bay = scenario.world.spots[1]
    parked = bay.parked_pose(scenario.members[0].vehicle.geometry)
    orders = [{"do": "park_bay", "spot": bay.name}]
    orders += [{"at": 1, "do": "go_to", "pose": (6, 1.5, -1.57), "vehicle": "second"}] * leaves
    record = simulate(yard(*orders, start=(1.0, 4.0, 0), others=[("second", parked)]))
    message = f"parked in {bay.name}" if leaves else "every spot that fits is taken"
    assert record.orders[0].outcome.message == message
    assert leaves or record.duration < 6


def test_trucks_whose_paths_cross_take_turns():
    east = {"do": "go_to", "pose": (2.6, 3.5, 0)}
    north = {"do": "go_to", "pose": (1.8, 4.6, math.pi / 2), "vehicle": "second"}
    record = simulate(
        yard(east, north, start=(0.3, 3.5, 0), others=[("second", (1.8, 2.0, math.pi / 2))])
    )
    assert not record.failures
    assert min(track.clearances.min() for track in record.tracks.values()) > 0.04


def test_the_guard_stops_two_trucks_that_are_driven_at_each_other():
    orders = {"do": "drive"}, {"do": "drive", "vehicle": "second"}
    scenario = yard(*orders, start=(1, 4, 0), others=[("second", (4, 4.05, math.pi))], duration=8)
    simulation = Simulation(scenario)
    while simulation.now < 7:
        for name in ("truck", "second"):
            simulation.send(topics.VELOCITY.of(name), Velocity(simulation.now, 0.25, 0.0))
        simulation.run_for(0.05)
    assert "braking for second" in simulation.director.status["truck"].latest.text
    track = simulation.finish().tracks["truck"]
    assert 0 < track.clearances.min() < 0.1


def test_an_obstacle_dropped_on_the_path_is_driven_around():
    record = simulate(yard({"do": "park_bay"}, {"at": 4, "fault": "obstacle"}))
    assert not record.failures
    assert len(record.tracks["truck"].plans) > 1
    assert np.size(record.props[-1][1]) == 8
