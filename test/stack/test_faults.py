import pytest

from benchmarks.parking import parking_scenario
from benchmarks.usual_work import rough
from minifleet.model.orders import Result
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack.topics import COMMAND
from stage import yard

AT_THE_BAYS = (4.4, 4.4, -1.75)
NODES = ["driver", "observer", "parking", "path_follower", "arbiter", "mocap_bridge"]


def struck(fault, *later):
    return yard({"do": "park_bay"}, {"at": 3, **fault}, *later, start=AT_THE_BAYS)


@pytest.mark.parametrize(
    "fault",
    [
        *({"fault": f"mocap_{kind}"} for kind in ("dropout", "frozen", "swapped", "late")),
        {"fault": "link_lost"},
        {"fault": "clock_jump"},
        *({"fault": "node_frozen", "node": node} for node in NODES),
    ],
    ids=lambda fault: "-".join(fault.values()),
)
def test_the_truck_is_told_to_stop_within_300_ms_and_the_order_fails_with_a_reason(fault):
    simulation = Simulation(struck(fault))
    board = simulation.node("/simulator").vehicles["truck"].board
    simulation.run_for(1)
    simulation.run_for(simulation.director.zero + 3 - simulation.now)
    assert board.command.speed < -0.05
    simulation.run_for(0.3)
    assert board.command.speed == 0
    record = simulation.finish()
    assert record.orders[0].outcome.result is Result.FAILED
    assert not record.orders[0].outcome.message.startswith("not done")
    assert len(record.failures) == 1


@pytest.mark.parametrize(
    "fault",
    [
        {"fault": "clock_jump", "for": 1},
        *({"fault": "node_killed", "node": node} for node in NODES),
    ],
    ids=lambda fault: fault.get("node", "clock"),
)
def test_after_a_restart_the_truck_waits_for_a_new_order_and_then_parks(fault):
    record = simulate(struck(fault, {"at": 12, "do": "park_bay"}))
    assert [order.outcome.result for order in record.orders] == [Result.FAILED, Result.SUCCEEDED]
    track = record.tracks["truck"]
    assert not track.speeds[(track.times > 6.5) & (track.times < 12)].any()


@pytest.mark.parametrize("kind", ["mocap_ghost", "sensor_stuck", "sensor_nan", "battery_low"])
def test_the_truck_parks_in_spite_of_a_fault_that_it_can_do_without(kind):
    assert not simulate(struck({"fault": kind})).failures


@pytest.mark.parametrize(("at", "limit"), [(3, 0.8), (0, 3.5)], ids=["rolling", "standing"])
def test_the_truck_stops_pushing_against_a_blocked_wheel_and_says_so(at, limit):
    simulation, pushes = Simulation(struck({"fault": "wheel_blocked", "at": at})), []
    simulation.on(COMMAND.of("truck"), lambda c: c.speed and pushes.append(c.stamp))
    (failure,) = simulation.finish().failures
    assert 0 < pushes[-1] - simulation.director.zero - at < limit
    assert failure.endswith("the wheels are blocked")


@pytest.mark.parametrize("seed", [20_051, 20_073])
def test_poses_three_times_as_noisy_as_filed_are_not_taken_for_blocked_wheels(seed):
    simulation = Simulation(rough(parking_scenario("park_parallel", seed)), seed)
    simulation.run_for(6)
    assert simulation.node("/truck/arbiter").core.order.do == "park_parallel"


@pytest.mark.parametrize("seed", [449, 3])
@pytest.mark.parametrize("how", ["sticks", "slips"])
def test_an_angle_sensor_that_fails_does_not_outvote_noisy_motion_capture(how, seed):
    stuck = [{"at": 3, "fault": "sensor_stuck"}] * (how == "sticks")
    simulation = Simulation(rough(yard({"do": "park_bay"}, *stuck, start=(4.3, 4.3, -1.9))), seed)
    simulation.run_for(4)
    truck = simulation.node("/simulator").vehicles["truck"]
    while how == "slips" and simulation.now < 12:  # it follows only a tenth of the hitches' motion
        before = truck.plant.pose[3:].copy()
        simulation.step()
        for hitch, turned in enumerate(truck.plant.pose[3:] - before, 1):
            truck.board.sensors.angle_offsets[hitch] -= 0.9 * turned
    assert simulation.finish().failures == []


def test_the_truck_plans_with_room_for_links_that_are_a_little_off():
    simulation = Simulation(yard({"do": "park_bay"}))
    geometry = simulation.scenario.members[0].vehicle.geometry
    least = simulation.node("/truck/lattice_planner").settings.min_clearance * geometry.width
    assert least == pytest.approx(0.06 * 0.18 + 0.025 * (0.036 + 0.14 + 0.345))


def test_an_order_that_waits_is_given_only_after_success():
    unpark = {"do": "unpark", "wait": True}
    assert not simulate(yard({"do": "park_bay"}, unpark, start=AT_THE_BAYS)).failures
    record = simulate(struck({"fault": "wheel_blocked"}, unpark))
    assert record.orders[1].outcome.result is Result.REFUSED


def test_a_short_fault_does_not_end_a_long_one_of_its_kind():
    short = {"at": 3.5, "fault": "link_lost", "for": 0.1}
    simulation = Simulation(struck({"fault": "link_lost", "for": 3}, short))
    simulation.run_for(5.5)
    assert simulation.node("/simulator").vehicles["truck"].plant.speed == 0
