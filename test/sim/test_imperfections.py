import math

import numpy as np
import pytest

from minifleet.model.values import DriveCommand
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.chance import Chance
from minifleet.sim.plant import Plant
from minifleet.sim.simulation import Simulation
from minifleet.sim.simulator import FRAME
from minifleet.stack import topics
from stage import yard

TRUCK = load_vehicle("lego_truck")


def test_plants_differ_from_the_file_by_the_documented_amounts():
    plants = [Plant(TRUCK, (0, 0, 0), Chance(seed)) for seed in range(200)]
    for values, bound in [
        ([p.geometry.wheelbase / 0.19 - 1 for p in plants], 0.02),
        ([p.geometry.trailers[1].length / 0.345 - 1 for p in plants], 0.02),
        ([p.motors[0].top_speed / TRUCK.top_speed - 1 for p in plants], 0.1),
        ([p.steer_bias for p in plants], 0.02),
    ]:
        assert (min(values), max(values)) == pytest.approx((-bound, bound), rel=0.1)


def test_the_steering_lags_and_has_backlash():
    plant = Plant(TRUCK, (0, 0, 0), Chance(0))

    def steer_after(target, seconds):
        plant.apply(DriveCommand(0, steer=target))
        for _ in range(round(seconds * 100)):
            plant.step(0.01)
        return plant.steer

    straight, from_the_right = steer_after(0.0, 1), steer_after(0.1, 0.1)
    assert from_the_right - straight == pytest.approx(0.063, abs=0.005)
    from_the_right, _, from_the_left = steer_after(0.1, 2), steer_after(0.3, 2), steer_after(0.1, 2)
    assert from_the_left - from_the_right == pytest.approx(math.radians(0.5), rel=0.01)


def test_motion_capture_is_noisy_late_and_lossy_and_angles_come_in_degrees():
    simulation, frames, readings = Simulation(yard()), [], []
    simulation.on(
        FRAME, lambda frame: frames.append((simulation.now - frame.stamp, frame.bodies[2]))
    )
    simulation.on(topics.READINGS.of("truck"), readings.append)
    simulation.run_for(30)
    assert len(frames) / 3000 == pytest.approx(0.98, abs=0.008)
    assert [delay for delay, _ in frames] == pytest.approx([0.03] * len(frames))
    assert np.std([body.x for _, body in frames]) == pytest.approx(0.001, rel=0.05)
    assert np.std([body.heading for _, body in frames]) == pytest.approx(
        math.radians(0.2), rel=0.05
    )
    degrees = np.degrees(readings[0].hitch)
    assert degrees == pytest.approx(degrees.round())
    assert degrees.any(), "the straight truck's sensors should read their offsets"
