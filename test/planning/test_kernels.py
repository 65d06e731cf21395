import math

import numpy as np
import pytest
import shapely

from benchmarks.planner_cases import cluttered_query, random_vehicle
from minifleet.model.footprint import footprints
from minifleet.model.kinematics import advance, wrap_all
from minifleet.model.vehicle import load_vehicle
from minifleet.planning.banded import add_term, make_equations, solve
from minifleet.planning.collision import drive, room_at
from minifleet.planning.path import POSE, length_of
from minifleet.planning.query import Query
from minifleet.planning.rig import make_rig, roll
from minifleet.planning.settings import PlannerSettings
from minifleet.planning.shortcut import curve_between
from minifleet.world.world import World

CAR = load_vehicle("tpcap_car").geometry
CAR_RIG = make_rig(CAR, PlannerSettings(cusp_penalty=0))
GOALS = np.random.default_rng(0).uniform((-4, -4, -math.pi), (4, 4, math.pi), (2000, 3))


@pytest.mark.parametrize("trailers", range(4))
def test_the_planner_rolls_as_the_model_does(trailers):
    geometry = random_vehicle(1, trailers)
    pose = np.random.default_rng(0).uniform(-0.5, 0.5, 3 + trailers)
    expected = advance(pose, -1.0, -math.tan(0.4), geometry.links / geometry.wheelbase, 0.2)
    roll(make_rig(geometry, PlannerSettings()), pose, 0.4, 0.4, -0.2, pose)
    assert pose == pytest.approx(expected, abs=1e-7)


def test_every_curve_ends_at_its_goal():
    for goal in GOALS:
        end = curve_between(CAR_RIG, np.zeros(3), goal, 0.0, 0.0)[-1, POSE:]
        assert np.abs(wrap_all(end - goal)).max() < 1e-7


def test_curves_are_as_short_as_ompls():
    base = pytest.importorskip("ompl.base")
    space = base.ReedsSheppStateSpace(CAR_RIG.radius)
    start, end = space.allocState(), space.allocState()
    start.setXY(0, 0)
    start.setYaw(0)
    for goal in GOALS:
        end.setXY(*goal[:2])
        end.setYaw(goal[2])
        curve = curve_between(CAR_RIG, np.zeros(3), goal, 0.0, 0.0)
        assert length_of(curve) == pytest.approx(space.distance(start, end), abs=1e-7)


def test_room_never_exceeds_the_true_distance_and_is_negative_on_contact():
    geometry = random_vehicle(0, 2)
    world, start, goal = cluttered_query(geometry, "forward", 0)
    query = Query(geometry, make_rig(geometry, PlannerSettings()), world, start, [goal])
    poses = query.start + np.random.default_rng(0).uniform(-0.2, 0.2, (500, 5))
    edges = shapely.union_all([shapely.LinearRing(ring) for ring in world.obstacles])
    bodies = shapely.polygons(footprints(geometry, query.to_world(poses)))
    true = shapely.distance(edges, bodies).min(axis=1) / geometry.wheelbase
    room = np.array([room_at(query.rig, query.scene, pose) for pose in poses])
    assert 50 < np.count_nonzero(true == 0) < 450
    assert np.array_equal(room < 0, true == 0)
    assert (room <= true + 1e-9).all()
    assert (room >= np.minimum(true, query.scene.sight) / 1.5)[true > 0].all()


def test_a_needle_that_only_a_swinging_corner_grazes_stops_the_motion():
    radius = CAR.wheelbase / math.tan(CAR.max_steer)
    swept = math.hypot(radius + CAR.body.width / 2, CAR.body.front)
    for bearing in np.linspace(0, 1, 20):
        way = np.array([math.cos(bearing), math.sin(bearing)])
        for depth, stops in ((0.002, True), (-0.03, False)):
            needle = np.outer([swept - depth, swept + 1, swept + 2], way) + np.array([0, radius])
            query = Query(CAR, CAR_RIG, World((needle,)), (0, 0, 0), [(0, 0, 0)])
            pose, lock = query.start.copy(), CAR.max_steer
            room = room_at(query.rig, query.scene, pose)
            done, _, _ = drive(query.rig, query.scene, pose, room, lock, lock, 3.0, 0.0)
            assert (done < 1) == stops


def test_the_banded_solution_is_the_least_squares_one():
    random, equations = np.random.default_rng(0), make_equations(12, 4)
    jacobian, residuals = np.zeros((27, 12)), random.normal(size=27)
    for row, residual in enumerate(residuals):
        first = row // 3
        equations.slopes[:] = jacobian[row, first : first + 4] = random.normal(size=4)
        add_term(equations, first, residual, 1.0)
    solve(equations, np.zeros(12), step := np.empty(12))
    assert step == pytest.approx(np.linalg.lstsq(jacobian, -residuals, rcond=None)[0])
