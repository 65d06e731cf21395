"""What sensors report and motors are told. A `stamp` is when it was true, in seconds."""

import math
from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from minifleet.model.immutable import immutable


class Lights(IntFlag):
    NONE = 0
    BRAKE = 1
    REVERSE = 2
    LEFT = 4
    RIGHT = 8
    GREEN = 16  # status LEDs; both together are amber
    RED = 32


@immutable
class DriveCommand:
    """With only a stamp, it means stop."""

    stamp: float
    speed: float = 0.0  # m/s of the tractor's rear axle
    steer: float = 0.0  # rad, for ackermann drive
    turn_rate: float = 0.0  # rad/s, for differential drive
    servo: float = 0.0  # rad to the left, for a range sensor on a servo
    lights: int = 0  # Lights
    tone: float = 0.0  # Hz; zero is silence
    source: str = ""  # the node that proposed it
    order: str = ""  # the id of the order that it serves


@immutable
class StopDistance:
    """How near a driving node means to go to what is ahead."""

    stamp: float
    source: str
    distance: float  # m; NaN leaves it to the collision monitor


@immutable
class Actuation:
    """How the vehicle obeys. Pairs are for the drive and steering, or the left and right wheel."""

    stamp: float
    delay: float  # s from a command to the motors
    gains: tuple[float, ...]
    dead_bands: tuple[float, ...]  # m/s of a command that are lost; for the steering, its bias
    lags: tuple[float, ...]  # s
    held: str = ""  # why the collision monitor holds the vehicle back, if it does


@immutable
class Readings:
    """One report from a vehicle's board. What it lacks is empty or NaN."""

    stamp: float
    steer: float = math.nan  # rad, with an unknown offset
    hitch: tuple[float, ...] = ()  # rad, each with an unknown offset
    travel: tuple[float, ...] = ()  # m rolled so far: the drive axle, or left and right wheel
    line: tuple[float, ...] = ()  # reflected light from 0 to 1, left to right
    ranges: tuple[float, ...] = ()  # m, as in `sensors.ranges`; inf: out of range, NaN: no news
    battery: float = math.nan  # V
    keys: tuple[str, ...] = ()  # pressed on the remote since the last report


@immutable
class RigidBody:
    """Something that motion capture tracks, on the floor's plane."""

    name: str  # or its id in digits, where the system gives no name
    x: float
    y: float
    heading: float
    id: int = -1


@immutable
class MocapFrame:
    stamp: float
    bodies: tuple[RigidBody, ...]  # only those that were seen


@immutable
class Sighting:
    """A vehicle's pose by motion capture. A hitch angle is NaN if a body beside it was unseen."""

    stamp: float
    pose: tuple[float, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Image:
    stamp: float
    pixels: NDArray[np.uint8]  # grey rows, or rows of blue, green and red


@immutable
class State:
    """The observer's estimate."""

    stamp: float
    pose: tuple[float, ...]
    speed: float = 0.0
    steer_bias: float = 0.0  # rad that the wheels turn further left than they are told
    deviation: tuple[float, ...] = ()  # one σ for each element of the pose
    innovation: tuple[float, ...] = ()  # the last sighting less its prediction
    seen_at: float = 0.0  # stamp of the last sighting that was believed, plus a slow source's grace


@immutable
class SpatialPose:
    """A pose in three dimensions, as other ROS tools give it."""

    stamp: float
    position: tuple[float, float, float]
    orientation: tuple[float, float, float, float]  # x, y, z, w


@immutable
class Velocity:
    """What an operator asks for when driving by hand."""

    stamp: float
    speed: float = 0.0
    turn_rate: float = 0.0
