import math

import numpy as np
import pytest

from minifleet.model.contact import edges, nearest_in_cone
from minifleet.model.values import Readings
from minifleet.model.vehicle import load_vehicle
from minifleet.perception.lane_ranges import LaneRanges
from minifleet.perception.ranges import RangeFilter


def filtered(*readings):
    kept, seen = RangeFilter(max_range=0.9, period=0.05, patience=0.5), []
    for index, reading in enumerate(readings):
        kept.add(0.05 * index, reading)
        seen.append(kept.distance(0.05 * index))
    return seen


def test_zeros_and_a_spike_do_not_show():
    assert filtered(0.5, 0.5, 0.0, 0.05, math.nan, 0.5, 0.89, 0.5) == [0.5] * 8


def test_a_true_step_shows_one_reading_late_and_the_cap_means_nothing_there():
    assert filtered(0.9, 0.9, 0.9, 0.3, 0.3) == [math.inf] * 4 + [0.3]


def test_a_sensor_that_only_fails_is_unknown_rather_than_clear():
    assert filtered(0.5, *[0.0] * 12)[-1] is None


def test_the_lane_car_waits_for_a_slow_sensor_and_knows_how_late_it_is():
    slow = {"name": "us_front", "pose": [0.33, 0, 0], "rate": 1.5}
    ranges = LaneRanges(load_vehicle("lane_car").changed({"sensors": {"ranges": [slow]}}))
    ranges.add(Readings(1.0, ranges=(0.5,)))
    assert ranges.stamp == 1 - 1 / 1.5
    assert (ranges.silent(1.7), ranges.silent(3.5)) == ([], ["us_front"])


@pytest.mark.parametrize("cone", [0.0, 0.5, math.pi, 4.0, math.tau])
def test_a_simulated_sensor_sees_a_wall_ahead_however_wide_its_cone(cone):
    wall = edges([np.array([(1.0, -1), (2, -1), (2, 1), (1, 1)])])
    assert nearest_in_cone(0.0, 0.0, 0.0, cone, wall) == pytest.approx(1)
