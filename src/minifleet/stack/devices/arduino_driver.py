"""Drives an Arduino Uno that runs our sketch."""

from minifleet.hardware.arduino_board import ArduinoBoard, ArduinoSettings
from minifleet.stack.boards import BoardDriver


class ArduinoDriver(BoardDriver[ArduinoSettings]):
    settings_type = ArduinoSettings

    def connect(self, settings: ArduinoSettings) -> ArduinoBoard:
        self.rate = self.context.vehicle.sensors.rate  # the sketch reports faster than any needs
        return ArduinoBoard(self.context.vehicle, settings)
