import math

import numpy as np
import pytest

from minifleet.estimation.traffic import TrafficModel
from minifleet.model.kinematics import axles
from minifleet.stack import topics
from minifleet.stack.scenario import Backend
from stage import wait_until, yard


@pytest.mark.usefixtures("ros")
def test_the_speed_is_the_tractors_while_its_trailer_only_pivots():
    from minifleet.ros import wire
    from minifleet.ros.pose_cache import PoseCache
    from minifleet.ros.room import describe_room
    from minifleet.ros.session import Session
    from minifleet.ros.subscriptions import polled_node

    scenario = yard()
    geometry = scenario.member("truck").vehicle.geometry
    model, poses = TrafficModel({"truck": geometry}), {}
    with Session() as session:
        node = polled_node(session, "onlooker")
        pose_cache = PoseCache(node, describe_room(scenario, Backend.SIM))
        traffic = wire.Publisher(node, topics.TRAFFIC)

        def has_heard(stamp):
            traffic.send(model.snapshot(stamp))
            pose_cache.update()
            return (place := pose_cache.places.get("truck")) and place.stamp == stamp

        for stamp, heading in ((1.0, 0.0), (1.25, 0.1)):
            poses[stamp] = (2.0, 2.0, heading, 0.6, 0.8)
            model.see_vehicle("truck", stamp, poses[stamp])
            wait_until(lambda stamp=stamp: has_heard(stamp))
        node.destroy_node()

    x, y, heading = axles(np.array(poses[1.25]), geometry.links)[0]
    # A point of a body that turns at 0.4 rad/s about (2, 2), along the tractor's heading.
    expected = 0.4 * ((x - 2) * math.sin(heading) - (y - 2) * math.cos(heading))
    assert expected > 0.1
    assert pose_cache.places["truck"].speed == pytest.approx(expected, rel=0.05)
