import math

import numpy as np
import pytest

from benchmarks import identification as trials
from minifleet.identification.findings import identify
from minifleet.identification.motion_log import motion_log
from minifleet.model.values import DriveCommand, Sighting
from minifleet.model.vehicle import load_vehicle
from minifleet.recording.identifying import from_files
from minifleet.recording.importing import Spelling, read_files
from minifleet.sim.chance import Chance
from minifleet.sim.plant import Plant
from minifleet.sim.simulation import simulate
from minifleet.stack.scenario import Conditions, Event, Member, Scenario, load_scenario
from stage import minifleet, yard


def test_a_truck_whose_file_is_wrong_by_15_percent_comes_back_within_2():
    truck = trials.truck(seed=1)
    assert max(truck.lengths) < 0.02
    assert truck.bias < 0.003
    assert truck.file.geometry.trailers[1].length == pytest.approx(0.345, rel=0.025)
    assert 0 < truck.file.uncertainty["geometry.trailers.1.length"] < 0.003


def test_each_of_the_racers_motors_gets_its_curve():
    top_speed, dead_band = trials.racer(seed=2)
    assert top_speed < 0.02
    assert dead_band < 0.005


def test_a_straight_drive_at_one_speed_determines_no_length_and_no_dead_band():
    truck, noise = load_vehicle("lego_truck"), np.random.default_rng(0)
    commands = [DriveCommand(time, 0.2) for time in np.arange(0, 20, 0.1)]
    sightings = [
        Sighting(
            time, tuple(noise.normal((0.2 * time, 0, 0, 0, 0), (1e-3, 1e-3, 3e-3, 5e-3, 5e-3)))
        )
        for time in np.arange(2, 20, 0.02)
    ]
    result = identify(truck, motion_log(truck, commands, [], sightings))
    skews = [f"sensors.mocap.bodies.{body}.offset.2" for body in range(3)]
    assert set(result.determined) <= {"steering.bias", *skews}
    assert result.applied_to(truck.source.data, truck)["geometry"] == truck.source.data["geometry"]


def test_the_test_drive_breaks_off_before_a_wall():
    truck = load_vehicle("lego_truck").changed({"components": {"trial_driver": {}}})
    member, order = (
        Member("truck", truck, (6.9, 3.0, 0.0)),
        Event(at=0, vehicle="truck", do="trial"),
    )
    record = simulate(Scenario(yard().world, (member,), (order,)))
    assert "braking for a wall" in record.orders[0].outcome.message
    assert record.tracks["truck"].contacts == 0


@pytest.mark.parametrize("seed", [21_034, 21_053])
def test_a_stray_echo_does_not_break_the_test_drive_off(seed, capsys):
    car = load_vehicle("lane_car").changed({"sensors": {"mocap": {}}})
    trials.drive_and_identify(Member("car", car, (2.7, 2.0, 0.0)), seed, Conditions.ROUGH)
    assert "the test drive of seed" not in capsys.readouterr().err


def test_the_command_drives_a_rover_and_writes_a_file_that_loads(tmp_path):
    done = minifleet("identify", "identify_rover", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    member = load_scenario("identify_rover").members[0]
    motors = Plant(member.really, member.start, Chance(0, "rover", "plant")).motors
    rover = load_vehicle(tmp_path / "sonar_rover_identified.yaml")
    assert rover.motors.lag == pytest.approx(np.mean([m.lag for m in motors]), rel=0.05)
    speeds = [rover.top_speed * trim for trim in rover.motors.trim]
    assert speeds == pytest.approx([motor.top_speed for motor in motors], rel=0.02)
    assert "not determined" in next(
        line for line in done.stdout.split("\n") if "track_width" in line
    )
    assert list(rover.components) == ["range_observer", "rover"]
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def identified(path):
    return from_files(read_files([path], None, None, Spelling()), path).identified()


def test_freds_own_reports_give_friction_gain_and_dead_band(tmp_path):
    mass, friction, top_speed, dead_band = 0.731, 4.8, 66.0, 60
    noise, lines = np.random.default_rng(0), []
    distance, speed, rolled, counted = 150.0, 0.0, 0.0, 0
    for pwm in 6 * [p for level in (255, 110) for p in (-level, 0, level, 0) for _ in range(8)]:
        ticks = math.floor(rolled / 1.021)
        measures = f"{noise.normal(distance, 0.3):.4f},{10 * (ticks - counted)}"
        lines += ["BDT 1.0 DATA", f"Input:{pwm}", f"Measures:{measures}", "State:0,0", "Status:4"]
        counted = ticks
        target = math.copysign(max(abs(pwm) - dead_band, 0) / (255 - dead_band), pwm) * top_speed
        for _ in range(100):
            speed += friction / mass * (target - speed) * 0.001
            distance, rolled = distance + speed * 0.001, rolled + abs(speed) * 0.001
    (tmp_path / "fred.txt").write_text("\r\n".join(lines) + "\r\n")
    found = identified(tmp_path / "fred.txt").determined
    assert mass / found["motors.lag"].value == pytest.approx(friction, rel=0.05)
    assert found["motors.top_speed"].value == pytest.approx(0.66, rel=0.02)
    assert found["motors.dead_band"].value == pytest.approx(60 / 255, abs=0.01)


def test_the_stop_time_method_gives_the_published_friction(tmp_path):
    lines = []
    for stop_time in (600, 630):
        lines.append("BDT 1.0 PARAMS")
        for time in (*range(100, 2600, 100), 2000 + stop_time):
            speed = 71.471 * (min(time / 500, 1) if time <= 2000 else 0.1)
            lines += ["Status:2", f"Current_Time:{time}", "Distance_US:50", f"Speed_OPT:{speed}"]
        lines.append(f"Stop_Time:{stop_time}")
    (tmp_path / "fred.txt").write_text("\r\n".join(lines) + "\r\n")
    found = identified(tmp_path / "fred.txt").determined
    friction = 0.731 / found["motors.lag"].value
    assert friction == pytest.approx(5.9431, abs=1e-4)
    assert 100 * found["motors.top_speed"].value * friction / 6.0 == pytest.approx(
        70.7931, abs=1e-3
    )
    assert "motors.dead_band" not in found
