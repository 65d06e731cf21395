"""Topics of other people's nodes, and the values that travel on them."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator

from minifleet.estimation.transform_tree import Transform
from minifleet.model.lens import Lens
from minifleet.stack import topics
from minifleet.stack.ports import Delivery, Topic, Value
from minifleet.stack.scenario import Scenario

SILENCE = 0.5  # s


def _topic_name(name: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise ValueError("a topic's name is like /camera/image_raw")
    return name


TopicName = Annotated[str, AfterValidator(_topic_name)]


def foreign(name: str, value_type: type[Value]) -> Topic[Value]:
    return Topic(name, value_type, Delivery.FOREIGN)


def reserved_topics(scenario: Scenario) -> set[str]:
    """Those on which a command to a robot would come back to one of our nodes."""
    shared = [topic for topic in vars(topics).values() if isinstance(topic, Topic)]
    return {topic.of(member.name).name for topic in shared for member in scenario.members}


def stream_problem(now: float, latest_stamp: float | None, topic: str) -> str:
    if latest_stamp is None:
        return f"nothing arrives on {topic}; start its publisher, with this ROS_DOMAIN_ID"
    if abs(now - latest_stamp) > SILENCE:
        return f"nothing on {topic} is stamped near now; its publisher stopped, or its clock is off"
    return ""


@dataclass(frozen=True, slots=True)
class Transforms:
    stamp: float
    transforms: tuple[Transform, ...]


@dataclass(frozen=True, slots=True)
class JointAngles:
    stamp: float
    names: tuple[str, ...]
    positions: tuple[float, ...]
    velocities: tuple[float, ...] = ()

    def position(self, part: str) -> float:
        return self.positions[self.names.index(f"{part}_joint")]

    def velocity(self, part: str) -> float:
        return self.velocities[self.names.index(f"{part}_joint")]


@dataclass(frozen=True, slots=True)
class Scan:
    stamp: float
    ranges: tuple[float, ...]
    first_angle: float = 0.0
    angle_step: float = 0.0
    limits: tuple[float, float] = (0.0, 0.0)  # m; a range outside them is no return


@dataclass(frozen=True, slots=True)
class Distance:
    stamp: float
    metres: float  # infinite where nothing is in range


@dataclass(frozen=True, slots=True)
class Voltage:
    stamp: float
    volts: float


@dataclass(frozen=True, slots=True)
class CameraInfo:
    stamp: float
    lens: Lens


@dataclass(frozen=True, slots=True)
class StampedVelocity:
    stamp: float
    speed: float
    turn_rate: float


@dataclass(frozen=True, slots=True)
class AckermannDrive:
    stamp: float
    speed: float
    steer: float
