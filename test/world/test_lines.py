import numpy as np
import pytest
import shapely

from minifleet.errors import BadInput
from minifleet.planning.road.routes import NoRoute, shortest_route
from minifleet.world.lines import LineEntry
from minifleet.world.loading import load_world

BAY = "spots: [{name: b, kind: bay, pose: [1, 1, %s], size: [0.3, 0.3]}]\n"
LINE = "lines: [{points: [[0, 0], [3, 0]]}]\n"


@pytest.fixture
def world(tmp_path):
    def read(text, table=""):
        (tmp_path / "t.csv").write_text(table)
        (tmp_path / "w.yaml").write_text("format: 1\n" + text)
        return load_world(tmp_path / "w.yaml")

    return read


@pytest.mark.parametrize(
    "table",
    [
        "0,0\n400,0\n400,200.5\n",
        "0 0\n0 0\n400 0\n400 0\n400 200.5\n",
        "My track\nx;y\n0;0\n400;0\n400;200,5\n",
        "# x_m, y_m, w_tr_right_m, w_tr_left_m\n0, 0, 1, 1\n400, 0, 1, 1\n400, 200.5, 1, 1\n",
        "# 3f1c\n# s_m; x_m; y_m\n0;0;0\n400;400;0\n600;400;200.5\n",
        "# y x\n0 0\n0 400\n200.5 400\n",
        "# first, try\n0,0\n400,0\n400,200.5\n",
        "n,Y (px),X (px)\n1,0,0\n2,0,400\n3,200.5,400\n",
    ],
)
def test_a_table_in_pixels_is_scaled_and_loses_its_repeats(world, table):
    line = world("lines: [{file: t.csv, scale: 0.005, flip_y: true}]", table).lines[0]
    assert line.points == pytest.approx(np.array([[0, 0], [2, 0], [2, -1.0025]]))
    assert not line.closed


def test_a_line_that_ends_where_it_began_is_closed(world):
    line = world("lines: [{points: [[0, 0], [4, 0], [4, 3], [0, 0]]}]").lines[0]
    assert (line.closed, len(line.points), line.course.length) == (True, 3, 12)


@pytest.mark.parametrize(
    ("text", "table", "reason"),
    [
        ("lines: [{points: [[1, 1], [1, 1]]}]", "", "needs two different points"),
        ("lines: [{points: []}]", "", "needs two different points"),
        ("lines: [{file: t.csv}]", "0,0\n640,0\n", "give 'scale'"),
        ("lines: [{file: t.csv}]", "0,0\n1,oops\n", "t.csv:2: 'oops'"),
        ("lines: [{file: t.csv}]", "0,oops\n1,0\n2,0\n", "t.csv:1: 'oops'"),
        ("lines: [{file: t.csv}]", "1,0,0\n2,1,0\n", "head them x and y"),
        ("lines: [{random: 1, width: 19}]", "", "in metres"),
        ("lines: [{random: 1, file: t.csv}]", "", "one of"),
        ("graph: {nodes: {a: [0, 0]}, edges: [{between: [a, b]}]}", "", "no node is called 'b'"),
        (LINE + BAY % -1.57 + "lot: {aisle: [[0, 0.2], [0, 0.5], [2, 0]]}", "", "not on any line"),
        (LINE + BAY % 1.57 + "lot: {aisle: [[0, 0], [0, 0.5], [2, 0]]}", "", "does not face"),
    ],
)
def test_bad_tape_is_refused_with_its_line_and_the_reason(world, text, table, reason):
    with pytest.raises(BadInput, match=rf"w.yaml:\d+: .*{reason}"):
        world(text, table)


def test_random_tracks_repeat_with_their_seed_and_never_cross():
    lines = [LineEntry(random=seed).laid() for seed in (*range(20), 0)]
    assert (lines[0].points == lines[-1].points).all()
    assert len({line.course.length for line in lines}) == 20
    assert all(line.closed and shapely.LinearRing(line.points).is_simple for line in lines)


def test_a_world_without_bounds_extends_round_its_tape(world):
    assert world(LINE).extent == pytest.approx((-0.3, -0.3, 3.3, 0.3))


def test_routes_respect_one_way_and_closed_roads(world):
    graph = world(
        "graph:\n  nodes: {a: [0, 0], b: [4, 0], c: [4, 3]}\n"
        "  edges: [{between: [a, b]}, {between: [b, c]}, {between: [c, a], one_way: true}]"
    ).graph

    def nodes(x, y, goal, *closed):
        return "".join(
            leg.to for leg in shortest_route(graph, x, y, goal, set(map(frozenset, closed)))
        )

    assert (nodes(4, 3, "a"), nodes(0, 0, "c"), nodes(4, 3, "a", "ac")) == ("a", "bc", "ba")
    assert (nodes(0, 0, "a"), nodes(3.5, 0, "a"), nodes(3.5, 0, "a", "ab")) == ("", "a", "bca")
    with pytest.raises(NoRoute, match="closed: a-b, a-c, b-c"):
        nodes(0, 0, "c", "ab", "bc", "ac")


def ring(radius, right, left):
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    rows = (f"{radius * np.cos(a):.4f}, {radius * np.sin(a):.4f}, {right}, {left}" for a in angles)
    return "# x_m, y_m, w_tr_right_m, w_tr_left_m\n" + "\n".join(rows)


def test_a_track_with_widths_is_a_road_that_fills_it(world):
    road = world("roads: [{file: t.csv, scale: 0.5, paint: dark}]", ring(6, 1.4, 0.6)).roads[0]
    assert (road.closed, road.lane_width, road.paint) == (True, pytest.approx(0.5), "dark")
    assert np.hypot(*road.course.points.T) == pytest.approx(3.2, abs=0.002)
    assert road.course.length == pytest.approx(2 * np.pi * 3.2, abs=0.01)


@pytest.mark.parametrize(
    ("text", "table", "reason"),
    [
        ("roads: [{file: t.csv}]", ring(0.3, 1, 1), "less than half a lane"),
        ("roads: [{file: t.csv}]", ring(6, -1, 1), "t.csv:2: a width"),
        ("roads: [{file: t.csv}]", ring(600, 1, 1), "give 'scale'"),
        ("roads: [{file: t.csv}]", "1,1\n1,1\n", "two different points"),
        ("roads: [{file: t.csv, scale: -1}]", ring(6, 1, 1), "scale is -1"),
        ("roads: [{file: gone.csv}]", "", "gone.csv: No such file"),
    ],
    ids=range(6),
)
def test_a_table_that_makes_no_road_is_refused(world, text, table, reason):
    with pytest.raises(BadInput, match=rf"w.yaml:2: .*{reason}"):
        world(text, table)
