import math

import numpy as np
import pytest
import shapely

from benchmarks.planner_cases import cluttered_query, random_vehicle
from minifleet.model.contact import edges, nearest_edge
from minifleet.model.footprint import footprints, rectangle
from minifleet.model.kinematics import advance, wrap_all
from minifleet.model.vehicle import load_vehicle
from minifleet.planning.collision import clearance_at, drive
from minifleet.planning.compiled import sincos
from minifleet.planning.hybrid_astar.curves import ARCS, SPINS, curve_between
from minifleet.planning.path import POSE, length_of
from minifleet.planning.query import Query
from minifleet.planning.settings import PlannerSettings
from minifleet.planning.smoothing.normal_equations import add_term, make_equations, solve
from minifleet.planning.smoothing.objective import Problem, objective
from minifleet.planning.vehicle_model import make_model, roll
from minifleet.world.world import World

CAR = load_vehicle("tpcap_car").geometry
CAR_MODEL = make_model(CAR, PlannerSettings(cusp_penalty=0))
ROBOT = make_model(load_vehicle("turtlebot").geometry, PlannerSettings())
GOALS = np.random.default_rng(0).uniform((-4, -4, -math.pi), (4, 4, math.pi), (2000, 3))


@pytest.mark.parametrize("trailers", range(4))
def test_the_planner_rolls_as_the_model_does(trailers):
    geometry = random_vehicle(1, trailers)
    pose = np.random.default_rng(0).uniform(-0.5, 0.5, 3 + trailers)
    expected = advance(pose, -1.0, -math.tan(0.4), geometry.links / geometry.wheelbase, 0.2)
    roll(make_model(geometry, PlannerSettings()), pose, 0.4, 0.4, -0.2, pose)
    assert pose == pytest.approx(expected, abs=1e-7)


def test_a_differential_drive_rolls_and_spins_as_the_model_does():
    geometry = random_vehicle(1, 1, "differential")
    for steer in (0.4, math.pi / 2):
        pose, links = np.array([0.1, 0.2, 0.3, -0.4]), geometry.links / geometry.span
        expected = advance(pose, math.cos(steer), math.sin(steer), links, 0.2)
        roll(make_model(geometry, PlannerSettings()), pose, steer, steer, 0.2, pose)
        assert pose == pytest.approx(expected, abs=1e-7)


def test_sincos_agrees_with_the_c_library():
    for angle in np.linspace(-40, 40, 2001):
        assert sincos(angle) == pytest.approx((math.sin(angle), math.cos(angle)), abs=1e-12)


@pytest.mark.parametrize(("model", "family"), [(CAR_MODEL, ARCS), (ROBOT, ARCS), (ROBOT, SPINS)])
def test_every_curve_ends_at_its_goal(model, family):
    for goal in GOALS:
        end = curve_between(model, family, np.zeros(3), goal, 0.0, 0.0)[-1, POSE:]
        assert np.abs(wrap_all(end - goal)).max() < 1e-7


def test_no_way_by_a_third_pose_is_shorter_than_the_reeds_shepp_curve():
    def path(start, goal):
        return curve_between(CAR_MODEL, ARCS, start, goal, 0.0, 0.0)

    for goal, by in zip(GOALS, GOALS[::-1] / 3, strict=True):
        direct = path(np.zeros(3), goal)
        for pose in (by, *direct[:, POSE:].copy()):  # so each part of a curve is shortest too
            detour = length_of(path(np.zeros(3), pose)) + length_of(path(pose, goal))
            assert length_of(direct) <= detour + 1e-6


def test_the_gap_to_the_nearest_edge_is_the_true_distance():
    random = np.random.default_rng(0)
    for size in [(0.0, 0.3), (0.3, 0.0), *random.uniform(0.1, 1, (300, 2))]:
        box, outline = rectangle(random.uniform(-2, 2, 3), size), random.uniform(-2, 2, (3, 2))
        true = shapely.MultiPoint(box).convex_hull.distance(shapely.LinearRing(outline))
        assert nearest_edge(box[None], edges([outline]), 9.0)[0] == pytest.approx(true, abs=1e-9)


@pytest.mark.parametrize("drive", ["ackermann", "differential"])
def test_the_objective_is_its_equation_and_has_that_gradient(drive):
    geometry, weight = random_vehicle(1, 1, drive), 0.01
    query = Query(
        geometry, make_model(geometry, PlannerSettings()), World(), (0, 0, 0), [(0, 0, 0)]
    )
    model, links, random = query.model, geometry.links / geometry.span, np.random.default_rng(0)
    knots = random.uniform(-0.1, 0.1, (5, 6)) + 0.3 * np.eye(6)[5]
    knots[:, 4] = 0.2  # even steering, so that `advance` can drive each step
    problem = Problem(np.array([-1.0, -1, -1, -1, 0]), np.zeros(5), 0.3, 0.0, 0.0, np.zeros((7, 4)))
    equations = make_equations(knots.size, 12)

    def value(at, derive=False):
        return objective(model, query.scene, problem, at, weight, equations, derive)

    speed, turn = (math.cos(0.2), math.sin(0.2)) if model.differential else (1, math.tan(0.2))
    ends = [advance(knot[:4].copy(), -speed, -turn, links, knot[5]) for knot in knots[:-1]]
    broken = np.sum((ends - knots[1:, :4]) ** 2) + 0.1 * np.sum(np.diff(knots[:-1, 5]) ** 2)
    time = knots[:-1, 5].sum() * (1 + (model.reverse_cost - 1) * speed)
    steering = model.steer_cost * 5 * 0.3 * 0.2**2
    assert value(knots, derive=True) == pytest.approx(broken / 2 + weight * (time + steering))
    gradient = equations.gradient.copy()
    nudges = 1e-6 * np.eye(knots.size).reshape(-1, *knots.shape)
    slopes = [(value(knots + nudge) - value(knots - nudge)) / 2e-6 for nudge in nudges]
    assert gradient == pytest.approx(slopes, abs=1e-6)


def test_clearance_never_exceeds_the_true_distance_and_is_negative_on_contact():
    geometry = random_vehicle(0, 2)
    world, start, goal = cluttered_query(geometry, "forward", 0)
    query = Query(geometry, make_model(geometry, PlannerSettings()), world, start, [goal])
    poses = query.start + np.random.default_rng(0).uniform(-0.2, 0.2, (500, 5))
    edges = shapely.union_all([shapely.LinearRing(ring) for ring in world.obstacles])
    bodies = shapely.polygons(footprints(geometry, query.to_world(poses)))
    true = shapely.distance(edges, bodies).min(axis=1) / geometry.wheelbase
    room = np.array([clearance_at(query.model, query.scene, pose) for pose in poses])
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
            query = Query(CAR, CAR_MODEL, World((needle,)), (0, 0, 0), [(0, 0, 0)])
            pose, lock = query.start.copy(), CAR.max_steer
            room = clearance_at(query.model, query.scene, pose)
            done, _, _ = drive(query.model, query.scene, pose, room, lock, lock, 3.0, 0.0)
            assert (done < 1) == stops


def test_the_banded_solution_is_the_least_squares_one():
    random, equations = np.random.default_rng(0), make_equations(12, 4)
    jacobian, residuals = np.zeros((27, 12)), random.normal(size=27)
    for row, residual in enumerate(residuals):
        first, slopes = row // 3, random.normal(size=4)
        jacobian[row, first : first + 4] = slopes
        add_term(equations, first, slopes, residual, 1.0)
    step = solve(equations, np.zeros(12))
    assert step == pytest.approx(np.linalg.lstsq(jacobian, -residuals, rcond=None)[0])
