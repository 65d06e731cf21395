import math

import pytest

from minifleet.errors import BadInput
from minifleet.estimation.mocap_gating import VehicleTracker
from minifleet.model.values import RigidBody
from minifleet.model.vehicle import load_vehicle

# The truck's axles, tractor first, standing straight with its rearmost axle at the origin.
STRAIGHT = {"truck": (0.521, 0, 0), "truck_1": (0.345, 0, 0), "truck_2": (0, 0, 0)}
ALONE = {"geometry": {"trailers": []}}


class Room:
    """Shows the tracker bodies at 100 Hz, with a trace of noise."""

    def __init__(self, changes=None):
        self.tracker = VehicleTracker("truck", load_vehicle("lego_truck").changed(changes or {}))
        self.frames = 0

    def show(self, poses, seconds=0.01, noise=1e-6):
        """The pose that each frame gave, or None."""
        sightings = []
        for _ in range(round(seconds * 100)):
            self.frames += 1
            shake = noise * (self.frames % 7)
            seen = {key: RigidBody(str(key), x + shake, y, h) for key, (x, y, h) in poses.items()}
            sightings.append(self.tracker.update(self.frames / 100, seen))
        return [sighting and sighting.pose for sighting in sightings]


def test_bodies_are_found_by_name_or_id_and_their_offsets_are_taken_out():
    bodies = [
        {"name": "Cab", "offset": [0.1, 0, 0]},
        {"id": 7},
        {"id": 9, "offset": [0.2, 0.05, 1]},
    ]
    room = Room({"sensors": {"mocap": {"bodies": bodies}}})
    # Facing +y from (1, 2), with the tractor turned a further 0.3 rad about its hitch.
    up, hitch_y = math.pi / 2, 2 + 0.345 + 0.14
    cab = (1 - 0.136 * math.sin(0.3), hitch_y + 0.136 * math.cos(0.3), up + 0.3)
    (pose,) = room.show({"Cab": cab, 7: (1, 2.345, up), 9: (0.95, 2.2, up + 1)})
    assert pose == pytest.approx((1, 2, up, 0.3, 0), abs=1e-5)


def test_a_lost_body_gives_no_hitch_angle_and_a_lost_rearmost_one_no_pose():
    room = Room()
    (pose,) = room.show({"truck_1": STRAIGHT["truck_1"], "truck_2": STRAIGHT["truck_2"]})
    assert pose == pytest.approx((0, 0, 0, math.nan, 0), abs=1e-5, nan_ok=True)
    assert room.show(STRAIGHT | {"truck_2": (math.nan, 0, 0)}) == [None]


def test_a_frozen_body_is_never_published_twice():
    first, *rest = Room().show(STRAIGHT, 3, noise=0)
    assert first
    assert not any(rest)


def test_bodies_swapped_within_a_vehicle_are_rejected_from_the_first_frame():
    room = Room()
    assert not any(room.show(dict(zip(STRAIGHT, reversed(STRAIGHT.values()), strict=True)), 3))
    assert "swapped" in room.tracker.doubt


@pytest.mark.parametrize("wrong", [(0.3, 0, 0), (0, 0, math.pi)], ids=["other's", "flipped"])
def test_a_body_that_jumps_is_rejected_for_as_long_as_it_stays_away(wrong):
    room = Room(ALONE)
    room.show({"truck": (0, 0, 0)}, 2)
    assert not any(room.show({"truck": wrong}, 10))
    assert "cover the markers" in room.tracker.doubt
    assert all(room.show({"truck": (0.01, 0, 0)}, 0.1))
    assert room.tracker.doubt == ""


def test_a_vehicle_may_be_carried_in_view_or_hidden():
    room = Room(ALONE)
    assert all(room.show({"truck": (0.02 * step, 0, 0)})[0] for step in range(200))  # at 2 m/s
    room.show({}, 1.1)
    assert all(room.show({"truck": (-3, 1, 2)}))


def test_a_ghost_in_the_first_frame_does_not_lock_the_real_body_out():
    room = Room(ALONE)
    room.show({"truck": (5, 5, 0)})
    assert room.show({"truck": (0, 0, 0)}, 0.05)[-1] == pytest.approx((0, 0, 0), abs=1e-5)


def test_a_vehicle_whose_rearmost_part_has_no_body_is_refused():
    with pytest.raises(BadInput, match="rearmost"):
        Room({"sensors": {"mocap": {"bodies": [{}, {}, None]}}})
