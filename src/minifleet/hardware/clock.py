"""Turns a device's timestamps into ours, with no clock synchronisation on the device."""

from collections import deque

WINDOW = 5.0  # s; two crystals drift apart by well under a millisecond in this time


class RemoteClock:
    """The packet that came quickest tells the offset between the clocks best.

    A packet that waited in a queue therefore still gets the time at which it was made.
    """

    def __init__(self) -> None:
        self._offsets: deque[tuple[float, float]] = deque()  # (arrival, offset), offsets rising
        self._latest = float("-inf")

    def observe(self, remote: float, arrival: float) -> None:
        if remote < self._latest - 0.5:  # the device has restarted, or a recording has looped
            self._offsets.clear()
        self._latest = remote
        offset = arrival - remote
        while self._offsets and self._offsets[-1][1] >= offset:
            self._offsets.pop()
        self._offsets.append((arrival, offset))
        while self._offsets[0][0] < arrival - WINDOW:
            self._offsets.popleft()

    def local(self, remote: float) -> float:
        """Our time for a timestamp of the device. At least one must have been observed."""
        return remote + self._offsets[0][1]
