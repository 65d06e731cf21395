"""An STM32F405 in QEMU, which runs the very file that is flashed onto a board.

QEMU has its core, serial port and timers, but no pins and no DMA. So through QEMU's test protocol
the pulse widths are read from the timer's registers, and the sensors' raw values are written where
the interrupts and the DMA would leave them.
"""

import math
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import Block, Vehicle
from minifleet.sim.rigs.emulation import FIRMWARE, Emulator, compiled, require, run_tool
from minifleet.sim.rigs.uno import NO_ECHO

PACKAGES = "gcc-arm-none-eabi qemu-system-arm make"
SOURCES = FIRMWARE / "stm32"

_INPUTS = struct.Struct("<8HI3H")  # `Inputs` of inputs.h
_INPUTS_ADDRESS = 0x2000_0000
_PULSES_ADDRESS = 0x4000_0434  # TIM3's CCR1 and CCR2
_SONARS = "us_front", "us_side"
_INFRAREDS = "ir_side_front", "ir_side_rear", "ir_rear"
_ECHO_TIME = 2e6 / 343.4  # µs for each metre


def calibration() -> dict[str, int]:
    """The numbers in config.h."""
    defined = re.findall(r"^#define (\w+) +(\d+)", (SOURCES / "config.h").read_text("utf-8"), re.M)
    return {name: int(value) for name, value in defined}


@dataclass
class Inputs:
    """A pulse is its width in µs, and a count that goes up with each."""

    pulses: list[list[int]] = field(default_factory=lambda: [[0, 0] for _ in range(4)])
    ticks: int = 0
    infrared: list[int] = field(default_factory=lambda: [0, 0, 0])

    def pulse(self, channel: int, width: float) -> None:
        """The channels are the front and side echo, and the radio's steering and throttle."""
        self.pulses[channel] = [round(width), (self.pulses[channel][1] + 1) % 2**16]

    def packed(self) -> bytes:
        timed = [number for pulse in self.pulses for number in pulse]
        return _INPUTS.pack(*timed, self.ticks % 2**32, *self.infrared)


def _compile(folder: Path) -> None:
    run_tool("make", "-C", SOURCES, f"OUT={folder}")


class Stm32(Emulator):
    def __init__(self) -> None:
        require("STM32", ["arm-none-eabi-gcc", "qemu-system-arm", "make"], PACKAGES)
        self._image = compiled("stm32", SOURCES.iterdir(), _compile) / "minifleet_car.elf"
        super().__init__()
        self.inputs = Inputs()
        self._pulses, self._asked = (0, 0), False

    def switch_on(self) -> None:
        machine = "qemu-system-arm -M netduinoplus2 -accel tcg -nodefaults -display none"
        control = "-qtest stdio -qtest-log none"
        serial = "-chardev serial,id=usart2,path=/dev/fdset/1 -serial null -serial chardev:usart2"
        options = f"{machine} {control} {serial}".split()
        self.start(lambda port: [*options, "-add-fd", f"fd={port},set=1", "-kernel", self._image])

    def write_inputs(self) -> None:
        self.tell(f"write {_INPUTS_ADDRESS} {_INPUTS.size} 0x{self.inputs.packed().hex()}")

    @property
    def pulses(self) -> tuple[int, int]:
        """The servo's and the speed controller's, in µs, as they were at the call before."""
        for line in self.lines():
            if line.startswith("OK 0x"):
                self._pulses, self._asked = struct.unpack("<II", bytes.fromhex(line[5:])), False
        if not self._asked:
            self._asked = True
            self.tell(f"read {_PULSES_ADDRESS} 8")
        return self._pulses


class Stm32Rig:
    """The car is built as config.h and the vehicle file together say."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self._board, self._config = vehicle, Stm32(), calibration()
        self.driver: Block = {"port": self._board.port}

    def start(self) -> None:
        self._board.switch_on()

    def stop(self) -> None:
        self._board.stop()

    def command(self, now: float) -> DriveCommand:
        servo, drive = self._board.pulses
        if not drive:  # the firmware has not started its timer
            return DriveCommand(now)
        lock, steps = self._vehicle.geometry.max_steer, sorted(self._vehicle.motors.speed_steps)
        steer = self._between(servo, SERVO_LEFT=lock, SERVO_CENTRE=0.0, SERVO_RIGHT=-lock)
        names = "DRIVE_REVERSE", "DRIVE_STOP", "DRIVE_SLOW", "DRIVE_CRUISE"
        return DriveCommand(
            now, self._between(drive, **dict(zip(names, steps, strict=True))), steer
        )

    def show(self, readings: Readings) -> None:
        inputs, sensors = self._board.inputs, self._vehicle.sensors
        for sensor, distance in zip(sensors.ranges, readings.ranges, strict=True):
            if math.isnan(distance):
                continue
            if sensor.name in _INFRAREDS:
                millivolts = self._config["IR_MILLIVOLT_CM"] / (100 * distance + 0.42)
                inputs.infrared[_INFRAREDS.index(sensor.name)] = round(
                    min(millivolts / 3300, 1) * 4095
                )
            elif distance:  # zero gives no pulse, as from a sensor that has failed
                inputs.pulse(_SONARS.index(sensor.name), min(distance * _ECHO_TIME, NO_ECHO))
        if readings.travel:
            inputs.ticks = round(readings.travel[0] * 1e6 / self._config["TICK_MICROMETRES"])
        self._board.write_inputs()

    def _between(self, pulse: int, **values: float) -> float:
        """Interpolates between the values that belong to these pulses of config.h."""
        points = np.array(sorted((self._config[name], value) for name, value in values.items()))
        return float(np.interp(pulse, points[:, 0], points[:, 1]))
