"""The real driver against the real sketch, compiled for the Uno and run in simavr."""

import math
import struct
import time
from binascii import crc_hqx
from contextlib import closing

import pytest

from hardware.equipment import DIFFERENTIAL, drive, line_sensors, times, until, usb_port, vehicle
from minifleet.hardware import arduino
from minifleet.hardware.arduino_board import ArduinoBoard, ArduinoSettings
from minifleet.hardware.serial_link import SerialLink
from minifleet.sim.rigs.uno import Uno

ROVER = vehicle(
    DIFFERENTIAL,
    motors={"top_speed": 0.5, "dead_band": 0},
    sensors={
        "line": line_sensors(2),
        "ranges": [{"name": "front", "pose": [0.1, 0, 0]}],
        "encoder": {"tick": 0.01, "signed": False},
    },
)


def connect(port, **more):
    return closing(ArduinoBoard(ROVER, ArduinoSettings(port=port, battery_divider=2, **more)))


def test_the_driver_sets_the_motor_outputs(switch_on):
    uno = switch_on(Uno)
    with connect(uno.port) as board:
        drive(board, lambda _: uno.motors == (102, 102), speed=0.2)
        drive(board, lambda _: uno.motors == (-51, 51), turn_rate=0.1 / 0.06)
        drive(board, lambda _: uno.motors == (-255, -255), speed=-3)
        drive(board, lambda _: uno.motors == (0, 0))


def test_the_driver_reads_every_sensor(switch_on):
    uno = switch_on(Uno)
    uno.tell("adc 0 1000", "adc 1 4000", "adc 5 3700", "echo 2912")
    with connect(uno.port) as board:
        drive(board, times(10))
        readings = drive(board, lambda r: math.isfinite(r.ranges[0]))
        assert readings.ranges[0] == pytest.approx(0.5, abs=0.003)
        assert readings.line == pytest.approx((0.8, 0.2), abs=0.003)
        assert readings.battery == pytest.approx(7.4, abs=0.03)
        uno.tell("echo 38000", "ticks 37", f"key {0x1C}")
        assert drive(board, lambda r: r.keys).keys == ("ok",)
        uno.tell(f"key {0x4B}")
        assert drive(board, lambda r: r.keys).keys == ("0x4b",)
        assert drive(board, lambda r: r.ranges[0] == math.inf).travel == pytest.approx((0.37,))


def test_two_encoders_are_counted_apart(switch_on):
    uno = switch_on(Uno)
    with connect(uno.port, encoders=2) as board:
        drive(board, times(10))
        uno.tell("ticks 7", "right 12")
        assert drive(board, lambda r: r.travel[1] > 0.115).travel == pytest.approx((0.07, 0.12))


def test_an_unplugged_sonar_gives_no_news_rather_than_a_clear_way(switch_on):
    uno, ranges = switch_on(Uno), []
    with connect(uno.port) as board:
        drive(board, lambda readings: ranges.extend(readings.ranges) or len(ranges) > 40)
        assert all(map(math.isnan, ranges))
        uno.tell("echo 150000")  # some sensors wait this long for an echo
        drive(board, lambda readings: readings.ranges == (math.inf,))


def test_the_sketch_stops_by_itself_within_300_ms_of_the_last_command(switch_on):
    uno = switch_on(Uno)
    with connect(uno.port) as board:
        drive(board, lambda _: uno.motors == (102, 102), speed=0.2)
        until(lambda: uno.motors == (0, 0))
    assert 200 < uno.history[-1][2] < 300  # simulated milliseconds


def test_the_sketch_obeys_no_damaged_or_stale_command_and_finds_the_next_good_one(switch_on):
    uno, decoder = switch_on(Uno), arduino.Decoder()
    with closing(SerialLink(uno.port, arduino.BAUD)) as link:

        def latest():
            return until(lambda: decoder.reports(link.read(time.monotonic())))[-1]

        until(lambda: latest().clock > 400)
        link.write(arduino.encode_command(latest().clock - 300, 1, 1))
        for at in range(12):
            good = arduino.encode_command(latest().clock, 1, 1)
            link.write(good[:at] + b"\0\0")
            link.write(good[:at] + bytes([good[at] ^ 0x10]) + good[at + 1 :])
        sent = latest().clock
        until(lambda: latest().clock > sent + 100)
        assert (latest().stopped, len(uno.history)) == (True, 1)
        until(lambda: link.write(arduino.encode_command(latest().clock, 1, -1)) or uno.motors[0])
        assert uno.motors == (255, -255)


def test_after_a_reset_travel_is_kept_and_only_a_fresh_command_moves_it(switch_on):
    uno = switch_on(Uno)
    with connect(uno.port) as board:
        drive(board, times(40))
        uno.tell("ticks 20")
        drive(board, lambda r: r.travel[0] > 0.195 and uno.motors == (102, 102), speed=0.2)
        before = time.monotonic()
        uno.tell("reset")
        drive(board, lambda _: uno.motors == (0, 0), speed=0.2, stamp=before)
        changes = len(uno.history)
        assert drive(board, times(40), speed=0.2, stamp=before).travel == pytest.approx((0.2,))
        assert len(uno.history) == changes
        drive(board, lambda _: uno.motors == (102, 102), speed=0.2)


def test_the_board_is_found_late_and_again_under_another_name(switch_on, usb_ports):
    with connect("2341:0043") as board:
        assert board.receive(time.monotonic()) is None
        assert "plug the board in" in board.problem(time.monotonic())
        first, second = switch_on(Uno), switch_on(Uno)
        usb_ports[:] = [usb_port(first.port, "2341:0043", "A1")]
        drive(board, lambda _: first.motors == (102, 102), speed=0.2)
        before = time.monotonic()
        first.stop()
        usb_ports[:] = [usb_port(second.port, "2341:0043", "A1")]
        until(lambda: board.receive(time.monotonic()) is None and board.problem(time.monotonic()))
        drive(board, times(20), speed=0.2, stamp=before)
        assert len(second.history) == 1
        drive(board, lambda _: second.motors == (102, 102), speed=0.2)


def test_counters_that_wrap_are_neither_a_jump_nor_a_reset(make_pty):
    device, port = make_pty()

    def report(clock, ticks):
        record = struct.pack("<I12xBH5x", clock, 0, ticks)
        device.write(b"\xa5\xd1" + record + struct.pack("<H", crc_hqx(record, 0)))

    with connect(port) as board:
        board.receive(0.0)
        report(2**32 - 5, 65534)
        until(lambda: board.receive(1.0))
        report(5, 3)
        readings = until(lambda: board.receive(1.2))
        assert (readings.stamp, *readings.travel) == pytest.approx((1.01, 0.05))
