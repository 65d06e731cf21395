import math
from dataclasses import replace

import numpy as np
import pytest

from minifleet.model.footprint import rectangle
from minifleet.model.orders import CANCEL, Halt, Order, Result
from minifleet.model.values import Velocity
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack import topics
from minifleet.stack.scenario import Event, Member, Prop, Scenario, load_scenario
from minifleet.world.loading import load_world
from minifleet.world.spots import Spot
from minifleet.world.world import World
from stage import yard

YARD = load_world("yard")
SOUTH = -math.pi / 2


def spot_of(record, name="truck"):
    track = record.tracks[name]
    geometry = track.member.vehicle.geometry
    return next((spot.name for spot in YARD.spots if spot.holds(geometry, track.poses[-1])), None)


@pytest.mark.parametrize(("name", "spot"), [("loading_bay", "bay"), ("parallel_park", "kerb")])
def test_the_truck_parks_within_5_mm_and_a_degree(name, spot):
    record = simulate(load_scenario(name), seed=1)
    assert not record.failures
    assert spot_of(record).startswith(spot)
    _, sideways, heading = record.orders[0].error
    assert abs(sideways) < 0.005
    assert abs(heading) < math.radians(1)


def test_closest_means_cheapest_to_drive_to():
    """It stands in front of the first bay, but aimed to reverse into the last."""
    record = simulate(yard({"do": "park_bay"}, start=(4.2, 3.9, -2.5)))
    assert spot_of(record) in ("bay_2", "bay_3")
    assert record.tracks["truck"].plans[0].plan.cusps == 0


def test_a_taken_bay_is_passed_over():
    crate = Prop(name="crate", pose=(4.0, 5.6, 0))
    record = simulate(yard({"do": "park_bay"}, start=(4.0, 4.2, SOUTH), props=(crate,)))
    assert not record.failures
    assert spot_of(record) in ("bay_2", "bay_3")


@pytest.mark.parametrize("spot", [YARD.spots[1], YARD.spots[3]], ids=lambda spot: spot.kind)
def test_it_unparks(spot):
    start = spot.parked_pose(yard().members[0].vehicle.geometry)
    record = simulate(yard({"do": "unpark"}, start=start))
    assert not record.failures
    assert math.dist(record.tracks["truck"].poses[-1, :2], start[:2]) > 0.8


def test_an_order_that_parks_keeps_to_its_speed():
    record = simulate(yard({"do": "park_bay", "speed": 0.1}, start=(4.5, 3.9, SOUTH)))
    assert not record.failures
    assert 0.07 < np.abs(record.tracks["truck"].speeds).max() < 0.12


def test_a_full_size_car_aims_well_short_of_the_wall_behind_its_bay():
    body = {"front": 3.7, "rear": 1.0, "width": 1.85}
    sizes = {"wheelbase": 2.8, "max_speed": 2.8, "max_reverse_speed": 1.4, "body": body}
    slow = {"motors": {"lag": 0.5}, "steering": {"lag": 0.2, "max_rate": 0.5}}
    car = load_vehicle("race_car").changed({"geometry": sizes, **slow})
    bay = Spot(name="bay", kind="bay", pose=(15, 14.5, SOUTH), size=(5.0, 2.5))
    world = World(bounds=(0, 0, 30, 17), spots=(bay,))
    order = Event(at=0, vehicle="car", do="park_bay")
    record = simulate(Scenario(world, (Member("car", car, (18, 8.5, 0)),), (order,), 120), seed=3)
    assert not record.failures
    assert 0.08 < 17 - body["rear"] - record.tracks["car"].poses[-1, 1] < 0.25


def test_a_goal_equal_to_the_start_is_an_empty_drive():
    record = simulate(yard({"do": "go_to", "pose": (1.03, 1.47, 0.3)}))
    assert not record.failures
    assert not record.tracks["truck"].speeds.any()


SMALL_SPOTS = replace(
    YARD, spots=tuple(s.model_copy(update={"size": (0.5, 0.3)}) for s in YARD.spots)
)
WALLED = YARD.with_obstacles([rectangle((6.3, 3, 0), (0.1, 6))])


@pytest.mark.parametrize(
    ("order", "world", "result", "message"),
    [
        ({"do": "go_to", "pose": (4, 2.5, 0)}, YARD, Result.REFUSED, "in collision"),
        ({"do": "go_to", "pose": (7, 3, SOUTH)}, WALLED, Result.FAILED, "goal"),
        ({"do": "park_bay"}, SMALL_SPOTS, Result.REFUSED, "bay_1 is 0.50 m long"),
        ({"do": "park_bay", "spot": "bay1"}, YARD, Result.REFUSED, "did you mean 'bay_1'"),
        ({"do": "park_parallel"}, replace(YARD, spots=()), Result.REFUSED, "no spot"),
    ],
)
def test_an_impossible_order_ends_with_its_reason_and_nothing_moves(order, world, result, message):
    record = simulate(yard(order, world=world))
    assert record.orders[0].outcome.result is result
    assert message in record.orders[0].outcome.message
    assert not record.tracks["truck"].speeds.any()


def test_a_new_order_replaces_the_old_one():
    record = simulate(yard({"do": "park_bay"}, {"at": 4, "do": "park_parallel"}))
    assert [order.outcome.result for order in record.orders] == [Result.REPLACED, Result.SUCCEEDED]
    assert spot_of(record) == "kerb"


@pytest.mark.parametrize(
    ("topic", "value"),
    [
        (topics.ORDER, Order(do="stop")),
        (topics.ORDER, Order(do=CANCEL)),
        (topics.HALT, Halt(0, True)),
    ],
    ids=["stop", "cancel", "stop-all"],
)
def test_stopping_takes_effect_within_the_same_tick(topic, value):
    simulation, speeds = Simulation(yard({"do": "park_bay"})), []
    simulation.on(topics.COMMAND.of("truck"), lambda command: speeds.append(command.speed))
    simulation.run_for(4)
    assert speeds[-1] > 0.1
    speeds.clear()
    simulation.send(topic.of("truck"), replace(value, stamp=simulation.now))
    simulation.step()
    assert speeds
    simulation.run_for(2)
    assert not any(speeds)


def test_stop_all_refuses_orders_until_it_is_released():
    simulation = Simulation(yard({"at": 1, "do": "park_bay"}, {"at": 3, "do": "park_parallel"}))
    simulation.send(topics.HALT, Halt(0.0, True))
    simulation.run_for(2)
    simulation.send(topics.HALT, Halt(2.0, False))
    results = [order.outcome.result for order in simulation.finish().orders]
    assert results == [Result.REFUSED, Result.SUCCEEDED]


def test_a_truck_that_is_shoved_while_reversing_plans_again_and_parks():
    simulation = Simulation(yard({"do": "park_bay", "spot": "bay_2"}, start=(4.5, 3.9, SOUTH)))
    simulation.run_for(2)
    plant = simulation.node("/simulator").vehicles["truck"].plant
    for _ in range(20):
        plant.pose = plant.pose + np.array([0.08, 0, 0.1, 0.3, -0.2]) / 20
        simulation.step()
    record = simulation.finish()
    assert not record.failures
    assert len(record.tracks["truck"].plans) > 1
    assert spot_of(record) == "bay_2"


def test_reversing_by_hand_stops_short_of_a_jackknife():
    simulation = Simulation(yard({"do": "drive"}, start=(2.5, 3.5, 0), duration=10))
    while simulation.now < 9:
        simulation.send(topics.VELOCITY.of("truck"), Velocity(simulation.now, -0.15, 0.5))
        simulation.run_for(0.05)
    track = simulation.finish().tracks["truck"]
    assert 0.9 < np.abs(track.poses[:, 3:]).max() < 1.2
