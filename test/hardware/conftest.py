import os
import tty

import pytest
from serial.tools import list_ports

from minifleet.sim.rigs.emulation import MissingTools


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


@pytest.fixture
def switch_on():
    """Starts an emulated board of that class, or skips the test for want of its tools."""
    boards = []

    def start(kind):
        try:
            boards.append(kind())
        except MissingTools as error:
            pytest.skip(str(error))
        boards[-1].switch_on()
        return boards[-1]

    yield start
    for board in boards:
        board.stop()
