import contextlib
import json
import re
import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from minifleet.errors import BadInput

LARGEST = 1_000_000_000  # bytes


class Protocol(StrEnum):
    NATNET = "natnet"
    STM32 = "stm32"
    ARDUINO = "arduino"
    FRED = "fred"


def command(
    protocol: Annotated[Protocol, typer.Argument(help="What the file holds.")],
    file: Annotated[Path, typer.Argument(help="The bytes as they were received.")],
    version: Annotated[str | None, typer.Option(help="Of NatNet, such as 2.9.")] = None,
) -> None:
    from minifleet.hardware.packets import PacketError

    count = 0
    try:
        for record in _records(protocol, file, version):
            print(json.dumps(record))
            count += 1
    except PacketError as error:
        raise BadInput(f"{file}: {error}") from None
    if not count:
        raise BadInput(f"{file}: holds no {protocol} packet; it must have the bytes as received")


def _records(protocol: Protocol, file: Path, version: str | None) -> Iterator[dict[str, Any]]:
    from minifleet.files.text import read_bytes, read_text
    from minifleet.hardware import arduino, captures, stm32

    def warn(message: str) -> None:
        print(f"{file}: {message}", file=sys.stderr)

    data = read_bytes(file, LARGEST)
    if protocol is Protocol.FRED:
        with contextlib.suppress(BadInput):  # a terminal's log may be UTF-16; line noise is no text
            data = read_text(file, LARGEST).encode()
        return captures.fred_records(data, warn)
    if protocol is Protocol.NATNET:
        return captures.natnet_records(data, _natnet_version(version) if version else None, warn)
    decoder = stm32.Decoder() if protocol is Protocol.STM32 else arduino.Decoder()
    return captures.serial_records(data, decoder, warn)


def _natnet_version(text: str) -> tuple[int, int]:
    from minifleet.hardware.natnet import NEWEST, OLDEST

    parts = re.fullmatch(r"(\d+)(?:\.(\d+))?(\.\d+){0,2}", text)
    if not parts or not OLDEST <= (version := (int(parts[1]), int(parts[2] or 0))) <= NEWEST:
        raise BadInput(f"--version is '{text}'; give NatNet's (not Motive's), from 2.5 to 4.1")
    return version
