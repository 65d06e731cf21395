import math

from minifleet.perception.ranges import RangeFilter


def filtered(*readings):
    kept, seen = RangeFilter(max_range=0.9), []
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
