"""Motion capture from OptiTrack's Motive."""

from minifleet.hardware.natnet_client import NatNetClient, NatNetSettings
from minifleet.model.values import MocapFrame
from minifleet.stack.component import Context
from minifleet.stack.mocap import POLL_RATE, BridgeSettings, MocapBridge


class NatNetBridgeSettings(NatNetSettings, BridgeSettings):
    pass


class NatNetBridge(MocapBridge[NatNetBridgeSettings]):
    settings_type = NatNetBridgeSettings
    rate = POLL_RATE
    always_noisy = True

    def __init__(self, context: Context, settings: NatNetBridgeSettings) -> None:
        super().__init__(context, settings)
        self._client = NatNetClient(settings)

    def frames(self, now: float) -> list[MocapFrame]:
        frames = self._client.receive(now)
        self.problem = self._client.problem(now)
        return frames

    def retune(self, settings: NatNetBridgeSettings) -> None:
        super().retune(settings)
        self._client.close()
        self._client = NatNetClient(settings)

    def close(self) -> None:
        self._client.close()
