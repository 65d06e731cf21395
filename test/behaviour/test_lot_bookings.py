import numpy as np
import pytest

from minifleet.behaviour.fleet.lot_bookings import LotLedger
from minifleet.model.footprint import rectangle
from minifleet.model.line_values import LotRequest
from minifleet.model.navigation import Traffic
from minifleet.world.loading import load_world

LOT = load_world("tape_lot").lot
ON_LINE, BEHIND, IN_AISLE, AWAY = (0.7, 0), (0.3, 0), (1.0, 0.6), (3.0, 2.0)
PARK = LotRequest(0.0, parks=True, aisle=True)


@pytest.fixture
def decide():
    ledger = LotLedger(LOT)

    def decide(now, requests, unseen=(), **places):
        outlines = np.array([rectangle((*at, 0), (0.2, 0.15)) for at in places.values()])
        traffic = Traffic(now, tuple(places), outlines, np.zeros((len(places), 2)))
        return ledger.decide(now, requests, traffic, {n: now for n in places if n not in unseen})

    return decide


def test_two_vehicles_never_get_the_same_bay_or_the_aisle_together(decide):
    bookings = decide(0, {"a": PARK, "b": PARK}, a=ON_LINE, b=BEHIND)
    assert bookings.holders == ("a", "b", "", "")
    assert bookings.aisle == "a"


def test_a_dead_vehicle_keeps_the_aisle_until_it_is_seen_elsewhere(decide):
    decide(0, {"a": PARK}, a=ON_LINE, b=BEHIND)
    assert decide(100, {"b": PARK}, a=IN_AISLE, b=ON_LINE).aisle == "a"
    assert decide(101, {"b": PARK}, a=AWAY, b=ON_LINE).aisle == "b"


def test_a_dead_vehicle_that_is_not_seen_keeps_all_it_had(decide):
    decide(0, {"a": PARK}, a=ON_LINE, b=BEHIND)
    bookings = decide(100, {"b": PARK}, unseen=["a"], a=ON_LINE, b=BEHIND)
    assert (bookings.aisle, bookings.holders[0]) == ("a", "a")


def test_the_aisle_is_not_given_while_something_stands_in_it(decide):
    bookings = decide(0, {"a": PARK}, a=ON_LINE, box=IN_AISLE)
    assert (bookings.aisle, bookings.in_aisle) == ("", ("box",))


def test_in_a_full_lot_the_one_that_leaves_goes_before_the_one_that_waits(decide):
    parked = {f"p{n}": spot.pose[:2] for n, spot in enumerate(LOT.spots)}
    requests = {"a": PARK, "p2": LotRequest(0.0, parks=False, aisle=True)}
    bookings = decide(0, requests, a=ON_LINE, **parked)
    assert (bookings.aisle, bookings.soon_free) == ("p2", ("bay_3",))
