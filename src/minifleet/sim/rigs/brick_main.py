"""Runs the EV3 agent, unchanged and on the real ev3dev2, over a folder that stands for /sys/class.

python brick_main.py SYSFS AGENT.py [ARGUMENT...]
"""

import errno
import io
import os
import runpy
import sys
import types
from pathlib import Path
from typing import Any

TALLY = "accesses"  # a file that grows by a byte with each


class Attribute(io.FileIO):
    """What a sysfs file does and a plain one does not: end each value, and die with its device."""

    tally: io.FileIO

    def write(self, value: Any) -> int:
        self._require_device()
        return super().write(value + b"\n")

    def read(self, size: int | None = -1) -> bytes:
        self._require_device()
        return super().read(size)

    def _require_device(self) -> None:
        self.tally.write(b".")
        if os.fstat(self.fileno()).st_nlink == 0:
            raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))


def main() -> None:
    os.environ["FAKE_SYS"] = "1"
    import ev3dev2.sound

    sysfs, agent = sys.argv[1:3]

    def note_instead_of_running(command: list[str], **_: Any) -> None:
        with Path(sysfs, "speaker").open("a") as speaker:
            print(*command, file=speaker)

    Attribute.tally = io.FileIO(Path(sysfs, TALLY), "a")
    ev3dev2.Device.DEVICE_ROOT_PATH = sysfs
    ev3dev2.io = types.SimpleNamespace(FileIO=Attribute)
    ev3dev2.sound.Popen = note_instead_of_running
    sys.argv, sys.path[0] = sys.argv[2:], str(Path(agent).parent)
    runpy.run_path(agent, run_name="__main__")


if __name__ == "__main__":
    main()
