"""The real driver against the real agent, which runs on ev3dev2 over a tree of files."""

import math
import signal
import socket
import time
from contextlib import ExitStack, closing

import pytest

from hardware.equipment import DIFFERENTIAL, drive, line_sensors, times, until, vehicle
from minifleet.errors import BadInput
from minifleet.hardware import ev3_protocol as protocol
from minifleet.hardware.ev3_board import Ev3Board
from minifleet.hardware.ev3_install import make_key
from minifleet.hardware.ev3_protocol import NOBODY, Datagram, Mark
from minifleet.hardware.ev3_wiring import Ev3Settings, Wiring
from minifleet.model.values import DriveCommand, Lights
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.rigs import LOOPBACK
from minifleet.sim.rigs.brick import Brick

TURN = math.pi * 0.056  # m/s at one turn of a wheel each second
SONAR = {"name": "front", "pose": [0.1, 0, 0], "servo": True}
ROVER = vehicle(DIFFERENTIAL, sensors={"line": line_sensors(2), "ranges": [SONAR]})


class Bench:
    """A brick with the vehicle's devices in its ports, and the driver that talks to it."""

    def __init__(self, folder, cleanup, car, **settings):
        self.key = make_key(folder / "key")
        self.brick = Brick(folder, self.key)
        cleanup.callback(self.brick.stop)
        self._car, self._cleanup = car, cleanup
        self._settings = {"host": LOOPBACK, "port": self.brick.port, "key_file": folder / "key"}
        self._settings |= settings
        wiring = Wiring(car, Ev3Settings(**self._settings))
        self.at = {motor.port: self.brick.plug_motor(motor.port) for motor in wiring.motors}
        self.at |= {port: self.brick.plug_sensor(port, m) for port, m in wiring.modes.items()}
        self.board = self.connect()
        self.brick.start()

    def connect(self, **changes):
        board = Ev3Board(self._car, Ev3Settings(**self._settings | changes))
        return self._cleanup.enter_context(closing(board))

    def roll(self):
        drive(self.board, lambda _: self.at["outA"].speed == 360, speed=TURN)

    def problem(self, board, words):
        def step():
            board.receive(now := time.monotonic())
            board.send(now, DriveCommand(now, speed=TURN))
            return words in board.problem(now)

        until(step)


class RawHost:
    """Speaks the protocol by hand, so that a test can repeat or hold back a datagram."""

    def __init__(self, bench, link):
        self._key, self._link, self._stamp = bench.key, link, 0
        link.connect((LOOPBACK, bench.brick.port))
        link.settimeout(0.1)

    def command(self, speed):
        """A datagram that is good at this moment."""
        agent = until(lambda: self.ask(self._seal(NOBODY, {}))).mark
        return self._seal(agent, {"run": {"outA": speed}})

    def ask(self, data):
        """The answer to this datagram, if one comes."""
        stamp = protocol.unseal(self._key, protocol.COMMAND, data).mark.stamp
        try:
            self._link.send(data)
            while True:
                answer = protocol.unseal(self._key, protocol.REPORT, self._link.recv(4096))
                if answer.echo.stamp == stamp:
                    return answer
        except OSError:
            return None

    def _seal(self, echo, body):
        self._stamp += 1
        return protocol.seal(
            self._key, protocol.COMMAND, Datagram(Mark(5, self._stamp), echo, body)
        )


@pytest.fixture
def make_bench(tmp_path):
    with ExitStack() as cleanup:
        yield lambda car, **settings: Bench(tmp_path, cleanup, car, **settings)


@pytest.fixture
def truck(make_bench):
    car = load_vehicle("lego_truck")
    return make_bench(car, steering={"port": "outB", "ratio": -3})


@pytest.fixture
def host(truck):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        yield RawHost(truck, link)


def test_the_truck_drives_steers_and_reads_its_hitches(truck):
    at = truck.at
    at["in1"].set("value0", 350)
    at["in2"].set("value0", 20)
    moves = {"speed": -TURN / 2, "steer": math.radians(10)}
    drive(truck.board, lambda _: (at["outA"].speed, at["outB"].target) == (-180, -30), **moves)
    at["outB"].set("position", -27)
    at["outA"].set("position", -720)
    readings = drive(truck.board, lambda r: r.travel[0] and r.steer)
    assert (readings.steer, *readings.hitch) == pytest.approx(
        [math.radians(a) for a in (9, -10, 20)]
    )
    assert (*readings.travel, readings.battery) == pytest.approx((-2 * TURN, 7.8))
    assert at["in1"].get("mode") == "ANGLE"


def test_the_rover_turns_aims_its_sonar_and_shows_leds_and_tones(make_bench):
    rover = make_bench(ROVER)
    at, leds, speaker = rover.at, rover.brick.leds, rover.brick.sysfs / "speaker"
    for port, value in {"in1": 8, "in2": 71, "in4": 253}.items():
        at[port].set("value0", value)

    def obeyed(_):
        moves = at["outB"].speed, at["outC"].speed, at["outA"].target
        lit = leds[1, "red"].get("brightness"), leds[1, "green"].get("brightness")
        return moves == (-360, 360, 40) and lit == ("255", "0") and speaker.exists()

    command = {"turn_rate": TURN / 0.06, "servo": math.radians(40), "lights": Lights.RED}
    readings = drive(rover.board, obeyed, tone=440, **command)
    assert (*readings.line, *readings.ranges) == pytest.approx((0.08, 0.71, 0.253))
    until(lambda: "beep -f 440" in speaker.read_text())
    at["in4"].set("value0", 2550)
    drive(rover.board, lambda r: r.ranges == (math.inf,))


def test_an_nxt_ultrasonic_sensor_reads_the_same_as_an_ev3s_and_only_when_it_has_news(make_bench):
    rover = make_bench(ROVER)
    rover.at["in4"].unplug()
    sonar = rover.brick.plug_sensor("in4", "US-DIST-CM", "lego-nxt-us")
    sonar.measure(0.0, 42)
    assert drive(rover.board, lambda r: r.ranges[0] > 0).ranges == (0.42,)
    drive(rover.board, lambda r: math.isnan(r.ranges[0]))
    sonar.measure(1.0, 255)
    drive(rover.board, lambda r: r.ranges == (math.inf,))


def test_the_kernel_polls_the_angle_sensors_as_often_as_they_are_reported(truck):
    drive(truck.board, times(3))
    assert [truck.at[port].get("poll_ms") for port in ("in1", "in2")] == ["20", "20"]


def test_the_agent_spares_sysfs_and_reports_its_loop_rate(truck):
    truck.roll()
    before, began = truck.brick.accesses, time.monotonic()
    drive(truck.board, lambda _: time.monotonic() > began + 1.5, speed=TURN, steer=0.1)
    # Four values at 50 Hz, and the rest. A busy machine can only make it fewer.
    assert (truck.brick.accesses - before) / (time.monotonic() - began) < 225
    assert 5 < truck.board.figures["loop_rate"] < 55


def test_four_light_sensors_are_read_from_left_to_right(make_bench):
    rover = make_bench(vehicle(DIFFERENTIAL, sensors={"line": line_sensors(4)}))
    for number in (1, 2, 3, 4):
        rover.at[f"in{number}"].set("value0", 10 * number)
    assert drive(rover.board, times(2)).line == pytest.approx((0.1, 0.2, 0.3, 0.4))


def test_the_agent_stops_when_commands_cease_and_an_older_command_does_not_restart_it(truck):
    truck.roll()
    before = time.monotonic()
    until(lambda: truck.at["outA"].get("command") == "stop")
    drive(truck.board, lambda _: truck.board.round_trip < 0.1, speed=TURN, stamp=0.0)
    drive(truck.board, times(10), speed=TURN, stamp=before)
    assert truck.at["outA"].get("command") == "stop"
    truck.roll()


def test_the_motors_are_never_told_to_run_for_300_ms_so_a_killed_agent_stops_too(truck):
    truck.roll()
    truck.brick.stop()
    assert truck.at["outA"].get("command") in ("run-timed", "stop")
    assert 0 < int(truck.at["outA"].get("time_sp")) < 300
    truck.problem(truck.board, "no answer from the EV3")
    truck.brick.start()
    truck.roll()


def test_a_wrong_key_raises_the_alarm_at_both_ends_and_moves_nothing(truck, tmp_path):
    other = make_key(tmp_path / "other")
    truck.problem(truck.connect(key_file=tmp_path / "other"), "WRONG KEY")
    red, green = (truck.brick.leds[0, colour] for colour in ("red", "green"))
    until(lambda: (red.get("brightness"), green.get("brightness")) == ("255", "0"))
    assert "beep" in (truck.brick.sysfs / "speaker").read_text()
    assert truck.at["outA"].get("command") == ""
    log = truck.brick.log.read_bytes()
    assert b"ALARM" in log
    assert truck.key not in log
    assert other not in log


def test_a_command_cannot_be_replayed_not_even_after_a_restart(truck, host):
    def obeyed():
        host.ask(data := host.command(200))
        time.sleep(0.05)
        return truck.at["outA"].speed == 200 and data

    recorded = until(obeyed)
    until(lambda: host.ask(recorded) and truck.at["outA"].get("command") == "stop")
    assert "motors" not in until(lambda: host.ask(recorded)).body
    truck.brick.stop()
    truck.brick.start()
    assert "motors" not in until(lambda: host.ask(recorded)).body
    assert truck.at["outA"].get("command") == "stop"


def test_a_command_that_was_held_back_is_not_obeyed(truck, host):
    late = host.command(200)
    time.sleep(0.3)
    assert "motors" not in until(lambda: host.ask(late)).body
    assert truck.at["outA"].get("command") == ""


def test_of_a_backlog_the_agent_obeys_only_the_newest(truck):
    drive(truck.board, times(3))
    truck.brick.signal(signal.SIGSTOP)
    now = time.monotonic()
    truck.board.send(now, DriveCommand(now, speed=TURN))
    truck.board.send(now, DriveCommand(now))
    truck.brick.signal(signal.SIGCONT)
    drive(truck.board, times(3))
    assert truck.at["outA"].get("speed_sp") == ""


def test_a_second_host_is_turned_away(truck):
    second = truck.connect()

    def turned_away(_):
        second.receive(now := time.monotonic())
        second.send(now, None)
        return "another program" in second.problem(now)

    drive(truck.board, times(2))
    drive(truck.board, turned_away)


def test_a_pulled_cable_stops_the_truck_and_the_steering_keeps_its_zero(truck):
    truck.at["outB"].set("position", -30)
    truck.roll()
    truck.at["outB"].unplug()
    truck.problem(truck.board, "lacks the right device on outB")
    assert truck.at["outA"].speed == 0
    steering = truck.brick.plug_motor("outB")  # under a new number, counting from zero
    readings = drive(truck.board, lambda _: steering.target == 30, steer=0.0)
    assert readings.steer == pytest.approx(math.radians(10))


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"ultrasonic": "in1"}, "two devices in in1"), ({"line": ["in1"]}, "must list 2 ports")],
)
def test_wiring_that_cannot_be_is_refused(settings, message):
    with pytest.raises(BadInput, match=message):
        Wiring(ROVER, Ev3Settings(**settings))
