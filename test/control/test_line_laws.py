import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from minifleet.control import fuzzy
from minifleet.control.line_scores import LineScores


@pytest.mark.parametrize(
    ("percent", "published"),
    [
        (100, 1),
        (90, 1),
        (75, 1.002),
        (63, 1.004),
        (43, 1.016),
        (26, 1.064),
        (17, 1.128),
        (2, 1.256),
    ],
)
def test_the_battery_correction_matches_the_published_table(percent, published):
    assert fuzzy.battery_correction(percent / 100) == pytest.approx(published)


def test_the_error_correction_keeps_left_and_right_curves_alike():
    corrected = [91 * (error + fuzzy.error_correction(error)) for error in (-1, 0, 1)]
    assert corrected == pytest.approx([-95, 4, 95])


def test_the_speed_correction_begins_above_55_percent():
    assert [fuzzy.speed_correction(speed) for speed in (0.3, 0.75, 1.0)] == [1, 0.75, 1]


def test_the_nine_rules_are_the_published_ones():
    chosen = [fuzzy.gain_weights(e, v).index(1) for e in (0, 0.4, 1) for v in (0, 0.5, 1)]
    assert chosen == [0, 0, 1, 0, 1, 2, 1, 1, 2]


@given(st.floats(-3, 3), st.floats(-1, 2))
def test_the_gain_is_always_a_blend_of_the_three(error, speed):
    weights = fuzzy.gain_weights(error, speed)
    assert min(weights) >= 0 and sum(weights) == pytest.approx(1)


def test_the_scores_take_one_sample_a_second():
    scores = LineScores()
    for tick in range(75):
        second = tick // 25
        scores.add_light(tick / 25, (0.6, 0.45, 0.5)[second], reference=0.5)
        scores.add_echo(tick / 25, (0.22, 0.0, math.inf)[second], reference=0.2)
    assert (scores.c1, scores.c2, scores.c3) == pytest.approx((10 + 5, 15 + 5, 2 + 20 + 235))
