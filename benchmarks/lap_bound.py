"""The fastest lap that a simulated vehicle allows. It shares no code with the racer."""

import numpy as np

from minifleet.sim.plant import Plant
from minifleet.world.lines import Line


def fastest_lap(line: Line, plant: Plant) -> float:
    """A flying lap along the middle of the tape, with the plant's true motors at their limits.

    Steering costs nothing here, and the vehicle may brake with all its grip while it corners.
    """
    course, grip = line.course, plant.vehicle.motors.grip
    step = course.length / (len(course.stations) - 1)
    turns = np.angle(np.exp(1j * np.diff(course.headings)))
    curvature = sum(np.roll(turns, shift) for shift in range(-2, 3)) / (5 * step)
    supply = plant.voltage / plant.vehicle.battery.full
    half = plant.geometry.track_width / 2
    left, right = (supply * motor.top_speed for motor in plant.motors)
    top = np.minimum(left / (1 - half * curvature), right / (1 + half * curvature))
    speeds = np.minimum(top, np.sqrt(grip / np.maximum(np.abs(curvature), 1e-9)))
    count = len(speeds)
    for way in (1, -1):
        for index in range(2 * count):
            here, there = way * index % count, way * (index + 1) % count
            speeds[there] = min(speeds[there], np.sqrt(speeds[here] ** 2 + 2 * grip * step))
    return float(np.sum(step / speeds))
