"""The actuator model's inverse: the command with which a real vehicle does what was asked.

    told = asked / gain + dead band · sign(asked)

So every controller, a user's too, drives a vehicle that is much as its file says.
"""

import math

from minifleet.model.kinematics import clamp
from minifleet.model.values import Actuation
from minifleet.model.vehicle import ROUNDING, Vehicle

LEAST = 1e-3  # of the top speed: a command that only just starts a motor


class Compensator:
    def __init__(self, vehicle: Vehicle) -> None:
        self._geometry, self._motors = vehicle.geometry, vehicle.motors
        geometry, self._top = vehicle.geometry, vehicle.top_speed
        self._steered, self._most_turn = geometry.steered, geometry.turn_rate_limit
        self._owed = [0.0, 0.0]  # m that each wheel is behind, while it is pulsed

    def reachable(self, speed: float, turn_rate: float, response: Actuation) -> tuple[float, float]:
        """As much of a twist as the limits and these motors allow. Turning comes first."""
        geometry, gains, dead_bands = self._geometry, response.gains, response.dead_bands
        limit = geometry.max_speed if speed > 0 else geometry.max_reverse_speed
        if self._motors.speed_steps:
            return clamp(speed, -limit, limit), turn_rate
        other = 0 if self._steered else 1  # wheel
        gain, dead_band = (gains[0] + gains[other]) / 2, (dead_bands[0] + dead_bands[other]) / 2
        # The command stays within the limit too, unless a dead band would eat most of it.
        most = min(limit, max(gain * (limit - dead_band), limit / 2))
        if abs(speed) > most:
            speed, turn_rate = math.copysign(most, speed), turn_rate * most / min(abs(speed), limit)
        if self._steered:
            return speed, 0.0
        turn_rate = clamp(turn_rate, -self._most_turn, self._most_turn)
        across, trims = turn_rate * geometry.track_width / 2, self._motors.trim
        left = gains[0] * (trims[0] * self._top - dead_bands[0])
        right = gains[1] * (trims[1] * self._top - dead_bands[1])
        ahead, back = min(left + across, right - across), min(left - across, right + across)
        return clamp(speed, -max(back, 0.0), max(ahead, 0.0)), turn_rate

    def command(
        self, speed: float, steer: float, turn_rate: float, response: Actuation, elapsed: float
    ) -> tuple[float, float, float]:
        """The speed, steering angle and turn rate to tell the driver."""
        geometry = self._geometry
        if self._steered:
            steer = clamp(steer / response.gains[1], -geometry.max_steer, geometry.max_steer)
        if self._motors.speed_steps:
            return speed, steer, turn_rate
        if self._steered:
            return self._told(0, speed, response, elapsed), steer, 0.0
        across = turn_rate * geometry.track_width / 2
        left = self._told(0, speed - across, response, elapsed)
        right = self._told(1, speed + across, response, elapsed)
        limit = self._most_turn
        return (left + right) / 2, 0.0, clamp((right - left) / geometry.track_width, -limit, limit)

    def _told(self, wheel: int, asked: float, response: Actuation, elapsed: float) -> float:
        gain, dead_band, least = (
            response.gains[wheel],
            response.dead_bands[wheel],
            LEAST * self._top,
        )
        told, stands = abs(asked) / gain + dead_band, abs(asked) <= ROUNDING
        if stands or told >= least:
            self._owed[wheel] = 0.0
            return 0.0 if stands else math.copysign(told, asked)
        # A motor that is freer than its file says jumps to some speed at the least command.
        # Below that speed it is pulsed, so that the mean is right (delta-sigma modulation).
        slowest, way = gain * (least - dead_band), math.copysign(1.0, asked)
        pulse = way if way * self._owed[wheel] >= 0 else 0.0
        self._owed[wheel] += (asked - pulse * slowest) * elapsed
        return pulse * least
