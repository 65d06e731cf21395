"""Topics that other people's nodes publish."""

import re
from typing import Annotated

from pydantic import AfterValidator

SILENCE = 0.5  # s


def _topic_name(name: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise ValueError("a topic's name is like /camera/image_raw")
    return name


TopicName = Annotated[str, AfterValidator(_topic_name)]


def stream_problem(now: float, latest_stamp: float | None, topic: str) -> str:
    if latest_stamp is None:
        return f"nothing arrives on {topic}; start its publisher, with this ROS_DOMAIN_ID"
    if abs(now - latest_stamp) > SILENCE:
        return f"nothing on {topic} is stamped near now; its publisher stopped, or its clock is off"
    return ""
