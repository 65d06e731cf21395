import os
import shutil
import subprocess
import tty
from pathlib import Path

import pytest
from serial.tools import list_ports

from hardware.equipment import Uno

SKETCH = Path(__file__).parents[2] / "firmware/arduino/minifleet_uno/minifleet_uno.ino"
TOOLCHAIN = "gcc-avr avr-libc arduino-core-avr arduino-builder libsimavr-dev libelf-dev"


@pytest.fixture(autouse=True)
def usb_ports(monkeypatch):
    """The USB serial ports that a test sees: none of the machine's own, only those it adds."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    return ports


@pytest.fixture
def make_pty():
    """Makes pseudo-terminals, each as the device's end and the path of the host's."""
    ends = []

    def make():
        device, host = os.openpty()
        tty.setraw(host)
        os.set_blocking(device, False)
        ends.extend([os.fdopen(device, "r+b", 0), os.fdopen(host, "r+b", 0)])
        return ends[-2], os.ttyname(host)

    yield make
    for end in ends:
        end.close()


@pytest.fixture(scope="session")
def uno_build(tmp_path_factory):
    tools = all(map(shutil.which, ("avr-gcc", "arduino-builder", "cc")))
    if not tools or not Path("/usr/include/simavr").is_dir():
        pytest.skip(f"needs the AVR toolchain and simavr: apt install {TOOLCHAIN}")
    folder = tmp_path_factory.mktemp("uno")
    hardware = ["-hardware=/usr/share/arduino/hardware", "-hardware=/usr/share/arduino-builder"]
    board = ["-tools=/usr/bin", "-fqbn=arduino:avr:uno", f"-build-path={folder}"]
    flags = "-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"
    subprocess.run(["arduino-builder", *hardware, *board, flags, SKETCH], check=True)
    host = ["-O2", "-o", folder / "uno", Path(__file__).with_name("uno.c")]
    subprocess.run(["cc", *host, "-I/usr/include/simavr", "-lsimavr", "-lelf"], check=True)
    return folder


@pytest.fixture
def make_uno(uno_build, make_pty):
    boards = []

    def make():
        boards.append(Uno(uno_build, *make_pty()))
        return boards[-1]

    yield make
    for board in boards:
        board.unplug()
