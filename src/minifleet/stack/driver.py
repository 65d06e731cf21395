"""The base of every driver: commands go down to the board, readings come up."""

import math
from abc import abstractmethod
from collections.abc import Iterable

from minifleet.model.values import DriveCommand, Readings
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every, Settings

COMMAND_AGE = 0.2  # s
LINK_SILENCE = 0.2  # s
LATENCY = "latency"  # the name of that figure
LATENCY_MEMORY = 100  # reports


class Driver(Component[Settings]):
    rate = 50.0

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        self.commands = self.reads(topics.COMMAND, COMMAND_AGE, wakes=True, queued=False)
        self.readings = self.writes(topics.READINGS)
        self._repeat = Every(0.05)
        self._sent: DriveCommand | None = None
        self._heard: float | None = None
        self._timed = 0

    @abstractmethod
    def send(self, now: float, command: DriveCommand) -> None:
        """Pass a command to the board."""

    @abstractmethod
    def receive(self, now: float) -> Iterable[Readings]:
        """What the board has reported since the last call."""

    def stand(self, now: float) -> None:
        """What the board is told while there is no fresh command."""
        self.send(now, DriveCommand(now))

    def diagnosis(self, now: float) -> str:
        """What is wrong with the link and how to put it right, as far as that is known."""
        return ""

    def _time_link(self, latency: float) -> None:
        """A running mean of the reports' age, from which the arbiter learns the link's delay."""
        if 0 <= latency < 1:
            self._timed = min(self._timed + 1, LATENCY_MEMORY)
            mean = self.figures.get(LATENCY, 0.0)
            self.figures[LATENCY] = mean + (latency - mean) / self._timed

    def step(self, now: float) -> None:
        for readings in self.receive(now):
            self._heard = now
            self.readings.send(readings)
            self._time_link(now - readings.stamp)
            if math.isfinite(readings.battery):
                self.figures["battery"] = readings.battery
        linked = self._heard is not None and now - self._heard <= LINK_SILENCE
        diagnosis = self.diagnosis(now)
        self.problem = "" if linked else diagnosis or "no link to the vehicle"
        self.warning = diagnosis if linked else ""
        command = self.commands.fresh(now) if linked else None
        if command is not self._sent or (command is None and self._repeat.due(now)):
            self._sent = command
            if command:
                self.send(now, command)
            else:
                self.stand(now)
