import math

import numpy as np
import pytest

from minifleet.control.lqr import Weights, linearise, lq_gains, steering
from minifleet.control.path_following import FollowerSettings, PathFollowing
from minifleet.control.steering_law import Lqr
from minifleet.model.kinematics import advance
from minifleet.model.navigation import Following
from minifleet.model.plan import Plan
from minifleet.model.values import State
from minifleet.model.vehicle import load_vehicle

VEHICLE = load_vehicle("lego_truck")
TRUCK = VEHICLE.geometry


def test_the_linearisation_is_the_published_one():
    """Equation (13) of the LiU Racetrack 2018 design specification."""
    l1, m1, l2, l3 = 0.19, 0.036, 0.14, 0.345
    a, b = linearise(TRUCK)
    order = [0, 1, 3, 2]  # it lists the rear hitch first
    published = [[0, 1, 0, 0], [0, 0, 1 / l3, 0], [0, 0, -1 / l3, 1 / l2], [0, 0, 0, -1 / l2]]
    assert a[np.ix_(order, order)] == pytest.approx(np.array(published))
    assert b[order, 0] == pytest.approx([0, 0, -m1 / (l1 * l2), (l2 + m1) / (l1 * l2)])


def test_a_cars_gains_are_those_of_a_double_integrator():
    car = load_vehicle("tpcap_car").geometry
    gains = lq_gains(car, Weights(sideways=4, heading=5))
    assert gains.forward == pytest.approx((-2 / car.wheelbase, -math.sqrt(5 + 2 * 2)))
    assert gains.reverse == pytest.approx((-2 / car.wheelbase, math.sqrt(5 + 2 * 2)))


def reverse_two_metres(gains):
    pose, worst = np.array([0, 0.01, 0, 0.02, 0]), 0.0
    for _ in range(400):
        steer = np.clip(steering(gains, pose[1:], 0.0), -TRUCK.max_steer, TRUCK.max_steer)
        pose = advance(pose, -1.0, -math.tan(steer) / TRUCK.wheelbase, TRUCK.links, 0.005)
        worst = max(worst, *np.abs(pose[3:]))
    return pose, worst


def test_reversing_without_feedback_jackknifes():
    assert reverse_two_metres((0, 0, 0, 0))[1] > TRUCK.trailers[0].max_angle


def test_reversing_with_feedback_returns_to_the_line():
    pose, worst = reverse_two_metres(lq_gains(TRUCK, Weights()).reverse)
    assert pose[1:] == pytest.approx(np.zeros(4), abs=5e-4)
    assert worst < 0.15


def test_a_hitch_angle_that_is_measured_wrongly_leaves_no_lasting_offset():
    poses, pose = np.zeros((601, 5)), np.zeros(5)
    poses[:, 0] = np.linspace(0, -6, 601)
    plan = Plan(poses, np.zeros(601), -np.ones(601), 6.0)
    following, offsets = PathFollowing(plan, Lqr(VEHICLE, FollowerSettings())), []
    for tick in range(1800):
        measured = pose + np.array([0, 0, 0, 0, 0.02])
        following.step(State(0.02 * tick, tuple(measured), following.speed), VEHICLE.response)
        motion = following.motion
        pose = advance(pose, motion.speed, motion.speed * motion.curvature, TRUCK.links, 0.02)
        offsets.append(abs(pose[1]))
    assert offsets[-1] < 0.001 < 0.004 < max(offsets)


def straight_back(bend=0.0):
    poses = np.zeros((101, 5))
    poses[:, 0], poses[:, 4] = np.linspace(0, -0.9, 101), bend
    plan = Plan(poses, np.zeros(101), -np.ones(101), 0.9)
    return PathFollowing(plan, Lqr(VEHICLE, FollowerSettings()))


@pytest.mark.parametrize(
    ("bend", "pose", "reason"),
    [
        (0.0, (0, 0.08, 0, 0, 0), "80 mm off the plan"),
        (0.0, (0, 0, 0, 0.5, 0), "29° off the plan"),
        (0.9, (0, 0, 0, 0, 1.1), "hitch 2 is near its limit"),
    ],
)
def test_the_follower_stops_when_it_is_too_far_off(bend, pose, reason):
    following = straight_back(bend)
    for tick in range(50):
        following.step(State(0.02 * tick, pose), following.vehicle.response)
        assert following.speed == 0
    assert (following.phase, following.reason) == (Following.LOST, reason)
