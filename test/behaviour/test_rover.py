import math
from dataclasses import replace

import pytest

from minifleet.model.values import Readings, Velocity
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.report import report
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack import topics
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.stack.vehicle.rover import REPORT
from minifleet.world.loading import load_world

FRONT, WALL = 0.13, 4.0


def before_wall(distance, *events, really=None):
    rover = load_vehicle("sonar_rover")
    member = Member("rover", rover, (WALL - FRONT - distance, 2.0, 0.0))
    member = replace(member, really=rover.changed(really) if really else None)
    timed = tuple(Event(**{"at": 0, "vehicle": "rover", **event}) for event in events)
    return Scenario(load_world("wall"), (member,), timed, 40.0)


def gap(pose):
    return WALL - pose[0] - FRONT * math.cos(pose[2])


class Remote:
    def __init__(self, distance, *events):
        self.simulation = Simulation(before_wall(distance, *events))
        self.plant = self.simulation.node("/simulator").vehicles["rover"].plant
        self.reports = []
        self.simulation.on(REPORT.of("rover"), self.reports.append)
        self.simulation.run_for(1.0)

    def press(self, *keys, then=0.0):
        for key in keys:
            readings = Readings(self.simulation.now - 0.02, keys=(key,))
            self.simulation.node("/rover/rover").readings.put(readings)
            self.simulation.run_for(0.3)
        self.simulation.run_for(then)

    @property
    def status(self):
        return self.simulation.director.status["rover"].latest


@pytest.mark.parametrize(("start", "target"), [(2.0, 0.1), (0.2, 0.8), (0.31, 0.3)])
def test_it_stops_at_the_distance_from_either_side(start, target):
    record = simulate(before_wall(start, {"do": "approach", "distance": target}), seed=3)
    error = gap(record.tracks["rover"].poses[-1]) - target
    assert not record.failures
    assert abs(error) < 0.005
    figures = report(record)["vehicles"]["rover"]
    assert figures["approach_errors"] == pytest.approx([error], abs=5e-4)


@pytest.mark.parametrize("seed", range(4))
def test_it_pushes_through_a_dead_band_that_is_wider_than_its_file_says(seed):
    order, sticky = {"do": "approach", "distance": 0.3}, {"motors": {"dead_band": 0.33}}
    record = simulate(before_wall(0.8, order, really=sticky), seed)
    assert not record.failures
    assert gap(record.tracks["rover"].poses[-1]) == pytest.approx(0.3, abs=0.005)


@pytest.mark.parametrize("fault", ["sensor_stuck", "sensor_nan", "wheel_blocked", "link_lost"])
def test_a_fault_fails_the_order_short_of_the_wall(fault):
    record = simulate(
        before_wall(1.0, {"do": "approach", "distance": 0.1}, {"at": 1, "fault": fault})
    )
    assert record.orders[0].outcome.result == "failed"
    assert gap(record.tracks["rover"].poses[-1]) > 0.2


def test_it_stops_for_what_is_dropped_in_its_way():
    events = {"do": "approach", "distance": 0.2}, {"at": 1, "fault": "obstacle"}
    record = simulate(before_wall(2.5, *events))
    assert not record.failures
    assert gap(record.tracks["rover"].poses[-1]) > 1.0


def test_a_distance_that_it_cannot_measure_is_refused():
    outcome = simulate(before_wall(1.0, {"do": "approach", "distance": 0.01})).orders[0].outcome
    assert (outcome.result, "from 0.03 to 3.89 m" in outcome.message) == ("refused", True)


def test_a_distance_is_typed_on_the_remote_and_approached():
    remote = Remote(0.8)
    remote.press("*", "4", "7", "left", "5")
    assert remote.status.text.endswith(": 45")
    remote.press("ok", then=8.0)
    assert gap(remote.plant.pose) == pytest.approx(0.45, abs=0.005)


def test_an_arrow_drives_for_a_moment_and_ok_ends_the_order():
    remote = Remote(2.0)
    remote.press("up", then=2.0)
    assert 0.1 < 2.0 - gap(remote.plant.pose) < 0.3
    assert remote.plant.speed == 0
    remote.press("ok")
    assert remote.status.order.do == ""


def test_the_guard_stops_a_driver_who_goes_on_and_lets_them_back_away():
    remote = Remote(1.0, {"do": "drive"})

    def hold(speed, seconds):
        for _ in range(10 * seconds):
            remote.simulation.send(
                topics.VELOCITY.of("rover"), Velocity(remote.simulation.now, speed)
            )
            remote.simulation.run_for(0.1)
        return gap(remote.plant.pose)

    assert 0.12 < hold(0.5, 5) < 0.2
    assert remote.status.text == "an obstacle is ahead"
    assert hold(-0.3, 1) > 0.3


def test_the_hash_key_streams_with_the_filter_and_then_without():
    remote = Remote(1.0)
    remote.press("#", then=1.0)
    assert len(remote.reports) >= 10
    assert remote.reports[-1].distance == pytest.approx(1.0, abs=0.005)
    remote.press("#", then=1.0)
    assert math.isnan(remote.reports[-1].distance)
    echoes = sorted(report.echo for report in remote.reports[-9:])
    assert echoes[4] == pytest.approx(1.0, abs=0.01)
