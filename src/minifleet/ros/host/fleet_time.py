"""The time that all nodes share, on whichever machine they run.

It begins at the wall clock and then counts steadily, so setting the clock moves nothing.
The director's process sends beats, and every other process follows them.
"""

import time
from collections import deque
from dataclasses import dataclass

from minifleet.stack.ports import Topic

BEAT_PERIOD = 0.25  # s
TOLERANCE = 0.03  # s
_WINDOW = 12


@dataclass(frozen=True, slots=True)
class Beat:
    stamp: float


BEAT = Topic("/beat", Beat)


class FleetTime:
    def __init__(self, trusts_own_clock: bool = True) -> None:
        self.known = trusts_own_clock
        self._epoch = time.time() - time.monotonic()
        self._epochs: deque[float] = deque(maxlen=_WINDOW)

    def now(self) -> float:
        return self._epoch + time.monotonic()

    def hear(self, beat: Beat) -> None:
        """Beats can only be late, so the least late one of a window is the best."""
        self._epochs.append(beat.stamp - time.monotonic())
        best, full = max(self._epochs), len(self._epochs) == _WINDOW
        if best > self._epoch + TOLERANCE or (full and best < self._epoch - TOLERANCE):
            self._epoch = best
        self.known |= full
