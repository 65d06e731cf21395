import pytest

from minifleet.errors import BadInput
from minifleet.files.bundled import SHARE, bundled_names
from minifleet.ros.messages import codec
from minifleet.stack.composition import compose
from minifleet.stack.scenario import Backend, load_scenario

SCENARIO = """\
format: 1
world: yard
duration: 60
vehicles:
  - name: truck
    vehicle: lego_truck
    start: [1, 1.5, 0]
    with: {}
events:
  - {at: 0, vehicle: truck, do: park_bay}
"""


def test_the_truck_has_its_usual_nodes():
    paths = {node.path for node in compose(load_scenario("loading_bay"))}
    names = ("driver", "observer", "arbiter", "lattice_planner", "path_follower", "parking")
    assert paths >= {"/mocap_bridge", "/simulator", *(f"/truck/{name}" for name in names)}


@pytest.mark.parametrize("name", bundled_names("scenario"))
def test_every_bundled_scenario_composes_with_topics_that_have_messages(name):
    scenario = load_scenario(name)
    for spec in compose(scenario):
        component = spec.build(scenario)
        for port in (*component.inputs, *component.outputs):
            package, _, message = codec(port.topic.type).type_name.split("/")
            assert package != "minifleet_ros" or (SHARE / "msg" / f"{message}.msg").exists()
        component.close()


@pytest.mark.parametrize(
    ("clean", "wrong", "message"),
    [
        ("world: yard", "world: yards", ":2: no world is called 'yards'; did you mean 'yard'"),
        ("name: truck", "name: ../x", ":5: name is '../x'; use letters"),
        ("[1, 1.5, 0]", "[4, 2.5, 0]", ":7: truck starts in collision"),
        ("[1, 1.5, 0]", "[1, 1.5, 90]", ":7: .*angles are in radians"),
        ("[1, 1.5, 0]", "[1, 1.5, 0, 0, 0, 0]", ":7: .*at most 2 hitch angles"),
        ("{}", "{components: {path_follower: {sidways: 1}}}", ":8: .*did you mean 'sideways'"),
        ("{}", "{components: {obsrver: {}}}", ":8: .*did you mean 'observer'"),
        ("{}", "{components: {mine: {use: 'nowhere:Mine'}}}", ":8: cannot import 'nowhere'"),
        ("vehicle: truck", "vehicle: truk", ":10: .*did you mean 'truck'"),
        ("do: park_bay", "do: park_bai", ":10: truck cannot 'park_bai'; did you mean 'park_bay'"),
        ("do: park_bay", "do: go_to", ":10: go_to needs 'pose'"),
        ("do: park_bay", "do: park_bay, laps: 2", ":10: park_bay takes no 'laps'"),
        ("do: park_bay", "fault: node_killed, node: obsrver", ":10: .*did you mean 'observer'"),
        ("at: 0", "at: 99", ":10: this event comes after"),
    ],
)
def test_a_wrong_scenario_is_refused_with_its_line(tmp_path, clean, wrong, message):
    (tmp_path / "lab.yaml").write_text(SCENARIO.replace(clean, wrong))
    with pytest.raises(BadInput, match=f"lab.yaml{message}"):
        compose(load_scenario(tmp_path / "lab.yaml"))


def test_hardware_needs_to_be_told_its_motion_capture():
    with pytest.raises(BadInput, match=r"'mocap' needs a 'kind'; choose from .*natnet"):
        compose(load_scenario("loading_bay"), Backend.HARDWARE)
