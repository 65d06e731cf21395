"""An Arduino Uno in simavr, which runs our sketch. firmware/emulators/uno.c works its pins."""

import math
from pathlib import Path

from minifleet.hardware import arduino
from minifleet.hardware.arduino_board import ArduinoSettings
from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import Block, Vehicle
from minifleet.sim.rigs.emulation import FIRMWARE, Emulator, compiled, require, run_tool

PACKAGES = "gcc-avr avr-libc arduino-core-avr arduino-builder libsimavr-dev libelf-dev"
NO_ECHO = 38_000  # µs of an HC-SR04's pulse when it hears nothing

_SKETCH = FIRMWARE / "arduino/minifleet_uno/minifleet_uno.ino"
_HOST = FIRMWARE / "emulators/uno.c"
_BATTERY_PIN = 5


def _compile(folder: Path) -> None:
    hardware = "-hardware=/usr/share/arduino/hardware", "-hardware=/usr/share/arduino-builder"
    board = "-tools=/usr/bin", "-fqbn=arduino:avr:uno", f"-build-path={folder}"
    flags = "-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"
    run_tool("arduino-builder", *hardware, *board, flags, _SKETCH)
    run_tool("cc", "-O2", "-o", folder / "uno", _HOST, "-I/usr/include/simavr", "-lsimavr", "-lelf")


class Uno(Emulator):
    def __init__(self) -> None:
        require("Uno", ["avr-gcc", "arduino-builder", "cc", "/usr/include/simavr"], PACKAGES)
        self._build = compiled("uno", [*_SKETCH.parent.iterdir(), _HOST], _compile)
        super().__init__()
        self._history = [(0.0, 0.0, 0.0)]

    def switch_on(self) -> None:
        self.start(lambda port: [self._build / "uno", self._build / f"{_SKETCH.name}.elf", port])

    @property
    def history(self) -> list[tuple[float, float, float]]:
        """Left power, right power and milliseconds since the last byte, at each change."""
        for line in self.lines():
            left, right, since = map(float, line.split())
            self._history.append((left, right, since))
        return self._history

    @property
    def motors(self) -> tuple[float, float]:
        return self.history[-1][:2]


class UnoRig:
    def __init__(self, vehicle: Vehicle, settings: ArduinoSettings) -> None:
        self._vehicle, self._settings, self._uno = vehicle, settings, Uno()
        self.driver: Block = {"port": self._uno.port}
        self._ticks = [0] * settings.encoders

    def start(self) -> None:
        self._uno.switch_on()

    def stop(self) -> None:
        self._uno.stop()

    def command(self, now: float) -> DriveCommand:
        """The plant takes speeds, so this inverts the way in which it turns them into efforts."""
        vehicle, motors = self._vehicle, self._vehicle.motors
        speeds = []
        for power, trim in zip(self._uno.motors, motors.trim, strict=True):
            push = max(0.0, abs(power) / arduino.FULL_POWER - motors.dead_band)
            speeds.append(
                math.copysign(push / (1 - motors.dead_band), power) * trim * vehicle.top_speed
            )
        turn_rate = (speeds[1] - speeds[0]) / vehicle.geometry.track_width
        return DriveCommand(now, sum(speeds) / 2, turn_rate=turn_rate)

    def show(self, readings: Readings) -> None:
        settings, full = self._settings, 1000 * arduino.REFERENCE
        levels = [level if settings.bright_is_high else 1 - level for level in readings.line]
        millivolts = {pin: full * level for pin, level in enumerate(levels)}
        if settings.battery_divider:
            millivolts[_BATTERY_PIN] = min(full, 1000 * readings.battery / settings.battery_divider)
        lines = [f"adc {pin} {round(value)}" for pin, value in millivolts.items()]
        for distance in readings.ranges:
            if not math.isnan(distance):  # zero gives no pulse, as from a sensor that has failed
                lines.append(
                    f"echo {round(min(2e6 * distance / settings.speed_of_sound, NO_ECHO))}"
                )
        if encoder := self._vehicle.sensors.encoder:
            for side, before in enumerate(self._ticks):
                self._ticks[side] = round(readings.travel[side] / encoder.tick)
                lines.append(f"{('ticks', 'right')[side]} {self._ticks[side] - before}")
        self._uno.tell(*lines)
