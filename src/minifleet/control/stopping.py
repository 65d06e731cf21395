"""The one braking law: how far a vehicle goes before it stands, and so how fast it may drive.

A motor with a lag coasts for v · lag. Where that would take more than the grip, the tyres set
the distance instead. Their sum bounds both:

    distance = v · reaction + v² / (2 · deceleration)
"""

import math
from typing import NamedTuple

from minifleet.model.values import Actuation
from minifleet.model.vehicle import Vehicle

GRIP_SHARE = 0.5  # of the grip that planned braking uses; the rest is for steering and doubt
CYCLE = 0.05  # s between two commands


class Braking(NamedTuple):
    reaction: float  # s of driving at the present speed: delays, a control cycle and the lag
    deceleration: float  # m/s²

    @classmethod
    def of(cls, vehicle: Vehicle, response: Actuation, sensing: float = 0.0) -> "Braking":
        """`sensing` is the age of the measurement that says where to stop."""
        lag = response.lags[0] if vehicle.geometry.steered else max(response.lags)
        return cls(sensing + CYCLE + response.delay + lag, GRIP_SHARE * vehicle.motors.grip)

    def distance(self, speed: float) -> float:
        return abs(speed) * self.reaction + speed**2 / (2 * self.deceleration)

    def safe_speed(self, room: float) -> float:
        """The speed from which it stops within `room`."""
        ready = self.deceleration * self.reaction
        return math.sqrt(ready**2 + 2 * self.deceleration * max(room, 0.0)) - ready
