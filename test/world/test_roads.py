import math

import numpy as np
import pytest
import shapely

from benchmarks.random_roads import random_road
from minifleet.errors import BadInput
from minifleet.world.loading import load_world
from minifleet.world.roads import Road


def test_a_rounded_rectangle_has_its_length_and_closes():
    course = load_world("ring_road").roads[0].course
    assert course.length == pytest.approx(2 * 5 + 2 * 1 + 2 * math.pi * 1.5)
    assert course.points[-1] == pytest.approx((1.5, 0), abs=1e-3)
    assert np.ravel(course.locate([(8.2, 2.0)])) == pytest.approx(
        (5 + 0.75 * math.pi + 0.5, -0.2), abs=1e-3
    )


def test_paint_is_dashed_and_leaves_out_what_is_missing():
    road = Road(points=((0, 0), (4, 0)), missing=((1.0, 2.0),), junctions=(3.0,))
    paint = shapely.union_all([shapely.Polygon(patch) for patch in road.markings()])
    painted = [(0.1, 0), (0.3, 0.4), (2.5, -0.4), (3.02, -0.2), (3.86, 0.2)]
    bare = [(0.3, 0), (1.5, 0.4), (3.02, 0.2), (3.3, -0.4), (0.5, -0.2)]
    assert paint.contains(shapely.points(painted)).all()
    assert not paint.contains(shapely.points(bare)).any()


@pytest.mark.parametrize(
    ("road", "message"),
    [
        ("{points: [[0, 0], [1, 0], [1, 1]]}", "overlap by 0.50 m"),
        ("{points: [[0, 0], [0, 0], [1, 1]]}", "given twice"),
        ("{points: [[0, 0], [3, 0]], junctions: [5]}", "off the 3.00 m"),
        ("{points: [[0, 0], [3, 0]], missing: [[2, 1]]}", "not a stretch"),
        ("{points: [[0, 0], [3, 0]], closed: true}", "three points"),
        ("{points: [[0, 0], [3000000, 0]]}", "metres"),
    ],
)
def test_a_road_that_cannot_be_built_names_its_line(tmp_path, road, message):
    (path := tmp_path / "world.yaml").write_text(f"format: 1\nroads:\n  - {road}\n")
    with pytest.raises(BadInput, match=f"world.yaml:3: .*{message}"):
        load_world(path)


def test_random_roads_keep_the_rules_and_bend_both_ways():
    roads = [random_road(np.random.default_rng(seed)) for seed in range(20)]
    bends = [road.course.curvature(road.course.stations) for road in roads]
    for road, bend in zip(roads, bends, strict=True):
        assert 1 / np.abs(bend).max() - road.lane_width >= 1 - 1e-6
        assert shapely.LineString(road.course.points[:-1]).is_simple
    assert any(bend.min() < -0.3 and bend.max() > 0.3 for bend in bends)


def test_a_table_with_one_long_step_is_not_taken_for_a_loop(tmp_path):
    (tmp_path / "track.csv").write_text("x,y\n0,0\n10,0\n11,1\n11,2\n")
    (tmp_path / "world.yaml").write_text("format: 1\nroads: [{file: track.csv}]")
    assert not load_world(tmp_path / "world.yaml").roads[0].closed
