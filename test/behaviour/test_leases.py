from minifleet.behaviour.fleet.leases import LeaseManager


def holders_after(manager, now, **wanted):
    for holder, cells in wanted.items():
        manager.ask(now, holder, "area", cells)
    manager.expire(now)
    manager.grant()
    return [lease.holder for lease in manager.granted]


def test_a_newcomer_does_not_pass_one_that_waits_for_the_same_floor():
    manager = LeaseManager(lambda a, b: bool(a & b))
    assert holders_after(manager, 0, a={1}, b={1, 2}, c={2}, d={3}) == ["a", "d"]
    assert holders_after(manager, 1, c={2}, b={1, 2}) == ["b"]
    assert holders_after(manager, 2, b={1}, c={2}) == ["b", "c"]


def test_one_that_stops_asking_loses_its_place_in_the_queue():
    manager = LeaseManager(lambda a, b: bool(a & b))
    holders_after(manager, 0, a={1}, b={1}, c={1})
    holders_after(manager, 1, a={1}, c={1})
    assert holders_after(manager, 2, b={1}, c={1}) == ["c"]
