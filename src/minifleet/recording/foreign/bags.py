"""Commands and poses in a ROS 1 bag, or a ROS 2 bag of either storage."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from minifleet.errors import BadInput, MinifleetError, warn
from minifleet.estimation.transform_tree import TransformTree, pose_along
from minifleet.files.spec import suggestion
from minifleet.hardware.floor import Up, from_quaternion
from minifleet.model.geometry import Geometry
from minifleet.model.values import DriveCommand, SpatialPose
from minifleet.recording.foreign.motion_tables import Sample, twist_command
from minifleet.ros.foreign_messages import DECODERS
from minifleet.stack.foreign import Transforms

SAME_CLOCK = 0.5  # s by which stamps may differ from the recorder's own time
TF = "tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"
TWISTS = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
# Bags from before ROS 2 Iron do not define their types, and these are not among the standard ones.
_DRIVE = "steering_angle steering_angle_velocity speed acceleration jerk"
ACKERMANN = {
    "ackermann_msgs/msg/AckermannDrive": "\n".join(f"float32 {name}" for name in _DRIVE.split()),
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
}


@contextmanager
def open_bag(path: Path) -> Iterator["Bag"]:
    if not path.exists():
        raise BadInput(f"{path}: no such file or folder")
    types = get_typestore(Stores.ROS2_JAZZY)
    for name, definition in ACKERMANN.items():
        types.register(get_types_from_msg(definition, name))
    try:
        with AnyReader([path], default_typestore=types) as reader:
            yield Bag(path, reader)
    except MinifleetError:
        raise
    except Exception as error:  # a damaged bag can raise anything
        raise BadInput(f"{path}: cannot be read as a ROS bag: {error}") from None


class Bag:
    def __init__(self, path: Path, reader: AnyReader) -> None:
        self._path, self._reader = path, reader
        self._types = {each.topic: each.msgtype for each in reader.connections}

    def commands(self, topic: str, geometry: Geometry) -> list[DriveCommand]:
        """At the time that each was recorded, since most have no stamp."""
        topic = self._checked(topic, (*TWISTS, *(ACKERMANN if geometry.steered else ())))
        commands = []
        for _, time, message in self._messages(topic):
            if self._types[topic] in TWISTS:
                twist = getattr(message, "twist", message)
                commands.append(twist_command(time, twist.linear.x, twist.angular.z, geometry))
            else:
                drive = getattr(message, "drive", message)
                commands.append(DriveCommand(time, drive.speed, drive.steering_angle))
        return commands

    def poses(self, topic: str, frame: str | None, up: Up) -> list[Sample]:
        """`frame` is the body's, for tf."""
        topic = self._checked(topic, (*DECODERS[SpatialPose], *TF))
        if self._types[topic] in TF:
            timed = list(self._along_tf(topic, frame or "base_link"))
        else:
            decode = DECODERS[SpatialPose][self._types[topic]]
            timed = [(time, decode(message)) for _, time, message in self._messages(topic)]
        stamps = self._on_the_recorders_clock(topic, timed)
        bodies = [from_quaternion(topic, -1, p.position, p.orientation, up) for _, p in timed]
        return [(stamp, body) for stamp, body in zip(stamps, bodies, strict=True) if body]

    def _checked(self, topic: str, types: tuple[str, ...]) -> str:
        topic = topic if topic in self._types else f"/{topic.lstrip('/')}"
        if topic not in self._types:
            suitable = [name for name, kind in self._types.items() if kind in types]
            raise BadInput(f"{self._path}: has no topic {topic}; {suggestion(topic, suitable)}")
        if self._types[topic] not in types:
            wanted = " or ".join(dict.fromkeys(kind.rpartition("/")[2] for kind in types))
            raise BadInput(f"{self._path}: {topic} holds {self._types[topic]}, not {wanted}")
        return topic

    def _messages(self, *topics: str) -> Iterator[tuple[str, float, Any]]:
        wanted = [each for each in self._reader.connections if each.topic in topics]
        for connection, time, data in self._reader.messages(wanted):
            yield connection.topic, time / 1e9, self._reader.deserialize(data, connection.msgtype)

    def _along_tf(self, topic: str, frame: str) -> Iterator[tuple[float, SpatialPose]]:
        """In the topmost frame, whenever the moving link nearest to the body is renewed."""
        tree, decode, found = TransformTree(), DECODERS[Transforms][TF[0]], []
        for source, time, message in self._messages(topic, f"{topic}_static"):
            news = decode(message).transforms
            for transform in news:
                tree.add(transform, time if source == topic else None)
            chain = tree.chain(root := tree.root_of(frame), frame)
            moving = [link.transform for link in chain if link.heard is not None]
            if moving and moving[-1] in news:
                (x, y, z), (i, j, k, w) = pose_along(chain)
                found.append((root, time, SpatialPose(moving[-1].stamp, (x, y, z), (i, j, k, w))))
        if not found:
            hint = suggestion(frame, tree.frames)
            raise BadInput(f"{self._path}: no frame '{frame}' moves on {topic}; for --body, {hint}")
        return ((time, pose) for root, time, pose in found if root == found[-1][0])

    def _on_the_recorders_clock(
        self, topic: str, timed: list[tuple[float, SpatialPose]]
    ) -> list[float]:
        if not any(pose.stamp for _, pose in timed):
            return [time for time, _ in timed]
        ahead = median(pose.stamp - time for time, pose in timed)
        if abs(ahead) <= SAME_CLOCK:
            return [pose.stamp for _, pose in timed]
        warn(
            f"the stamps on {topic} are {ahead:+.3g} s off the bag's own clock, so they are moved"
            " onto it; the delay that is found then includes that of the poses"
        )
        return [pose.stamp - ahead for _, pose in timed]
