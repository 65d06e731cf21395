import pytest

from minifleet.errors import BadInput
from minifleet.files.bundled import CONFIG
from minifleet.files.document import read_yaml
from minifleet.model.vehicle import load_vehicle

TRUCK = (CONFIG / "vehicles" / "lego_truck.yaml").read_text()
WHEELBASE_LINE = 1 + TRUCK[: TRUCK.index("wheelbase")].count("\n")


@pytest.mark.parametrize(
    "saved",
    [
        TRUCK.encode("utf-8-sig"),
        TRUCK.encode("utf-16"),
        TRUCK.encode("utf-16-be"),
        TRUCK.replace("\n", "\r\n").encode(),
        TRUCK.replace("\n    ", "\n\t\t").replace("\n  ", "\n\t").encode(),
        TRUCK.replace("0.19", "19e-2").encode(),
        TRUCK.replace("assumed", "gesch\xe4tzt").encode("cp1252"),
    ],
    ids=["mark", "utf-16", "utf-16 without a mark", "crlf", "tabs", "exponent", "old comment"],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, saved):
    (tmp_path / "TRUCK.YAML").write_bytes(saved)
    assert (
        load_vehicle(tmp_path / "TRUCK.YAML").model_dump()
        == load_vehicle("lego_truck").model_dump()
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wheelbase: 190", "wheelbase is 190; lengths are in metres"),
        ("wheelbase: -0.19", "greater than 0"),
        ("wheelbase: .nan", "finite"),
        ("wheelbase: 0,19", "decimal point"),
        ("wheelbase:", "wheelbase is empty"),
        ("weelbase: 0.19", "unknown key 'weelbase'; did you mean 'wheelbase'?"),
        ("drive: ackermann", "'drive' is given twice"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, line, message):
    path = tmp_path / "truck.yaml"
    path.write_text(TRUCK.replace("wheelbase: 0.19", line))
    with pytest.raises(BadInput) as caught:
        load_vehicle(path)
    assert str(caught.value).startswith(f"{path}:{WHEELBASE_LINE}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("clean", "wrong", "message"),
    [
        ("max_steer: 0.785", "max_steer: 45", "radians"),
        ("format: 1", "format: 2", "upgrade"),
        ("format: 1", "lidar: {}\nformat: 2", "upgrade"),
        ("  max_speed: 0.25\n", "", "'max_speed' is missing"),
        ("rear: 0.05", "rear: -0.05", "not negative"),
    ],
)
def test_values_that_cannot_be_meant_are_refused(tmp_path, clean, wrong, message):
    (tmp_path / "truck.yaml").write_text(TRUCK.replace(clean, wrong))
    with pytest.raises(BadInput, match=message):
        load_vehicle(tmp_path / "truck.yaml")


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LAUGHS.encode(), "limit of 200,000 values"),
        (b"a: " + b"[" * 40 + b"]" * 40, "nested deeper"),
        (b"#" * 5_000_000, "larger than the limit"),
        (b"a: &loop [*loop]", "names no anchor"),
        (b"name: caf\xe9", "not UTF-8"),
        ("a: 1".encode("utf-16")[:-1], "not UTF-16"),
        (b"a: [1, 2\nb: 3", "not valid YAML"),
        (b"a: 1\n---\nb: 2", "second document"),
        (b"\x01\x02\x03", "not a text file"),
        (b"", "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_or_boundless_file_is_refused(tmp_path, content, message):
    (tmp_path / "file.yaml").write_bytes(content)
    with pytest.raises(BadInput, match=message):
        read_yaml(tmp_path / "file.yaml")


def test_anchors_and_merges_work(tmp_path):
    (tmp_path / "file.yaml").write_text("a: &body {x: 1, y: 010}\nb: {<<: *body, x: no}")
    assert read_yaml(tmp_path / "file.yaml").data["b"] == {"x": "no", "y": 10}


def test_an_unknown_bundled_name_gets_a_suggestion():
    with pytest.raises(BadInput, match="did you mean 'lego_truck'"):
        load_vehicle("lego_truk")


def test_a_name_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~truck.yaml").write_text(TRUCK)
    assert load_vehicle("~truck.yaml").name == "lego_truck"


def test_a_path_that_cannot_be_looked_at_is_bad_input():
    with pytest.raises(BadInput, match="no such vehicle file"):
        load_vehicle("x" * 300 + ".yaml")
