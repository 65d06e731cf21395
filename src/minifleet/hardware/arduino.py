"""The packets of our Uno sketch; firmware/arduino/minifleet_uno/protocol.h is the other half.

A packet is two header bytes, a little-endian record, and the record's CRC-16/XMODEM.
"""

import struct
from binascii import crc_hqx
from typing import NamedTuple

from minifleet.hardware.packets import Framer

BAUD = 115_200
FULL_SCALE = 1023  # of the analogue inputs
REFERENCE = 5.0  # V at full scale
FULL_POWER = 255

COMMAND_HEADER, REPORT_HEADER = b"\xa5\xc1", b"\xa5\xd1"  # the low digit is the version
_COMMAND = struct.Struct("<Ihh")
_REPORT = struct.Struct("<I4HHHBHBB?H")


class Report(NamedTuple):
    clock: int  # ms since the board's reset; wraps at 32 bits
    line: tuple[int, ...]  # four analogue inputs
    battery: int  # an analogue input
    echo: int  # µs to the obstacle and back; 0 if the sensor gave no pulse, 65535 if too far
    pings: int  # how many have been measured; wraps at 8 bits
    ticks: int  # of the encoder, whichever way it turns; wraps at 16 bits
    key: int  # the NEC command of the remote's last key
    presses: int  # wraps at 8 bits
    stopped: bool  # the sketch has no fresh command
    right_ticks: int  # as `ticks`, if there is a second encoder


def encode_command(clock: int, left: float, right: float) -> bytes:
    """Motor powers from -1 to 1. `clock` is the latest report's, which proves the command fresh."""
    powers = (round(FULL_POWER * max(-1.0, min(1.0, power))) for power in (left, right))
    record = _COMMAND.pack(clock, *powers)
    return COMMAND_HEADER + record + _checksum(record)


class Decoder(Framer):
    def __init__(self) -> None:
        super().__init__(REPORT_HEADER, _REPORT.size + 4, lambda p: p[-2:] == _checksum(p[2:-2]))

    def reports(self, data: bytes) -> list[Report]:
        records = (_REPORT.unpack_from(packet, 2) for packet in self.feed(data))
        return [Report(record[0], record[1:5], *record[5:]) for record in records]


def _checksum(record: bytes) -> bytes:
    return crc_hqx(record, 0).to_bytes(2, "little")
