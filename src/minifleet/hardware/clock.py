"""Turns a device's timestamps into ours, with no clock synchronisation on the device."""

from collections import deque

WINDOW = 3.0  # s of listening; two crystals drift apart by well under a millisecond in this time
LONGEST_GAP = 0.1  # s that a pause counts for, so that the backlog after it is still seen as old


class RemoteClock:
    """The packet that came quickest tells the offset between the clocks best.

    A packet that waited in a queue therefore still gets the time at which it was made.
    """

    def __init__(self) -> None:
        self._offsets: deque[tuple[float, float]] = deque()  # (listened, offset), offsets rising
        self._latest = self._arrival = float("-inf")
        self._listened = 0.0

    def observe(self, remote: float, arrival: float) -> None:
        if remote < self._latest - 0.5:  # the device has restarted, or a recording has looped
            self._offsets.clear()
        self._listened += min(abs(arrival - self._arrival), LONGEST_GAP)
        self._latest, self._arrival = remote, arrival
        offset = arrival - remote
        while self._offsets and self._offsets[-1][1] >= offset:
            self._offsets.pop()
        self._offsets.append((self._listened, offset))
        while self._offsets[0][0] < self._listened - WINDOW:
            self._offsets.popleft()

    def local(self, remote: float) -> float:
        """Our time for a timestamp of the device. At least one must have been observed."""
        return remote + self._offsets[0][1]
