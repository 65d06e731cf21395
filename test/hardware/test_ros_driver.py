"""The driver for other people's robots, stepped by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from minifleet.errors import BadInput
from minifleet.estimation.transform_tree import Transform
from minifleet.files.document import Document
from minifleet.model.values import DriveCommand, Velocity
from minifleet.model.vehicle import Vehicle, load_vehicle
from minifleet.recording.description import vehicle_data
from minifleet.stack.composition import compose
from minifleet.stack.foreign import AckermannDrive, Distance, JointAngles, Scan, Voltage
from minifleet.stack.scenario import Backend, Member, load_scenario


class Bench:
    def __init__(self, vehicle, sensors=None, names=("bot",), **settings):
        described = load_vehicle(vehicle)
        data = {"format": 1, "name": "bot", "geometry": described.source.data["geometry"]}
        data |= {"sensors": sensors or {}, "driver": {"kind": "ros", **settings}}
        self.vehicle = Vehicle.model_validate(data)
        members = tuple(Member(name, self.vehicle, (1, 1, 0)) for name in names)
        scenario = replace(load_scenario("loading_bay"), members=members, events=())
        node = next(n for n in compose(scenario, Backend.HARDWARE) if n.name == "driver")
        self.driver, self.sent, self.readings = node.build(scenario, Backend.HARDWARE), [], []
        self.driver.outputs[-1].sinks.append(self.sent.append)
        self.driver.readings.sinks.append(self.readings.append)

    def tick(self, now, **values):
        for port in self.driver.inputs:
            if (name := port.topic.name.rpartition("/")[2]) in values:
                port.put(values[name])
        self.driver.tick(now)


def odometry(x, heading=0.0):
    turn = (0, 0, math.sin(heading / 2), math.cos(heading / 2))
    return Transform(999.0, "odom", "base_link", (x, 0, 0), turn)


@pytest.mark.parametrize(
    ("vehicle", "command", "expected"),
    [
        ("ev3_rover", "twist", Velocity(1, -0.2, 0.7)),
        ("race_car", "twist", Velocity(1, -0.2, -0.2 * math.tan(0.3) / 0.17)),
        ("race_car", "ackermann", AckermannDrive(1, -0.2, 0.3)),
    ],
)
def test_a_command_is_passed_on_and_zero_follows_when_it_is_stale(vehicle, command, expected):
    bench = Bench(vehicle, command=command)
    bench.tick(1, command=DriveCommand(1, speed=-0.2, steer=0.3, turn_rate=0.7))
    bench.tick(1.25)
    bench.tick(1.3, command=DriveCommand(1.3, speed=0.1))
    bench.driver.close()
    assert bench.sent[0] == expected
    assert [each.speed for each in bench.sent] == [-0.2, 0, 0.1, 0]


def test_it_stops_when_odometry_falls_silent():
    bench = Bench("ev3_rover", odometry="/odom")
    bench.tick(0.9, command=DriveCommand(0.9, speed=0.1))
    assert "nothing arrives on /odom" in bench.driver.problem
    bench.tick(1, odom=odometry(0), command=DriveCommand(1, speed=0.1))
    bench.tick(1.6, command=DriveCommand(1.6, speed=0.1))
    assert [each.speed for each in bench.sent] == [0, 0.1, 0]
    assert "/odom has fallen silent" in bench.driver.problem


def test_odometry_counts_as_encoders_and_its_reset_as_no_travel():
    bench = Bench("ev3_rover", {"encoder": {}}, odometry="/odom")
    for step, pose in enumerate([(5, 0), (4.9, 0), (4.9, 1), (0, 0)]):
        bench.tick(step / 20, odom=odometry(*pose))
    assert bench.readings[-1].travel == pytest.approx((-0.1 - 0.06, -0.1 + 0.06))


def test_joints_ranges_and_the_battery_become_readings():
    sensors = {"angles": {}, "ranges": [{"name": "front", "pose": [0.2, 0, 0]}]}
    topics = {"ranges": {"front": "/sonar"}, "battery": "/battery"}
    bench = Bench("lego_truck", sensors, hitches=["dolly", "-pin"], **topics)
    news = {"sonar": Distance(0, 0.4), "battery": Voltage(0, 11.5)}
    bench.tick(1, joint_states=JointAngles(0, ("dolly", "pins"), (0.1, 0.2)), **news)
    assert "no joint 'pin'; did you mean 'pins'?" in bench.driver.problem
    bench.tick(1.1, joint_states=JointAngles(0, ("pin", "dolly"), (0.2, 0.1)), **news)
    (readings,) = bench.readings
    assert (readings.hitch, readings.ranges, readings.battery) == ((0.1, -0.2), (0.4,), 11.5)


def test_a_scan_is_the_nearest_return_in_each_sector():
    lidar = {"pose": [0, 0, math.pi], "sectors": 4}  # mounted backwards
    bench = Bench("ev3_rover", {"lidar": lidar}, scan="/scan")
    ranges = np.zeros(360)  # a TurtleBot 3's "no return"
    ranges[[185, 200, 100, 20]] = 0.9, 0.6, 0.03, -math.inf  # 0.03 m is its own body
    ranges[270:] = math.nan
    bench.tick(1, scan=Scan(0, tuple(ranges), 0.005, math.radians(1), (0.02, 3.5)))
    bench.tick(1.02)
    ways = [round(math.degrees(each.pose[2])) for each in bench.vehicle.sensors.ranges]
    assert ways == [45, 135, -135, -45]
    np.testing.assert_equal(bench.readings[0].ranges, (0.6, math.nan, 0.02, math.inf))
    assert np.isnan(bench.readings[1].ranges).all()
    stored = Document(load_vehicle("ev3_rover").source.path, vehicle_data(bench.vehicle))
    assert stored.parse(Vehicle).sensors == bench.vehicle.sensors


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"topic": "cmd_vel"}, "minifleet itself reads /bot/cmd_vel"),
        ({"topic": "/other/cmd_vel", "names": ("bot", "other")}, "itself reads /other/cmd_vel"),
        ({"names": ("bot", "other")}, "bot and other would both drive /cmd_vel"),
        ({"command": "ackermann"}, "no steering angle"),
        ({"scan": "/scan"}, "sensors.lidar"),
        ({"ranges": {"front": "/sonar"}}, "sensors.ranges has no 'front'"),
        ({"sensors": {"encoder": {}}}, "needs driver.odometry"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_anything_starts(settings, message):
    with pytest.raises(BadInput, match=message):
        Bench("ev3_rover", **settings)
