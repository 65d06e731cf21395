"""Notices a board that keeps sending the same report."""

import math

from minifleet.model.values import Readings
from minifleet.model.vehicle import Vehicle

FROZEN_AFTER = 0.11  # s
EVIDENCE = 10  # values that repeat exactly; fewer may do so by chance
GET_GOING = 0.3  # s that motors and link may take before anything moves
FROZEN = "every report is the same: the sensors are stuck, or nothing moves"


class FrozenReports:
    """Light and echoes are noisy, so on a moving vehicle they never repeat for long.

    A battery's voltage may well stand still. When it changes it shows life, and no more.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        sensors = vehicle.sensors
        steps = [0.0] if sensors.line else [sensor.resolution for sensor in sensors.ranges]
        self._step = max(steps, default=0.0) + (sensors.encoder.tick if sensors.encoder else 0.0)
        self._values: tuple[float, ...] = ()
        self._since = self._last = -math.inf
        self._repeats = 0
        self._moved = self._driven_for = 0.0
        self.frozen = False
        self.lively = False  # the last report had noisy values, and they were new

    @property
    def suspect(self) -> bool:
        """The last report told nothing new, so it is no evidence that the wheels stand."""
        return self._repeats > 0

    def add(self, readings: Readings, speed: float) -> None:
        """`speed` is that which the fastest wheel should have."""
        echoes = [echo for echo in readings.ranges if 0 < echo < math.inf]
        silent = [index for index, echo in enumerate(readings.ranges) if math.isnan(echo)]
        noisy = (*readings.line, *echoes)
        battery = readings.battery if math.isfinite(readings.battery) else 0.0
        values = (*noisy, *readings.travel, *silent, battery)
        elapsed, self._last = min(readings.stamp - self._last, 0.1), readings.stamp
        self._driven_for = self._driven_for + elapsed if speed else 0.0
        if values != (before := self._values) or not noisy:
            self._values, self._since, self._repeats, self._moved = values, readings.stamp, 0, 0.0
            self.frozen, self.lively = False, bool(noisy) or values != before
            return
        self.lively = False
        self._repeats += len(noisy) + len(readings.travel)
        self._moved += speed * elapsed
        self.frozen |= (
            self._repeats >= EVIDENCE
            and readings.stamp - self._since > FROZEN_AFTER
            and self._driven_for > GET_GOING
            and self._moved > max(3 * self._step, 0.004)
        )
