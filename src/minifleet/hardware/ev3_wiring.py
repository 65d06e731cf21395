"""The `driver` block of a vehicle with an EV3: where the brick is, and what is in which port."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator

from minifleet.errors import BadInput
from minifleet.files.spec import Length, RelativePath, Spec
from minifleet.hardware.address import Host, Port
from minifleet.hardware.ev3_protocol import PORT
from minifleet.model.vehicle import Vehicle


def _not_zero(ratio: float) -> float:
    if ratio == 0:
        raise ValueError("a ratio cannot be zero")
    return ratio


Output = Literal["outA", "outB", "outC", "outD"]
Input = Literal["in1", "in2", "in3", "in4"]
Ratio = Annotated[float, AfterValidator(_not_zero)]


class Motor(Spec):
    port: Output
    ratio: Ratio = 1.0
    """Turns of the motor for one of what it drives; negative if it turns the other way."""


class AngleSensor(Spec):
    port: Input
    ratio: Ratio = 1.0


class Ev3Settings(Spec):
    host: Host = "ev3dev.local"
    """The brick's name or address."""
    port: Port = PORT
    """The agent's UDP port."""
    key_file: RelativePath | None = None
    """By default `ev3.key` in minifleet's state folder, which `minifleet ev3-install` makes."""
    wheel_diameter: Length = 0.056
    """In m."""
    drive: Motor = Motor(port="outA")
    """The drive motor of a steered vehicle."""
    steering: Motor = Motor(port="outB")
    """Its steering motor."""
    left: Motor = Motor(port="outB")
    """The left motor of a differential drive."""
    right: Motor = Motor(port="outC")
    """Its right motor."""
    servo: Motor = Motor(port="outA")
    """The motor that carries the ultrasonic sensor."""
    hitches: tuple[AngleSensor, ...] | None = None
    """HiTechnic angle sensors, front to back, each as `{port: in1}`. By default in1, in2 and so
    on."""
    line: tuple[Input, ...] | None = None
    """The ports of up to four colour sensors, left to right. By default in1, in2 and so on."""
    ultrasonic: Input = "in4"
    """The port of an EV3 or NXT ultrasonic sensor."""


class Wiring:
    """The devices that this vehicle has, out of those that the settings place."""

    def __init__(self, vehicle: Vehicle, settings: Ev3Settings) -> None:
        sensors, steered = vehicle.sensors, vehicle.geometry.steered
        self._where = vehicle.source.path
        self.metres_per_degree = math.pi * settings.wheel_diameter / 360
        self.wheels = (settings.drive,) if steered else (settings.left, settings.right)
        self.steering = settings.steering if steered else None
        self.servo = settings.servo if any(sensor.servo for sensor in sensors.ranges) else None
        self.motors = [motor for motor in (*self.wheels, self.steering, self.servo) if motor]

        hitches = len(vehicle.geometry.trailers) if sensors.angles else 0
        eyes = len(sensors.line.positions) if sensors.line else 0
        self._require(hitches + eyes + len(sensors.ranges) <= 4, "an EV3 has four sensor ports")
        self._require(len(sensors.ranges) <= 1, "the ev3 driver serves one range sensor")
        inputs: tuple[Input, ...] = ("in1", "in2", "in3", "in4")
        self.hitches = settings.hitches or tuple(AngleSensor(port=p) for p in inputs[:hitches])
        self.line = settings.line or inputs[:eyes]
        self.ultrasonic = (settings.ultrasonic,) * len(sensors.ranges)
        self._require(len(self.hitches) == hitches, f"driver.hitches must list {hitches} sensors")
        self._require(len(self.line) == eyes, f"driver.line must list {eyes} ports")

        modes: list[tuple[str, str]] = [(sensor.port, "ANGLE") for sensor in self.hitches]
        modes += [(port, "COL-REFLECT") for port in self.line]
        modes += [(port, "US-DIST-CM") for port in self.ultrasonic]
        ports = [motor.port for motor in self.motors] + [port for port, _ in modes]
        for port in ports:
            self._require(ports.count(port) == 1, f"the driver block has two devices in {port}")
        self.modes = dict(modes)

    def _require(self, condition: bool, message: str) -> None:
        if not condition:
            raise BadInput(f"{self._where}: {message}")
