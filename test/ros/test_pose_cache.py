import math

import numpy as np
import pytest

from minifleet.estimation.traffic import TrafficModel
from minifleet.model.kinematics import axles
from minifleet.ros.pose_cache import PoseCache
from minifleet.ros.room import describe_room
from minifleet.stack.scenario import Backend
from stage import yard


def test_the_speed_is_the_tractors_while_its_trailer_only_pivots():
    scenario = yard()
    geometry = scenario.member("truck").vehicle.geometry
    model, poses = TrafficModel({"truck": geometry}), {}
    pose_cache = PoseCache(describe_room(scenario, Backend.SIM))
    for stamp, heading in ((1.0, 0.0), (1.25, 0.1)):
        poses[stamp] = (2.0, 2.0, heading, 0.6, 0.8)
        model.see_vehicle("truck", stamp, poses[stamp])
        pose_cache.hear(model.snapshot(stamp))

    x, y, heading = axles(np.array(poses[1.25]), geometry.links)[0]
    # A point of a body that turns at 0.4 rad/s about (2, 2), along the tractor's heading.
    expected = 0.4 * ((x - 2) * math.sin(heading) - (y - 2) * math.cos(heading))
    assert expected > 0.1
    assert pose_cache.places["truck"].speed == pytest.approx(expected, rel=0.05)
