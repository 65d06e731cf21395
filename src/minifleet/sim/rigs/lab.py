"""A scenario's whole lab on loopback, so that the hardware back end can run with no hardware.

The simulator, with all its imperfections, stands behind a motion-capture server and behind
the real agent of each EV3. Nothing of it is on ROS.
"""

import copy
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from minifleet.errors import BadInput
from minifleet.estimation.mocap_gating import markers
from minifleet.files.bundled import locate
from minifleet.files.document import write_yaml
from minifleet.files.spec import Spec
from minifleet.hardware.ev3_install import make_key
from minifleet.hardware.ev3_wiring import Ev3Settings, Wiring
from minifleet.model.values import MocapFrame
from minifleet.model.vehicle import Block, merged
from minifleet.sim import mocap
from minifleet.sim.rigs import LOOPBACK
from minifleet.sim.rigs.brick import Brick
from minifleet.sim.rigs.ev3 import WiredVehicle
from minifleet.sim.rigs.motive import Motive
from minifleet.sim.rigs.qtm import Qtm
from minifleet.sim.simulator import FRAME, STEP, Simulator
from minifleet.stack.component import Context
from minifleet.stack.scenario import Member, Scenario


class Lab:
    """Runs in real time while it is entered. `scenario_file` is the scenario, pointed at it."""

    def __init__(
        self, scenario: Scenario, folder: Path, kind: str = "natnet", seed: int = 0
    ) -> None:
        for member in scenario.members:
            if member.vehicle.driver.get("kind") != "ev3":
                raise BadInput(f"{member.name} has no EV3, and only that can be simulated here")
        self._scenario, self._folder = scenario, folder.resolve()
        self.simulator = Simulator(Context(scenario, "simulator", seed=seed), Spec())
        names = [
            marker.name or str(marker.id)
            for member in scenario.tracked
            for marker in filter(None, markers(member.name, member.vehicle))
        ] + [prop.name for prop in scenario.props]
        self.server = Motive(names) if kind == "natnet" else Qtm(names)
        frames = next(port for port in self.simulator.outputs if port.topic == FRAME)
        frames.sinks.append(self._stream)
        self.bricks: dict[str, Brick] = {}
        self._wired = {member.name: self._wire(member) for member in scenario.members}
        self.scenario_file = self._folder / "scenario.yaml"
        write_yaml(self.scenario_file, self._pointed_here())
        self._cleanup, self._closing = ExitStack(), threading.Event()

    def __enter__(self) -> Self:
        self._cleanup.callback(self.server.close)
        for brick in self.bricks.values():
            brick.start()
            self._cleanup.callback(brick.stop)
        thread = threading.Thread(target=self._run, daemon=True)
        thread.start()
        self._cleanup.callback(thread.join)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._cleanup.close()

    def _wire(self, member: Member) -> WiredVehicle:
        vehicle, simulated = member.vehicle, self.simulator.vehicles[member.name]
        block = {key: value for key, value in vehicle.driver.items() if key != "kind"}
        wiring = Wiring(vehicle, vehicle.source.parse_block(Ev3Settings, block, ("driver",)))
        brick = Brick(self._folder / "bricks" / member.name, make_key(self._folder / "key"))
        self.bricks[member.name] = brick
        wired = WiredVehicle(simulated.plant, wiring, brick)
        simulated.reports.sinks.append(wired.show)
        return wired

    def _stream(self, frame: MocapFrame) -> None:
        self.server.send(frame, time.monotonic())

    def _run(self) -> None:
        due = time.monotonic()
        while not self._closing.wait(max(0.0, due - time.monotonic())):
            now = time.monotonic()
            due = max(due + STEP, now)
            self.server.serve()
            for name, wired in self._wired.items():
                self.simulator.vehicles[name].commands.put(wired.command(now))
            self.simulator.step(now)

    def _pointed_here(self) -> dict[str, Any]:
        source = self._scenario.source
        data = copy.deepcopy(source.data)
        data["mocap"], data["state"] = self._mocap_block(), "state"
        data["world"] = str(locate("world", data["world"], source.path.parent).resolve())
        for entry, member in zip(data["vehicles"], self._scenario.members, strict=True):
            port, key_file = self.bricks[member.name].port, str(self._folder / "key")
            driver = {"host": LOOPBACK, "port": port, "key_file": key_file}
            entry["vehicle"] = str(member.vehicle.source.path.resolve())
            entry["with"] = merged(entry.get("with") or {}, {"driver": driver} | _by_name(member))
        data["events"] = [event for event in data.get("events") or () if "fault" not in event]
        return data

    def _mocap_block(self) -> Block:
        if isinstance(self.server, Motive):
            return {"kind": "natnet", "server": LOOPBACK, "command_port": self.server.port}
        port = self.server.port  # QTM does not say how late it is, so its user must
        return {"kind": "qualisys", "server": LOOPBACK, "port": port, "latency": mocap.DELAY}


def _by_name(member: Member) -> Block:
    """The servers number their bodies themselves, so those that go by id go by name here."""
    if not member.vehicle.sensors.mocap:
        return {}
    bodies = [
        {"name": marker.name or str(marker.id), "offset": list(marker.offset)} if marker else None
        for marker in markers(member.name, member.vehicle)
    ]
    return {"sensors": {"mocap": {"bodies": bodies}}}
