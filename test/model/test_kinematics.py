from math import cos, pi, sin, sqrt, tan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from minifleet.model.contact import nearest_in_cone
from minifleet.model.footprint import footprint
from minifleet.model.kinematics import advance, axles, fill_pose_rate
from minifleet.model.plan import Plan, load_plan
from minifleet.model.vehicle import load_vehicle

TRUCK = load_vehicle("lego_truck").geometry
angles = st.floats(-1.2, 1.2)


@given(angles, angles, angles, st.floats(-0.78, 0.78), st.floats(-1, 1))
def test_the_model_is_the_published_one_for_two_trailers(theta, beta2, beta3, alpha, v):
    """Equation (1) of the LiU Racetrack 2018 design specification."""
    l1, m1, l2, l3 = 0.19, 0.036, 0.14, 0.345
    c1 = 1 + m1 / l1 * tan(beta2) * tan(alpha)
    published = [
        v * cos(beta3) * cos(beta2) * c1 * cos(theta),
        v * cos(beta3) * cos(beta2) * c1 * sin(theta),
        v * sin(beta3) * cos(beta2) / l3 * c1,
        v * (tan(alpha) / l1 - sin(beta2) / l2 + m1 / (l1 * l2) * cos(beta2) * tan(alpha)),
        v * cos(beta2) * ((tan(beta2) - m1 / l1 * tan(alpha)) / l2 - sin(beta3) / l3 * c1),
    ]
    ours, pose = np.empty(5), np.array([0, 0, theta, beta2, beta3])
    fill_pose_rate(ours, pose, v, v * tan(alpha) / l1, TRUCK.links)
    assert ours == pytest.approx(published, abs=1e-9)


def test_on_a_circle_each_axle_settles_on_the_radius_that_pythagoras_gives():
    links = np.array([[0.05, 0.2], [-0.03, 0.3], [0.0, 0.25]])
    pose, radius = np.zeros(6), 1.0
    x, y, _ = axles(pose, links)[0]
    for _ in range(1000):
        pose = advance(pose, 1.0, 1 / radius, links, 0.01)
    for (offset, length), axle in zip(links, axles(pose, links)[1:], strict=True):
        radius = sqrt(radius**2 + offset**2 - length**2)
        assert np.hypot(axle[0] - x, axle[1] - y - 1.0) == pytest.approx(radius, abs=1e-6)


def test_the_straight_truck_is_as_long_as_its_parts():
    corners = footprint(TRUCK, (0, 0, 0))
    assert corners[..., 0].max() == pytest.approx(0.345 + 0.14 + 0.036 + 0.25)
    assert TRUCK.extent == pytest.approx((corners[..., 0].max(), 0.08))


def test_a_cone_sees_a_slanted_wall_at_its_edge_and_nothing_behind():
    wall = np.array([[1.0, -9.0, 1.0, 9.0]])
    assert nearest_in_cone(0.0, 0.0, 0.1, 0.4, wall) == pytest.approx(1.0)
    assert nearest_in_cone(0.0, 0.0, 0.6, 0.4, wall) == pytest.approx(1 / cos(0.4))
    assert nearest_in_cone(0.0, 0.0, pi, 0.4, wall) == np.inf


def test_a_saved_plan_opens_whole(tmp_path):
    poses = np.arange(16.0).reshape(4, 4) / 7
    Plan(poses, poses[:, 0], np.array([1.0, -1.0, -1.0, -1.0]), 2.5).save(tmp_path / "plan.json")
    plan = load_plan(tmp_path / "plan.json")
    assert (plan.poses.tolist(), plan.cusps, plan.length) == (poses.tolist(), 1, 2.5)
