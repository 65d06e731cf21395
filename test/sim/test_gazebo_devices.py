"""The components of the Gazebo back end, fed by hand. `make gazebo` runs them in Gazebo."""

import math
from collections import defaultdict

import numpy as np
import pytest

from minifleet.model.kinematics import axles
from minifleet.model.values import DriveCommand, SpatialPose
from minifleet.sim.gazebo import chassis
from minifleet.sim.gazebo.topics import JointTarget, bridge_entries
from minifleet.stack.composition import compose
from minifleet.stack.foreign import JointAngles, Scan
from minifleet.stack.scenario import Backend, load_scenario


class Bench:
    def __init__(self, scenario_name, node):
        scenario = load_scenario(scenario_name)
        spec = next(spec for spec in compose(scenario, Backend.GAZEBO) if spec.name == node)
        self.vehicle, self.component = scenario.members[0].vehicle, spec.build(scenario)
        self.sent = defaultdict(list)
        for output in self.component.outputs:
            output.sinks.append(self.sent[output.topic.name.rpartition("/")[2]].append)

    def joints(self, now, **positions):
        parts = [part for part in chassis.build(self.vehicle) if part.joint]
        values = tuple(positions.get(part.name, 0.0) for part in parts)
        return JointAngles(now, tuple(p.joint_name for p in parts), values, (0.0,) * len(parts))

    def tick(self, now, **values):
        for port in self.component.inputs:
            if (name := port.topic.name.rpartition("/")[2]) in values:
                port.put(values[name])
        self.component.tick(now)


@pytest.mark.parametrize("name", ["loading_bay", "route", "overtaking"])
def test_the_nodes_use_exactly_the_bridged_topics(name):
    scenario = load_scenario(name)
    specs = [s for s in compose(scenario, Backend.GAZEBO) if "gazebo" in s.component.__module__]
    nodes = [spec.build(scenario, Backend.GAZEBO) for spec in specs]
    used = {port.topic.name for node in nodes for port in (*node.inputs, *node.outputs)}
    bridged = {entry["ros_topic_name"] for entry in bridge_entries(scenario)} - {"/clock"}
    assert {topic for topic in used if "/gazebo/" in topic} == bridged


def test_a_turn_on_the_spot_spins_the_wheels_apart_until_the_command_is_stale():
    bench = Bench("route", "driver")
    bench.tick(1.0, joints=bench.joints(1.0), command=DriveCommand(1.0, turn_rate=2.0, servo=0.3))
    targets = [bench.sent[name][-1].value for name in ("left_wheel", "right_wheel", "servo_front")]
    assert targets == pytest.approx([-5.0, 5.0, 0.3])  # 0.12 m/s on wheels of 24 mm
    bench.tick(1.3, joints=bench.joints(1.3))
    assert bench.sent["left_wheel"][-1].value == bench.sent["right_wheel"][-1].value == 0


def test_wheels_scans_and_the_pose_become_readings():
    bench = Bench("route", "driver")
    bench.tick(1.0, joints=bench.joints(1.0))
    across_the_tape = SpatialPose(1.1, (1.65, -0.075, 0.0), (0, 0, math.sqrt(0.5), math.sqrt(0.5)))
    joints = bench.joints(1.1, left_wheel=10.0, right_wheel=-5.0)
    bench.tick(
        1.1, joints=joints, pose=across_the_tape, range_front=Scan(1.1, (math.inf, 0.7, 0.9))
    )
    first, second = bench.sent["readings"]
    assert second.travel == pytest.approx((0.24, -0.12))
    assert second.ranges == (0.7,) and math.isnan(first.ranges[0])
    assert max(second.line) < 0.25


def test_the_truth_is_the_pose_of_the_rearmost_axle_and_comes_late():
    bench, pose = Bench("loading_bay", "simulator"), (2.0, 3.0, 0.5, 0.4, -0.2)
    x, y, heading = axles(np.array(pose), bench.vehicle.geometry.links)[0]
    base = SpatialPose(1.0, (x, y, 0.0), (0, 0, math.sin(heading / 2), math.cos(heading / 2)))
    bench.tick(1.0, pose=base, joints=bench.joints(1.0, trailer_1=0.4, trailer_2=-0.2))
    assert not bench.sent["mocap"]
    bench.tick(1.03)
    assert bench.sent["truth"][0].vehicles[0].pose == pytest.approx(pose)
    trailer = bench.sent["mocap"][0].bodies[-1]
    assert 0 < math.hypot(trailer.x - 2.0, trailer.y - 3.0) < 0.005


def test_wheels_that_only_tremble_count_as_standing():
    bench = Bench("loading_bay", "simulator")
    joints = bench.joints(1.0)
    trembling = JointAngles(1.0, joints.names, joints.positions, (1e-12,) * len(joints.names))
    bench.tick(1.0, pose=SpatialPose(1.0, (2.0, 3.0, 0.0), (0, 0, 0, 1)), joints=trembling)
    bench.tick(1.03)
    assert bench.sent["truth"][0].vehicles[0].speed == 0


def test_the_wheels_are_stopped_when_the_driver_dies():
    bench = Bench("loading_bay", "simulator")
    bench.tick(1.0, left_wheel=JointTarget(1.0, 5.0))
    bench.tick(1.2)
    assert not bench.sent["left_wheel"]
    bench.tick(1.3)
    assert [bench.sent[f"{side}_wheel"][0].value for side in ("left", "right")] == [0, 0]
