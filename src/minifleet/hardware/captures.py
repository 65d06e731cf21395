"""Files of captured packets, as records that can be written as JSON."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from minifleet.hardware import arduino, fred, natnet, stm32
from minifleet.hardware.packets import PacketError

Record = dict[str, Any]
Warn = Callable[[str], None]


def natnet_records(data: bytes, version: natnet.Version | None, warn: Warn) -> Iterator[Record]:
    """Packets back to back. Without a version, it is the one that the server's packet gives."""
    at = 0
    while at < len(data):
        try:
            message, payload = natnet.unwrap(data[at : at + natnet.LONGEST])
            if message == natnet.Message.SERVER_INFO:
                server = natnet.decode_server_info(payload)
                version = version or server.version
                yield {"server": server.name, "version": "{}.{}".format(*server.version)}
            elif message not in (natnet.Message.FRAME, natnet.Message.MODELS):
                warn(f"byte {at}: passed over a packet with message id {message}")
            elif version is None:
                raise PacketError("the file does not say its NatNet version; give --version")
            elif message == natnet.Message.MODELS:
                yield {"names": natnet.decode_names(payload, version)}
            else:
                frame = natnet.decode_frame(payload, version)
                yield {"frame": frame.number, "bodies": [_body(body) for body in frame.bodies]}
        except PacketError as error:
            raise PacketError(f"byte {at}: {error}") from None
        at += natnet.HEADER.size + len(payload)


def serial_records(
    data: bytes, decoder: stm32.Decoder | arduino.Decoder, warn: Warn
) -> Iterator[Record]:
    yield from (report._asdict() for report in decoder.reports(data))
    if lost := decoder.skipped + decoder.waiting:
        warn(f"passed over {lost} bytes that are in no sound packet")


def fred_records(data: bytes, warn: Warn) -> Iterator[Record]:
    decoder = fred.Decoder()
    for report in decoder.reports(data) + decoder.finish():
        fields = {name: v[0] if len(v) == 1 else v for name, v in report.fields.items()}
        yield {"type": report.kind} | fields
    if decoder.skipped:
        warn(f"passed over {decoder.skipped} lines that are in no whole report")


def _body(body: natnet.Body) -> Record:
    position, orientation = (
        [value if math.isfinite(value) else None for value in vector]  # JSON has no NaN
        for vector in (body.position, body.orientation)
    )
    return body._asdict() | {"position": position, "orientation": orientation}
