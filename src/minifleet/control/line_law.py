"""The interface of a user's law that steers along tape. Ours are in `control.pid`."""

from abc import ABC, abstractmethod

from minifleet.control.pid import LineError
from minifleet.model.algorithm import Algorithm


class LineLaw(Algorithm, ABC):
    """It only steers. Calibration, speed, searching and safety are the line follower's."""

    node = "line_follower"

    @abstractmethod
    def turn_rate(self, error: LineError, speed: float) -> float:
        """In rad/s, to the left. `error.offset` is positive if the tape is to the left."""
