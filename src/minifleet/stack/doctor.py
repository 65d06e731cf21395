"""Listens to each of a scenario's real links for a moment, and says what is wrong with it.

It runs the same driver, bridge and camera components as a real run, but gives no command.
"""

import math
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from minifleet.estimation.mocap_gating import FreezeDetector, markers
from minifleet.model.values import DriveCommand, Image, MocapFrame, Readings, Sighting
from minifleet.stack import topics
from minifleet.stack.component import Component
from minifleet.stack.driver import Driver
from minifleet.stack.mocap import POLL_RATE, RATE_TOLERANCE, MocapBridge
from minifleet.stack.ports import Delivery, Input, Output, Stamped
from minifleet.stack.scenario import Member

MAX_DELAY = 0.1  # s
PATIENCE = 5.0  # s for a link to come up; an Uno alone takes two
SEEN_ENOUGH = 0.9  # of the frames


@dataclass(frozen=True)
class Finding:
    link: str
    subject: str
    fine: bool
    text: str  # what was measured and, unless that is fine, what to do


class Examination:
    """Notes what one device's component sends, and when."""

    def __init__(self, path: str, device: Component[Any]) -> None:
        self.path, self.device = path, device
        self._values: list[Any] = []
        self._arrivals: list[float] = []
        self._delays: list[float] = []
        self._sighted: set[str] = set()
        if isinstance(device, MocapBridge):
            device.on_frame.append(self._note)
        for port in device.outputs:
            if port.topic.type in (Readings, Image):
                port.sinks.append(self._note)
            elif port.topic.type is Sighting:
                port.sinks.append(partial(self._note_sighting, port.topic.name))

    @property
    def foreign_ports(self) -> list[Input[Any] | Output[Any]]:
        """The device's ends of other people's topics. A driver is left deaf to commands."""
        ports: list[Input[Any] | Output[Any]] = [*self.device.inputs, *self.device.outputs]
        foreign = [port for port in ports if port.topic.delivery is Delivery.FOREIGN]
        own = (port for port in self.device.inputs if port.topic.type is not DriveCommand)
        return list(dict.fromkeys([*foreign, *own]))

    def forget(self) -> None:
        for notes in (self._values, self._arrivals, self._delays):
            notes.clear()

    def findings(self) -> Iterator[Finding]:
        device = self.device
        if device.problem or len(self._delays) < 2:
            yield self._found("reachable", False, device.problem or "nothing arrives")
            return
        yield self._found("reachable", True, "yes")
        if isinstance(device, Driver) and device.warning:
            yield self._found("link", False, device.warning)
        yield self._rate()
        yield self._delay()
        if isinstance(device, MocapBridge):
            yield from (self._found(*finding) for finding in device.findings())
            for member in device.context.scenario.tracked:
                if fault := device.placements[member.name].fault(device.settings):
                    yield self._found(member.name, False, fault)
                yield from self._bodies(member, device, check_hitches=not fault)
        elif isinstance(device, Driver):
            yield from self._battery()

    def _note(self, value: Stamped) -> None:
        self._arrivals.append(time.time())
        self._delays.append(self._arrivals[-1] - value.stamp)
        if not isinstance(value, Image):  # too large to keep
            self._values.append(value)

    def _note_sighting(self, topic: str, _: Sighting) -> None:
        self._sighted.add(topic)

    def _found(self, subject: str, fine: bool, text: str, remedy: str = "") -> Finding:
        return Finding(
            self.path, subject, fine, text if fine or not remedy else f"{text}; {remedy}"
        )

    def _rate(self) -> Finding:
        device, arrivals = self.device, self._arrivals
        rate = (len(arrivals) - 1) / max(arrivals[-1] - arrivals[0], 1e-3)
        if isinstance(device, MocapBridge):
            rate *= self._frame_count(device) / len(arrivals)
            wanted, key = device.settings.expected_rate, "mocap.expected_rate"
            fine = abs(rate - wanted) <= RATE_TOLERANCE * wanted
        else:
            sensors = device.context.vehicle.sensors
            wanted, key = sensors.rate, "sensors.rate"
            if sensors.camera and not isinstance(device, Driver):
                wanted, key = sensors.camera.rate, "sensors.camera.rate"
            fine = rate >= (1 - RATE_TOLERANCE) * wanted
        remedy = f"{key} is {wanted:.0f} Hz: set the two alike, or look for lost packets"
        return self._found("rate", fine, f"{rate:.0f} Hz", remedy)

    def _frame_count(self, bridge: MocapBridge[Any]) -> int:
        return max(Counter(each for frame in self._values for each in bridge.tally(frame)).values())

    def _delay(self) -> Finding:
        delay = statistics.median(self._delays) + self.device.figures.get("round_trip", 0.0) / 2
        remedy = "use a cable or a quieter Wi-Fi channel, and synchronise the computers' clocks"
        return self._found("delay", abs(delay) <= MAX_DELAY, f"{1000 * delay:.0f} ms", remedy)

    def _bodies(
        self, member: Member, bridge: MocapBridge[Any], check_hitches: bool
    ) -> Iterator[Finding]:
        frames: list[MocapFrame] = self._values
        others = sorted({body.name for frame in frames for body in frame.bodies})
        all_seen = True
        for marker in filter(None, markers(member.name, member.vehicle)):
            key, freeze = marker.key, FreezeDetector(bridge.always_noisy)
            poses = [
                body
                for frame in frames
                for body in frame.bodies
                if key in (body.name, body.id) and not freeze.frozen((body.x, body.y, body.heading))
            ]
            share = len(poses) / self._frame_count(bridge)
            all_seen &= share >= SEEN_ENOUGH
            remedy = "uncover its markers, and keep it in the cameras' view"
            if not poses:
                remedy = (
                    f"name it so, or set sensors.mocap.bodies (seen: {', '.join(others) or 'none'})"
                )
            text = f"seen in {share:.0%} of frames"
            yield self._found(f"body {key}", share >= SEEN_ENOUGH, text, remedy)
        if check_hitches and all_seen and topics.SIGHTING.of(member.name).name not in self._sighted:
            remedy = "check their order and offsets in sensors.mocap.bodies"
            yield self._found(member.name, False, "its bodies do not meet at the hitches", remedy)

    def _battery(self) -> Iterator[Finding]:
        volts, low = self._values[-1].battery, self.device.context.vehicle.battery.low
        if not math.isnan(volts):
            remedy = f"charge it, since battery.low is {low:.1f} V"
            yield self._found("battery", volts > low, f"{volts:.1f} V", remedy)


def examine(
    examinations: Sequence[Examination], seconds: float, pause: Callable[[float], None] = time.sleep
) -> list[Finding]:
    """Waits for the links to come up, and then listens for that long."""

    def listen(limit: float, done: Callable[[], bool]) -> None:
        end = time.monotonic() + limit
        while time.monotonic() < end:
            for examination in examinations:
                examination.device.tick(time.time())
            if done():
                return
            pause(1 / POLL_RATE)

    listen(PATIENCE, lambda: not any(e.device.problem for e in examinations))
    listen(0.2, lambda: False)  # the bodies' names follow the first frames
    for examination in examinations:
        examination.forget()
    listen(seconds, lambda: False)
    return [finding for examination in examinations for finding in examination.findings()]
