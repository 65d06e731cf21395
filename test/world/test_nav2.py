import math

import numpy as np
import pytest
import shapely
from PIL import Image

from minifleet.errors import BadInput
from minifleet.model.footprint import rectangle
from minifleet.model.vehicle import load_vehicle
from minifleet.ui.drawing import floor_figure
from minifleet.world.grid import Grid
from minifleet.world.loading import load_world
from minifleet.world.world import World


def write_map(folder, pixels, **keys):
    Image.fromarray(np.array(pixels, np.uint8)).save(folder / "map.png")
    keys = {
        "image": "map.png",
        "resolution": 0.5,
        "origin": [0, 0, 0],
        "free_thresh": 0.196,
        **keys,
    }
    (folder / "map.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    return folder / "map.yaml"


@pytest.mark.parametrize(
    ("keys", "blocked"),
    [
        ({}, [True, True, False]),
        ({"free_thresh": 0.25}, [True, False, False]),
        ({"negate": 1}, [False, True, True]),
        ({"mode": "raw"}, [False, True, True]),
    ],
)
def test_cells_that_are_not_known_to_be_free_are_obstacles(tmp_path, keys, blocked):
    assert load_world(write_map(tmp_path, [[0, 205, 255]], **keys)).grid.blocked.tolist() == [
        blocked
    ]


def test_a_transparent_pixel_is_unknown(tmp_path):
    pixels = [[[255, 255, 255, 255], [255, 255, 255, 0]]]
    assert load_world(write_map(tmp_path, pixels)).grid.blocked.tolist() == [[False, True]]


def test_the_top_row_is_furthest_from_a_turned_origin(tmp_path):
    world = load_world(write_map(tmp_path, [[0, 255], [255, 255]], origin=[1, 2, math.pi / 2]))
    assert world.polygons[0].mean(axis=0) == pytest.approx([0.25, 2.25])
    assert world.touches(rectangle((1.1, 2.75, 0), (0.1, 0.1)))  # beyond the map's edge
    assert not world.touches(rectangle((0.75, 2.75, 0), (0.1, 0.1)))


def test_rectangles_cover_exactly_the_blocked_cells():
    blocked = np.random.default_rng(0).random((20, 30)) < 0.6
    shapes = shapely.polygons(Grid(blocked, 1.0, (0, 0, 0)).rectangles())
    rows, columns = np.indices(blocked.shape) + 0.5
    assert (shapely.contains_xy(shapely.union_all(shapes), columns, rows) == blocked).all()
    assert shapely.area(shapes).sum() == blocked.sum()


def test_a_world_adds_spots_to_a_map(tmp_path):
    write_map(tmp_path, [[0, 255, 255]])
    spot = "{name: dock, kind: bay, pose: [1, 0.25, 0], size: [0.9, 0.3]}"
    (tmp_path / "world.yaml").write_text(f"format: 1\nmap: map.yaml\nspots: [{spot}]")
    world = load_world(tmp_path / "world.yaml")
    assert (len(world.polygons), world.spots[0].name) == (1, "dock")


@pytest.mark.parametrize(
    ("image", "message"),
    [(b"P5\n60000 60000\n255\n", "limit of"), (b"P5\n9 9\n255\nshort", "not a whole image")],
)
def test_a_huge_or_cut_image_is_refused(tmp_path, image, message):
    (tmp_path / "bad.pgm").write_bytes(image)
    with pytest.raises(BadInput, match=f"map.yaml:1: .*{message}"):
        load_world(write_map(tmp_path, [[0]], image="bad.pgm"))


def test_in_a_bay_parked_means_the_tail_within_30_mm_of_the_back_edge():
    truck, bay = load_vehicle("lego_truck").geometry, load_world("yard").spots[0]
    tail_at_the_edge = 5.98 - 0.08
    held = [
        bay.holds(truck, (4, tail_at_the_edge - gap, -math.pi / 2))
        for gap in (-0.002, 0.002, 0.028, 0.032)
    ]
    assert held == [False, True, True, False]


def test_a_threshold_that_frees_unmapped_floor_is_warned_of(tmp_path, caplog):
    load_world(write_map(tmp_path, [[0, 205, 255]]))
    load_world(write_map(tmp_path, [[0, 255, 255]], free_thresh=0.25))
    assert not caplog.messages
    load_world(write_map(tmp_path, [[0, 205, 255]], free_thresh=0.25))
    assert "map.yaml:4: free_thresh 0.25 makes grey 205 free" in caplog.text


@pytest.mark.parametrize("written", ["/elsewhere/maps/map.png", "maps/map.png", r"C:\maps\map.png"])
def test_a_map_that_has_moved_uses_the_image_beside_it_and_says_so(tmp_path, caplog, written):
    world = load_world(write_map(tmp_path, [[0, 255]], image=written))
    assert world.grid.blocked.tolist() == [[True, False]]
    assert f"using {tmp_path / 'map.png'}, beside this file" in caplog.text


def test_a_turned_maps_blocked_cells_are_drawn_in_one_even_colour():
    ragged = np.arange(200) < 150 + np.arange(200)[:, None] % 7  # a rectangle for each row
    figure, axes = floor_figure(World(grid=Grid(ragged, 0.05, (0, 0, 0.002))))
    figure.canvas.draw()
    (left, bottom), (right, top) = axes.transData.transform([(1, 1), (7, 9)]).astype(int)
    inside = np.asarray(figure.canvas.buffer_rgba())[::-1][bottom:top, left:right, 0]
    assert np.ptp(inside) <= 2 and inside.max() < 160
