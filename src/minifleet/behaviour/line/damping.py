"""Turns the gains down while the vehicle weaves about the tape, and slowly up again.

Weaving is a run of wide swings, each about as long as half a period of the loop at its limit of
stability. A bend makes one swing, or two (Hägglund, A control-loop performance monitor, 1995).
"""

import math

WIDE = 0.3  # of the sensors' sight, from one extreme of the offset to the next
QUICK = 4.5  # of the loop's delay: the longest that a swing of weaving takes
IN_A_ROW = 3
EASING, LEAST = 0.92, 0.45  # of the gains: for each further swing, and in all
RECOVERY = 600.0  # loop delays in which the gains would come back from nothing


class WeaveDamper:
    def __init__(self) -> None:
        self.share = 1.0  # of the gains
        self._way, self._swings = 1.0, 0
        self._extreme = self._extreme_at = self._turned_at = self._time = -math.inf

    def update(self, stamp: float, offset: float, delay: float) -> None:
        """`offset` is a share of the sight."""
        elapsed, self._time = min(abs(stamp - self._time), delay), stamp
        self.share = min(1.0, self.share + elapsed / (RECOVERY * delay))
        if self._way * offset > self._extreme:
            self._extreme, self._extreme_at = self._way * offset, stamp
        elif self._way * offset < self._extreme - WIDE:
            quick = self._extreme_at - self._turned_at < QUICK * delay
            self._swings, self._turned_at = (self._swings + 1) * quick, self._extreme_at
            self._way, self._extreme, self._extreme_at = -self._way, -self._way * offset, stamp
            if self._swings >= IN_A_ROW:
                self.share = max(self.share * EASING, LEAST)
