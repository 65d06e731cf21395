"""A scenario's whole lab on loopback, so that the hardware back end can run with no hardware.

The simulator, with all its imperfections, stands behind a motion-capture server, behind network
cameras, and behind each board's real firmware. Nothing of it is on ROS.
"""

import copy
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from minifleet.estimation.mocap_gating import markers
from minifleet.files.bundled import locate
from minifleet.files.document import write_yaml
from minifleet.files.spec import Spec
from minifleet.hardware.arduino_board import ArduinoSettings
from minifleet.hardware.ev3_install import make_key
from minifleet.hardware.ev3_wiring import Ev3Settings, Wiring
from minifleet.model.values import Image, MocapFrame
from minifleet.model.vehicle import Block, merged
from minifleet.sim.camera import SimCamera
from minifleet.sim.rigs import LOOPBACK
from minifleet.sim.rigs.brick import Brick
from minifleet.sim.rigs.camera import NetworkCamera
from minifleet.sim.rigs.emulation import Rig
from minifleet.sim.rigs.ev3 import WiredVehicle
from minifleet.sim.rigs.motive import Motive
from minifleet.sim.rigs.qtm import Qtm
from minifleet.sim.rigs.stm32 import Stm32Rig
from minifleet.sim.rigs.uno import UnoRig
from minifleet.sim.simulator import FRAME, STEP, Simulator
from minifleet.stack.component import Context
from minifleet.stack.scenario import Member, Scenario


class Lab:
    """Runs in real time while it is entered. `scenario_file` is the scenario, pointed at it."""

    def __init__(
        self, scenario: Scenario, folder: Path, kind: str = "natnet", seed: int = 0
    ) -> None:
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
        self._cleanup, self._closing = ExitStack(), threading.Event()
        self._cleanup.callback(self.server.close)
        self._rigs = {member.name: self._wire(member) for member in scenario.members}
        self._cameras: list[SimCamera] = []
        self._streams = {
            member.name: self._film(member, seed)
            for member in scenario.members
            if member.vehicle.sensors.camera
        }
        self.scenario_file = self._folder / "scenario.yaml"
        write_yaml(self.scenario_file, self._pointed_here())

    def __enter__(self) -> Self:
        for rig in self._rigs.values():
            rig.start()
            self._cleanup.callback(rig.stop)
        thread = threading.Thread(target=self._run, daemon=True)
        thread.start()
        self._cleanup.callback(thread.join)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._cleanup.close()

    def _wire(self, member: Member) -> Rig:
        vehicle, simulated = member.vehicle, self.simulator.vehicles[member.name]
        block, at = dict(vehicle.driver), ("driver",)
        rig: Rig
        match block.pop("kind", None):
            case "ev3":
                wiring = Wiring(vehicle, vehicle.source.parse_block(Ev3Settings, block, at))
                brick = Brick(self._folder / "bricks" / member.name, make_key(self._folder / "key"))
                rig = WiredVehicle(simulated.plant, wiring, brick)
            case "arduino":
                rig = UnoRig(vehicle, vehicle.source.parse_block(ArduinoSettings, block, at))
            case "stm32":
                rig = Stm32Rig(vehicle)
            case _:
                message = f"the rig has no board for {member.name}; it has ev3, arduino and stm32"
                raise vehicle.source.fault(at, message)
        simulated.reports.sinks.append(rig.show)
        return rig

    def _film(self, member: Member, seed: int) -> str:
        """Returns the address at which that vehicle's camera streams."""
        camera = SimCamera(Context(self._scenario, "camera", member.name, seed=seed), Spec())
        stream = NetworkCamera()
        for output in self.simulator.outputs:
            output.sinks += [port.put for port in camera.inputs if port.topic == output.topic]
        next(port for port in camera.outputs if port.topic.type is Image).sinks.append(stream.send)
        self._cameras.append(camera)
        self._cleanup.callback(stream.close)
        return stream.address

    def _stream(self, frame: MocapFrame) -> None:
        self.server.send(frame, time.monotonic())

    def _run(self) -> None:
        due = time.monotonic()
        while not self._closing.wait(max(0.0, due - time.monotonic())):
            now = time.monotonic()
            due = max(due + STEP, now)
            self.server.serve()
            for name, rig in self._rigs.items():
                self.simulator.vehicles[name].commands.put(rig.command(now))
            self.simulator.step(now)
            for camera in self._cameras:
                camera.step(now)

    def _pointed_here(self) -> dict[str, Any]:
        source = self._scenario.source
        data = copy.deepcopy(source.data)
        data["mocap"], data["state"] = self._mocap_block(), "state"
        data["mocap"] |= self._scenario.mocap_quality.model_dump(exclude_unset=True)
        if not self._scenario.tracked:
            del data["mocap"]
        for block in (data, *data["vehicles"]):
            block.pop("really", None)  # the rig has built that, and the nodes must not know it
        data["world"] = str(locate("world", data["world"], source.path.parent).resolve())
        for entry, member in zip(data["vehicles"], self._scenario.members, strict=True):
            changes = {"driver": self._rigs[member.name].driver} | _by_name(member)
            if address := self._streams.get(member.name):
                changes["camera"] = {"kind": "opencv", "source": address}
            entry["vehicle"] = str(member.vehicle.source.path.resolve())
            entry["with"] = merged(entry.get("with") or {}, changes)
        data["events"] = [event for event in data.get("events") or () if "fault" not in event]
        return data

    def _mocap_block(self) -> Block:
        if isinstance(self.server, Motive):
            return {"kind": "natnet", "server": LOOPBACK, "command_port": self.server.port}
        port = self.server.port  # QTM does not say how late it is, so its user must
        return {
            "kind": "qualisys",
            "server": LOOPBACK,
            "port": port,
            "latency": self.simulator.mocap_quality.delay,
        }


def _by_name(member: Member) -> Block:
    """The servers number their bodies themselves, so those that go by id go by name here."""
    if not member.vehicle.sensors.mocap:
        return {}
    bodies = [
        {"name": marker.name or str(marker.id), "offset": list(marker.offset)} if marker else None
        for marker in markers(member.name, member.vehicle)
    ]
    return {"sensors": {"mocap": {"bodies": bodies}}}
