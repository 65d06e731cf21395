"""The AutoTux STM32 board's packets: `<length>:<data><xor>,` with nothing escaped.

Our own firmware speaks them too; firmware/stm32/protocol.c is the other half.
"""

import operator
import struct
from enum import IntEnum, IntFlag
from functools import reduce
from typing import NamedTuple

from minifleet.hardware.packets import Framer

USB_IDS = "0483:5740,0483:374b"  # the AutoTux board's own port, and a Nucleo's ST-LINK
NO_ECHO = 0  # what an ultrasonic sensor reads with nothing in view
ULTRASONIC_CAP = 90  # cm
INFRARED_CAP = 28  # cm
FULL_LEFT, CENTRE = 60, 90

_REPORT = struct.Struct(">6BIB")


class Speed(IntEnum):
    REVERSE = 0
    STOP = 1
    SLOW = 2
    CRUISE = 3


class Lights(IntFlag):
    BRAKE = 1
    REVERSE = 2
    LEFT = 4
    RIGHT = 8


class Report(NamedTuple):
    """The integers as sent: centimetres, and centimetres per second."""

    us_front: int
    us_side: int
    ir_side_front: int
    ir_side_rear: int
    ir_rear: int
    speed: int
    distance: int
    light: int


def encode_command(speed: Speed, left: float, lights: Lights) -> bytes:
    """`left` is the steering, from -1 (full right) to 1 (full left)."""
    angle = round(CENTRE + max(-1.0, min(1.0, left)) * (FULL_LEFT - CENTRE))
    data = bytes([speed, angle, lights])
    return b"4:" + data + bytes([_xor(data)]) + b","


class Decoder(Framer):
    def __init__(self) -> None:
        super().__init__(b"12:", 16, lambda p: p.endswith(b",") and _xor(p[3:-1]) == 0)

    def reports(self, data: bytes) -> list[Report]:
        return [Report._make(_REPORT.unpack_from(packet, 3)) for packet in self.feed(data)]


def _xor(data: bytes) -> int:
    return reduce(operator.xor, data, 0)
