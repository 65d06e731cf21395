import pytest

from minifleet.errors import BadInput
from minifleet.files.bundled import bundled_names, locate
from minifleet.model.vehicle import load_vehicle
from minifleet.ros.host.saving import save_settings
from minifleet.stack.component import Context
from minifleet.stack.scenario import Member, Scenario
from minifleet.world.world import World

TRUCK = locate("vehicle", "lego_truck").read_text()


def save(path, node, settings):
    scenario = Scenario(World(), (Member("a", load_vehicle(path), (0, 0, 0)),))
    return save_settings(Context(scenario, node, "a"), settings)


@pytest.mark.parametrize("name", bundled_names("vehicle"))
def test_saving_adds_its_lines_and_keeps_every_other(name, tmp_path):
    before = locate("vehicle", name).read_text()
    (path := tmp_path / "mine.yaml").write_text(before)
    save(path, "arbiter", {"patience": 2.5})
    assert load_vehicle(path).components["arbiter"]["patience"] == 2.5
    assert set(before.splitlines()) <= set(path.read_text().splitlines())


def test_a_changed_value_keeps_its_comment_and_the_files_line_ends(tmp_path):
    text = TRUCK.replace("  path_follower:\n", "  path_follower:\n    hitch: 2 # measured\n")
    (path := tmp_path / "mine.yaml").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    save(path, "path_follower", {"hitch": 3.0, "more": {"gains": [1.0, 1e-05]}})
    block = load_vehicle(path).components["path_follower"]
    assert block == {"hitch": 3.0, "more": {"gains": [1.0, 1e-05]}}
    assert b"hitch: 3.0 # measured\r\n" in path.read_bytes()


def test_a_block_that_two_nodes_share_is_left_alone(tmp_path):
    text = TRUCK.replace("  parking:", "  parking: &both {a: 1}")
    text = text.replace("  path_follower:", "  path_follower: *both")
    (path := tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(BadInput):
        save(path, "parking", {"a": 2})
    assert path.read_text() == text
