"""Loose boxes that appear, move and vanish."""

import math
from itertools import pairwise

from minifleet.model.kinematics import compose
from minifleet.stack.scenario import Prop


def prop_pose(prop: Prop, time: float) -> tuple[float, float, float] | None:
    """Where the prop is at this time of the scenario, if it is there at all."""
    if not prop.at <= time < prop.at + (prop.lasts or math.inf):
        return None
    left = prop.speed * (time - prop.at)
    if not prop.path:
        return compose(prop.pose, (left, 0.0, 0.0))
    pose = prop.pose
    for (x1, y1), (x2, y2) in pairwise([prop.pose[:2], *prop.path]):
        if (length := math.hypot(x2 - x1, y2 - y1)) == 0:
            continue
        pose = compose((x1, y1, math.atan2(y2 - y1, x2 - x1)), (min(left, length), 0.0, 0.0))
        if (left := left - length) <= 0:
            break
    return pose
