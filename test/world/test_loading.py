import pytest

from minifleet.errors import BadInput
from minifleet.world.loading import load_world

ROOM = "format: 1\nbounds: [0, 0, 5, 4]\n"


@pytest.mark.parametrize(
    "text",
    ["# a comment line\n" * 1000 + ROOM, '{"format":1,"bounds":[0,0,5,4]}'],
    ids=["long comment", "json"],
)
def test_our_world_is_not_taken_for_a_table(tmp_path, text):
    (tmp_path / "room.yaml").write_text(text)
    assert load_world(tmp_path / "room.yaml").bounds == (0, 0, 5, 4)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("spots: [{name: a, kind: bay, pose: [1, 1, 0], size: [1000, 350]}]", "in metres"),
        ("roads: [{points: [[0, 0], [5, 0]], shoulder: 300}]", "in metres"),
        ("map: gone.yaml", "gone.yaml: No such file"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, line, reason):
    (tmp_path / "room.yaml").write_text(ROOM + line)
    with pytest.raises(BadInput, match=f"room.yaml:3: .*{reason}"):
        load_world(tmp_path / "room.yaml")
