"""The commands that a user runs, against the simulator behind real protocols on loopback."""

import math
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

from hardware.equipment import drive
from minifleet.files.document import read_yaml, write_yaml
from minifleet.hardware.ev3_install import make_key
from minifleet.hardware.ev3_wiring import Ev3Settings, Wiring
from minifleet.model.values import Image, SpatialPose
from minifleet.model.vehicle import load_vehicle, merged
from minifleet.sim.chance import Chance
from minifleet.sim.plant import Plant
from minifleet.sim.rigs.brick import Brick
from minifleet.sim.rigs.emulation import MissingTools
from minifleet.sim.rigs.ev3 import WiredVehicle
from minifleet.sim.rigs.lab import Lab
from minifleet.stack.composition import compose
from minifleet.stack.ports import Topic
from minifleet.stack.scenario import Backend, load_scenario
from stage import MINIFLEET, minifleet

BAY = (4.0, 5.885, -math.pi / 2)  # of the rearmost axle, parked in the yard's first bay


def scenario_file(folder, vehicle="lego_truck", changes=None, **blocks):
    """The vehicle stands before the first bay, off its line, so that parking is quick."""
    entry = {
        "name": "truck",
        "vehicle": vehicle,
        "start": [4.03, 4.6, -1.53],
        "with": changes or {},
    }
    data = {"format": 1, "world": "yard", "duration": 150, "vehicles": [entry], **blocks}
    write_yaml(folder / "scenario.yaml", data)
    return folder / "scenario.yaml"


def make_lab(folder, kind="natnet", **blocks):
    try:
        return Lab(load_scenario(scenario_file(folder, **blocks)), folder / "lab", kind)
    except MissingTools as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("kind", ["natnet", "qualisys"])
@pytest.mark.xdist_group("realtime")
def test_the_truck_parks_on_the_hardware_back_end(ros, tmp_path, kind):
    order = {"at": 0, "vehicle": "truck", "do": "park_bay", "spot": "bay_1"}
    with make_lab(tmp_path, kind, events=[order]) as lab:
        options = ["--backend=hardware", "--processes=vehicle", "--no-pictures"]
        done = minifleet("run", lab.scenario_file, *options, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stdout + done.stderr
    truth = lab.simulator.vehicles["truck"].truth()
    assert truth.pose[:3] == pytest.approx(BAY, abs=0.025)
    assert (truth.contacts, truth.speed) == (0, 0)
    key = (tmp_path / "lab/key").read_bytes().strip()
    written = [path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert written
    assert not any(key in data for data in [*written, (done.stdout + done.stderr).encode()])


@pytest.mark.parametrize(
    ("vehicle", "world", "start", "order", "end"),
    [
        ("sonar_rover", "wall", [3.3, 2.0, 0], {"do": "approach", "distance": 0.3}, (3.56, 3.60)),
        ("lane_car", "town", [1.5, -0.2, 0], {"do": "follow_lane"}, (2.0, 7.0)),
    ],
)
@pytest.mark.xdist_group("realtime")
def test_a_vehicle_drives_through_its_firmware(ros, tmp_path, vehicle, world, start, order, end):
    blocks = {
        "world": world,
        "duration": 4 if order["do"] == "follow_lane" else 30,
        "vehicles": [{"name": "it", "vehicle": vehicle, "start": start}],
        "events": [{"at": 0, "vehicle": "it", **order}],
    }
    with make_lab(tmp_path, **blocks) as lab:
        options = ["--backend=hardware", "--processes=vehicle", "--no-pictures"]
        done = minifleet("run", lab.scenario_file, *options, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stdout + done.stderr
    truth = lab.simulator.vehicles["it"].truth()
    assert end[0] < truth.pose[0] < end[1]
    assert (truth.contacts, truth.speed) == (0, 0)


@pytest.mark.xdist_group("realtime")
def test_the_rigs_camera_stands_in_for_one_of_any_kind(tmp_path):
    changes = {"camera": {"kind": "topic", "topic": "/raw"}}
    with make_lab(tmp_path, vehicle="lane_car", changes=changes) as lab:
        doctor(lab.scenario_file, "ok   /truck/camera reachable", "ok   /truck/driver reachable")


@pytest.mark.xdist_group("realtime")
def test_a_rover_in_the_lab_turns_as_its_driver_tells_it(tmp_path):
    with make_lab(tmp_path, vehicle="ev3_rover") as lab:
        scenario, plant = load_scenario(lab.scenario_file), lab.simulator.vehicles["truck"].plant
        node = next(node for node in compose(scenario, Backend.HARDWARE) if node.name == "driver")
        with closing(node.build(scenario, Backend.HARDWARE)) as driver:
            turn = {"speed": 0.1, "turn_rate": 1.0, "servo": 0.5}
            left, right = drive(driver.board, lambda r: r.travel[1] > 0.15, **turn).travel
    assert (right - left) / 0.12 == pytest.approx(plant.pose[2] + 1.53, abs=0.3)
    assert left / right == pytest.approx(0.04 / 0.16, abs=0.12)
    assert plant.servo_target == pytest.approx(0.5, abs=0.02)


def test_a_rover_that_differs_from_its_file_gets_the_wheel_speeds_that_were_sent(tmp_path):
    described = load_vehicle("ev3_rover")
    really = described.changed({"geometry": {"track_width": 0.2}, "motors": {"trim": [0.8, 1.0]}})
    plant = Plant(really, (0, 0, 0), Chance(0, "plant"))
    plant.described = described
    brick = Brick(tmp_path, make_key(tmp_path / "key"))
    wired = WiredVehicle(plant, Wiring(described, Ev3Settings()), brick)
    left, right = sorted((brick.sysfs / "tacho-motor").iterdir())[:2]
    for motor, speed in ((left, -360), (right, 360)):
        for name, value in {"speed_sp": speed, "time_sp": 60_000, "command": "run-timed"}.items():
            (motor / name).write_text(f"{value}\n")
    command = wired.command(0.0)
    assert (command.speed, command.turn_rate) == pytest.approx((0, math.pi * 0.056 / 0.06))


def doctor(scenario, *wanted):
    """Its lines, once they hold all that is wanted: on a busy machine a link does run late."""
    for _ in range(4):
        done = minifleet("doctor", scenario, "--seconds=1")
        if all(text in done.stdout for text in wanted):
            assert done.returncode == ("FAIL" in done.stdout), done.stderr
            return done.stdout
    pytest.fail(done.stdout + done.stderr)


@pytest.mark.xdist_group("realtime")
def test_the_doctor_says_how_to_fix_a_wrong_name_a_wrong_rate_and_a_flat_battery(tmp_path):
    with make_lab(tmp_path) as lab:
        lab.server.names[1] = "dolly"
        lab.simulator.vehicles["truck"].plant.charge = 0.1
        data = merged(read_yaml(lab.scenario_file).data, {"mocap": {"expected_rate": 240}})
        write_yaml(lab.scenario_file, data)
        doctor(
            lab.scenario_file,
            "FAIL /mocap_bridge body truck_1: seen in 0% of frames; name it so",
            "mocap.expected_rate is 240 Hz",
            "FAIL /truck/driver battery: 6.2 V; charge it",
        )
    assert lab.simulator.vehicles["truck"].plant.motors[0].travel == 0


@pytest.mark.xdist_group("realtime")
def test_the_doctor_finds_the_rig_sound_and_the_rig_leaves_nothing_behind():
    command = [*MINIFLEET, "rig", "loading_bay", "--mocap=qualisys"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as rig:
        try:
            scenario = rig.stdout.readline().strip()
            checks = ["reachable", "rate", "delay"]
            wanted = [
                f"ok   /mocap_bridge {c}"
                for c in (*checks, "body truck:", "body truck_1", "body truck_2")
            ]
            wanted += [f"ok   /truck/driver {c}" for c in (*checks, "battery")]
            assert "FAIL" not in doctor(scenario, *wanted)
        finally:
            rig.terminate()
    assert rig.returncode == 0
    assert not Path(scenario).exists()


@contextmanager
def publishing(rate, makers):
    """Another node, which publishes on each topic what its maker gives for the time."""
    from minifleet.ros import wire
    from minifleet.ros.session import Session

    def publish():
        while not done.wait(1 / rate):
            now = time.time()
            for publisher, make in zip(publishers, makers.values(), strict=True):
                publisher.send(make(now))

    with Session() as session:
        node, done = session.node("vendor"), threading.Event()
        publishers = [wire.Publisher(node, topic) for topic in makers]
        thread = threading.Thread(target=publish)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


@pytest.mark.xdist_group("realtime")
def test_poses_and_images_come_from_other_nodes_and_a_missing_board_is_reported(ros, tmp_path):
    changes = {
        "sensors": {"mocap": {}},
        "driver": {"port": str(tmp_path / "absent")},
        "camera": {"kind": "topic", "topic": "/raw"},
    }
    mocap = {"kind": "pose", "topics": {"truck": "/vrpn/car/pose"}, "expected_rate": 30}
    makers = {
        Topic("/vrpn/car/pose", SpatialPose): lambda t: SpatialPose(
            t, (1 + t % 1 / 1000, 2.0, 0.0), (0.0, 0.0, 0.0, 1.0)
        ),
        Topic("/raw", Image): lambda t: Image(t, np.zeros((60, 80, 3), np.uint8)),
    }
    with publishing(30, makers):
        doctor(
            scenario_file(tmp_path, "lane_car", changes, mocap=mocap),
            "ok   /mocap_bridge body truck",
            "ok   /truck/camera reachable",
            "FAIL /truck/driver reachable: no serial port",
        )
