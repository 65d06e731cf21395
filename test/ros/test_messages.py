import dataclasses

import numpy as np
import pytest

from minifleet.model.orders import Order
from minifleet.model.values import Image, SpatialPose
from minifleet.ros.messages import codec
from minifleet.sim.simulation import Simulation
from stage import yard


def same(first, second):
    if dataclasses.is_dataclass(first):
        return all(
            same(getattr(first, f.name), getattr(second, f.name)) for f in dataclasses.fields(first)
        )
    if isinstance(first, tuple):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, float | np.ndarray):
        return np.shape(first) == np.shape(second) and np.allclose(first, second, 0, 1e-8, True)
    return first == second


@pytest.mark.usefixtures("ros")
def test_every_value_of_a_run_survives_ros_serialisation():
    from rclpy.serialization import deserialize_message, serialize_message

    from minifleet.ros.wire import make

    simulation, last = (
        Simulation(
            yard({"do": "park_bay"}, {"at": 1, "fault": "obstacle"}, {"at": 3, "do": "stop"})
        ),
        {},
    )
    simulation.listen(lambda topic, value: last.update({topic.name: value}))
    simulation.finish()
    pixels = np.arange(24, dtype=np.uint8).reshape(2, 4, 3)
    values = [
        *last.values(),
        Order(0.5, "a", "wave", speed=1.0, own=(("times", 3), ("hands", ("left", "right")))),
        Image(1.5, pixels),
        Image(2.5, pixels[..., 0]),
        SpatialPose(3.5, (1.0, 2.0, 3.0), (0.0, 0.6, 0.0, 0.8)),
    ]
    assert len(values) > 20
    for value in values:
        message = codec(type(value)).encode(value, make)
        again = deserialize_message(serialize_message(message), type(message))
        assert same(value, codec(type(value)).decode(again)), type(value)
