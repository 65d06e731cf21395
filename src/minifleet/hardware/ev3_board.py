"""A LEGO EV3 that runs our agent, over Wi-Fi."""

import math
from collections import defaultdict
from typing import Any

from minifleet.hardware.board import Board
from minifleet.hardware.ev3_install import read_key
from minifleet.hardware.ev3_link import Ev3Link, Report
from minifleet.hardware.ev3_wiring import Ev3Settings, Motor, Wiring
from minifleet.hardware.packets import Counter
from minifleet.model.values import DriveCommand, Lights, Readings
from minifleet.model.vehicle import Vehicle

_LEDS = {0: "off", Lights.GREEN: "green", Lights.RED: "red", Lights.GREEN | Lights.RED: "amber"}
_SLOWEST = 20.0  # Hz; reports carry the stamps without which a command is not believed
_NO_ECHO = 2550  # mm
_REBOOT = 5.0  # s by which the brick's clock must fall behind ours to show that it has restarted


class Ev3Board(Board):
    """The brick regulates each motor's speed, so commands go as speeds and not as efforts."""

    def __init__(self, vehicle: Vehicle, settings: Ev3Settings) -> None:
        super().__init__()
        self._vehicle, self._wiring = vehicle, Wiring(vehicle, settings)
        self._link = Ev3Link(settings.host, settings.port, read_key(settings.key_file))
        self._last: Report | None = None
        self._degrees: dict[str, Counter] = defaultdict(lambda: Counter(bits=32))
        self._hitch_degrees: dict[str, int] = {}

    @property
    def round_trip(self) -> float:
        return self._link.round_trip

    @property
    def figures(self) -> dict[str, float]:
        return super().figures | {f"loop_{name}": value for name, value in self._link.loop.items()}

    def problem(self, now: float) -> str:
        return self._link.problem(now)

    def close(self) -> None:
        self._link.close()

    def _write(self, now: float, command: DriveCommand | None) -> None:
        wiring, rate = self._wiring, self._vehicle.sensors.rate
        message: dict[str, Any] = {"read": wiring.modes, "rate": max(_SLOWEST, rate)}
        if command is None:
            message |= {"watch": [motor.port for motor in wiring.motors], "led": "amber"}
        else:
            speeds = zip(wiring.wheels, self._wheel_speeds(command), strict=True)
            angles = ((wiring.steering, command.steer), (wiring.servo, command.servo))
            message |= {
                "run": {m.port: round(v * m.ratio / wiring.metres_per_degree) for m, v in speeds},
                "turn_to": {m.port: self._target(m, angle) for m, angle in angles if m},
                "led": _LEDS[command.lights & (Lights.GREEN | Lights.RED)],
                "tone": round(command.tone),
            }
        self._link.send(now, message)

    def _wheel_speeds(self, command: DriveCommand) -> tuple[float, ...]:
        if self._wiring.steering:
            return (command.speed,)
        across = command.turn_rate * self._vehicle.geometry.track_width / 2
        left, right = self._vehicle.motors.trim
        return (command.speed - across) / left, (command.speed + across) / right

    def _target(self, motor: Motor, angle: float) -> int:
        """On the motor's own count, which may have begun again since we took its zero."""
        assert self._last
        shift = self._last.motors[motor.port][0] - self._degrees[motor.port].total
        return round(math.degrees(angle) * motor.ratio) + shift

    def _read(self, now: float) -> Readings | None:
        report = self._link.receive(now)
        self._note_connections(self._link.connections)
        if report is None:
            return None
        self._count(report)
        wiring, sensors = self._wiring, report.sensors
        turned = {m.port: self._degrees[m.port].total / m.ratio for m in wiring.motors}
        return Readings(
            report.time,
            steer=math.radians(turned[wiring.steering.port]) if wiring.steering else math.nan,
            hitch=tuple(
                math.radians(self._hitch_degrees[s.port] / s.ratio)
                if s.port in sensors
                else math.nan
                for s in wiring.hitches
            ),
            travel=tuple(turned[m.port] * wiring.metres_per_degree for m in wiring.wheels),
            line=tuple(sensors.get(port, math.nan) / 100 for port in wiring.line),
            ranges=tuple(self._range(sensors.get(port)) for port in wiring.ultrasonic),
            battery=report.battery or math.nan,
        )

    def _count(self, report: Report) -> None:
        """Keeps each total through a wrap, a replugged motor and a restart of the brick."""
        last, self._last = self._last, report
        for port, (degrees, device) in report.motors.items():
            counter = self._degrees[port]
            if last is None:
                counter.total = degrees  # zero is where the motor stood when it was switched on
            elif device != last.motors[port][1] or _rebooted(last, report):
                counter.restart()
                self._count_as_lost()
            counter.update(degrees)
        for sensor in self._wiring.hitches:  # 0 to 359, taken the short way round
            if sensor.port not in report.sensors:
                continue
            before = self._hitch_degrees.get(sensor.port, 0)
            step = (report.sensors[sensor.port] - before + 180) % 360 - 180
            self._hitch_degrees[sensor.port] = before + step

    def _range(self, millimetres: int | None) -> float:
        if millimetres is None:
            return math.nan
        furthest = self._vehicle.sensors.ranges[0].max_range
        seen = millimetres < _NO_ECHO and millimetres / 1000 <= furthest
        return millimetres / 1000 if seen else math.inf


def _rebooted(before: Report, after: Report) -> bool:
    return (after.time - before.time) - (after.uptime - before.uptime) > _REBOOT
