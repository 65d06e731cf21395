"""Motion capture from Qualisys Track Manager, through its own library, qtm-rt."""

import asyncio
import struct
import threading
import time
from collections import deque
from typing import Annotated, Any
from xml.etree import ElementTree

import qtm_rt
from pydantic import Field

from minifleet.files.spec import Spec
from minifleet.hardware.address import Host, Port
from minifleet.hardware.clock import RemoteClock
from minifleet.hardware.floor import Up, from_axes
from minifleet.model.values import MocapFrame

SILENCE = 1.0  # s without a frame, after which we connect again
_RETRY = 0.5  # s
_PROTOCOL = "1.19"  # the oldest that has all we need, so that older installations answer too


class QualisysSettings(Spec):
    server: Host
    """The name or address of the computer that runs QTM."""
    port: Port = 22223
    """That of QTM's real-time server."""
    up: Up = "z"
    """The axis that points up in QTM: `z` or `y`."""
    latency: Annotated[float, Field(ge=0, le=1)] = 0.0
    """Seconds from exposure to arrival, as QTM's real-time latency view shows it."""


class QualisysClient:
    """Never blocks: the library runs in a thread of its own, and connects again when it must."""

    def __init__(self, settings: QualisysSettings) -> None:
        self._settings = settings
        self._packets: deque[tuple[list[str], Any]] = deque(maxlen=1000)
        self._clock = RemoteClock()
        self._heard = float("-inf")
        self._fault = self._no_answer()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_streaming, daemon=True)
        self._thread.start()

    def receive(self, now: float) -> list[MocapFrame]:
        """The frames since the last call, oldest first, each stamped with its exposure."""
        packets = [self._packets.popleft() for _ in range(len(self._packets))]
        for _, packet in packets:
            self._clock.observe(packet.timestamp / 1e6, now)
        frames = [frame for item in packets if (frame := self._on_floor(now, *item))]
        if frames:
            self._heard = now
        return frames

    def problem(self, now: float) -> str:
        """What is wrong and how to put it right, or nothing."""
        return "" if now - self._heard <= SILENCE else self._fault

    def close(self) -> None:
        self._closed.set()
        self._thread.join(timeout=0.5)

    def _on_floor(self, now: float, names: list[str], packet: Any) -> MocapFrame | None:
        try:
            _, poses = packet.get_6d() or (None, None)
        except struct.error:
            return None
        if poses is None or len(poses) != len(names):  # bodies come by index, so this is a guess
            return None
        bodies = (
            from_axes(name, index + 1, [mm / 1000 for mm in at], turn.matrix, self._settings.up)
            for index, (name, (at, turn)) in enumerate(zip(names, poses, strict=True))
        )
        exposed = min(now, self._clock.local(packet.timestamp / 1e6)) - self._settings.latency
        return MocapFrame(exposed, tuple(filter(None, bodies)))

    def _no_answer(self) -> str:
        where = f"{self._settings.server}:{self._settings.port}"
        return f"no answer from QTM at {where}; start it, and check `server` and the firewall"

    def _keep_streaming(self) -> None:
        while not self._closed.is_set():
            try:
                asyncio.run(self._stream())
            except (OSError, UnicodeError):  # time-outs too
                self._fault = self._no_answer()
            except (qtm_rt.QRTCommandException, ElementTree.ParseError) as error:
                self._fault = f"QTM gives no 6DOF data ({error}); define rigid bodies in it"
            self._closed.wait(_RETRY)

    async def _stream(self) -> None:
        """Returns when the stream has ended, or the list of bodies may have changed."""
        changed = asyncio.Event()

        def on_event(event: Any) -> None:
            if event == qtm_rt.QRTEvent.EventCameraSettingsChanged:
                changed.set()

        settings = self._settings
        connecting = qtm_rt.connect(settings.server, settings.port, _PROTOCOL, on_event, timeout=2)
        if (connection := await asyncio.wait_for(connecting, 3)) is None:
            raise ConnectionError
        try:
            names = _body_names(await connection.get_parameters(["6d"]))
            arrived = time.monotonic()

            def on_packet(packet: Any) -> None:
                nonlocal arrived
                arrived = time.monotonic()
                if not changed.is_set():
                    self._packets.append((names, packet))

            await connection.stream_frames(components=["6d"], on_packet=on_packet)
            self._fault = "QTM answers but sends no 6DOF frames; start a preview or a capture"
            while time.monotonic() - arrived < SILENCE:
                if changed.is_set() or self._closed.is_set():
                    return
                await asyncio.sleep(0.1)
        finally:
            if connection.has_transport():
                connection.disconnect()


def _body_names(xml: bytes) -> list[str]:
    return [
        (name.text or "").strip() for name in ElementTree.fromstring(xml).findall("*/Body/Name")
    ]
