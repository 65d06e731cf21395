import math
from dataclasses import replace

import numpy as np
import pytest

from minifleet.control.compensation import Compensator
from minifleet.estimation.actuator import ActuatorModel
from minifleet.estimation.motor_values import load_response, motors_of, save_response
from minifleet.model.equipment import MocapQuality
from minifleet.model.values import Actuation, DriveCommand, Velocity
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.simulation import Simulation
from minifleet.stack import topics
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.world import World

TRUCK, ROVER = load_vehicle("lego_truck"), load_vehicle("sonar_rover")
UNLIKE = {"link": {"delay": 0.09}, "motors": {"lag": 0.25, "dead_band": 0.33}}


def test_a_step_is_answered_late_and_with_a_lag():
    model = ActuatorModel(TRUCK)
    model.learn(Actuation(0.0, 0.1, (0.8, 1.0), (0.05, 0.0), (0.2, 0.1)))
    model.advance(0.0)
    for stamp in np.arange(0.0, 1.0, 0.05):
        model.command(DriveCommand(stamp, 0.25))
    assert model.foresee(0.1).speed == pytest.approx(0, abs=1e-5)
    final, later = 0.8 * (0.25 - 0.05), model.foresee(0.5)
    assert later.speed == pytest.approx(final * (1 - math.exp(-2)), rel=1e-3)
    assert later.distance == pytest.approx(final * 0.4 - 0.2 * later.speed, rel=5e-3)


def test_without_commands_the_board_stops_and_holds_its_wheels():
    model = ActuatorModel(TRUCK)
    model.command(DriveCommand(0.0, 0.2, 0.3))
    assert model.targets_at(0.26) == (0.2, 0.3)
    assert model.targets_at(0.28) == (0.0, 0.3)


def test_while_the_link_is_down_the_board_keeps_to_the_command_before():
    model = ActuatorModel(TRUCK)
    for stamp, speed in ((0.0, 0.1), (0.1, 0.2), (0.2, 0.3), (0.3, 0.15)):
        model.command(DriveCommand(stamp, speed))
    model.lose(0.11, 0.3)
    assert [model.targets_at(time)[0] for time in (0.05, 0.15, 0.25, 0.35)] == [0.1, 0.1, 0.1, 0.15]


def test_a_wheel_that_the_vehicle_turns_about_gets_no_push():
    response = Actuation(0.0, 0.02, (1.0, 1.0), (0.05, 0.05), (0.1, 0.1))
    for turn_rate in np.linspace(0.1, 2.0, 50).tolist():
        speed = turn_rate * ROVER.geometry.track_width / 2 + 1e-17
        speed, _, turn_rate = Compensator(ROVER).command(speed, 0.0, turn_rate, response, 0.02)
        left, right = ROVER.efforts(speed, turn_rate)
        assert left == 0 < right


@pytest.mark.parametrize("dead_band", [0.1, 0.0, -0.08])
@pytest.mark.parametrize("speed", [0.02, -0.2])
def test_compensation_undoes_the_model_even_below_the_slowest_speed(dead_band, speed):
    response = Actuation(0.0, 0.02, (0.8, 1.2), (dead_band, dead_band), (0.1, 0.1))
    model, compensator = ActuatorModel(ROVER), Compensator(ROVER)
    model.learn(response)
    model.advance(0.0)
    steps = []
    for stamp in np.arange(0.0, 6.0, 0.04).tolist():
        steps.append(model.advance(stamp))
        model.command(DriveCommand(stamp, *compensator.command(speed, 0, 0, response, 0.04)))
    assert sum(step.distance for step in steps[25:]) == pytest.approx(5 * speed, rel=0.05)
    assert abs(sum(step.turned for step in steps)) < 0.05


def driven(vehicle, really, seconds=10, **more):
    """By hand, stopping and starting on an open floor."""
    member = Member("a", vehicle, (0.0, 0.0, 0.0), really=vehicle.changed(really))
    order = Event(at=0, vehicle="a", do="drive")
    simulation = Simulation(Scenario(World(), (member,), (order,), 60.0, **more), seed=1)
    while simulation.now < seconds:
        share = (0.9, 0.0, 0.4, 0.8, 0.2)[int(simulation.now) % 5]
        asked = Velocity(
            simulation.now, share * vehicle.geometry.max_speed, 0.3 * math.sin(simulation.now)
        )
        simulation.send(topics.VELOCITY.of("a"), asked)
        simulation.run_for(0.05)
    return simulation


@pytest.mark.parametrize("vehicle", [TRUCK, ROVER], ids=["motion capture", "coarse encoders"])
def test_delay_lag_gain_and_dead_band_are_learnt_while_driving(vehicle):
    simulation = driven(vehicle, UNLIKE, seconds=15)
    arbiter, plant = (
        simulation.node("/a/arbiter"),
        simulation.node("/simulator").vehicles["a"].plant,
    )
    response, true = arbiter.safety.supervisor.response, plant.motors[0]
    learnt = motors_of(vehicle, response)[0]
    assert response.delay == pytest.approx(0.09, abs=0.025)
    assert learnt.lag == pytest.approx(true.lag, abs=0.04)
    assert learnt.dead_band == pytest.approx(true.dead_band, abs=0.03)
    assert learnt.top_speed == pytest.approx(true.top_speed * plant.voltage / 8.4, rel=0.08)
    for key in ("0.02 (link.delay)", "(motors.lag)", "(motors.dead_band)"):
        assert key in arbiter.warning


def test_a_vehicle_that_is_like_its_file_gets_no_warning():
    assert driven(TRUCK, {}).node("/a/arbiter").warning == ""


def test_what_was_learnt_is_kept_between_runs(tmp_path):
    first = driven(ROVER, UNLIKE, state=tmp_path)
    first.close()
    learnt = first.node("/a/arbiter").safety.supervisor.response
    known = driven(ROVER, UNLIKE, seconds=0, state=tmp_path).node("/a/arbiter").safety.supervisor
    assert known.response.dead_bands == pytest.approx(learnt.dead_bands, abs=0.02)
    assert known.response.lags == pytest.approx(learnt.lags, abs=0.03)


def test_what_is_kept_stays_true_when_the_vehicle_file_is_corrected(tmp_path):
    response = replace(ROVER.response, gains=(0.8, 0.9), dead_bands=(0.1, 0.1))
    save_response(tmp_path / "kept.yaml", ROVER, response)
    left = motors_of(ROVER, response)[0]
    corrected = ROVER.changed(
        {"motors": {"top_speed": left.top_speed, "dead_band": left.dead_band}}
    )
    loaded = load_response(tmp_path / "kept.yaml", corrected)
    assert (loaded.gains[0], loaded.dead_bands[0]) == pytest.approx((1, 0), abs=1e-3)


def test_the_observer_learns_the_noise_and_names_its_key():
    noisy = MocapQuality(rate=30, position_noise=0.005)
    observer = driven(TRUCK, {}, real_mocap=noisy).node("/a/observer")
    assert observer.filter.noise[0] == pytest.approx(0.005, rel=0.4)
    assert "the file says 0.001 (mocap.position_noise)" in observer.warning
