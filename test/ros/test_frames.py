"""The frames and drawings of a simulated room, as a recording holds them. It needs no ROS."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from transforms3d.affines import compose
from transforms3d.quaternions import quat2mat

from minifleet.recording import drawing
from minifleet.recording.capture import Capture
from minifleet.recording.reading import Recording
from minifleet.ros.display import room_view
from minifleet.ros.display.room_view import RoomView
from minifleet.ros.room import describe_room
from minifleet.sim.lockstep import Lockstep
from minifleet.stack.scenario import Backend, load_scenario


def record(scenario, seconds, folder, images=False):
    room, messages = Lockstep(scenario), {}
    with Capture(record=True, images=images).of_lockstep(room, folder):
        room.run_for(seconds)
    for topic, _, message in Recording(folder).messages():
        messages.setdefault(topic, []).append(message)
    return room.node("/simulator").vehicles, messages


def matrix(transform):
    t, q = transform.translation, transform.rotation
    return compose([t.x, t.y, t.z], quat2mat([q.w, q.x, q.y, q.z]), np.ones(3))


def in_the_map(messages):
    """Each frame, by the last transforms, as tf2 would chain them."""
    links = {
        t.child_frame_id: t for m in messages["/tf_static"] + messages["/tf"] for t in m.transforms
    }

    def place(frame):
        if frame == "map":
            return np.eye(4)
        return place(links[frame].header.frame_id) @ matrix(links[frame].transform)

    return {frame: place(frame) for frame in links}


def planar(frame):
    return *frame[:2, 3], math.atan2(frame[1, 0], frame[0, 0])


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    return record(load_scenario("whole_lab"), 3.0, tmp_path_factory.mktemp("hall"), images=True)


def test_every_link_of_every_model_has_a_frame_where_the_vehicle_is(hall):
    vehicles, messages = hall
    frames = in_the_map(messages)
    for name, vehicle in vehicles.items():
        assert f"/{name}/robot_description" not in messages, "Rerun would then draw nothing"
        robot = ElementTree.fromstring(messages[f"/{name}/prefixed/robot_description"][0].data)
        links = {link.get("name") for link in robot.findall("link")}
        assert links | {f"{name}/odom"} == {
            frame for frame in frames if frame.startswith(f"{name}/")
        }
        assert {end.get("link") for end in robot.iterfind("joint/*[@link]")} == links
        trailers = len(vehicle.plant.axles) - 1
        rearmost = f"{name}/trailer_{trailers}_axle" if trailers else f"{name}/base_link"
        assert math.dist(planar(frames[rearmost])[:2], vehicle.plant.pose[:2]) < 0.03 + 0.15 * abs(
            vehicle.plant.speed
        )


def test_a_viewer_finds_the_map_the_markers_and_the_plan(hall):
    _, messages = hall
    assert 100 in messages["/map"][0].data
    assert any(marker.text == "truck" for marker in messages["/markers/bodies"][-1].markers)
    assert {marker.pose.orientation.w for marker in messages["/markers/floor"][0].markers} == {1.0}
    assert len(messages["/truck/path"][-1].poses) > 10


def test_a_point_of_the_floor_falls_on_the_pixel_that_the_camera_file_says(hall):
    _, messages = hall
    frames, image, info = (
        in_the_map(messages),
        *(messages[f"/lane_car/{t}"][-1] for t in ("image", "camera_info")),
    )
    assert image.header.frame_id == info.header.frame_id
    camera = load_scenario("whole_lab").member("lane_car").vehicle.sensors.camera
    point = frames["lane_car/base_link"] @ [camera.x + 0.8, 0.2, 0, 1]
    u, v, w = info.p.reshape(3, 4) @ np.linalg.inv(frames[info.header.frame_id]) @ point
    assert (u / w, v / w) == pytest.approx(camera.pixels(np.array([0.8, 0.2]), 320, 240))


def test_the_odom_frame_drifts_but_never_jumps(tmp_path):
    scenario = load_scenario("loading_bay")
    dropout = scenario.events[0].model_copy(
        update={"at": 3.0, "do": None, "fault": "mocap_dropout", "lasts": 1.0}
    )
    vehicles, messages = record(
        replace(scenario, events=(*scenario.events, dropout)), 7.0, tmp_path
    )
    track = np.array([planar(matrix(m.transforms[1].transform))[:2] for m in messages["/tf"]])
    steps = np.linalg.norm(np.diff(track, axis=0), axis=1)
    assert steps.max() < 0.04
    assert steps.sum() == pytest.approx(vehicles["truck"].plant.motors[0].rolled, rel=0.1)


def test_on_a_real_floor_a_vehicle_that_nothing_sees_is_reckoned_from_its_start(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(
        drawing,
        "RoomView",
        lambda medium, scenario, _: RoomView(medium, scenario, Backend.HARDWARE),
    )
    monkeypatch.setattr(drawing, "_DRAWN", ("/tf", "/tf_static", "odom"))
    vehicles, messages = record(load_scenario("approach"), 4.0, tmp_path)
    x, y, _ = planar(in_the_map(messages)["rover/base_link"])
    truth = vehicles["rover"].plant.pose
    assert truth[0] > 3
    assert (x, y) == pytest.approx(truth[:2], abs=0.1)
    first, *_, last = messages["/rover/wheel_odom"]
    assert (last.header.frame_id, last.pose.pose.position.x) == (
        "rover/odom",
        pytest.approx(x - 1.87),
    )
    assert first.pose.covariance[0] < abs(x - truth[0]) ** 2 < 9 * last.pose.covariance[0]


def test_a_robots_own_topics_and_frames_are_left_to_it(tmp_path, monkeypatch):
    scenario = load_scenario("loading_bay")
    robot = scenario.members[0].vehicle.changed({"driver": {"kind": "ros", "odometry": "odom"}})
    mocap = {"kind": "pose", "frames": {"truck": "truck/base_link"}}
    real = replace(scenario, members=(replace(scenario.members[0], vehicle=robot),), mocap=mocap)
    monkeypatch.setattr(room_view, "describe_room", lambda *_: describe_room(scenario, Backend.SIM))
    monkeypatch.setattr(drawing, "RoomView", lambda m, *_: RoomView(m, real, Backend.HARDWARE))
    monkeypatch.setattr(drawing, "_DRAWN", ("/tf", "odom"))
    _, messages = record(scenario, 1.0, tmp_path)
    assert messages["/truck/wheel_odom"]
    assert not {"/tf", "/truck/odom"} & set(messages)
