"""Cleans the readings of an ultrasonic or infrared range sensor."""

import math
from collections import deque
from statistics import median_low


class RangeFilter:
    """A running median that skips failed readings.

    It removes up to `window // 2` spikes in a row, and lags a true step by as many readings.
    """

    def __init__(self, max_range: float, window: int = 3, max_age: float = 0.5) -> None:
        self._max_range = max_range
        self._max_age = max_age
        self._recent: deque[float] = deque(maxlen=window)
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
