import math
from dataclasses import replace

import pytest

from benchmarks import parking_lot, routes
from benchmarks.line_trials import NO_MOCAP, member
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack.room.road_office import ROAD_CLOSURE, RoadClosure
from minifleet.stack.scenario import Closure, Event, Prop, Scenario, load_scenario
from minifleet.world.loading import load_world

LOT, ROADS = load_world("tape_lot"), load_world("two_loops")


def trip(node, *changes, start=(0.5, 0.95, 1.57), closed=()):
    order = Event(at=0, vehicle="a", do="route_to", node=node)
    closures = tuple(Closure(road=road) for road in closed)
    return Scenario(
        ROADS, (member("a", "ev3_rover", start, *changes),), (order,), 60, closures=closures
    )


def visit(*events, start=(0.45, 0, 0), **more):
    timed = tuple(Event(**{"at": 0, "vehicle": "a"} | event) for event in events)
    return Scenario(LOT, (member("a", "ev3_rover", start),), timed, 60, **more)


@pytest.mark.parametrize("closing", [False, True])
def test_it_takes_the_shortest_open_route(closing):
    miss, shortest = routes.drive((1, 6, 1, closing))
    assert miss < 0.02 and shortest


def test_it_reroutes_when_the_scenario_closes_a_road():
    record = simulate(load_scenario("route"))
    assert record.orders[0].outcome.message == "arrived at 11 by 5, 16, 13, 12"


def test_it_reroutes_when_an_operator_closes_a_road():
    simulation = Simulation(trip("11"))
    simulation.run_for(1)
    simulation.send(ROAD_CLOSURE, RoadClosure(simulation.now, "12", "13"))
    record = simulation.finish()
    assert record.orders[0].outcome.message == "arrived at 11 by 13, 16, 12"
    assert math.dist(record.tracks["a"].poses[-1, :2], (0.5, 2.2)) < 0.02


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (trip("18", closed=[("10", "18"), ("18", "11")]), "no open road leads to '18'"),
        (trip("19"), "no node is called '19'"),
        (trip("1", start=(1.6, 3.0, 0)), "from the nearest road"),
        (trip("1", NO_MOCAP), "needs motion capture"),
        (replace(trip("1"), world=LOT), "no 'graph'"),
        (visit({"do": "unpark"}), "not in the parking lot"),
        (visit({"do": "park_bay", "spot": "bay_9"}), "the lot has no 'bay_9'"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_rover_moves(scenario, reason):
    record = simulate(scenario)
    assert record.orders[0].outcome.result == "refused"
    assert reason in record.orders[0].outcome.message
    assert (record.tracks["a"].poses == record.tracks["a"].poses[0]).all()


def test_two_park_while_a_third_unparks():
    result = parking_lot.run(1)
    assert result.succeeded and not result.contacts


def test_a_bay_with_a_box_in_it_is_passed_over_and_an_interrupted_rover_resumes():
    box = Prop(name="box", pose=LOT.spots[0].pose, size=(0.1, 0.1))
    events = {"do": "park_bay"}, {"at": 8, "do": "stop"}, {"at": 9, "do": "park_bay"}
    record = simulate(visit(*events, props=(box,)))
    assert record.failures == []
    assert LOT.spots[1].holds(
        record.scenario.members[0].vehicle.geometry, record.tracks["a"].poses[-1]
    )


def test_a_full_lot_is_reported():
    boxes = tuple(Prop(name=f"in_{spot.name}", pose=spot.pose) for spot in LOT.spots)
    assert "no bay is free" in simulate(visit({"do": "park_bay"}, props=boxes)).failures[0]
