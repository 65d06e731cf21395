import numpy as np
import pytest

from benchmarks.road_runs import Drive, box
from benchmarks.roads import blocked
from minifleet.behaviour.road.roadside import standing_at
from minifleet.model.footprint import footprint, footprints
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.simulation import simulate
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.stack.topics import STATUS
from minifleet.world.loading import load_world
from minifleet.world.roads import Road

RING = load_world("ring_road")
ROAD = RING.roads[0]
STRAIGHT = Road(points=((0, 0), (8, 0)))
CAR, SEMI = load_vehicle("race_car"), load_vehicle("semi_trailer")


@pytest.mark.parametrize("vehicle", [CAR, SEMI], ids=lambda vehicle: vehicle.name)
def test_a_lap_keeps_every_body_in_the_lane_without_a_stop(vehicle):
    drive = Drive(vehicle, ROAD, 0)
    drive.give("follow_lane", laps=1)
    assert drive.until(lambda: drive.outcome, 60) and not drive.outcome.failed
    track = drive.track
    lefts = ROAD.course.locate(footprints(vehicle.geometry, track.poses[::5]).reshape(-1, 2))[1]
    assert lefts.min() > -0.39 and lefts.max() < -0.01
    assert drive.station == pytest.approx(ROAD.course.length, abs=0.4)
    assert track.speeds[(track.times > 2) & (track.times < track.times[-1] - 1)].min() > 0.3


@pytest.mark.parametrize("name", ["race_car", "semi_trailer"])
def test_it_drives_round_a_box_that_appears(name):
    run = blocked((name, 0))
    assert run.passed and not run.contacts


def test_a_way_past_that_is_too_tight_to_drive_does_not_hold_it_for_ever():
    run = blocked(("race_car", 43))
    assert run.drove_on and not run.contacts


@pytest.mark.parametrize("vehicle", [CAR, SEMI], ids=lambda vehicle: vehicle.name)
def test_at_a_wall_it_backs_up_looks_for_a_way_parks_and_later_drives_on(vehicle):
    drive = Drive(vehicle, STRAIGHT, 1, 1.0, [box(STRAIGHT, "wall", 4.0, 0.2, (0.1, 0.8))])
    said = {}
    drive.simulation.on(STATUS.of("car"), lambda status: said.setdefault(status.text.split(" ")[0]))
    drive.give("follow_lane")
    assert drive.until(lambda: "parked" in said, 60)
    assert [word for word in said if word in ("backing", "looking", "parking,")] == [
        "backing",
        "looking",
        "parking,",
    ]
    corners = footprint(vehicle.geometry, drive.plant.pose)
    assert corners[..., 1].max() < -0.41 and corners[..., 0].max() < 3.95
    drive.simulation.node("/simulator").props.clear()
    assert drive.until(lambda: drive.outcome, 40) and "end of the road" in drive.outcome.message
    assert drive.track.contacts == 0 and drive.station > 7


def test_without_a_shoulder_it_waits_in_its_lane():
    road = STRAIGHT.model_copy(update={"shoulder": 0.0})
    drive = Drive(CAR, road, 2, 1.0, [box(road, "wall", 3.0, 0.2, (0.1, 0.8), lasts=15.0)])
    drive.give("follow_lane")
    assert drive.until(lambda: "nowhere to park" in drive.status.text, 15)
    assert drive.until(lambda: drive.station > 4, 15) and drive.track.contacts == 0


def test_it_does_not_swerve_into_oncoming_traffic():
    oncoming = box(STRAIGHT, "oncoming", 4.5, 0.4, (0.3, 0.2))
    oncoming = oncoming.model_copy(update={"speed": 0.5, "path": ((-1.0, 0.2),)})
    drive = Drive(CAR, STRAIGHT, 3, 0.5, [box(STRAIGHT, "box", 3.0, 0.0, (0.3, 0.3)), oncoming])
    drive.give("follow_lane")
    assert drive.until(lambda: drive.station > 5, 40) and drive.track.contacts == 0


def test_the_car_follows_the_semi_trailer_and_passes_it_once_it_has_stopped():
    members = Member("car", CAR, ROAD.lane_pose(0.0)), Member("truck", SEMI, ROAD.lane_pose(1.0))
    events = [Event(at=0, vehicle=member.name, do="follow_lane") for member in members]
    events.append(Event(at=4, vehicle="truck", do="stop"))
    record = simulate(Scenario(RING, members, tuple(events), 25.0))
    car, truck = (ROAD.course.locate(t.poses)[0].max() for t in record.tracks.values())
    assert record.failures == [] and car > truck + 1


def test_from_off_the_road_it_first_joins_the_lane():
    member = Member("car", CAR, (4.0, 1.5, -2.0))
    record = simulate(
        Scenario(RING, (member,), (Event(at=0, vehicle="car", do="follow_lane"),), 15)
    )
    track = record.tracks["car"]
    assert record.failures == [] and track.speeds[-1] > 0.5
    assert ROAD.course.locate(track.poses[-1])[1][0] == pytest.approx(-0.2, abs=0.03)


@pytest.mark.parametrize("name", ["race_car", "semi_trailer", "lego_truck"])
def test_park_somewhere_ends_on_the_shoulder(name):
    drive = Drive(vehicle := load_vehicle(name), STRAIGHT, 4, 1.0)
    assert drive.carry_out("park_somewhere", 90), drive.outcome
    lefts = footprint(vehicle.geometry, drive.plant.pose)[..., 1]
    assert lefts.min() > -0.71 and lefts.max() < -0.41


def test_park_here_parks_or_says_why_not():
    drive = Drive(CAR, STRAIGHT, 5, 1.0, [box(STRAIGHT, "box", 3.0, -0.36, (0.3, 0.2))])
    drive.give("park_here", pose=standing_at(STRAIGHT, CAR.geometry, 3.0, -0.36))
    assert drive.until(lambda: drive.outcome, 5) and "taken" in drive.outcome.message
    drive.give("park_here", pose=(2.0, -0.56, 0.0))
    assert drive.until(lambda: drive.outcome, 30) and not drive.outcome.failed
    assert np.array(drive.plant.pose) == pytest.approx((2.0, -0.56, 0.0), abs=0.05)


def test_an_open_road_has_no_laps():
    drive = Drive(CAR, STRAIGHT, 0, 6.0)
    drive.give("follow_lane", laps=5)
    assert drive.until(lambda: drive.outcome, 5) and drive.outcome.result == "refused"
    assert "no laps" in drive.outcome.message and not drive.track.speeds.any()


@pytest.mark.parametrize("start", [1.6, 4.85])
def test_the_end_of_an_open_road_is_reported_only_when_the_nose_is_there(start):
    drive = Drive(CAR, STRAIGHT, 0, start)
    assert drive.carry_out("follow_lane", 15)
    assert drive.station + CAR.geometry.body.front == pytest.approx(8.0, abs=0.1)


def test_the_road_drivers_own_settings_judge_its_manoeuvres():
    strict = {"road_driver": {"tolerance": 1e-5, "max_replans": 0}}
    member = Member("car", CAR.changed({"components": strict}), (4.0, 1.5, -2.0))
    order = Event(at=0, vehicle="car", do="follow_lane")
    (failure,) = simulate(Scenario(RING, (member,), (order,), 20)).failures
    assert "cannot get onto the road: gave up after 1 tries" in failure
