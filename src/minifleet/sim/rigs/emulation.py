"""What the emulated boards share: a compiled firmware, a process and a pseudo-terminal."""

import hashlib
import os
import shutil
import subprocess
import tempfile
import tty
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Protocol

from minifleet.errors import JobFailed
from minifleet.files.bundled import SHARE
from minifleet.files.store import cache_dir, make_folder
from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import Block

FIRMWARE = SHARE / "firmware"


class MissingTools(JobFailed):
    """A compiler or an emulator is not installed."""


class Rig(Protocol):
    """A board with its firmware running, and a simulated vehicle wired to it."""

    driver: Block  # the settings that point the vehicle's driver at it

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def command(self, now: float) -> DriveCommand:
        """What the firmware has told the motors."""

    def show(self, readings: Readings) -> None:
        """Gives the firmware the signals from which it would make these readings."""


def require(board: str, tools: Iterable[str], packages: str) -> None:
    """`tools` are programs, or absolute paths."""
    if not all(shutil.which(tool) or (tool[0] == "/" and Path(tool).exists()) for tool in tools):
        raise MissingTools(f"an emulated {board} needs these tools: sudo apt install {packages}")


def compiled(name: str, sources: Iterable[Path], compile_into: Callable[[Path], None]) -> Path:
    """The folder with the results. They are kept in the cache until a source changes."""
    content = b"".join(path.read_bytes() for path in sorted(sources) if path.is_file())
    folder = (
        cache_dir().resolve() / "firmware" / f"{name}-{hashlib.sha256(content).hexdigest()[:16]}"
    )
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=make_folder(folder.parent)) as scratch:
            compile_into(draft := make_folder(Path(scratch, name)))
            if not folder.exists():  # another process may have been quicker
                draft.rename(folder)
    return folder


def run_tool(*command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise JobFailed(f"the firmware does not compile:\n{done.stdout}{done.stderr}")


class Emulator:
    """A process that takes and gives lines of text. The board's serial port is `port`."""

    def __init__(self) -> None:
        self._device, self._host = (os.fdopen(end, "r+b", 0) for end in os.openpty())
        tty.setraw(self._host.fileno())
        self.port = os.ttyname(self._host.fileno())
        self._process: subprocess.Popen[bytes] | None = None
        self._partial = b""

    def start(self, command: Callable[[int], Iterable[object]]) -> None:
        """`command` is given the descriptor of the board's end of the port."""
        self._process = subprocess.Popen(
            list(map(str, command(self._device.fileno()))),
            pass_fds=[self._device.fileno()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        assert self._process.stdout
        os.set_blocking(self._process.stdout.fileno(), False)

    def tell(self, *lines: str) -> None:
        assert self._process and self._process.stdin
        self._process.stdin.write("".join(f"{line}\n" for line in lines).encode())

    def lines(self) -> list[str]:
        """Those that it has printed since the last call."""
        assert self._process and self._process.stdout
        *whole, self._partial = (self._partial + (self._process.stdout.read() or b"")).split(b"\n")
        return [line.decode() for line in whole]

    def stop(self) -> None:
        """As if its cable were pulled."""
        if process := self._process:
            self._process = None
            with process:
                process.kill()
        self._device.close()
        self._host.close()
