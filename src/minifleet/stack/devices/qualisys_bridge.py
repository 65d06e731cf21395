"""Motion capture from Qualisys Track Manager."""

from minifleet.hardware.qualisys import QualisysClient, QualisysSettings
from minifleet.model.values import MocapFrame
from minifleet.stack.component import Context
from minifleet.stack.mocap import POLL_RATE, BridgeSettings, MocapBridge


class QualisysBridgeSettings(QualisysSettings, BridgeSettings):
    pass


class QualisysBridge(MocapBridge[QualisysBridgeSettings]):
    settings_type = QualisysBridgeSettings
    rate = POLL_RATE
    always_noisy = True

    def __init__(self, context: Context, settings: QualisysBridgeSettings) -> None:
        super().__init__(context, settings)
        self._client = QualisysClient(settings)

    def frames(self, now: float) -> list[MocapFrame]:
        frames = self._client.receive(now)
        self.problem = self._client.problem(now)
        return frames

    def retune(self, settings: QualisysBridgeSettings) -> None:
        super().retune(settings)
        self._client.close()
        self._client = QualisysClient(settings)

    def close(self) -> None:
        self._client.close()
