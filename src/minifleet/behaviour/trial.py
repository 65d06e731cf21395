"""The short drives from which a vehicle is identified. Each repeats, so its end can be held out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from minifleet.model.geometry import Geometry
from minifleet.model.vehicle import Vehicle

FASTEST = 0.5  # m/s
PUSH, PAUSE = 0.7, 0.8  # s
HITCH_SHARE = 0.6  # of its limit, that steady circling may bend a hitch
# Shares of the steering, each for so many wheelbases. On the whole it circles to the left.
WEAVE = ((1.5, 1.5), (-1.0, 1.0), (1.0, 2.0), (0.3, 1.0), (1.3, 1.0), (-0.4, 0.5))


class Stretch(NamedTuple):
    time: float
    speed: float = 0.0
    steer: float = 0.0
    turn_rate: float = 0.0


def trial_legs(vehicle: Vehicle, may_spin: bool) -> list[Stretch]:
    legs = _weaving(vehicle) if vehicle.geometry.steered else _shuttling(vehicle, may_spin)
    return [Stretch(PAUSE), *legs]


def _weaving(vehicle: Vehicle) -> Iterator[Stretch]:
    """Forwards only, since trailers cannot be reversed on a file that may be wrong."""
    geometry = vehicle.geometry
    steer, fastest = _gentle_steer(geometry), min(geometry.max_speed, FASTEST)
    for share in (1.0, 0.5, 1.0, 0.75, 1.0, 0.5):
        speed = vehicle.motors.nearest_step(share * fastest)
        for bend, wheelbases in WEAVE:
            yield Stretch(wheelbases * geometry.wheelbase / speed, speed, bend * steer)
        yield Stretch(PAUSE, steer=steer)


def _gentle_steer(geometry: Geometry) -> float:
    steer = 0.6 * geometry.max_steer
    while not _circles_safely(geometry, steer):
        steer *= 0.95
    return steer


def _circles_safely(geometry: Geometry, steer: float) -> bool:
    radius = geometry.wheelbase / math.tan(steer)
    for trailer in geometry.trailers:
        hitch_radius = math.hypot(radius, trailer.hitch_offset)
        if hitch_radius <= trailer.length:
            return False
        bend = math.atan2(trailer.hitch_offset, radius) + math.asin(trailer.length / hitch_radius)
        if abs(bend) > HITCH_SHARE * trailer.max_angle:
            return False
        radius = math.sqrt(hitch_radius**2 - trailer.length**2)
    return True


def _shuttling(vehicle: Vehicle, may_spin: bool) -> Iterator[Stretch]:
    """To and fro at several speeds, with pauses in which it coasts to a stop."""
    geometry, motors = vehicle.geometry, vehicle.motors
    gripping = 0.8 * motors.grip * motors.lag
    fastest = min(geometry.max_speed, geometry.max_reverse_speed, FASTEST, gripping)
    for _ in range(3 if may_spin else 5):
        for speed in (fastest, 0.3 * fastest, 0.8 * fastest):
            yield from (Stretch(PUSH, speed), Stretch(PAUSE), Stretch(PUSH, -speed), Stretch(PAUSE))
        if may_spin:
            rate = fastest / geometry.track_width
            yield from (
                Stretch(PUSH, turn_rate=rate),
                Stretch(PAUSE),
                Stretch(PUSH, turn_rate=-rate),
                Stretch(PAUSE),
            )
