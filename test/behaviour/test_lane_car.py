import numpy as np
import pytest

from benchmarks import lane_trials
from benchmarks.lane_trials import CAR, in_gap, roadside
from benchmarks.random_roads import random_road, with_hazards
from benchmarks.road_runs import Drive, box
from minifleet.model.values import Lights
from minifleet.perception import lane_model
from minifleet.sim.figures.roads import on_road, stop_gaps
from minifleet.stack.scenario import Event
from minifleet.stack.topics import COMMAND
from minifleet.world.roads import Road

STRAIGHT = Road(points=((0, 0), (12, 0)))


def commands_of(drive):
    commands = []
    drive.simulation.on(COMMAND.of("car"), commands.append)
    return commands


def test_driving_compiles_no_other_version_of_the_lanes_kernel():
    drive = Drive(CAR, STRAIGHT, 1)
    drive.give("follow_lane")
    assert drive.until(lambda: drive.station > 1, 5)
    assert len(lane_model._evidence.signatures) == 1


def test_a_lap_of_a_random_road_keeps_between_the_lines_and_stops_at_the_junction():
    lap = lane_trials.lap(4)
    assert lap.finished and lap.margin > 0 and lap.offset < 0.03
    assert len(lap.stops) == 1 and 0 < lap.stops[0] < 0.15


@pytest.mark.parametrize("seed", [53, 116])
def test_it_keeps_to_its_own_lane_where_markings_are_missing_in_a_curve(seed):
    rng = np.random.default_rng([1, seed])
    road = with_hazards(random_road(rng), rng)
    begins, ends = road.missing[0]
    drive = Drive(CAR, road, seed, begins - 2.4)
    drive.give("follow_lane")
    assert drive.until(lambda: drive.station > ends + 0.8, 12)
    assert on_road(road, CAR.geometry, drive.track.poses).margins.min() > 0.03


def test_it_stands_three_seconds_at_a_stop_line_with_the_brake_light_on():
    road = STRAIGHT.model_copy(update={"junctions": (1.5,)})
    drive = Drive(CAR, road, 1)
    commands = commands_of(drive)
    drive.give("follow_lane")
    assert drive.until(lambda: drive.station > 3, 15)
    track = drive.track
    standing = track.times[(np.abs(track.speeds) < 0.01) & (track.poses[:, 0] > 0.5)]
    assert 3.0 <= np.ptp(standing) < 3.5
    assert 0 < stop_gaps(road, CAR.geometry, track.poses, track.speeds)[0] < 0.15
    assert {command.speed for command in commands} == {0.0, 0.3, 1.2}
    assert all(c.lights & Lights.BRAKE for c in commands if c.source and c.speed == 0)


def test_where_the_markings_end_it_slows_and_stops_within_a_metre():
    drive = Drive(CAR, STRAIGHT.model_copy(update={"missing": ((2.0, 12.0),)}), 2)
    assert not drive.carry_out("follow_lane", 15)
    drive.simulation.run_for(1)
    track = drive.track
    assert "no markings" in drive.outcome.message
    assert 2.0 < track.poses[-1, 0] < 3.0 and track.speeds[-1] == 0
    assert track.speeds[track.poses[:, 0] > 2.0].max() < 0.4


@pytest.mark.parametrize("seed", [0, 1])
def test_a_frozen_or_lost_camera_stops_the_car_within_half_a_second(seed):
    told, at_rest = lane_trials.camera_fault(seed)
    assert told < 0.25 and at_rest <= 0.5


def test_it_drives_on_when_the_camera_comes_back():
    drive = Drive(
        CAR, STRAIGHT, 3, events=[Event(at=1, vehicle="car", fault="camera_lost", lasts=1)]
    )
    drive.give("follow_lane")
    assert drive.until(lambda: drive.station > 2.5, 8)


def test_it_waits_for_the_other_lane_and_then_overtakes_with_indicators():
    props = [
        box(STRAIGHT, "box", 2.0, 0.0, (0.3, 0.2)),
        box(STRAIGHT, "other", 2.2, 0.4, (0.4, 0.2), lasts=4.0),
    ]
    drive = Drive(CAR, STRAIGHT, 8, props=props)  # with this seed neither is the floor's grey
    commands = commands_of(drive)
    drive.give("follow_lane")
    assert drive.until(lambda: drive.station > 4.3, 20)
    track = drive.track
    margins = on_road(STRAIGHT, CAR.geometry, track.poses).margins
    assert track.contacts == 0 and margins[track.times < 4].min() > 0 and margins[-1] > 0
    blinking = [side for c in commands if (side := c.lights & (Lights.LEFT | Lights.RIGHT))]
    assert (blinking[0], blinking[-1]) == (Lights.LEFT, Lights.RIGHT)


def test_stopped_beside_an_obstacle_it_finishes_passing_on_the_next_order():
    drive = Drive(CAR, STRAIGHT, 8, props=[box(STRAIGHT, "long", 2.3, 0.0, (1.6, 0.2))])
    drive.give("follow_lane")
    assert drive.until(lambda: drive.station > 1.8, 10)
    assert drive.carry_out("stop", 1)
    drive.simulation.run_for(1)
    drive.give("follow_lane")
    assert drive.until(lambda: drive.station > 5, 10) and drive.track.contacts == 0
    assert drive.plant.pose[1] == pytest.approx(-0.2, abs=0.05)


def test_a_blocked_wheel_fails_the_order():
    drive = Drive(CAR, STRAIGHT, 1, events=[Event(at=1, vehicle="car", fault="wheel_blocked")])
    assert not drive.carry_out("follow_lane", 3) and "wheels are blocked" in drive.outcome.message


def test_it_overtakes_a_moving_obstacle():
    run = lane_trials.overtake(7)
    assert run.contacts == 0 and run.back_within <= 2


def test_it_rejects_a_short_gap_waits_for_something_behind_parks_and_pulls_out():
    props, gaps = roadside(STRAIGHT, np.random.default_rng(0), [0.5, 0.7])
    drive = Drive(CAR, STRAIGHT, 4, 0.5, props)
    commands, scene = commands_of(drive), drive.simulation.node("/simulator").props
    drive.give("park_parallel")
    assert drive.until(lambda: drive.plant.speed < -0.1, 20)
    scene.append(box(STRAIGHT, "doll", drive.station - 0.3, -0.03, (0.06, 0.25)))
    drive.simulation.run_for(2.5)
    assert (drive.status.text, drive.plant.speed) == ("an obstacle is behind", 0)
    scene.pop()
    assert drive.until(lambda: drive.outcome, 20)
    assert in_gap(STRAIGHT, drive.plant.pose, gaps[1])
    assert drive.carry_out("unpark", 20)
    assert on_road(STRAIGHT, CAR.geometry, drive.plant.pose[None]).margins[0] > 0
    assert drive.track.contacts == 0
    assert all(command.lights & Lights.REVERSE for command in commands if command.speed < 0)


def test_a_car_that_is_switched_on_in_a_gap_can_pull_out():
    props, gaps = roadside(STRAIGHT, np.random.default_rng(1), [0.75])
    drive = Drive(CAR, STRAIGHT, 6, gaps[0][0] + 0.25, props, left=-0.36)
    assert drive.carry_out("unpark", 20), drive.outcome
    assert on_road(STRAIGHT, CAR.geometry, drive.plant.pose[None]).margins[0] > 0
    assert drive.track.contacts == 0


def test_a_car_that_is_carried_to_the_other_lane_takes_that_for_its_own():
    drive = Drive(CAR, STRAIGHT, 9, 1.0)
    for pose in ((5.0, 5.0, 0.0), (9.0, 0.2, np.pi)):
        drive.plant.pose = pose
        drive.simulation.run_for(1.0)
    drive.give("follow_lane")
    drive.simulation.run_for(2.0)
    assert drive.plant.pose[0] < 7.5 and drive.plant.pose[1] == pytest.approx(0.2, abs=0.03)


def test_one_wild_echo_does_not_lead_it_into_the_car_ahead_as_it_pulls_out():
    run = lane_trials.parking(13)
    assert run.resumed
    assert run.clearance > 0.01


def test_without_a_long_enough_gap_the_order_fails_and_says_so():
    car = CAR.changed({"components": {"lane_follower": {"search_distance": 2.0}}})
    drive = Drive(car, STRAIGHT, 7, 0.5, roadside(STRAIGHT, np.random.default_rng(2), [0.5])[0])
    assert not drive.carry_out("park_parallel", 15)
    assert "no gap of 0.63 m within 2 m; the longest was 0." in drive.outcome.message
