"""Two machines, as network namespaces, joined by a cable that is late, lossy and can be cut."""

import fcntl
import os
import random
import select
import struct
import subprocess
import threading
import time
from collections import deque

TUNSETIFF, TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


class TwoMachines:
    def __init__(self, delay, loss):
        self.delay, self.loss, self.cut = delay, loss, False
        self.names = [f"minifleet{os.getpid()}{end}" for end in "ab"]
        self._taps, self._made, self._open = [], [], True
        self._thread = threading.Thread(target=self._carry)

    def plug_in(self):
        for number, name in enumerate(self.names, start=1):
            device = f"mf{os.getpid()}x{number}"
            ip("netns", "add", name)
            self._made.append(name)
            self._taps.append(os.open("/dev/net/tun", os.O_RDWR))
            fcntl.ioctl(
                self._taps[-1], TUNSETIFF, struct.pack("16sH", device.encode(), TAP_WITHOUT_HEADER)
            )
            ip("link", "set", device, "netns", name)
            ip("-n", name, "address", "add", f"192.0.2.{number}/24", "dev", device)
            ip("-n", name, "link", "set", device, "up")
            ip("-n", name, "link", "set", "lo", "up")
            ip("-n", name, "route", "add", "224.0.0.0/4", "dev", device)
        self._thread.start()

    def on(self, machine, command):
        return ["ip", "netns", "exec", self.names[machine], *map(str, command)]

    def close(self):
        self._open = False
        if self._thread.is_alive():
            self._thread.join()
        for tap in self._taps:
            os.close(tap)
        for name in self._made:
            ip("netns", "delete", name)

    def _carry(self):
        chance, under_way = random.Random(0), deque()
        while self._open:
            wait = max(0.0, under_way[0][0] - time.monotonic()) if under_way else 0.1
            for tap in select.select(self._taps, [], [], wait)[0]:
                frame, other = os.read(tap, 65536), self._taps[1 - self._taps.index(tap)]
                if not self.cut and chance.random() >= self.loss:
                    under_way.append((time.monotonic() + self.delay, other, frame))
            while under_way and under_way[0][0] <= time.monotonic():
                os.write(*under_way.popleft()[1:])
