import math

import pytest

from minifleet.errors import BadInput
from minifleet.model.kinematics import axles
from minifleet.model.vehicle import load_vehicle
from minifleet.world.loading import load_world

CASE = "4400000000.25,2,7.5,8,9,-1,2,3,4,0,0,1,0,0,1,5,5,6,5,6,6,5,6"
PROBLEM = """\
name: a box
environment:
  min: [0, 0]
  max: [4, 3]
  obstacles:
    - {type: box, center: [2, 1], size: [1, 0.5]}
robots:
  - type: car1_v0
    start: [1, 2, 0.3, -0.2]
    goal: [3, 2, 3.1, -3.1]
"""


def load(tmp_path, text, vehicle="dynobench_trailer"):
    (path := tmp_path / "case").write_text(text)
    return load_world(path, load_vehicle(vehicle).geometry)


@pytest.mark.parametrize(
    "text",
    [CASE, CASE + ",,\n\n", CASE.replace(",", "\n"), CASE.replace(",", ";").replace(".", ",")],
)
def test_a_tpcap_case_gives_its_query_and_obstacles(tmp_path, text):
    world = load(tmp_path, text)
    assert (world.start, world.goal, world.bounds) == ((4400000000.25, 2, 7.5), (8, 9, -1), None)
    assert [polygon.tolist() for polygon in world.obstacles] == [
        [[0, 0], [1, 0], [0, 1]],
        [[5, 5], [6, 5], [6, 6], [5, 6]],
    ]


def test_a_tpcap_case_may_have_no_obstacles(tmp_path):
    assert load(tmp_path, "0,0,0,5,5,1,0").obstacles == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3", "only 3 numbers"),
        (CASE[:-4], "21 numbers, but its counts call for 23"),
        ("0,0,0,5,5,1,1e9", "ends after 7 numbers"),
        ("0,0,0,5,5,1,1,2,0,0,1,1", "number 8 is 2"),
        ("0,0,0,5,5,1,1,10001", "limit of 10,000 vertices"),
        (CASE.replace("7.5", "nan"), "'nan' in column 3"),
    ],
)
def test_a_broken_tpcap_case_is_explained(tmp_path, text, message):
    with pytest.raises(BadInput, match=message):
        load(tmp_path, text)


def test_dynobench_poses_are_the_tractors(tmp_path):
    world, links = load(tmp_path, PROBLEM), load_vehicle("dynobench_trailer").geometry.links
    tractor, trailer = axles(
        load_vehicle("dynobench_trailer").geometry.full_pose(world.start), links
    )
    assert (*tractor, trailer[2]) == pytest.approx((1, 2, 0.3, -0.2))
    assert world.goal[3] == pytest.approx(6.2 - math.tau)
    assert (world.bounds, world.bounds_hold_body) == ((0, 0, 4, 3), False)
    assert (*world.obstacles[0].min(axis=0), *world.obstacles[0].max(axis=0)) == (
        1.5,
        0.75,
        2.5,
        1.25,
    )


def test_a_dynobench_problem_for_another_vehicle_or_shape_is_explained(tmp_path):
    with pytest.raises(BadInput, match=r":9: .*1 trailer.* has 2"):
        load(tmp_path, PROBLEM, "lego_truck")
    with pytest.raises(BadInput, match=r":6: .*box"):
        load(tmp_path, PROBLEM.replace("type: box", "type: sphere"))
