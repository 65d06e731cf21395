"""What the lane behaviours ask of the vehicle, and the speeds that they choose from."""

import math
from dataclasses import dataclass

from minifleet.control.motion import Motion
from minifleet.control.stopping import Braking
from minifleet.model.values import Actuation, Lights
from minifleet.model.vehicle import Vehicle

SLOW = 0.25  # of the vehicle's `max_speed`


@dataclass(frozen=True, slots=True)
class Gears:
    """Speeds in m/s. A board that knows only a few speeds knows these."""

    reverse: float  # negative
    slow: float
    cruise: float
    braking: Braking

    @classmethod
    def of(cls, vehicle: Vehicle, response: Actuation, ordered: float, safe: float) -> "Gears":
        """`ordered` is the order's speed, or zero. `safe` is what the road and the delays allow."""
        geometry, motors, braking = vehicle.geometry, vehicle.motors, Braking.of(vehicle, response)
        wanted = min(ordered or math.inf, geometry.max_speed)
        if steps := sorted(step for step in motors.speed_steps if step > 0):
            highest = safe / response.gains[0] + response.dead_bands[0]  # steps are not exact
            allowed = [step for step in steps if step <= highest] or steps[:1]
            cruise = min(allowed, key=lambda step: abs(step - wanted))
            return cls(motors.nearest_step(-geometry.max_reverse_speed), steps[0], cruise, braking)
        slow = min(wanted, SLOW * geometry.max_speed, safe / 2)
        return cls(-min(slow, geometry.max_reverse_speed), slow, min(wanted, safe), braking)


@dataclass(frozen=True, slots=True)
class Move:
    speed: float = 0.0
    left: float = 0.0  # the line to steer for
    planned: Motion | None = None  # instead: what the path follower wants, on a straight lane
    indicator: Lights = Lights.NONE
    text: str = ""
