"""An Arduino Uno that runs our sketch, over USB."""

import math
from typing import Literal

from minifleet.errors import BadInput
from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.hardware import arduino
from minifleet.hardware.board import Board
from minifleet.hardware.clock import RemoteClock
from minifleet.hardware.packets import Counter
from minifleet.hardware.serial_link import SerialLink
from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import Vehicle

# The 17-key remote that comes with most kits.
_DIGITS = (0x19, 0x45, 0x46, 0x47, 0x44, 0x40, 0x43, 0x07, 0x15, 0x09)
KEYS = {code: str(digit) for digit, code in enumerate(_DIGITS)} | {
    0x18: "up",
    0x52: "down",
    0x08: "left",
    0x5A: "right",
    0x1C: "ok",
    0x16: "*",
    0x0D: "#",
}


class ArduinoSettings(Spec):
    port: str = "2341:0043"
    """A USB id as VID:PID or VID:PID:SERIAL, a path, or a pattern. The default is an Uno R3."""
    bright_is_high: bool = False
    """Whether a line sensor's voltage rises with the light. On most it falls."""
    battery_divider: NonNegative = 0.0
    """Battery voltage over the voltage at its pin; zero if it is not wired."""
    encoders: Literal[1, 2] = 1
    """1, or 2 if the right side has one too. Only then can a vehicle tell that it turns."""
    speed_of_sound: Positive = 343.4
    """In m/s. It grows by 0.18 % for each kelvin."""
    keys: dict[int, str] = KEYS
    """The remote's keys by their NEC command; by default those of the 17-key kit remote. Another
    key is reported as its code, such as 0x4a."""


class ArduinoBoard(Board):
    def __init__(self, vehicle: Vehicle, settings: ArduinoSettings) -> None:
        super().__init__()
        _check(vehicle)
        self._vehicle, self._settings = vehicle, settings
        self._link = SerialLink(settings.port, arduino.BAUD)
        self._decoder = arduino.Decoder()
        self._clock = RemoteClock()
        self._uptime = Counter(bits=32)
        self._ticks = [Counter(bits=16) for _ in range(settings.encoders)]
        self._last: arduino.Report | None = None

    def problem(self, now: float) -> str:
        if self._link.problem or self.connected(now):
            return self._link.problem
        return (
            f"{self._link.name} sends no reports; an Uno takes two seconds to start, "
            "and must run the sketch in firmware/arduino"
        )

    def close(self) -> None:
        self._link.close()

    def _write(self, now: float, command: DriveCommand | None) -> None:
        if self._last and self.connected(now):  # bytes sent sooner would keep the bootloader up
            efforts = self._vehicle.efforts(command.speed, command.turn_rate) if command else (0, 0)
            self._link.write(arduino.encode_command(self._last.clock, *efforts))

    def _read(self, now: float) -> Readings | None:
        reports = self._decoder.reports(self._link.read(now))
        if self._note_connections(self._link.connections):
            self._begin_anew()
        echo, keys = 0, []
        for report in reports:
            if self._uptime.step_to(report.clock) < 0:
                self._begin_anew()
            if self._last and report.pings != self._last.pings:
                echo = report.echo
            if self._last and report.presses != self._last.presses:
                keys.append(self._settings.keys.get(report.key, f"{report.key:#04x}"))
            for counter, ticks in zip(
                self._ticks, (report.ticks, report.right_ticks), strict=False
            ):
                counter.update(ticks)
            self._clock.observe(self._uptime.update(report.clock) / 1000, now)
            self._last = report
        return self._readings(reports[-1], echo, keys) if reports else None

    def _begin_anew(self) -> None:
        self._count_as_lost()
        for counter in (*self._ticks, self._uptime):
            counter.restart()
        self._clock, self._last = RemoteClock(), None

    def _readings(self, report: arduino.Report, echo: int, keys: list[str]) -> Readings:
        sensors, settings = self._vehicle.sensors, self._settings
        wired = len(sensors.line.positions) if sensors.line else 0
        levels = [level / arduino.FULL_SCALE for level in report.line[:wired]]
        volts = report.battery / arduino.FULL_SCALE * arduino.REFERENCE
        return Readings(
            self._clock.local(self._uptime.total / 1000),
            travel=tuple(c.total * sensors.encoder.tick for c in self._ticks if sensors.encoder),
            line=tuple(level if settings.bright_is_high else 1 - level for level in levels),
            ranges=tuple(self._range(echo, sensor.max_range) for sensor in sensors.ranges),
            battery=volts * settings.battery_divider if settings.battery_divider else math.nan,
            keys=tuple(keys),
        )

    def _range(self, echo: int, max_range: float) -> float:
        if not echo:
            return math.nan
        distance = echo * 1e-6 * self._settings.speed_of_sound / 2
        return distance if distance <= max_range else math.inf


def _check(vehicle: Vehicle) -> None:
    sensors = vehicle.sensors
    needs = {
        "differential drive": not vehicle.geometry.steered,
        "at most four line sensors": not sensors.line or len(sensors.line.positions) <= 4,
        "at most one range sensor": len(sensors.ranges) <= 1,
        "an encoder with `signed: false`": not sensors.encoder or not sensors.encoder.signed,
    }
    for need, met in needs.items():
        if not met:
            raise BadInput(f"{vehicle.source.path}: the arduino driver needs {need}")
