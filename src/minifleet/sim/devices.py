"""The driver and the mocap bridge, with the simulator behind them."""

from minifleet.files.spec import Spec
from minifleet.model.values import DriveCommand, MocapFrame, Readings
from minifleet.sim.simulator import BOARD_COMMAND, BOARD_REPORT, FRAME
from minifleet.stack.component import Context
from minifleet.stack.driver import Driver
from minifleet.stack.mocap import BridgeSettings, MocapBridge


class SimDriver(Driver[Spec]):
    rate = 25.0

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        self._down, self._up = self.writes(BOARD_COMMAND), self.reads(BOARD_REPORT, wakes=True)

    def send(self, now: float, command: DriveCommand) -> None:
        self._down.send(command)

    def receive(self, now: float) -> list[Readings]:
        return self._up.drain()


class SimBridge(MocapBridge[BridgeSettings]):
    def __init__(self, context: Context, settings: BridgeSettings) -> None:
        super().__init__(context, settings)
        self._frames = self.reads(FRAME, wakes=True)

    def frames(self, now: float) -> list[MocapFrame]:
        return self._frames.drain()
