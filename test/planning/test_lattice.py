import math

import numpy as np
import pytest

from minifleet.files.bundled import CONFIG
from minifleet.model.kinematics import advance, wrap_all
from minifleet.model.vehicle import load_vehicle
from minifleet.planning.failures import Deadline
from minifleet.planning.lattice import tables
from minifleet.planning.lattice.astar import NODE, make_guide, search_lattice
from minifleet.planning.lattice.free_space import make_lattice
from minifleet.planning.lattice.graph import make_graph
from minifleet.planning.lattice.primitives import CELLS_PER_RADIUS, HEADINGS
from minifleet.planning.obstacle_heuristic import flooded, floor_plan
from minifleet.planning.path import LENGTH, POSE, STEER, STEER_END
from minifleet.planning.query import Query
from minifleet.planning.settings import FOR_DRIVING
from minifleet.planning.vehicle_model import make_model
from minifleet.world.loading import load_world

TRUCK = load_vehicle("lego_truck").geometry
MODEL = make_model(TRUCK, FOR_DRIVING)


@pytest.fixture(scope="module")
def graph():
    cell = tables.primitive_model(TRUCK).radius / CELLS_PER_RADIUS
    return make_graph(MODEL, tables.primitives_for(TRUCK), cell)


def test_every_move_rolls_from_its_lattice_state_to_the_next_within_the_margin(graph):
    assert set(graph.moves["from_heading"]) == set(range(16))
    links = TRUCK.links / TRUCK.wheelbase
    for start, x, y, end, reverses, first, last, *_ in graph.moves[::5].tolist():
        steps = graph.steps[first : last - 1]
        assert ((steps[:, LENGTH] < 0) == reverses).all()
        assert np.abs(steps[:, STEER]).max() <= 0.8 * TRUCK.max_steer + 1e-4
        ends = [
            np.array([0, 0, HEADINGS[start], 0, 0]),
            np.array([x * graph.cell, y * graph.cell, HEADINGS[end], 0, 0]),
        ]
        pose, target = ends[::-1] if reverses else ends  # only forwards is stable
        for step in steps[::-1] if reverses else steps:
            bend = math.tan((step[STEER] + step[STEER_END]) / 2)
            pose = advance(pose, 1.0, bend, links, abs(step[LENGTH]))
        assert np.abs(wrap_all(pose - target)).max() < 0.02


def test_the_moves_paths_begin_at_the_origin(graph):
    assert np.abs(graph.steps[graph.moves["first_row"], POSE : POSE + 2]).max() < 0.01
    assert graph.moves[-1].end_row == len(graph.steps)


@pytest.mark.parametrize(
    ("goal", "entry"),
    [
        ((4.5, 5.88, -math.pi / 2), (15, -12, 4)),
        ((4.6, 2.5, 0), (-22, 0, 0)),
        ((2.0, 3.0, 0.4), (3, 2, 8)),
    ],
)
def test_a_star_finds_the_cost_that_dijkstra_finds_with_fewer_expansions(graph, goal, entry):
    query = Query(TRUCK, MODEL, load_world("yard"), goal, [goal])
    model, scene, lattice = query.model, query.scene, make_lattice(MODEL, graph)
    deadline = Deadline(300)
    field = flooded(model, floor_plan(model, scene), query.start, deadline)
    entries, exits = np.zeros(1, NODE), np.zeros(2, NODE)
    entries[["x", "y", "heading"]], exits["reverses"] = entry, (0, 1)
    dijkstra, a_star, greedy = (
        search_lattice(
            model,
            scene,
            lattice,
            make_guide(model, graph, query.start, field, weight),
            entries,
            exits,
            10**6,
            deadline,
        )
        for weight in (0.0, 1.0, 1.3)
    )
    assert a_star.cost == pytest.approx(dijkstra.cost, abs=1e-6)
    assert a_star.expansions < dijkstra.expansions / 2
    assert dijkstra.cost - 1e-6 <= greedy.cost <= 1.3 * dijkstra.cost


def test_every_bundled_vehicle_has_its_table():
    """If not, run `python -m minifleet.planning.lattice.tables`."""
    kept = {path.name for path in (CONFIG / "primitives").iterdir()}
    assert set(tables.bundled_geometries()) <= kept


def test_primitives_are_solved_once_and_again_if_their_file_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("MINIFLEET_CACHE", str(tmp_path))
    car = TRUCK.model_copy(update={"trailers": (), "max_steer": 0.51})
    shown = []
    first = tables.primitives_for(car, lambda done, total: shown.append(done / total))
    assert (shown[0], shown[-1]) == (0, 1)
    assert tables.primitives_for(car, lambda *_: pytest.fail("solved again")) == first
    (tmp_path / "primitives" / tables.table_name(car)).write_text('{"format": 1, "primi')
    assert tables.primitives_for(car) == first
