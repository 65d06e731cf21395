"""Our STM32 firmware: whole in QEMU against the real driver, and its logic compiled for this PC."""

import ctypes
import math
import shutil
import subprocess
import time
from contextlib import closing

import pytest

from hardware.equipment import drive, times, until
from minifleet.hardware import stm32
from minifleet.hardware.stm32 import Lights, Speed
from minifleet.hardware.stm32_board import Stm32Board, Stm32Settings
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.rigs.stm32 import SOURCES, Inputs, Stm32

CAR = load_vehicle("lane_car")
STEERING, THROTTLE, RADIO_LIGHT = 2, 3, 16


@pytest.fixture
def emulated(switch_on):
    chip = switch_on(Stm32)
    with closing(Stm32Board(CAR, Stm32Settings(port=chip.port))) as board:
        yield chip, board


def test_the_driver_sets_the_pulses_and_silence_stops_the_car(emulated):
    chip, board = emulated
    lock = CAR.geometry.max_steer
    drive(board, lambda _: chip.pulses == (1900, 1420), speed=-0.05, steer=-lock)
    drive(board, lambda _: chip.pulses == (1500, 1570), speed=0.3)
    drive(board, lambda _: chip.pulses == (1300, 1640), speed=1.2, steer=lock / 2)
    until(lambda: chip.pulses == (1300, 1500))


def test_the_driver_reads_every_sensor(emulated):
    chip, board = emulated
    drive(board, times(2))
    assert math.isnan(drive(board, times(1)).ranges[0])  # no pulse yet: the sensor has failed
    chip.inputs.infrared, chip.inputs.ticks = [1489, 760, 100], 10  # 10 cm, 20 cm and nothing

    def sensed(readings):
        chip.inputs.pulse(0, 2912)
        chip.inputs.pulse(1, 38_000)
        chip.write_inputs()
        return readings.travel[0] and not math.isnan(sum(readings.ranges))

    readings = drive(board, sensed)
    assert readings.ranges == (0.5, math.inf, 0.1, 0.2, math.inf)
    assert readings.travel == (0.22,)


def test_the_radio_takes_over_from_the_driver(emulated):
    chip, board = emulated
    drive(board, lambda _: chip.pulses == (1500, 1640), speed=1.2)

    def overridden():
        board.receive(now := time.monotonic())
        board.send(now, None)
        chip.inputs.pulse(STEERING, 1250)
        chip.inputs.pulse(THROTTLE, 1350)
        chip.write_inputs()
        return chip.pulses == (1250, 1450)

    until(overridden)


class Outputs(ctypes.Structure):
    _fields_ = [("servo", ctypes.c_uint16), ("drive", ctypes.c_uint16), ("lamps", ctypes.c_uint8)]


class Logic:
    """car.c on a clock of the test's own, which begins just before it wraps."""

    def __init__(self, library):
        self.c, self.inputs, self.now = ctypes.CDLL(str(library)), Inputs(), 2**32 - 100
        self.c.car_drive.restype, self.c.car_report.restype = Outputs, ctypes.c_bool
        self.reports = []

    def run(self, milliseconds, host=b"", radio=None):
        """The host repeats its bytes, and the radio its pulses, every 20 ms."""
        for step in range(milliseconds // 5):
            self.now += 5
            now, packet = ctypes.c_uint32(self.now), ctypes.create_string_buffer(16)
            for byte in host if step % 4 == 0 else b"":
                self.c.car_hear(byte, now)
            for channel, width in zip((STEERING, THROTTLE), radio or (), strict=False):
                if step % 4 == 0:
                    self.inputs.pulse(channel, width)
            inputs = self.inputs.packed() + bytes(2)
            outputs = self.c.car_drive(inputs, now)
            if self.now % 50 < 5 and self.c.car_report(inputs, now, packet):
                self.reports += stm32.Decoder().reports(packet.raw)
        return outputs


@pytest.fixture
def logic(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    sources = [SOURCES / name for name in ("car.c", "inputs.c", "protocol.c")]
    subprocess.run(["cc", "-shared", "-fPIC", "-o", tmp_path / "car.so", *sources], check=True)
    return Logic(tmp_path / "car.so")


CRUISE = stm32.encode_command(Speed.CRUISE, 0.0, Lights.LEFT)
STAND = stm32.encode_command(Speed.STOP, 0.0, Lights.BRAKE)


def test_it_stops_a_quarter_of_a_second_after_the_last_sound_command(logic):
    assert (logic.run(100).drive, logic.reports) == (1500, [])
    logic.run(5, b"4:," + CRUISE)
    damaged = [CRUISE[:n] + bytes([CRUISE[n] ^ 1]) + CRUISE[n + 1 :] for n in range(7)]
    out_of_range = b"4:\x04\x5a\x00\x5e,4:\x03\x00\x00\x03,"
    assert logic.run(245, b"".join(damaged) + out_of_range).drive == 1640
    stopped = logic.run(5)
    assert (stopped.drive, stopped.lamps) == (1500, Lights.BRAKE)


def test_an_indicator_blinks_and_the_other_lamps_burn(logic):
    backing = stm32.encode_command(Speed.REVERSE, 0.0, Lights.REVERSE | Lights.RIGHT)
    lamps = {logic.run(100, backing).lamps for _ in range(10)}
    assert lamps == {Lights.REVERSE, Lights.REVERSE | Lights.RIGHT}


def test_after_the_radio_the_host_must_stop_before_it_may_drive(logic):
    assert logic.run(200, CRUISE, radio=(1530, 1480)).drive == 1640
    by_hand = logic.run(100, CRUISE, radio=(2100, 2100))
    assert (by_hand.servo, by_hand.drive, by_hand.lamps) == (1900, 1640, RADIO_LIGHT)
    assert logic.run(65, CRUISE).drive == 1500  # the radio is lost at full throttle
    assert logic.run(3000, CRUISE, radio=(1500, 1500)).drive == 1500
    logic.run(20, STAND)
    assert logic.run(20, CRUISE).drive == 1640


def test_one_stray_pulse_takes_nothing_over(logic):
    logic.run(100, CRUISE)
    logic.run(5, CRUISE, radio=(1900, 1100))
    assert {logic.run(20, CRUISE).drive for _ in range(10)} == {1640}


def test_a_sonar_that_falls_silent_is_reported_as_failed_and_the_speed_is_measured(logic):
    for _ in range(10):
        logic.inputs.pulse(0, 10_000)
        logic.inputs.ticks += 2
        logic.run(50, STAND)
    report = logic.reports[-1]
    assert (report.us_front, report.us_side, report.distance) == (90, 255, 45)
    assert report.speed == pytest.approx(91, abs=4)
    logic.run(300, STAND)
    assert (logic.reports[-1].us_front, logic.reports[-1].speed) == (255, 0)


def test_edges_give_pulse_widths_and_ticks_through_a_wrap_and_through_chatter(logic):
    pulse, memory, ticks = (ctypes.c_uint16 * 2)(), ctypes.c_uint32(), ctypes.c_uint32()
    for high, at in ((True, -1000), (False, 1912)):
        logic.c.time_pulse(pulse, ctypes.byref(memory), high, at)
    assert list(pulse) == [2912, 1]
    for index, at in enumerate([5000, 5020, 5040, 9000, 9020, 9040, 13_000]):
        logic.c.count_tick(ctypes.byref(ticks), ctypes.byref(memory), index % 2 == 0, at)
    assert ticks.value == 2
