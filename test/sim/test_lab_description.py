"""The files say what the lab is like; `really` and rough conditions change only what is built."""

from dataclasses import replace

import numpy as np
import pytest

from minifleet.errors import BadInput
from minifleet.sim.conditions import built_mocap, built_vehicle
from minifleet.sim.simulation import Simulation
from minifleet.sim.simulator import FRAME
from minifleet.stack import topics
from minifleet.stack.idle_keys import warn_of_idle_keys
from minifleet.stack.scenario import Backend, Conditions, load_scenario
from stage import minifleet

SCENARIO = """\
format: 1
world: yard
duration: 2
vehicles:
  - {{name: truck, vehicle: lego_truck, start: [1, 1.5, 0], {vehicle}}}
{room}
"""


@pytest.fixture
def lab(tmp_path):
    def write(vehicle="", room=""):
        (tmp_path / "lab.yaml").write_text(SCENARIO.format(vehicle=vehicle, room=room))
        return load_scenario(tmp_path / "lab.yaml")

    return write


def observed(scenario, seconds=10):
    simulation, frames, ages = Simulation(scenario), [], []
    simulation.on(
        FRAME, lambda frame: frames.append((simulation.now - frame.stamp, frame.bodies[2].x))
    )
    simulation.on(topics.READINGS.of("truck"), lambda r: ages.append(simulation.now - r.stamp))
    simulation.run_for(seconds)
    delays, xs = np.transpose(frames)
    return simulation, (len(frames) / seconds, delays.mean(), xs.std()), ages


MOCAP = "mocap: {rate: 30, delay: 0.08, loss: 0, position_noise: 0.004}"
LINK = "{link: {delay: 0.06, jitter: 0.03, loss: 0.1}}"


@pytest.mark.parametrize("believed", [True, False])
def test_the_simulator_builds_the_lab_and_the_components_believe_the_file(lab, believed):
    scenario = (
        lab(f"with: {LINK}", MOCAP) if believed else lab(f"really: {LINK}", f"really: {{{MOCAP}}}")
    )
    simulation, mocap, ages = observed(scenario)
    assert mocap == pytest.approx((30, 0.08, 0.004), rel=0.1)
    assert (min(ages), max(ages), len(ages) / 500) == pytest.approx((0.07, 0.09, 0.9), abs=0.025)
    observer = simulation.node("/truck/observer").settings
    assert (observer.position_noise, observer.link_delay) == (
        (0.004, 0.06) if believed else (0.001, 0.02)
    )
    assert simulation.node("/mocap_bridge").settings.expected_rate == (30 if believed else 100)


def test_a_nodes_own_setting_overrides_the_file_and_what_is_learnt(lab):
    simulation = observed(
        lab("with: {link: {delay: 0.06}, components: {observer: {link_delay: 0.1}}}"), 2
    )[0]
    assert simulation.node("/truck/observer").filter.actuators.delay == 0.1


@pytest.mark.parametrize("slow", [True, False])
def test_an_order_that_runs_out_of_time_names_what_is_unlike_the_file(lab, slow):
    really = "really: {link: {delay: 0.2}}" * slow
    scenario = lab(really, "events: [{at: 0, vehicle: truck, do: park_bay}]")
    (failure,) = Simulation(replace(scenario, duration=12)).finish().failures
    assert "not done after the scenario's 12 s" in failure
    assert ("(link.delay)" in failure) is slow


def test_one_value_of_one_trailer_is_merged(lab):
    (truck,) = lab("really: {geometry: {trailers: [{length: 0.15}]}}").members
    assert [trailer.length for trailer in truck.really.geometry.trailers] == [0.15, 0.345]


@pytest.mark.parametrize(
    ("vehicle", "room", "message"),
    [
        ("with: {link: {delay: 20}}", "", ":5: delay is 20"),
        ("", "mocap: {rate: -1}", ":6: rate is -1"),
        ("", "really: {mocap: {nois: 1}}", ":6: unknown key 'nois'"),
    ],
)
def test_a_wrong_value_is_refused_with_its_line(lab, vehicle, room, message):
    with pytest.raises(BadInput, match=message):
        lab(vehicle, room)


@pytest.mark.parametrize(
    ("vehicle", "room", "backend", "message"),
    [
        (
            "",
            "mocap: {rate: 30, noise: 0.005}",
            Backend.SIM,
            ":6: 'noise' has no effect; did you mean 'heading_noise' or 'position_noise'?",
        ),
        ("with: {driver: {prot: 1}}", "", Backend.GAZEBO, ":5: 'prot' has no effect"),
        ("with: {driver: {kind: road}}", "", Backend.SIM, "unknown kind 'road'"),
        ("with: {motors: {trim: [1, 2]}}", "", Backend.HARDWARE, "no effect with ackermann drive"),
        ("really: {motors: {lag: 1}}", "", Backend.HARDWARE, ":5: 'really' has no effect"),
        ("really: {components: {}}", "", Backend.SIM, "give it in 'with'"),
    ],
)
def test_a_key_that_has_no_effect_gets_a_warning(lab, caplog, vehicle, room, backend, message):
    warn_of_idle_keys(lab(vehicle, room), backend)
    assert message in caplog.text


def test_the_whole_lab_has_no_idle_key(caplog):
    warn_of_idle_keys(load_scenario("whole_lab"), Backend.SIM)
    assert caplog.text == ""


def test_rough_conditions_span_the_documented_ranges(lab):
    scenario = replace(lab(), conditions=Conditions.ROUGH)
    trucks = [built_vehicle(scenario, scenario.members[0], seed).vehicle for seed in range(300)]
    rooms = [built_mocap(scenario, seed).quality for seed in range(300)]
    for values, low, high in [
        ([truck.link.delay for truck in trucks], 0.01, 0.1),
        ([truck.top_speed / 0.375 for truck in trucks], 0.75, 1.25),
        ([truck.motors.lag for truck in trucks], 0.05, 0.3),
        ([truck.motors.dead_band for truck in trucks], 0.04, 0.16),
        ([truck.steering.gain for truck in trucks], 0.9, 1.1),
        ([room.rate for room in rooms], 30, 120),
        ([room.position_noise for room in rooms], 0.001, 0.003),
    ]:
        assert (min(values), max(values)) == pytest.approx((low, high), abs=0.03 * (high - low))


def test_the_command_reports_the_rough_conditions(lab, tmp_path):
    lab(room="events: [{at: 0, vehicle: truck, do: drive}]")
    done = minifleet("sim", "lab.yaml", "--conditions", "rough", "--no-pictures", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "link.delay" in (tmp_path / "out" / "lab" / "report.json").read_text()
