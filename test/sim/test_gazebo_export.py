"""The exported files, judged by libsdformat and by a URDF library."""

import io
import math
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml
import yourdfpy
from typer.testing import CliRunner

from minifleet.files.bundled import bundled_names
from minifleet.model.kinematics import axles, compose, wrap_all
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.gazebo import chassis
from minifleet.sim.gazebo.sdf import sdf
from minifleet.sim.gazebo.urdf import urdf
from minifleet.sim.gazebo.world import export, world_sdf
from minifleet.stack.scenario import Member, Scenario, load_scenario
from minifleet.ui.cli import build_app
from minifleet.world.world import World

pytestmark = pytest.mark.xdist_group("sdformat")  # so that the checker is compiled once

VEHICLES = bundled_names("vehicle")


@pytest.fixture(scope="module")
def libsdformat(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdformat")
    tools = shutil.which("pkg-config") and shutil.which("g++")
    listed = subprocess.check_output(["pkg-config", "--list-all"], text=True) if tools else ""
    if not (library := re.search(r"^sdformat12\b", listed, re.MULTILINE)):
        pytest.skip("it needs libsdformat-dev 12, g++ and pkg-config")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", library[0]], text=True)
    source = Path(__file__).with_name("sdf_check.cpp")
    subprocess.run(["g++", source, "-o", folder / "check", *flags.split()], check=True)

    def read(texts):
        for name, text in texts.items():
            (folder / name).write_text(text)
        at_home = os.environ | {"HOME": str(folder)}  # it keeps a log there
        command = [folder / "check", *texts]
        return subprocess.run(command, cwd=folder, env=at_home, capture_output=True, text=True)

    return read


def test_libsdformat_reads_every_model_and_world_without_a_warning(libsdformat):
    texts = {}
    for name in VEHICLES:
        vehicle = load_vehicle(name)
        texts |= {f"{name}.sdf": sdf(vehicle), f"{name}.urdf": urdf(vehicle)}
    for name in bundled_names("scenario"):
        texts[f"{name}.world"] = world_sdf(load_scenario(name))
    hollow = np.array([[1, 1], [3, 1], [3, 2], [2, 2], [2, 3], [1, 3]], float)
    odd = replace(load_scenario("loading_bay"), world=World((hollow,), (0, 0, 8, 6)))
    result = libsdformat(texts | {"hollow.world": world_sdf(odd)})
    assert (result.returncode, result.stderr) == (0, "")


def test_that_check_notices_a_misspelt_tag(libsdformat):
    result = libsdformat({"bad.sdf": sdf(load_vehicle("lane_car")).replace("stddev>", "stdev>")})
    assert result.returncode == 1 and "stdev" in result.stderr


def test_a_bent_truck_stands_in_the_world_where_the_scenario_puts_it(libsdformat):
    truck, start = load_vehicle("lego_truck"), (2.0, 1.0, 0.7, 0.4, -0.3)
    world = world_sdf(Scenario(World(bounds=(0, 0, 8, 6)), (Member("a", truck, start),)))
    rows = map(str.split, libsdformat({"bent.world": world}).stdout.splitlines())
    poses = {name: [float(x), float(y), float(yaw)] for name, x, y, _, _, _, yaw in rows}
    found = [poses[f"a/{name}"] for name in ("base_link", "trailer_1_axle", "trailer_2_axle")]
    assert found == pytest.approx(axles(np.array(start), truck.geometry.links), abs=1e-4)


def loaded(vehicle):
    return yourdfpy.URDF.load(io.StringIO(urdf(vehicle)), load_meshes=False)


def planar(robot, link):
    matrix = robot.get_transform(link, "base_link")
    return matrix[0, 3], matrix[1, 3], math.atan2(matrix[1, 0], matrix[0, 0])


@pytest.mark.parametrize("name", VEHICLES)
def test_a_urdf_librarys_forward_kinematics_agree_with_ours(name):
    vehicle, random = load_vehicle(name), np.random.default_rng(0)
    robot, trailers = loaded(vehicle), vehicle.geometry.trailers
    assert robot.validate()
    for _ in range(10):
        hitch = [random.uniform(-1, 1) * trailer.max_angle for trailer in trailers]
        ours = axles(np.array([*random.uniform(-3, 3, 3), *hitch]), vehicle.geometry.links)
        robot.update_cfg({f"trailer_{n}_joint": angle for n, angle in enumerate(hitch, 1)})
        for number, axle in enumerate(ours[1:], 1):
            theirs = compose(ours[0], planar(robot, f"trailer_{number}_axle"))
            assert wrap_all(theirs - axle) == pytest.approx(np.zeros(3), abs=1e-8)
    for sensor in vehicle.sensors.ranges:
        error = np.subtract(planar(robot, f"range_{sensor.name}"), sensor.pose)
        assert wrap_all(error) == pytest.approx(np.zeros(3), abs=1e-8)
    for number, trailer in enumerate(trailers, 1):
        limit = robot.joint_map[f"trailer_{number}_joint"].limit
        assert (limit.lower, limit.upper) == pytest.approx((-trailer.max_angle, trailer.max_angle))


@pytest.mark.parametrize("steer", [-0.785, -0.2, 0.5])
def test_both_front_axles_point_at_the_centre_of_our_turn(steer):
    truck = load_vehicle("lego_truck")
    robot, geometry = loaded(truck), truck.geometry
    for side, sign in chassis.SIDES.items():
        robot.update_cfg({f"{side}_steer_joint": chassis.knuckle_angle(geometry, steer, sign)})
        x, y, heading = planar(robot, f"front_{side}_wheel")
        assert y + x / math.tan(heading) == pytest.approx(0.19 / math.tan(steer))


def footprint_of(element):
    x, y, _, _, _, yaw = map(float, element.findtext("pose").split())
    length, width, _ = map(float, element.findtext("geometry/box/size").split())
    box = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
    return shapely.affinity.rotate(box, yaw, use_radians=True)


def room_boxes(scenario, kind):
    room = ElementTree.fromstring(world_sdf(scenario)).find("world/model[@name='the-room']/link")
    boxes = [part for part in room.iter(kind) if part.find("geometry/box") is not None]
    return shapely.union_all(list(map(footprint_of, boxes)))


def test_the_worlds_solids_are_its_obstacles_and_the_walls_stand_outside():
    scenario = load_scenario("loading_bay")
    inside = room_boxes(scenario, "collision") & shapely.box(0, 0, 8, 6)
    obstacles = shapely.union_all(list(map(shapely.Polygon, scenario.world.obstacles)))
    assert (inside ^ obstacles).area < 1e-6


def test_tape_and_lanes_are_painted():
    taped, painted = load_scenario("follow_line"), load_scenario("lane_following")
    assert room_boxes(taped, "visual").covers(shapely.LineString(taped.world.lines[0].path))
    patches = sum(len(road.markings()) for road in painted.world.roads)
    assert world_sdf(painted).count("<polyline>") >= patches > 10


@pytest.mark.parametrize("written", [sdf, urdf])
def test_the_camera_sees_the_floor_ahead_of_the_nose_but_none_of_the_body(written):
    car = load_vehicle("lane_car")
    near = float(ElementTree.fromstring(written(car)).findtext(".//clip/near"))
    camera, nose = car.sensors.camera, car.geometry.body.front

    def depth(height):
        way = math.cos(camera.pitch), math.sin(camera.pitch)
        return np.dot((nose - camera.x, camera.height - height), way)

    assert depth(chassis.wheel_radius(car.geometry)) - 1e-5 < near < depth(0.0)


@pytest.mark.parametrize("name", ["loading_bay", "platoon", "overtaking"])
def test_the_bridge_carries_every_topic_that_the_world_names(name, tmp_path):
    scenario = load_scenario(name)
    files = export(scenario, tmp_path)
    named = {topic.text for topic in ElementTree.parse(files.world).iter("topic")}
    implied = {"/clock", *(f"/model/{member.name}/pose" for member in scenario.members)}
    bridged = [entry["gz_topic_name"] for entry in yaml.safe_load(files.bridge.read_text())]
    assert sorted(bridged) == sorted(named | implied)


def test_export_prints_models_and_says_what_a_world_leaves_out(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(build_app("export"), ["export", *arguments])

    assert ElementTree.fromstring(run("urdf", "tpcap_car").stdout).tag == "robot"
    assert ElementTree.fromstring(run("sdf", "tpcap_car").stdout).tag == "sdf"
    assert "slow_car" in run("gazebo", "overtaking", "--out", str(tmp_path)).output
    assert {path.name for path in tmp_path.iterdir()} == {"world.sdf", "bridge.yaml"}
