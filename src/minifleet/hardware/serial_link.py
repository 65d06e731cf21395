"""A serial port that may be absent at first, be unplugged, and come back under another name."""

import errno
import glob
import os
import re
from pathlib import Path

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

_RETRY = 0.25  # s between attempts to open
_USB_ID = re.compile(r"[0-9a-f]{4}:[0-9a-f]{4}(:.+)?", re.IGNORECASE)


class SerialLink:
    """Never blocks, and never raises for a fault of the device: see `problem`.

    `port` is a path, a pattern such as /dev/ttyACM*, or a USB id as VID:PID or VID:PID:SERIAL.
    Several ids may stand between commas.
    """

    def __init__(self, port: str, baud: int) -> None:
        self._wanted, self._baud = port, baud
        self._known_id = ""  # of the device last opened, if it has a serial number
        self._port: serial.Serial | None = None
        self._next_attempt = float("-inf")
        self.name = port
        self.connections = 0
        self.problem = ""

    def read(self, now: float) -> bytes:
        """All that has arrived. Opens the port when it can."""
        if not self._port and now >= self._next_attempt:
            self._next_attempt = now + _RETRY
            self._open()
        data = b""
        try:
            while self._port and len(data) < 1 << 20 and (chunk := self._port.read(4096)):
                data += chunk
        except OSError:
            self._lose()
        return data

    def write(self, data: bytes) -> None:
        """Drops what the device does not take: a command that has queued is a stale one."""
        try:
            if self._port and os.name == "posix":
                os.write(self._port.fileno(), data)  # pyserial would spin on a full buffer
            elif self._port:
                self._port.write(data)
        except (BlockingIOError, serial.SerialTimeoutException):
            pass
        except OSError:
            self._lose()

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()

    def _lose(self) -> None:
        self.close()
        self.problem = f"{self.name} has been unplugged; plug it in again"

    def _open(self) -> None:
        usb = {port.device: _usb_id(port) for port in list_ports.comports() if port.vid}
        found = self._candidates(usb)
        if len(found) != 1:
            self.problem = _not_one(self._known_id or self._wanted, found, usb)
            return
        self.name = found[0]
        try:
            self._port = serial.Serial(
                self.name, self._baud, timeout=0, write_timeout=0, exclusive=True
            )
        except OSError as error:
            self.problem = _cannot_open(self.name, error)
            return
        usb_id = usb.get(os.path.realpath(self.name), "")
        self._known_id = "" if usb_id.endswith(":") else usb_id
        self.connections += 1
        self.problem = ""

    def _candidates(self, usb: dict[str, str]) -> list[str]:
        if self._known_id:  # the same board again, and not another that has taken its name
            return [device for device, usb_id in usb.items() if usb_id == self._known_id]
        if all(map(_USB_ID.fullmatch, wanted := set(self._wanted.lower().split(",")))):
            return [device for device, usb_id in usb.items() if wanted & {usb_id, usb_id[:9]}]
        if re.fullmatch(r"COM\d+", self._wanted):
            return [self._wanted]
        paths = sorted(glob.glob(self._wanted))  # noqa: PTH207 (the pattern is absolute)
        return [path for path in paths if Path(path).exists()]


def _usb_id(port: ListPortInfo) -> str:
    return f"{port.vid:04x}:{port.pid:04x}:{port.serial_number or ''}".lower()


def _not_one(wanted: str, found: list[str], usb: dict[str, str]) -> str:
    listed = ", ".join(usb.get(path, path).rstrip(":") for path in found or usb)
    if found:
        return f"{wanted} matches several ports: {listed}; set `port` to one of them"
    return f"no serial port {wanted}; plug the board in" + (listed and f", or set `port`: {listed}")


def _cannot_open(path: str, error: OSError) -> str:
    if error.errno == errno.EACCES:
        return f"no permission for {path}; run `sudo usermod -aG dialout $USER` and log in again"
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        return f"{path} is in use; close the serial monitor or other program that has it open"
    return f"cannot open {path} as a serial port ({error}); check `port`"
