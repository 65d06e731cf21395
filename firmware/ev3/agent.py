#!/usr/bin/env python3
"""The minifleet agent: obeys the host's commands on an EV3, and stops when they cease. Python 3.5.

It needs no configuration but the key: each command names the ports to drive and to read.
"""

import argparse
import logging
import select
import signal
import socket
import sys
import time
from pathlib import Path

import ev3_protocol as protocol
from brick import Brick
from ev3_protocol import NOBODY, Datagram, Mark

ALARM = 3.0  # s for which a wrong key is shown
MOST_AT_ONCE = 50  # datagrams, so that a flood cannot hold up the watchdog

log = logging.getLogger("minifleet-agent")


class LoopMeter:
    """Reports a second, and the share of the processor that the agent takes."""

    def __init__(self):
        self.begin()

    def begin(self):
        self.count, self.began, self.used = 0, time.monotonic(), time.process_time()

    def note_report(self):
        """Gives the figures about once a second."""
        self.count, elapsed = self.count + 1, time.monotonic() - self.began
        if elapsed < 1:
            return {}
        load = (time.process_time() - self.used) / elapsed
        figures = {"loop": {"rate": round(self.count / elapsed, 1), "load": round(load, 2)}}
        self.begin()
        return figures


class Agent:
    """Serves one host at a time. Its session ends with every stop, which voids all sent before."""

    def __init__(self, link, key, brick):
        self.link, self.key, self.brick = link, key, brick
        self.session, self.meter = protocol.new_session(), LoopMeter()
        self.command = self.address = None  # the last good command, and where it came from
        self.commanded_at = self.report_due = self.alarm_ends = 0.0

    def serve(self):
        while True:
            select.select([self.link], [], [], self.time_to_spare())
            if self.command and time.monotonic() >= self.commanded_at + protocol.TIMEOUT:
                self.give_up()
            commanded = self.listen()
            if self.command and time.monotonic() >= self.report_due:
                self.report()
            if commanded:
                self.brick.obey(self.command.body)
            colour = self.command.body.get("led", "off") if self.command else "amber"
            self.brick.show("red" if self.alarmed() else colour)

    def time_to_spare(self):
        if not self.command:
            return 0.5
        due = min(self.report_due, self.commanded_at + protocol.TIMEOUT)
        return max(0.0, due - time.monotonic())

    def give_up(self):
        self.brick.stop()
        self.session, self.command, self.report_due = protocol.new_session(), None, 0.0
        log.info("no command for %.2f s: motors stopped", protocol.TIMEOUT)

    def listen(self):
        """Reads all that is waiting, keeps the newest good command, and says if there was one."""
        before = self.command
        for _ in range(MOST_AT_ONCE):
            try:
                data, address = self.link.recvfrom(4096)
                self.admit(protocol.unseal(self.key, protocol.COMMAND, data), address)
            except protocol.WrongKey:
                self.raise_alarm(address)
            except ValueError:
                pass
            except OSError:
                break
        return self.command is not before

    def admit(self, command, address):
        """A good command is its sender's newest, and echoes a stamp that we gave out just now."""
        now, last = time.monotonic(), self.command.mark if self.command else NOBODY
        if self.command and command.mark.session != last.session:
            self.reply(address, command.mark, {"busy": True})
        elif (
            command.echo.session != self.session
            or now - command.echo.stamp / 1e6 > protocol.TIMEOUT
        ):
            self.reply(address, command.mark, {})
        elif command.mark.stamp > last.stamp:
            if not self.command:
                self.meter.begin()
            self.command, self.address, self.commanded_at = command, address, now

    def report(self):
        period = 1 / self.command.body.get("rate", 50)
        self.report_due = max(self.report_due + period, time.monotonic() + period / 2)
        report = self.brick.sense(self.command.body)
        report.update(self.meter.note_report())
        report.update(alarm=self.alarmed(), held=round(time.monotonic() - self.commanded_at, 4))
        self.reply(self.address, self.command.mark, report)

    def alarmed(self):
        return time.monotonic() < self.alarm_ends

    def raise_alarm(self, address):
        if not self.alarmed():
            self.alarm_ends = time.monotonic() + ALARM
            log.warning("ALARM: a command from %s has the wrong key", address[0])
            self.brick.beep(880)
        self.reply(address, NOBODY, {})  # fails the sender's own check, which tells it why

    def reply(self, address, echo, body):
        mark = Mark(self.session, int(time.monotonic() * 1e6))
        try:
            data = protocol.seal(self.key, protocol.REPORT, Datagram(mark, echo, body))
            self.link.sendto(data, address)
        except OSError:
            pass  # the Wi-Fi is down; the watchdog deals with that


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--key-file", type=Path, required=True)
    parser.add_argument("--address", default="0.0.0.0")
    parser.add_argument("--port", type=int, default=protocol.PORT)
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))

    key = options.key_file.read_bytes().strip()
    if len(key) < 16:
        sys.exit("the key is too short; install the agent again")
    brick = Brick()
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    link.bind((options.address, options.port))
    link.setblocking(False)
    log.info("listening on port %d", link.getsockname()[1])
    try:
        Agent(link, key, brick).serve()
    finally:
        brick.stop()


if __name__ == "__main__":
    main()
