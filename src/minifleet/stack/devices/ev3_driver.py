"""Drives a LEGO EV3 that runs our agent."""

from minifleet.hardware.ev3_board import Ev3Board
from minifleet.hardware.ev3_wiring import Ev3Settings
from minifleet.stack.boards import BoardDriver


class Ev3Driver(BoardDriver[Ev3Settings]):
    settings_type = Ev3Settings

    def connect(self, settings: Ev3Settings) -> Ev3Board:
        return Ev3Board(self.context.vehicle, settings)
