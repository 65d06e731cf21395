"""An EV3 made of files: the sysfs tree of ev3dev, with the real agent running over it."""

import importlib.util
import itertools
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from minifleet.errors import JobFailed
from minifleet.hardware.ev3_install import agent_files
from minifleet.sim.rigs import LOOPBACK, brick_main, free_port


class SensorKind(NamedTuple):
    """As ev3dev's lego-linux-drivers define it."""

    mode: str
    decimals: int = 0
    polled: bool = False  # an I²C sensor, which the kernel reads every `poll_ms`


SENSORS = {
    "ht-nxt-angle": SensorKind("ANGLE", polled=True),
    "lego-ev3-color": SensorKind("COL-REFLECT"),
    "lego-ev3-us": SensorKind("US-DIST-CM", decimals=1),
    "lego-nxt-us": SensorKind("US-DIST-CM", polled=True),
}
DEFAULT_POLL = 100  # ms
_MOTOR_SETTINGS = ("command", "speed_sp", "position_sp", "time_sp", "stop_action")


class Device:
    """A folder of attributes. ev3dev2 takes what it may do from the group's permissions."""

    def __init__(self, folder: Path, given: dict[str, object], taken: tuple[str, ...] = ()) -> None:
        self._folder = folder
        draft = folder.parents[1] / f"draft-{folder.name}"  # a device appears all at once
        draft.mkdir(parents=True)
        for name, value in (dict.fromkeys(taken, "") | given).items():
            (draft / name).write_text(f"{value}\n")
            (draft / name).chmod(0o660 if name in taken else 0o640)
        folder.parent.mkdir(exist_ok=True)
        draft.rename(folder)

    def get(self, name: str) -> str:
        return (self._folder / name).read_text().partition("\n")[0]

    def set(self, name: str, value: int) -> None:
        with (self._folder / name).open("r+b", buffering=0) as file:  # never empty for a reader
            file.write(b"%-12d\n" % value)

    def age(self, name: str) -> float:
        return time.time() - (self._folder / name).stat().st_mtime

    def unplug(self) -> None:
        shutil.rmtree(self._folder)


class TachoMotor(Device):
    @property
    def speed(self) -> int:
        """Degrees a second that the kernel would now regulate to."""
        if self.get("command") != "run-timed":
            return 0
        running = self.age("command") < int(self.get("time_sp")) / 1000
        return int(self.get("speed_sp")) if running else 0

    @property
    def target(self) -> int | None:
        """The position that it would turn to and hold."""
        return int(self.get("position_sp")) if self.get("command") == "run-to-abs-pos" else None


class Sensor(Device):
    def __init__(self, folder: Path, port: str, driver: str) -> None:
        self._kind = kind = SENSORS[driver]
        self._next_poll = 0.0
        given: dict[str, object] = {"address": f"ev3-ports:{port}", "driver_name": driver}
        given |= {"modes": kind.mode, "decimals": kind.decimals, "value0": 0}
        polling = {"poll_ms": DEFAULT_POLL} if kind.polled else {}
        super().__init__(folder, given | polling, ("mode", *polling))

    def measure(self, now: float, value: float) -> None:
        """In the mode's unit. An I²C sensor shows it only if the kernel polls just now."""
        if now < self._next_poll:
            return
        if self._kind.polled:
            period = int(self.get("poll_ms")) / 1000
            self._next_poll = max(self._next_poll + period, now + period / 2)
        self.set("value0", round(value * 10**self._kind.decimals))


class Brick:
    def __init__(self, folder: Path, key: bytes) -> None:
        if not importlib.util.find_spec("ev3dev2"):
            raise JobFailed("a simulated EV3 needs its library: pip install python-ev3dev2")
        self._home, self.sysfs = folder / "home", folder / "class"
        self._home.mkdir(parents=True)
        for name, content in agent_files(key).items():
            (self._home / name).write_bytes(content)
        self.key_file = self._home / "key"
        self._numbers = itertools.count()
        self._agent: subprocess.Popen[bytes] | None = None
        self.port, self.log = free_port(), folder / "agent.log"
        self.battery = Device(
            self.sysfs / "power_supply/lego-ev3-battery", {"voltage_now": 7800000}
        )
        self.leds = {
            (side, colour): Device(
                self.sysfs / f"leds/led{side}:{colour}:brick-status",
                {"max_brightness": 255},
                ("brightness",),
            )
            for side in (0, 1)
            for colour in ("red", "green")
        }

    def plug_motor(self, port: str) -> TachoMotor:
        given = {"address": f"ev3-ports:{port}", "max_speed": 1050, "count_per_rot": 360}
        folder = self.sysfs / f"tacho-motor/motor{next(self._numbers)}"
        return TachoMotor(folder, given | {"position": 0}, _MOTOR_SETTINGS)

    def plug_sensor(self, port: str, mode: str, driver: str = "") -> Sensor:
        driver = driver or next(name for name, kind in SENSORS.items() if kind.mode == mode)
        return Sensor(self.sysfs / f"lego-sensor/sensor{next(self._numbers)}", port, driver)

    @property
    def accesses(self) -> int:
        """Reads and writes of attributes so far. Each takes a real brick about 1.1 ms."""
        return (self.sysfs / brick_main.TALLY).stat().st_size

    def start(self) -> None:
        agent = [self._home / "agent.py", "--key-file", self.key_file]
        where = ["--address", LOOPBACK, "--port", self.port]
        command = [sys.executable, brick_main.__file__, self.sysfs, *agent, *where]
        with self.log.open("ab") as log:
            self._agent = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)

    def signal(self, number: int) -> None:
        assert self._agent
        self._agent.send_signal(number)

    def stop(self) -> None:
        if self._agent:
            self._agent.kill()
            self._agent.wait()
