"""Motion capture from any `PoseStamped` topics, one for each rigid body."""

from typing import Annotated

from pydantic import Field

from minifleet.errors import BadInput
from minifleet.hardware.floor import Up, from_quaternion
from minifleet.model.values import MocapFrame, RigidBody, SpatialPose
from minifleet.stack.component import Context
from minifleet.stack.foreign import TopicName, stream_problem
from minifleet.stack.mocap import POLL_RATE, BridgeSettings, MocapBridge
from minifleet.stack.ports import Topic


class PoseSettings(BridgeSettings):
    topics: Annotated[dict[str, TopicName], Field(min_length=1)]
    """By the body's name."""
    up: Up = "z"


class PoseBridge(MocapBridge[PoseSettings]):
    """Gathers the poses of one exposure into a frame, since hitch angles need them together."""

    settings_type = PoseSettings
    rate = POLL_RATE

    def __init__(self, context: Context, settings: PoseSettings) -> None:
        super().__init__(context, settings)
        self._poses = {
            name: self.reads(Topic(topic, SpatialPose), wakes=True)
            for name, topic in settings.topics.items()
        }
        self._gathered: dict[str, RigidBody] = {}
        self._exposed = self._began = 0.0
        self._latest: float | None = None

    def frames(self, now: float) -> list[MocapFrame]:
        period, frames = 1 / self.settings.expected_rate, []
        arrived = [(pose, name) for name, port in self._poses.items() for pose in port.drain()]
        for pose, name in sorted(arrived, key=lambda item: item[0].stamp):
            self._latest = stamp = pose.stamp
            if name in self._gathered or abs(stamp - self._exposed) > period / 2:
                frames += self._finish_frame()
            if not self._gathered:
                self._exposed, self._began = stamp, now
            if body := from_quaternion(name, -1, pose.position, pose.orientation, self.settings.up):
                self._gathered[name] = body
        if len(self._gathered) == len(self._poses) or now - self._began > period / 2:
            frames += self._finish_frame()
        self.problem = stream_problem(now, self._latest, ", ".join(self.settings.topics.values()))
        return frames

    def retune(self, settings: PoseSettings) -> None:
        if settings.topics != self.settings.topics:
            raise BadInput("the topics cannot change while it runs")
        super().retune(settings)

    def _finish_frame(self) -> list[MocapFrame]:
        bodies, self._gathered = tuple(self._gathered.values()), {}
        return [MocapFrame(self._exposed, bodies)] if bodies else []
