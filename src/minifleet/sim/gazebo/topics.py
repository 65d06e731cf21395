"""The topics between Gazebo and our nodes, and the bridge file that joins them."""

from dataclasses import dataclass
from typing import Any

from minifleet.model.camera import Camera
from minifleet.model.values import Image, SpatialPose
from minifleet.sim.gazebo.chassis import Part, build
from minifleet.stack.foreign import JointAngles, Scan
from minifleet.stack.ports import Delivery, Topic
from minifleet.stack.scenario import Scenario


@dataclass(frozen=True, slots=True)
class JointTarget:
    stamp: float
    value: float  # rad/s for a wheel, or else rad


POSE = Topic("gazebo/pose", SpatialPose)
JOINTS = Topic("gazebo/joints", JointAngles)
PICTURE = Topic("gazebo/camera", Image)

_TYPES: dict[type, tuple[str, str]] = {
    SpatialPose: ("geometry_msgs/msg/PoseStamped", "gz.msgs.Pose"),
    JointAngles: ("sensor_msgs/msg/JointState", "gz.msgs.Model"),
    Image: ("sensor_msgs/msg/Image", "gz.msgs.Image"),
    Scan: ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan"),
    JointTarget: ("std_msgs/msg/Float64", "gz.msgs.Double"),
}


def target(part: str) -> Topic[JointTarget]:
    """Reliable, because the bridge listens to nothing less."""
    return Topic(f"gazebo/{part}", JointTarget, Delivery.RELIABLE)


def scan(part: str) -> Topic[Scan]:
    return Topic(f"gazebo/{part}", Scan)


def topic_of(part: Part) -> Topic[Any] | None:
    if part.joint and part.joint.control:
        return target(part.name)
    if part.sensor:
        return PICTURE if isinstance(part.sensor, Camera) else scan(part.name)
    return None


def in_gazebo(model: str, topic: Topic[Any]) -> str:
    """For the pose, this is also the name that Gazebo chooses itself."""
    return f"/model/{model}/{topic.name.removeprefix('gazebo/')}"


def bridge_entries(scenario: Scenario) -> list[dict[str, str]]:
    """The `config_file` of ros_gz_bridge."""
    rows = [("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    for member in scenario.members:
        own: list[Topic[Any]] = [POSE, JOINTS, *filter(None, map(topic_of, build(member.vehicle)))]
        for topic in own:
            names = topic.of(member.name).name, in_gazebo(member.name, topic)
            direction = "ROS_TO_GZ" if topic.type is JointTarget else "GZ_TO_ROS"
            rows.append((*names, *_TYPES[topic.type], direction))
    keys = "ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"
    return [dict(zip(keys, row, strict=True)) for row in rows]
