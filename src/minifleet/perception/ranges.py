"""Cleans the readings of an ultrasonic or infrared range sensor."""

import math
from collections import deque
from statistics import median_low

SILENT_PERIODS = 3.5  # of a slow sensor, after which its last reading no longer counts


class RangeFilter:
    """A median of three that skips failed readings. It removes one spike, and is one reading late.

    A reading counts for `patience` seconds, or longer if the sensor's `period` is long.
    """

    def __init__(self, max_range: float, period: float, patience: float) -> None:
        self._max_range = max_range
        self._max_age = max(patience, SILENT_PERIODS * period)
        self._recent: deque[float] = deque(maxlen=3)
        self._time = -math.inf

    def add(self, time: float, reading: float) -> None:
        """Take a reading in metres. Zero and NaN mean that the sensor failed to measure."""
        if not reading > 0:
            return
        if time - self._time > self._max_age:
            self._recent.clear()
        self._recent.append(reading if reading < self._max_range else math.inf)
        self._time = time

    def distance(self, now: float) -> float | None:
        """The range: infinite if nothing is in reach, None if the sensor has not said lately."""
        if now - self._time > self._max_age:
            return None
        return median_low(self._recent)
