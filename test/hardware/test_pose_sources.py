"""The pose bridge on slow, corrected and noiseless sources, stepped by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from minifleet.estimation.transform_tree import Transform
from minifleet.model.values import SpatialPose
from minifleet.model.vehicle import load_vehicle
from minifleet.stack.composition import compose
from minifleet.stack.foreign import Transforms
from minifleet.stack.scenario import Backend, Member, load_scenario

STEP, SPEED = 0.02, 0.3
BY_TOPIC = {"topics": {"car": "/pose"}, "odometry": {"car": "/odom"}}
BY_TF = {"frames": {"car": "base_link"}}


def spatial(x, y=0.0, heading=0.0):
    return (x, y, 0.0), (0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2))


def link(now, parent, child, *pose):
    return Transform(now, parent, child, *spatial(*pose))


class Room:
    def __init__(self, **mocap):
        member = Member("car", load_vehicle("race_car"), (0, 0, 0))
        mocap = {"kind": "pose", "check_start": False, "expected_rate": 50, **mocap}
        scenario = replace(load_scenario("loading_bay"), members=(member,), events=(), mocap=mocap)
        self.bridge = compose(scenario, Backend.HARDWARE)[0].build(scenario, Backend.HARDWARE)
        self.seen = []
        port = next(port for port in self.bridge.outputs if port.topic.name == "/car/sighting")
        port.sinks.append(self.seen.append)

    def play(self, seconds, news):
        """`news` gives the values on each topic, for a step and its time."""
        for step in range(round(seconds / STEP)):
            now = 100 + step * STEP
            values = news(step, now)
            for port in self.bridge.inputs:
                if value := values.get(port.topic.name[1:]):
                    port.put(Transforms(now, tuple(value)) if isinstance(value, list) else value)
            self.bridge.tick(now)
        return np.array([(each.stamp - 100, *each.pose) for each in self.seen])


def slow_fixes(until=math.inf, late=0.1):
    """The car drives along y. Its odometry counts along x, and 5 % too far."""

    def news(step, now):
        values = {"odom": link(now, "odom", "base_link", 1.05 * SPEED * step * STEP)}
        if step % 10 == 5 and step * STEP < until:
            true = spatial(2, SPEED * (step * STEP - late), math.pi / 2)
            values["pose"] = SpatialPose(now - late, *true)
        return values

    return news


def test_odometry_carries_a_slow_and_late_source():
    times, x, y, heading = Room(**BY_TOPIC).play(4, slow_fixes()).T
    assert np.diff(times).max() < 1.5 * STEP
    assert y == pytest.approx(SPEED * times, abs=0.01)
    assert x == pytest.approx(2) and heading == pytest.approx(math.pi / 2)


def test_odometry_alone_carries_it_only_for_its_reach():
    room = Room(**BY_TOPIC)
    assert room.play(5, slow_fixes(until=1))[-1, 0] == pytest.approx(2.48, abs=0.05)
    assert room.bridge.problem == "car: its pose is no longer corrected"


def test_a_localiser_may_be_silent_while_the_robot_stands():
    def news(step, now):
        latched = {} if step else {"pose": SpatialPose(now - 60, *spatial(2, 1))}
        return latched | {"odom": link(now, "odom", "base_link", 7)}

    assert Room(**BY_TOPIC).play(5, news)[-1] == pytest.approx((4.98, 2, 1, 0))


def corrected(jump, until=math.inf, odometry="tf"):
    def news(step, now):
        values = {"tf": [], "tf_static": [link(0, "base_footprint", "base_link", 0.1)]}
        driven = link(now, "odom", "base_footprint", SPEED * step * STEP)
        values[odometry] = [driven] if odometry == "tf" else driven
        if step % 10 == 0 and step * STEP < until:
            values["tf"].append(link(now + 1, "map", "odom", 1, jump * (step >= 75)))
        return values

    return news


@pytest.mark.parametrize("odometry", ["tf", "odom"])
def test_a_small_correction_by_tf_is_eased_in(odometry):
    room = Room(**BY_TF, odometry={"car": "/odom"})
    times, x, y, _ = room.play(4, corrected(0.1, odometry=odometry)).T
    assert np.diff(times).max() < 1.5 * STEP and np.diff(y).max() < 0.004
    assert x == pytest.approx(1.1 + SPEED * times) and y[-1] == pytest.approx(0.1, abs=0.001)


def test_after_a_large_correction_the_vehicle_waits_and_is_then_believed():
    times, _, y, _ = Room(**BY_TF).play(4, corrected(2.0)).T
    assert np.diff(times).max() == pytest.approx(1.2, abs=0.05)
    assert set(y.round(6)) == {0, 2}


def test_a_correction_that_stops_and_a_missing_frame_are_named():
    room = Room(**BY_TF)
    assert room.play(4, corrected(0, until=1))[-1, 0] == pytest.approx(2.3, abs=0.05)
    assert room.bridge.problem == "tf has stopped sending map to odom"
    room = Room(**BY_TF, world_frame="world")
    assert len(room.play(1, corrected(0))) == 0
    assert (
        "from world to base_link (its frames: base_footprint, base_link, map" in room.bridge.problem
    )


def test_a_noiseless_source_may_stand_still_and_is_moved_by_its_offset():
    def news(step, now):
        return {"pose": SpatialPose(now, *spatial(0.005 * min(max(step - 20, 0), 40)))}

    seen = Room(topics={"car": "/pose"}, offset=[1, 2, math.pi / 2]).play(2, news)
    assert len(seen) == 100 and seen[-1, 1:] == pytest.approx((1, 2.2, math.pi / 2))


def test_a_noisy_source_that_repeats_itself_is_frozen():
    noise = np.random.default_rng(0).normal(0, 0.001, (50, 3))
    room = Room(topics={"car": "/pose"})
    seen = room.play(
        2, lambda step, now: {"pose": SpatialPose(now, *spatial(*noise[min(step, 49)]))}
    )
    assert len(seen) == 50


def test_so_is_a_noiseless_one_while_odometry_moves():
    def news(step, now):
        driven = link(now, "odom", "base_link", SPEED * step * STEP)
        return {"pose": SpatialPose(now, *spatial(1)), "odom": driven}

    room = Room(**BY_TOPIC)
    assert room.play(2, news)[-1, 0] < 0.25
    assert "stands still while its odometry moves" in room.bridge.problem
