"""What every vehicle's board does, whatever its protocol."""

from abc import ABC, abstractmethod

from minifleet.model.values import DriveCommand, Readings

SILENCE = 0.5  # s without a report, after which the board counts as lost


class Board(ABC):
    """Takes commands and gives readings, in SI units. It never blocks, and reconnects by itself.

    A board that has been lost or reset obeys only commands made after its return.
    """

    def __init__(self) -> None:
        self._heard = float("-inf")
        self._connected_at = float("inf")
        self._connections = 0

    def receive(self, now: float) -> Readings | None:
        """The newest readings, if there are new ones."""
        readings = self._read(now)
        if readings:
            if not self.connected(now):
                self._connected_at = now
            self._heard = now
        return readings

    def send(self, now: float, command: DriveCommand | None) -> None:
        """Call at least ten times a second; with None, the vehicle stands and steering rests."""
        fresh = command and self.connected(now) and command.stamp >= self._connected_at
        self._write(now, command if fresh else None)

    def connected(self, now: float) -> bool:
        return now - self._heard <= SILENCE

    def _count_as_lost(self) -> None:
        self._heard = float("-inf")

    def _note_connections(self, count: int) -> bool:
        """Whether the link has connected anew. If so, the board has been lost meanwhile."""
        anew, self._connections = count != self._connections, count
        if anew:
            self._count_as_lost()
        return anew

    @property
    def round_trip(self) -> float | None:
        """Seconds from a command to its answer, where the protocol can tell."""
        return None

    @property
    def figures(self) -> dict[str, float]:
        """Live numbers about the board and its link, for the operator."""
        return {} if self.round_trip is None else {"round_trip": self.round_trip}

    @abstractmethod
    def problem(self, now: float) -> str:
        """What is wrong and how to put it right, or nothing."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _read(self, now: float) -> Readings | None: ...

    @abstractmethod
    def _write(self, now: float, command: DriveCommand | None) -> None: ...
