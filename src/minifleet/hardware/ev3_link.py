"""The host's end of the link to an EV3's agent. It reports for as long as it is commanded."""

from dataclasses import dataclass
from typing import Any

from minifleet.hardware import ev3_protocol as protocol
from minifleet.hardware.clock import RemoteClock
from minifleet.hardware.ev3_protocol import NOBODY, Datagram, Mark
from minifleet.hardware.udp import Peer

SILENCE = 1.0  # s without an answer that count as a lost link
_ALARM = 3.0  # s for which a wrong key is shown


@dataclass(frozen=True)
class Report:
    time: float  # when the brick read its sensors, on our clock
    uptime: float  # the same on the brick's clock
    motors: dict[str, tuple[int, int]]  # degrees turned and device number, by port
    sensors: dict[str, int]  # by port, of those that have measured since the last report
    battery: float | None  # V


class Ev3Link:
    """Never blocks. `connections` goes up whenever the agent has begun anew, motors stopped."""

    def __init__(self, host: str, port: int, key: bytes) -> None:
        self._peer, self._key = Peer(host, port), key
        self._sent = Mark(protocol.new_session(), 0)
        self._agent = NOBODY
        self._newest = (0, 0)  # our stamp that the newest report echoed, and its own
        self._clock = RemoteClock()
        self._heard = self._wrong_key = self._intruder = float("-inf")
        self._busy = False
        self._missing: list[str] = []
        self.connections = 0
        self.round_trip = 0.0
        self.loop: dict[str, float] = {}  # the agent's rate and load, once it has measured them

    def send(self, now: float, command: dict[str, Any]) -> None:
        self._sent = Mark(self._sent.session, max(round(now * 1e6), self._sent.stamp + 1))
        datagram = Datagram(self._sent, self._agent, command)
        self._peer.send(protocol.seal(self._key, protocol.COMMAND, datagram))

    def receive(self, now: float) -> Report | None:
        """The newest report since the last call."""
        newest = None
        for data in self._peer.receive():
            try:
                datagram = protocol.unseal(self._key, protocol.REPORT, data)
            except protocol.Foreign:
                continue
            except protocol.WrongKey:
                self._wrong_key = now
            else:
                newest = self._accept(now, datagram) or newest
        return newest

    def problem(self, now: float) -> str:
        """What is wrong with the link and how to put it right, or nothing."""
        if now - self._heard > SILENCE:
            if now - self._wrong_key < _ALARM:
                return f"WRONG KEY for the EV3 at {self._peer}; run `minifleet ev3-install`"
            return self._peer.problem or (
                f"no answer from the EV3 at {self._peer}; switch it on, check its Wi-Fi, "
                "and install the agent with `minifleet ev3-install`"
            )
        if self._busy:
            return f"another program is driving the EV3 at {self._peer}; stop that one first"
        if self._missing:
            return f"the EV3 lacks the right device on {', '.join(self._missing)}; check the cables"
        if now - self._intruder < _ALARM:
            return f"WRONG KEY: someone else is sending commands to the EV3 at {self._peer}"
        return ""

    def close(self) -> None:
        self._peer.close()

    def _accept(self, now: float, datagram: Datagram) -> Report | None:
        mark, echo, body = datagram
        age = now - echo.stamp / 1e6
        order = echo.stamp, mark.stamp
        if echo.session != self._sent.session or order <= self._newest or age > SILENCE:
            return None  # replayed, overtaken or long overdue
        if mark.session != self._agent.session:
            self.connections += 1
            self._clock = RemoteClock()
        self._agent, self._newest, self._heard = mark, order, now
        self.round_trip = max(0.0, age - body.get("held", 0.0))
        self._busy = bool(body.get("busy"))
        if body.get("alarm"):
            self._intruder = now
        if "motors" not in body:  # a greeting
            return None
        self.loop = body.get("loop", self.loop)
        self._missing = body["missing"]
        if self._missing:  # the agent runs no motor either
            return None
        uptime = mark.stamp / 1e6
        self._clock.observe(uptime, now)
        time = self._clock.local(uptime)
        return Report(time, uptime, body["motors"], body["sensors"], body["volts"])
