"""Motion capture from a server: OptiTrack's Motive, or Qualisys Track Manager."""

from abc import abstractmethod

from minifleet.hardware.natnet_client import NatNetClient, NatNetSettings
from minifleet.hardware.qualisys import QualisysClient, QualisysSettings
from minifleet.model.values import MocapFrame
from minifleet.stack.component import Context
from minifleet.stack.mocap import POLL_RATE, BridgeSettings, MocapBridge, Settings


class ServerBridge(MocapBridge[Settings]):
    rate = POLL_RATE
    always_noisy = True

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        self._client = self.connect(settings)

    @abstractmethod
    def connect(self, settings: Settings) -> NatNetClient | QualisysClient: ...

    def frames(self, now: float) -> list[MocapFrame]:
        frames = self._client.receive(now)
        self.problem = self._client.problem(now)
        return frames

    def retune(self, settings: Settings) -> None:
        super().retune(settings)
        self._client.close()
        self._client = self.connect(settings)

    def close(self) -> None:
        self._client.close()


class NatNetBridgeSettings(NatNetSettings, BridgeSettings):
    pass


class NatNetBridge(ServerBridge[NatNetBridgeSettings]):
    settings_type = NatNetBridgeSettings

    def connect(self, settings: NatNetBridgeSettings) -> NatNetClient:
        return NatNetClient(settings)


class QualisysBridgeSettings(QualisysSettings, BridgeSettings):
    pass


class QualisysBridge(ServerBridge[QualisysBridgeSettings]):
    settings_type = QualisysBridgeSettings

    def connect(self, settings: QualisysBridgeSettings) -> QualisysClient:
        return QualisysClient(settings)
