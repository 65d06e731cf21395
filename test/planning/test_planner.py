import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely

from benchmarks import planner_cases as cases
from benchmarks.planner_buildings import building
from benchmarks.planner_judge import driving_time, faults
from minifleet.files.spec import descriptions
from minifleet.model.footprint import footprint, footprints, rectangle
from minifleet.model.vehicle import load_vehicle
from minifleet.planning.failures import (
    GoalInCollision,
    PlanningTimedOut,
    SearchGaveUp,
    StartInCollision,
    Unreachable,
)
from minifleet.planning.planner import Planner
from minifleet.planning.settings import FOR_DRIVING, PlannerSettings
from minifleet.world.grid import Grid
from minifleet.world.loading import load_world
from minifleet.world.world import World

TRUCK, CAR, TRAILER = (
    load_vehicle(name).geometry for name in ("lego_truck", "tpcap_car", "dynobench_trailer")
)
ROBOT = load_vehicle("turtlebot").geometry
YARD = load_world("yard")
BAYS = [spot.parked_pose(TRUCK) for spot in YARD.spots[:3]]
START = (1.03, 1.47, 0.3)


def checked(geometry, world, start, goal, settings=None, refine=False):
    plan = Planner(geometry, settings).plan(world, start, goal, timeout=300, refine=refine)
    assert faults(geometry, world, start, goal, plan) == []
    return plan


def least_room(geometry, world, plan):
    solids = [*map(shapely.Polygon, world.polygons), *map(shapely.LinearRing, world.walls)]
    bodies = shapely.polygons(footprints(geometry, plan.poses))
    return shapely.distance(bodies, shapely.GeometryCollection(solids)).min()


def test_the_judge_notices_a_spoilt_plan():
    plan = checked(TRUCK, YARD, START, BAYS[0])
    blocked = YARD.with_obstacles([rectangle(plan.poses[200], (0.01, 0.01))])
    assert "touches something" in faults(TRUCK, blocked, START, BAYS[0], plan)
    plan.poses[100, 3] += 0.01
    assert "does not roll" in faults(TRUCK, YARD, START, BAYS[0], plan)


def test_the_truck_parks_from_bent_starts_and_both_ends_are_exact():
    for start, goal in cases.parking_queries(TRUCK, YARD, 8):
        plan = checked(TRUCK, YARD, start, goal)
        assert plan.poses[0] == pytest.approx(start, abs=1e-9)
        assert plan.poses[-1] == pytest.approx([*goal, 0, 0], abs=1e-9)
        assert plan.length == pytest.approx(plan.steps(TRUCK).sum(), rel=1e-3)


def test_plans_for_driving_leave_the_follower_room():
    for goal in (BAYS[1], YARD.spots[3].parked_pose(TRUCK)):
        plan = checked(TRUCK, YARD, START, goal, FOR_DRIVING)
        assert np.abs(plan.steer).max() <= 0.8 * TRUCK.max_steer
        assert np.abs(plan.poses[:, 3:]).max() <= 0.7 * 1.2 + 1e-3
        assert least_room(TRUCK, YARD, plan) > 0.02
        assert plan.cusps <= 2


@pytest.mark.parametrize(
    "start", [(0.093, 1.0, math.pi / 2), (0.083, 3.0, 0.0), (2.0, 3.0, 0.0, 0.5, 1.0)]
)
def test_a_start_may_break_the_margins_by_standing_near_a_wall_or_sharply_bent(start):
    checked(TRUCK, YARD, start, BAYS[0], FOR_DRIVING)


@pytest.mark.parametrize("geometry", [CAR, TRUCK, TRAILER])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("wheelbases", [0.1, 4])
def test_a_goal_in_line_is_reached_straight(geometry, way, wheelbases):
    distance = wheelbases * geometry.wheelbase
    plan = checked(geometry, World(), (0, 0, 0), (way * distance, 0, 0))
    speed = geometry.max_speed if way > 0 else geometry.max_reverse_speed
    assert plan.cost <= 1.01 * distance / speed
    assert plan.length >= 0.999 * distance


def test_a_goal_a_little_to_the_side_is_reached():
    assert checked(TRUCK, YARD, (2, 3, 0), (2, 3.01, 0)).length < 2
    for y in (0.1, 0.12):  # its short draft must stretch a long way
        checked(TRUCK, YARD, (3.6, y, 0), YARD.spots[3].parked_pose(TRUCK), FOR_DRIVING)


def test_a_goal_equal_to_the_start_is_an_empty_drive():
    plan = checked(TRUCK, YARD, START, (*START[:2], START[2] + math.tau))
    assert (len(plan.poses), plan.length, plan.cusps) == (1, 0, 0)


def test_a_car_shunts_into_a_spot_barely_longer_than_itself():
    assert checked(CAR, *cases.tight_kerb(CAR, spare=0.13)).cusps >= 3


def test_a_car_parks_for_driving_with_gradual_steering():
    plan = checked(CAR, *cases.tight_kerb(CAR, spare=0.6), FOR_DRIVING)
    moving = np.diff(plan.direction) == 0
    assert np.abs(np.diff(plan.steer))[moving].max() < 0.05


def test_huge_coordinates_change_nothing():
    world, start, goal = cases.tight_kerb(CAR, spare=0.6)
    far = np.array([4.4e9, -3.5e8, 0])
    moved = World(tuple(polygon + far[:2] for polygon in world.obstacles))
    near = checked(CAR, world, start, goal)
    assert checked(CAR, moved, start + far, goal + far).length == pytest.approx(
        near.length, rel=0.02
    )


@pytest.mark.parametrize("trailers", range(4))
@pytest.mark.parametrize("drive", ["ackermann", "differential"])
def test_an_unseen_vehicle_crosses_clutter_both_ways(drive, trailers, tmp_path, monkeypatch):
    monkeypatch.setenv("MINIFLEET_CACHE", str(tmp_path))
    geometry = cases.random_vehicle(trailers, trailers, drive)
    for kind in ("forward", "reverse"):
        checked(geometry, *cases.cluttered_query(geometry, kind, seed=0))


def test_a_turned_map_is_crossed_through_its_door():
    blocked = np.zeros((80, 120), bool)
    blocked[:, 60] = True
    blocked[50:62, 60] = False
    grid = Grid(blocked, 0.05, (3.0, -2.0, 0.7))
    start, goal = ((*point, 0.7) for point in grid.to_world(np.array([(15.0, 15), (90, 15)])))
    assert checked(TRUCK, World(grid=grid), start, goal).length > 5


def test_closeness_is_avoided_as_far_as_its_penalty_says():
    world, ends = World((rectangle((10, 0, 0), (2, 2)),)), ((-5, 0.5, 0), (25, 0.5, 0))
    bold, careful = (
        checked(CAR, world, *ends, PlannerSettings(closeness_penalty=penalty, clearance=0.5))
        for penalty in (0, 10)
    )
    assert least_room(CAR, world, bold) < 0.4 < 0.7 < least_room(CAR, world, careful)


def test_a_high_cusp_penalty_buys_a_longer_way_round():
    ends = (0, 0, 0), (0, 0, math.pi)
    assert checked(CAR, World(), *ends).cusps == 2
    plan = checked(CAR, World(), *ends, PlannerSettings(cusp_penalty=20))
    assert plan.cusps == 0


def test_slow_reversing_is_avoided():
    plan = checked(TRAILER, World(), (0, 0, 0), (-4, 0, 0))
    assert driving_time(TRAILER, plan) < 0.7 * 4 / TRAILER.max_reverse_speed


def test_refining_keeps_a_differential_plan_valid():
    query = cases.tight_kerb(ROBOT, spare=1.5)
    assert checked(ROBOT, *query, refine=True).cost <= checked(ROBOT, *query).cost


@pytest.mark.parametrize("geometry", [CAR, TRAILER])
def test_refining_lowers_the_cost(geometry):
    query = cases.tight_kerb(geometry, spare=0.4 + len(geometry.trailers) / 2)
    assert checked(geometry, *query, refine=True).cost < checked(geometry, *query).cost


def test_the_same_query_gives_the_same_plan_even_in_threads():
    planner = Planner(TRUCK)
    with ThreadPoolExecutor(3) as threads:
        plans = list(threads.map(lambda _: planner.plan(YARD, START, BAYS[2]), range(3)))
    assert all(np.array_equal(plan.poses, plans[0].poses) for plan in plans)


def test_the_cheapest_goal_is_not_the_nearest():
    across, ahead = (3.0, 3.6, math.pi), (4.8, 3.3, 0.0)
    index, plan = Planner(TRUCK).plan_to_cheapest(YARD, (3.0, 3.3, 0.0), [across, ahead])
    assert (index, round(plan.length, 2)) == (1, 1.8)


def test_blocked_and_walled_off_goals_are_skipped():
    gate = rectangle((4.5, 5.0, 0), (0.4, 0.05))
    world = YARD.with_obstacles([*footprint(TRUCK, BAYS[0]), gate])
    assert Planner(TRUCK).plan_to_cheapest(world, START, BAYS)[0] == 2


@pytest.mark.parametrize(
    ("pose", "reason"),
    [
        ((3.3, 2.5, 0), "touches"),
        ((3.3, 5.15, 1.2), "touches"),  # wholly inside an obstacle
        ((-3, 2, 0), "outside"),
        ((2, 3, 0, 0, 1.3), "hitch 2 is folded"),
    ],
)
def test_an_end_where_the_vehicle_cannot_stand_is_named(pose, reason):
    with pytest.raises(StartInCollision, match=f"start.*{reason}"):
        Planner(TRUCK).plan(YARD, pose, START)
    with pytest.raises(GoalInCollision, match=f"goal.*{reason}"):
        Planner(TRUCK).plan(YARD, START, pose)


@pytest.mark.parametrize("geometry", [CAR, TRUCK])
@pytest.mark.parametrize("door", [0, 0.9])
def test_a_goal_behind_too_narrow_a_door_is_walled_off(geometry, door):
    with pytest.raises(Unreachable, match="walled off"):
        Planner(geometry).plan(*cases.pen(geometry, door), timeout=300)


def test_a_door_just_wide_enough_is_used():
    checked(TRUCK, *cases.pen(TRUCK, door=1.1))


def test_a_hopeless_search_ends_by_its_time_or_its_poses():
    hopeless = cases.pen(TRUCK, door=1.2, bend=True)
    with pytest.raises(PlanningTimedOut, match=r"within 0\.05 s"):
        Planner(TRUCK).plan(*hopeless, timeout=0.05)
    with pytest.raises(SearchGaveUp, match="gave up"):
        Planner(TRUCK, PlannerSettings(max_poses=2000)).plan(*hopeless, timeout=300)


@pytest.mark.parametrize("settings", [None, FOR_DRIVING])
def test_a_slit_just_too_narrow_does_not_hide_the_door(settings):
    walls = [rectangle((1, 4.05, 0), (2, 0.1)), rectangle((6.085, 4.05, 0), (7.83, 0.1))]
    plan = checked(TRUCK, World(tuple(walls), (0, 0, 12, 8)), (2, 2, 0), (2, 6, 3.14), settings)
    assert 17 < plan.length < 20


def test_a_corner_too_sharp_does_not_hide_the_door():
    pen, start, goal = cases.pen(TRUCK, door=1.2, bend=True)
    far_wall_gone = pen.obstacles[:2] + pen.obstacles[3:]
    roomy = World(far_wall_gone, tuple(2 * side for side in pen.bounds))
    assert checked(TRUCK, roomy, start, goal, FOR_DRIVING).poses[:, 0].max() > TRUCK.length


@pytest.mark.parametrize("geometry", [CAR, TRUCK, ROBOT])
@pytest.mark.parametrize("settings", [None, FOR_DRIVING])
def test_buildings_full_of_false_shortcuts_are_crossed(geometry, settings):
    for seed in (1, 2):
        checked(geometry, *building(geometry, seed)[:3], settings)


def test_a_differential_drive_turns_on_the_spot():
    plan = checked(ROBOT, World(), (1, 2, 0), (1, 2, 3), FOR_DRIVING)
    assert plan.length == pytest.approx(0, abs=1e-9)
    assert plan.steer == pytest.approx(plan.direction * math.pi / 2)
    plan.steer[10] = 0.0
    assert "does not roll" in faults(ROBOT, World(), (1, 2, 0), (1, 2, 3), plan)


def test_a_differential_drive_backs_out_of_an_alley_too_narrow_to_turn_in():
    alley = World(tuple(rectangle((0, y, 0), (2, 0.1)) for y in (-0.155, 0.155)))
    plan = checked(ROBOT, alley, (0.5, 0, 0), (0.5, 0, math.pi))
    assert 1 < plan.length < 1.5


def test_every_tpcap_case_is_solved(shared):
    paths = sorted((shared / "data" / "tpcap").glob("*.csv"))
    assert paths
    for world in map(load_world, paths):
        checked(CAR, world, world.start, world.goal)


@pytest.mark.parametrize(("name", "published"), [("parallelpark_0", 4.1), ("bugtrap_0", 19.0)])
def test_dynobench_is_driven_about_as_quickly_as_published(shared, name, published):
    world = load_world(shared / "data" / "dynobench" / f"{name}.yaml", TRAILER)
    assert (
        driving_time(TRAILER, checked(TRAILER, world, world.start, world.goal)) < 1.25 * published
    )


def test_the_truck_crosses_the_depot(shared):
    depot = load_world(shared / "data" / "nav2" / "depot.yaml")
    checked(TRUCK, depot, (2, 2, 0), (28, 12, math.pi), FOR_DRIVING)


def test_the_settings_for_driving_are_described_like_the_others():
    assert all(descriptions(PlannerSettings).values())
    assert descriptions(type(FOR_DRIVING)) == descriptions(PlannerSettings)
