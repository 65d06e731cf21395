"""The base of the drivers for real boards."""

from abc import abstractmethod

from minifleet.hardware.board import Board
from minifleet.model.values import DriveCommand, Readings
from minifleet.stack.component import Context, Settings
from minifleet.stack.driver import Driver


class BoardDriver(Driver[Settings]):
    rate = 200.0  # how often it looks for a report

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        self.board = self.connect(settings)
        self._now = 0.0

    @abstractmethod
    def connect(self, settings: Settings) -> Board: ...

    def send(self, now: float, command: DriveCommand) -> None:
        self.board.send(now, command)

    def stand(self, now: float) -> None:
        self.board.send(now, None)

    def receive(self, now: float) -> list[Readings]:
        self._now, readings = now, self.board.receive(now)
        if readings:
            self.figures |= self.board.figures
        return [readings] if readings else []

    def diagnosis(self, now: float) -> str:
        return self.board.problem(now)

    def retune(self, settings: Settings) -> None:
        board = self.connect(settings)  # first, since it may refuse them
        self.board.close()
        self.board = board
        super().retune(settings)

    def close(self) -> None:
        self.board.send(self._now, None)
        self.board.close()
