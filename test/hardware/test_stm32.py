"""The driver on a pty, whose other end the test works as the board's firmware would."""

import math
import operator
import os
import struct
from contextlib import closing
from functools import reduce

import pytest

from hardware.equipment import ACKERMANN, until, usb_port, vehicle
from minifleet.errors import BadInput
from minifleet.hardware.serial_link import SerialLink
from minifleet.hardware.stm32_board import Stm32Board, Stm32Settings
from minifleet.model.values import DriveCommand, Lights
from minifleet.model.vehicle import load_vehicle

RANGES = [{"name": name, "pose": [0, 0, 0]} for name in ("ir_rear", "us_front", "ir_side_front")]
CAR = vehicle(ACKERMANN, motors={"speed_steps": [-0.2, 0, 0.3, 0.6]}, sensors={"ranges": RANGES})
STAND = b"4:\x01\x5a\x01\x5a,"


def report(distance, front=44):
    data = struct.pack(">6BIB", front, 90, 28, 10, 255, 30, distance, 60)
    return b"12:" + data + bytes([reduce(operator.xor, data)]) + b","


@pytest.fixture
def board():
    with closing(Stm32Board(CAR, Stm32Settings())) as board:
        yield board


@pytest.fixture
def device(board, make_pty, usb_ports):
    device, path = make_pty()
    usb_ports[:] = [usb_port("/nowhere", "2341:0043", "1"), usb_port(path, "0483:5740", "400")]
    board.receive(0.0)
    return device


def hear(board, device, now, data):
    device.write(data)
    return until(lambda: board.receive(now))


def told(board, device, now, command):
    board.send(now, command)
    return until(lambda: device.read(64))


def test_the_board_is_woken_with_stops_and_then_gets_speed_steps_steering_and_lights(board, device):
    assert told(board, device, 0.0, DriveCommand(0.0, speed=0.6)) == STAND
    hear(board, device, 0.1, report(0))
    overtake = DriveCommand(0.1, 0.55, 0.25, lights=Lights.LEFT | Lights.GREEN)
    assert told(board, device, 0.1, overtake) == b"4:\x03\x4b\x04\x4c,"
    back = DriveCommand(0.1, -0.15, -0.5, lights=Lights.REVERSE)
    assert told(board, device, 0.1, back) == b"4:\x00\x78\x02\x7a,"


def test_readings_are_in_metres_and_the_newest_of_a_damaged_backlog_counts(board, device):
    hear(board, device, 0.1, report(100))
    backlog = report(101, 50) + report(102)[:9] + report(103, 44) + report(104)[:5]
    readings = hear(board, device, 0.3, backlog)
    assert readings.travel == pytest.approx((0.03,))
    assert readings.ranges == pytest.approx((math.nan, 0.44, math.inf), nan_ok=True)
    assert hear(board, device, 0.35, report(104)[5:]).travel == pytest.approx((0.04,))


def test_an_ultrasonic_sensor_that_hears_no_echo_sees_a_clear_way(board, device):
    assert hear(board, device, 0.1, report(0, front=0)).ranges[1] == math.inf


@pytest.mark.parametrize("speed", [-0.5, -0.05, 0.0, 0.05, 0.14, 0.44, 0.46])
def test_the_board_gets_the_speed_step_that_the_simulator_drives(board, device, speed):
    hear(board, device, 0.1, report(0))
    step = told(board, device, 0.1, DriveCommand(0.1, speed))[2]
    assert CAR.motors.speed_steps[step] == CAR.motors.nearest_step(speed)


def test_a_nucleo_is_found_without_a_setting(board, make_pty, usb_ports):
    device, path = make_pty()
    usb_ports[:] = [usb_port(path, "0483:374b", "066F")]
    board.receive(0.0)
    assert told(board, device, 0.0, None) == STAND


def test_travel_runs_on_through_a_wrap_and_a_reset_which_voids_older_commands(board, device):
    hear(board, device, 0.1, report(2**32 - 2))
    assert hear(board, device, 0.2, report(30)).travel == pytest.approx((0.32,))
    assert hear(board, device, 0.3, report(0)).travel == pytest.approx((0.32,))
    assert told(board, device, 0.3, DriveCommand(0.25, speed=0.3)) == STAND
    assert told(board, device, 0.4, DriveCommand(0.35, speed=0.3))[2] == 2


def test_it_follows_its_own_board_to_another_name(board, device, make_pty, usb_ports):
    hear(board, device, 0.1, report(0))
    device.close()
    assert board.receive(0.2) is None
    assert "unplugged" in board.problem(0.2)
    (_, strangers), (again, path) = make_pty(), make_pty()
    usb_ports[:] = [usb_port(strangers, "0483:5740", "999"), usb_port(path, "0483:5740", "400")]
    board.receive(0.3)
    hear(board, again, 0.4, report(0))
    assert told(board, again, 0.4, DriveCommand(0.15, speed=0.3)) == STAND


def test_a_board_that_reads_nothing_does_not_block_the_driver(board, device):
    for _ in range(20_000):
        board.send(0.0, None)
    assert "does not answer" in board.problem(0.0)


def test_each_way_of_not_opening_a_port_says_what_to_do(make_pty, tmp_path, usb_ports):
    def problem(port):
        with closing(SerialLink(str(port), 9600)) as link:
            link.read(0.0)
            return link.problem

    (_, first), (_, second) = make_pty(), make_pty()
    usb_ports[:] = [usb_port(first, "0483:5740", "A"), usb_port(second, "0483:5740", "B")]
    assert "several ports: 0483:5740:a, 0483:5740:b" in problem("0483:5740")
    assert problem("0483:5740:B") == ""
    assert "plug the board in" in problem(tmp_path / "ttyACM*")
    (tmp_path / "text").touch()
    assert "as a serial port" in problem(tmp_path / "text")
    with closing(SerialLink(first, 9600)) as holder:
        holder.read(0.0)
        assert "in use" in problem(first)
    if os.geteuid():  # root may open anything
        (tmp_path / "text").chmod(0)
        assert "dialout" in problem(tmp_path / "text")


def test_a_vehicle_without_the_four_speed_steps_is_refused():
    with pytest.raises(BadInput, match="speed_steps"):
        Stm32Board(vehicle(ACKERMANN), Stm32Settings())


def test_an_encoder_that_is_said_to_tell_direction_is_refused():
    car = load_vehicle("lane_car").changed({"sensors": {"encoder": {"signed": True}}})
    with pytest.raises(BadInput, match="signed: false"):
        Stm32Board(car, Stm32Settings())
