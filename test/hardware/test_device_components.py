"""The driver, bridge and camera components, stepped by hand."""

import math
import time
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pytest

from hardware.equipment import until, write_video
from minifleet.files.bundled import bundled_names
from minifleet.hardware.ev3_install import make_key
from minifleet.model.values import DriveCommand, Image, Readings, Sighting, SpatialPose
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.overhead import WEBCAM
from minifleet.sim.rigs import LOOPBACK, free_port
from minifleet.stack.composition import compose, vehicle_nodes
from minifleet.stack.foreign import CameraInfo
from minifleet.stack.scenario import Backend, Member, load_scenario

TOPICS = {name: f"/{name}/pose" for name in ("truck", "truck_1", "truck_2")}


def device(name, vehicle, changes):
    member = Member("car", load_vehicle(vehicle).changed(changes), (0, 0, 0))
    scenario = replace(load_scenario("loading_bay"), members=(member,), events=())
    node = next(node for node in vehicle_nodes(member, Backend.HARDWARE) if node.name == name)
    return closing(node.build(scenario, Backend.HARDWARE))


def sent(component, kind):
    values = []
    next(port for port in component.outputs if port.topic.type is kind).sinks.append(values.append)
    return values


@pytest.mark.parametrize("name", [n for n in bundled_names("vehicle") if load_vehicle(n).driver])
def test_each_bundled_vehicles_driver_starts_without_its_device_and_says_so(name, tmp_path):
    make_key(None)
    absent = {"port": str(tmp_path / "absent")}
    if load_vehicle(name).driver["kind"] == "ev3":
        absent = {"host": LOOPBACK, "port": free_port()}
    with device("driver", name, {"driver": absent}) as driver:
        driver.tick(1.0)
        assert "plug the board in" in driver.problem or "switch it on" in driver.problem


def test_a_driver_stops_on_a_stale_command_on_a_silent_board_and_when_it_is_closed(make_pty):
    board, port = make_pty()
    with device("driver", "lane_car", {"driver": {"port": port}}) as driver:
        readings = sent(driver, Readings)

        def speed_step(now, command=None, report=True):
            if report:
                count = len(readings)
                board.write(b"12:" + bytes(12) + b",")
                until(lambda: driver.tick(now) or len(readings) > count)
            if command:
                driver.commands.put(DriveCommand(now, speed=command))
            driver.tick(now)
            time.sleep(0.05)
            return until(lambda: board.read(4096))[-5]

        assert speed_step(0.0, report=False) == 1
        assert speed_step(0.1, command=9) == 3
        assert speed_step(0.35) == 1
        assert speed_step(0.4, command=9) == 3
        assert speed_step(0.65, command=9, report=False) == 1
        assert speed_step(0.7, command=9) == 3
    assert until(lambda: board.read(4096))[-5] == 1


@pytest.fixture
def bridge():
    mocap = {"kind": "pose", "topics": TOPICS, "check_start": False}
    scenario = replace(load_scenario("loading_bay"), mocap=mocap)
    return compose(scenario, Backend.HARDWARE)[0].build(scenario, Backend.HARDWARE)


def show(bridge, stamp, bodies):
    for body in bodies:
        x = (0.521, 0.345, 0.0)[body] + stamp * 1e-4
        bridge.inputs[body].put(SpatialPose(stamp, (x, 1, 0.1), (0, 0, 0, 1)))
    bridge.tick(stamp + 0.001)


def test_poses_that_arrive_apart_make_one_frame_and_a_missing_one_is_not_waited_for(bridge):
    sightings = sent(bridge, Sighting)
    for body in (2, 0, 1):
        show(bridge, 1.0, [body])
    show(bridge, 1.01, [1, 2])
    bridge.tick(1.019)
    assert [sighting.stamp for sighting in sightings] == [1.0, 1.01]
    assert sightings[0].pose == pytest.approx((0, 1, 0, 0, 0), abs=1e-3)
    assert math.isnan(sightings[1].pose[3])
    bridge.tick(2.0)
    assert "its clock is off" in bridge.problem


@pytest.mark.parametrize(("rate", "warning"), [(100, ""), (60, "sends 60 Hz, not 100 Hz")])
def test_a_bridge_warns_when_the_rate_is_off(bridge, rate, warning):
    for frame in range(5 * rate):
        show(bridge, 1 + frame / rate, [0, 1, 2])
    assert bridge.warning.removeprefix("motion capture ") == warning


def test_a_video_file_becomes_images(tmp_path):
    source = write_video(tmp_path / "road.avi", range(0, 250, 10))
    with device("camera", "lane_car", {"camera": {"source": source}}) as camera:
        images = sent(camera, Image)
        until(lambda: camera.tick(time.monotonic()) or images)
    assert images[0].pixels.shape == (48, 64, 3)


def test_of_a_topics_images_the_newest_is_passed_on_if_it_fits_the_camera_file():
    with device("camera", "lane_car", {"camera": {"kind": "topic", "topic": "/raw"}}) as camera:
        images = sent(camera, Image)
        for stamp in (1.0, 1.1):
            camera.inputs[0].put(Image(stamp, np.zeros((480, 640), np.uint8)))
        camera.tick(1.1)
        camera.inputs[0].put(Image(1.2, np.zeros((360, 640), np.uint8)))
        camera.tick(1.2)
    assert [image.stamp for image in images] == [1.1]
    assert "the image is 640 x 360" in camera.problem


def test_with_camera_info_a_picture_is_redrawn_to_the_lens_of_the_camera_file():
    settings = {"kind": "topic", "topic": "/raw", "info": "/info"}
    real = WEBCAM.scaled(960, 540)
    ray, picture = np.array([0.5, 0.25]), np.zeros((540, 960), np.uint8)
    cv2.circle(picture, real.pixels(ray).round().astype(int).tolist(), 8, 255, -1)
    with device("camera", "lane_car", {"camera": settings}) as camera:
        images = sent(camera, Image)
        camera.inputs[0].put(Image(1.0, picture))
        camera.tick(1.0)
        assert not images and "nothing arrives on /info" in camera.problem
        camera.inputs[1].put(CameraInfo(1.0, real))
        camera.inputs[0].put(Image(1.1, picture))
        camera.tick(1.1)
        camera.inputs[0].put(Image(1.2, picture[:480]))
        camera.tick(1.2)
    (image,) = images
    expected = camera.camera.lens(*camera.camera.image_size).pixels(ray)
    assert np.argwhere(image.pixels > 127).mean(axis=0)[::-1] == pytest.approx(expected, abs=0.5)
    assert "/raw: the image is 960 x 480" in camera.problem
