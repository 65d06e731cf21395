"""How a tractor and any number of trailers roll without slipping.

A pose is x, y and heading of the rearmost axle, then the hitch angles from front to back.
The input is the tractor's speed and turn rate, so a differential drive is the case with no
trailers, and a car has `turn_rate = speed * tan(steer) / wheelbase`. `links` is `Geometry.links`.
"""

import math
from collections.abc import Sequence

import numpy as np

from minifleet.model.arrays import Floats, kernel


def wrap(angle: float) -> float:
    """The same direction, within ±π."""
    return (angle + math.pi) % math.tau - math.pi


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def wrap_all(angles: Floats) -> Floats:
    return (angles + np.pi) % (2 * np.pi) - np.pi


@kernel
def fill_pose_rate(
    rate: Floats, pose: Floats, speed: float, turn_rate: float, links: Floats
) -> None:
    """The pose's time derivative. Each hitch hands a speed and turn rate to the next body."""
    for index in range(len(links)):
        offset, length = links[index, 0], links[index, 1]
        sin, cos = math.sin(pose[3 + index]), math.cos(pose[3 + index])
        trailer_turn_rate = (speed * sin - offset * turn_rate * cos) / length
        speed = speed * cos + offset * turn_rate * sin
        rate[3 + index] = turn_rate - trailer_turn_rate
        turn_rate = trailer_turn_rate
    rate[0], rate[1], rate[2] = speed * math.cos(pose[2]), speed * math.sin(pose[2]), turn_rate


@kernel
def advance(pose: Floats, speed: float, turn_rate: float, links: Floats, time: float) -> Floats:
    """The pose after one Runge-Kutta step. The heading is not wrapped."""
    moved, probe, rate = pose.copy(), pose.copy(), np.empty(len(pose))
    for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
        fill_pose_rate(rate, probe, speed, turn_rate, links)
        for index in range(len(pose)):
            moved[index] += weight * time * rate[index]
            probe[index] = pose[index] + reach * time * rate[index]
    return moved


@kernel
def axles(pose: Floats, links: Floats) -> Floats:
    """Rows of x, y and heading of each body's axle, tractor first."""
    chain = np.empty((len(links) + 1, 3))
    x, y, heading = pose[0], pose[1], pose[2]
    for index in range(len(links), -1, -1):
        chain[index, 0], chain[index, 1], chain[index, 2] = x, y, heading
        if index > 0:
            offset, length = links[index - 1, 0], links[index - 1, 1]
            ahead = heading + pose[2 + index]
            x += length * math.cos(heading) + offset * math.cos(ahead)
            y += length * math.sin(heading) + offset * math.sin(ahead)
            heading = ahead
    return chain


@kernel
def all_axles(poses: Floats, links: Floats) -> Floats:
    """`axles` for each row of poses."""
    chains = np.empty((len(poses), len(links) + 1, 3))
    for row in range(len(poses)):
        chain = axles(poses[row], links)
        for body in range(len(chain)):
            for column in range(3):
                chains[row, body, column] = chain[body, column]
    return chains


def compose(frame: Sequence[float], local: Sequence[float]) -> tuple[float, float, float]:
    """A planar pose given in `frame`, as seen from outside it."""
    cos, sin = math.cos(frame[2]), math.sin(frame[2])
    return (
        frame[0] + cos * local[0] - sin * local[1],
        frame[1] + sin * local[0] + cos * local[1],
        wrap(frame[2] + local[2]),
    )


def relative(frame: Sequence[float], pose: Sequence[float]) -> tuple[float, float, float]:
    """A planar pose as seen from `frame`: ahead, to the left, and turned by."""
    cos, sin = math.cos(frame[2]), math.sin(frame[2])
    dx, dy = pose[0] - frame[0], pose[1] - frame[1]
    return cos * dx + sin * dy, cos * dy - sin * dx, wrap(pose[2] - frame[2])
