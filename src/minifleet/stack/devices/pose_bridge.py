"""Poses from other people's nodes: motion capture, a localiser or SLAM, by topics or by tf."""

from typing import Self

from pydantic import model_validator

from minifleet.errors import BadInput
from minifleet.estimation.mocap_gating import markers
from minifleet.estimation.transform_tree import Transform, TransformTree
from minifleet.files.spec import NonNegative
from minifleet.hardware.floor import Up
from minifleet.model.values import MocapFrame, RigidBody, SpatialPose
from minifleet.model.vehicle import Block
from minifleet.stack.component import Context
from minifleet.stack.devices.pose_sources import FrameSource, PoseSource
from minifleet.stack.devices.ros_driver import is_ros_robot
from minifleet.stack.foreign import TopicName, Transforms, foreign, stream_problem
from minifleet.stack.mocap import BridgeSettings, MocapBridge


class PoseSettings(BridgeSettings):
    topics: dict[str, TopicName] = {}
    """By the body's name, a topic of `PoseStamped`, `PoseWithCovarianceStamped`, `TransformStamped`
    or `Odometry`."""
    frames: dict[str, str] = {}
    """By the body's name, a frame of tf."""
    world_frame: str = "map"
    """The frame in which those are looked up."""
    tf: TopicName = "/tf"
    """Its topic. Static transforms come from that name with `_static`."""
    odometry: dict[str, TopicName] = {}
    """By the body's name, an `Odometry` topic; by default that of a `ros` driver. It also stands in
    for a missing transform from `odom` to the robot."""
    reach: NonNegative = 0.5
    """Metres that odometry may carry a pose whose topic has been silent for 1.5 s. AMCL is silent
    while the robot stands."""
    up: Up = "z"
    """The axis that points up: `z` or `y`."""

    @model_validator(mode="after")
    def _has_one_source_for_each(self) -> Self:
        if not (self.topics or self.frames):
            raise ValueError("give 'topics', or 'frames' of tf, by each body's name")
        if both := self.topics.keys() & self.frames.keys():
            raise ValueError(f"'{min(both)}' is in both 'topics' and 'frames'")
        return self


class PoseBridge(MocapBridge[PoseSettings]):
    """Gathers the poses of one exposure into a frame, since hitch angles need them together."""

    settings_type = PoseSettings
    rate = 100.0
    bodies_come_together = False

    @classmethod
    def defaults(cls, context: Context) -> Block:
        odometry = {}
        for member in context.scenario.tracked:
            tractor, driver = markers(member.name, member.vehicle)[0], member.vehicle.driver
            if tractor and tractor.name and is_ros_robot(driver) and driver.get("odometry"):
                odometry[tractor.name] = foreign(driver["odometry"], Transform).of(member.name).name
        return super().defaults(context) | {"odometry": odometry}

    def __init__(self, context: Context, settings: PoseSettings) -> None:
        super().__init__(context, settings)
        worn = (markers(member.name, member.vehicle) for member in context.scenario.tracked)
        offsets = {marker.name: marker.offset for each in worn for marker in each if marker}
        self._sources: dict[str, PoseSource] = {}
        for name in (*settings.topics, *settings.frames):
            about = name, settings.up, settings.reach, offsets.get(name, (0.0, 0.0, 0.0))
            frames = settings.world_frame.lstrip("/"), settings.frames.get(name, "").lstrip("/")
            self._sources[name] = FrameSource(*about, frames) if frames[1] else PoseSource(*about)
        self._poses = {
            name: self.reads(foreign(topic, SpatialPose), wakes=True)
            for name, topic in settings.topics.items()
        }
        self._odometry = {
            name: self.reads(foreign(topic, Transform), wakes=True)
            for name, topic in settings.odometry.items()
            if name in self._sources
        }
        self._tree = TransformTree()
        self._tf = [
            (self.reads(foreign(settings.tf + suffix, Transforms), wakes=True), bool(suffix))
            for suffix in (("", "_static") if settings.frames else ())
        ]
        self._gathered: dict[str, RigidBody] = {}
        self._exposed = self._began = 0.0

    def frames(self, now: float) -> list[MocapFrame]:
        self._listen(now)
        period, frames, arrived = 1 / self.settings.expected_rate, [], []
        for source in self._sources.values():
            arrived += source.found
            source.found.clear()
        for stamp, body in sorted(arrived, key=lambda item: item[0]):
            if body.name in self._gathered or abs(stamp - self._exposed) > min(period / 2, 0.005):
                frames += self._finish_frame()
            if not self._gathered:
                self._exposed, self._began = stamp, now
            self._gathered[body.name] = body
        if len(self._gathered) == len(self._sources) or now - self._began > period / 2:
            frames += self._finish_frame()
        self._diagnose(now)
        return frames

    def retune(self, settings: PoseSettings) -> None:
        fixed = "topics", "frames", "world_frame", "tf", "odometry"
        if any(getattr(settings, key) != getattr(self.settings, key) for key in fixed):
            raise BadInput("the topics and frames cannot change while it runs")
        super().retune(settings)
        for source in self._sources.values():
            source.up, source.reckoning.reach = settings.up, settings.reach

    def _listen(self, now: float) -> None:
        for name, poses in self._poses.items():
            for pose in poses.drain():
                self._sources[name].see(pose.stamp, pose.position, pose.orientation)
        for port, static in self._tf:
            for message in port.drain():
                for transform in message.transforms:
                    self._tree.add(transform, None if static else now)
        for name, odometry in self._odometry.items():
            for transform in odometry.drain():
                self._tree.add(transform, now, spare=True)
                self._sources[name].move(transform)
        for source in self._sources.values():
            if isinstance(source, FrameSource):
                source.look_up(self._tree, now)

    def _diagnose(self, now: float) -> None:
        """It has a problem if no source works. One that fails stops only its own vehicle."""
        troubles = []
        for name, source in self._sources.items():
            port = self._poses.get(name)
            silence = stream_problem(now, source.latest, (port or self._tf[0][0]).topic.name)
            faults = [each.fault for each in ([port] if port else [tf for tf, _ in self._tf])]
            troubles.append(next(filter(None, [*faults, source.doubt, silence]), ""))
        told = "; ".join(dict.fromkeys(filter(None, troubles)))
        self.problem, self.remark = (told, "") if all(troubles) else ("", told)

    def _finish_frame(self) -> list[MocapFrame]:
        bodies, self._gathered = tuple(self._gathered.values()), {}
        return [MocapFrame(self._exposed, bodies)] if bodies else []
