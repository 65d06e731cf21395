import json
import math

import numpy as np
import pytest
from scipy.linalg import expm

from minifleet.estimation.range_kf import DistanceFilter, RangeFilterSettings
from minifleet.estimation.range_model import discretised, fred_system
from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import load_vehicle
from minifleet.recording.description import vehicle_data
from stage import minifleet

SETBACK = 0.01  # m from the bundled rover's front to its sensor


def published(matrix):
    return pytest.approx(np.array(matrix), abs=5e-5)


def test_steady_state_matches_the_published_one():
    system = fred_system()
    steady = system.steady_state()
    assert system.f == published([[1, 0.0593], [0, 0.5175]])
    assert system.g == published([0.0114, 0.1352])
    assert steady.predicted == published([[0.0355, 0.0004], [0.0004, 0.0123]])
    assert steady.estimated == published([[0.0255, 0.0002], [0.0002, 0.0086]])
    assert steady.gain == published([[0.2829, 0.0064], [0.0020, 0.3046]])
    assert (system.stable, system.observable, system.reachable) == (False, True, True)


def test_the_exact_model_is_the_matrix_exponential():
    assert fred_system(series=False).f == published([[1, 0.0684], [0, 0.4435]])
    whole = expm(0.07 * np.array([[0, -1, 0], [0, -5, 5], [0, 0, 0]]))
    f, g = discretised(lag=0.2, period=0.07)
    assert np.column_stack([f, g]) == pytest.approx(whole[:2])


def test_on_a_stand_the_distance_is_observable_but_out_of_reach():
    system = fred_system(fixed_position=True)
    assert (system.observable, system.reachable) == (True, False)


def test_the_command_prints_the_gain_and_the_tests():
    printed = " ".join(minifleet("kalman", "--fred").stdout.split())
    assert "gain 0.2829 0.0064 0.0020 0.3046 stable: no observable: yes reachable: yes" in printed


def run(echoes, speed=0.0, **settings):
    """One echo every 60 ms, with wheels that roll at once as they are told."""
    estimator = DistanceFilter(load_vehicle("sonar_rover"), RangeFilterSettings(**settings))
    states = []
    for index, echo in enumerate(echoes):
        time = 0.06 * index
        estimator.command(DriveCommand(time, speed))
        readings = Readings(time, travel=(abs(speed) * time,), ranges=(echo + SETBACK,))
        states.append(estimator.measure(readings))
    return states


def test_zeros_and_spikes_do_not_move_the_estimate():
    states = run([1.0] * 5 + [-SETBACK, 0.3, 1.0, 2.7, math.inf, 1.0, 0.97, 1.0])
    assert [state.distance for state in states[2:]] == pytest.approx([1.0] * 11, abs=1e-9)


def test_a_first_echo_that_is_false_is_not_taken_up():
    assert [state.distance for state in run([0.2, 1.0, 1.0, 1.0])] == [math.inf] * 3 + [1.0]


def test_echoes_that_agree_show_that_the_scene_has_changed():
    assert run([1.0] * 5 + [0.3] * 3)[-1].distance == pytest.approx(0.3)
    assert run([1.0] * 5 + [math.inf] * 3)[-1].distance == math.inf


def test_an_encoder_without_direction_counts_the_way_it_is_driven():
    state = run([1.0 + 0.012 * index for index in range(40)], speed=-0.2)[-1]
    assert (state.speed, state.wheel_speed) == pytest.approx((-0.2, 0.2), abs=0.005)


def test_on_a_stand_the_wheels_turn_and_the_distance_stays():
    state = run([0.5] * 40, speed=0.4, fixed_position=True)[-1]
    assert (state.distance, state.speed) == pytest.approx((0.5, 0.4), abs=0.002)


def test_the_command_prints_the_echo_noise_that_the_node_runs_with(tmp_path):
    rover = vehicle_data(load_vehicle("sonar_rover"))
    rover["sensors"]["ranges"][0]["resolution"] = 0.02
    (file := tmp_path / "coarse.yaml").write_text(json.dumps(rover))
    printed = float(minifleet("kalman", file).stdout.split("\nR ")[1].split()[0])
    assert printed > 0.02**2 / 12
