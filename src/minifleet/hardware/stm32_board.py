"""An STM32 board that runs our firmware or AutoTux's, over USB."""

import math

from minifleet.errors import BadInput
from minifleet.files.spec import Spec
from minifleet.hardware import stm32
from minifleet.hardware.board import Board
from minifleet.hardware.packets import Counter
from minifleet.hardware.serial_link import SerialLink
from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import Vehicle

_CAPS = {
    "us_front": stm32.ULTRASONIC_CAP,
    "us_side": stm32.ULTRASONIC_CAP,
    "ir_side_front": stm32.INFRARED_CAP,
    "ir_side_rear": stm32.INFRARED_CAP,
    "ir_rear": stm32.INFRARED_CAP,
}
_NO_READING = 255
_FASTEST = 1000  # cm/s; a counter that moves faster, or backwards, has been reset


class Stm32Settings(Spec):
    port: str = stm32.USB_IDS
    """A USB id as VID:PID or VID:PID:SERIAL, a path, or a pattern."""


class Stm32Board(Board):
    def __init__(self, vehicle: Vehicle, settings: Stm32Settings) -> None:
        super().__init__()
        _check(vehicle)
        self._vehicle = vehicle
        self._steps = dict(zip(sorted(vehicle.motors.speed_steps), stm32.Speed, strict=True))
        self._link = SerialLink(settings.port, 115_200)
        self._decoder = stm32.Decoder()
        self._distance = Counter(bits=32)
        self._counted_at = 0.0
        self._steering = 0.0

    def problem(self, now: float) -> str:
        if self._link.problem or self.connected(now):
            return self._link.problem
        return f"{self._link.name} does not answer; reset it, flash firmware/stm32, or check `port`"

    def close(self) -> None:
        self._link.close()

    def _write(self, now: float, command: DriveCommand | None) -> None:
        speed, lights = stm32.Speed.STOP, stm32.Lights.BRAKE
        if command:
            speed = self._steps[self._vehicle.motors.nearest_step(command.speed)]
            lights = stm32.Lights(command.lights & 0xF)
            self._steering = command.steer / self._vehicle.geometry.max_steer
        self._link.write(stm32.encode_command(speed, self._steering, lights))

    def _read(self, now: float) -> Readings | None:
        reports = self._decoder.reports(self._link.read(now))
        self._note_connections(self._link.connections)
        if not reports:
            return None
        report = reports[-1]
        furthest = _FASTEST * (now - self._counted_at + 0.05 * len(reports))
        if not 0 <= self._distance.step_to(report.distance) <= furthest:
            self._distance.restart()
            self._count_as_lost()
        self._counted_at = now
        travel = self._distance.update(report.distance) / 100
        ranges = tuple(_range(report, sensor.name) for sensor in self._vehicle.sensors.ranges)
        return Readings(now, travel=(travel,), ranges=ranges)


def _range(report: stm32.Report, name: str) -> float:
    centimetres: int = getattr(report, name)
    if centimetres == _NO_READING:
        return math.nan
    unheard = name.startswith("us_") and centimetres == stm32.NO_ECHO
    return math.inf if unheard or centimetres >= _CAPS[name] else centimetres / 100


def _check(vehicle: Vehicle) -> None:
    where, steps = vehicle.source.path, sorted(vehicle.motors.speed_steps)
    if not vehicle.geometry.steered:
        raise BadInput(f"{where}: the stm32 driver needs ackermann drive")
    if len(steps) != 4 or not steps[0] < steps[1] == 0 < steps[2]:
        raise BadInput(
            f"{where}: the stm32 driver needs motors.speed_steps: [reverse, 0, slow, cruise] in m/s"
        )
    if vehicle.sensors.encoder and vehicle.sensors.encoder.signed:
        raise BadInput(f"{where}: the stm32 driver needs an encoder with `signed: false`")
    for sensor in vehicle.sensors.ranges:
        if sensor.name not in _CAPS:
            raise BadInput(
                f"{where}: the STM32 board has no range sensor '{sensor.name}'; "
                f"name it one of {', '.join(_CAPS)}"
            )
