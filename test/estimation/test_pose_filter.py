import math
import random
from dataclasses import replace

import numpy as np
import pytest

from minifleet.estimation.pose_ekf import FilterSettings, PoseFilter
from minifleet.model.kinematics import wrap_all
from minifleet.model.values import Velocity
from minifleet.sim.simulation import Simulation
from minifleet.stack import topics
from minifleet.world.world import World
from stage import yard

OPEN_FLOOR = World(bounds=(-20, -20, 20, 20))


def drive(seed, seconds=12.0, **more):
    """Weave across the heading ±π. Gives the simulation, and each estimate with the true pose."""
    scenario = yard({"do": "drive"}, start=(0, 0, 3.0), world=OPEN_FLOOR, **more)
    simulation, pairs = Simulation(scenario, seed), []
    plant = simulation.node("/simulator").vehicles["truck"].plant
    simulation.on(topics.STATE.of("truck"), lambda state: pairs.append((state, plant.pose)))
    simulation.heard = []
    simulation.listen(lambda topic, value: simulation.heard.append((topic.name, value)))
    while simulation.now < seconds:
        turn_rate = 0.5 * math.sin(simulation.now)
        simulation.send(topics.VELOCITY.of("truck"), Velocity(simulation.now, 0.2, turn_rate))
        simulation.run_for(0.05)
    return simulation, plant, pairs


def test_the_covariance_is_honest_about_the_error():
    scaled = []
    for seed in range(6):
        pairs = drive(seed)[2][100:]
        scaled += [wrap_all(state.pose - truth) / state.deviation for state, truth in pairs]
    spread = np.sqrt(np.mean(np.square(scaled), axis=0))
    assert (spread < 1.25).all(), "it claims more than it knows"
    assert (spread > 0.4).all(), "it knows far more than it claims"
    assert np.mean(np.abs(scaled) < 2) > 0.93


def test_it_finds_the_sensor_offsets_and_the_steering_bias():
    simulation, plant, pairs = drive(seed=3, seconds=20)
    true_offsets = simulation.node("/simulator").vehicles["truck"].board.sensors.angle_offsets[1:]
    assert abs(plant.steer_bias) > 0.008
    assert pairs[-1][0].steer_bias == pytest.approx(plant.steer_bias, abs=0.004)
    assert simulation.node("/truck/observer").filter.hitch_offsets == pytest.approx(
        true_offsets, abs=0.003
    )


@pytest.fixture(scope="module")
def log():
    simulation = drive(seed=1, seconds=4)[0]

    def on(*names):
        return [value for name, value in simulation.heard if name.removeprefix("/truck/") in names]

    return simulation.scenario.members[0].vehicle, on("command"), on("sighting", "readings")


def estimate(log, measurements):
    pose_filter = PoseFilter(log[0], FilterSettings(), 0.0)
    for command in log[1]:
        pose_filter.command(command)
    for measurement in measurements:
        pose_filter.measure(measurement)
    return pose_filter.estimate(4.0).pose


def test_the_order_of_arrival_does_not_matter(log):
    in_order = sorted(log[2], key=lambda m: m.stamp)
    chance = random.Random(0)
    shuffled = in_order[:9] + sorted(in_order[9:], key=lambda m: m.stamp + chance.uniform(0, 0.3))
    assert estimate(log, shuffled) == pytest.approx(estimate(log, in_order), abs=2e-5)


@pytest.mark.parametrize("wrong", [0.05, math.nan])
def test_outliers_are_ignored(log, wrong):
    spoilt = [
        replace(m, pose=(m.pose[0] + wrong, *m.pose[1:]))
        if index % 5 == 4 and hasattr(m, "pose")
        else m
        for index, m in enumerate(log[2])
    ]
    assert estimate(log, spoilt) == pytest.approx(estimate(log, log[2]), abs=2e-3)


def test_it_carries_on_through_a_dropout(log):
    blind = [m for m in log[2] if m.stamp < 3.5 or not hasattr(m, "pose")]
    assert estimate(log, blind)[:2] == pytest.approx(estimate(log, log[2])[:2], abs=0.005)


def test_the_steering_zero_is_kept_between_runs(tmp_path):
    simulation, plant, _ = drive(seed=3, seconds=20, state=tmp_path)
    simulation.close()
    first_estimate = drive(seed=3, seconds=0.1, state=tmp_path)[2][0][0]
    assert first_estimate.steer_bias == pytest.approx(plant.steer_bias, abs=0.004)
