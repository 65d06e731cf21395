import time

import pytest

from minifleet.ros.host.fleet_time import Beat, FleetTime


@pytest.mark.parametrize("offset", [-500.0, 500.0])
def test_a_machine_whose_clock_differs_follows_the_least_late_beat(offset):
    clock = FleetTime(trusts_own_clock=False)
    for lateness in [3.0, 20.0, 0.0, 5.0] * 3:
        assert not clock.known
        clock.hear(Beat(time.time() + offset - lateness))
    assert clock.known
    assert clock.now() == pytest.approx(time.time() + offset, abs=1.0)


def test_a_few_late_beats_do_not_set_a_right_clock_back():
    clock = FleetTime()
    for _ in range(3):
        clock.hear(Beat(time.time() - 9))
    assert clock.now() == pytest.approx(time.time(), abs=1.0)
