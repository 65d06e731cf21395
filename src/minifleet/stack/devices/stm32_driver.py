"""Drives the AutoTux STM32 board."""

from minifleet.hardware.stm32_board import Stm32Board, Stm32Settings
from minifleet.stack.boards import BoardDriver


class Stm32Driver(BoardDriver[Stm32Settings]):
    settings_type = Stm32Settings

    def connect(self, settings: Stm32Settings) -> Stm32Board:
        return Stm32Board(self.context.vehicle, settings)
