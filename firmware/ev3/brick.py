# ruff: noqa: UP032
"""The brick's motors, sensors, battery, LEDs and speaker, through ev3dev2. Python 3.5.

Reading or writing one attribute of a device takes a brick about 1.1 ms, so none is touched in vain.
"""

import time
from functools import partial

from ev3_protocol import TIMEOUT
from ev3dev2 import DeviceNotFound
from ev3dev2.led import Led
from ev3dev2.motor import Motor
from ev3dev2.power import PowerSupply
from ev3dev2.sensor import Sensor
from ev3dev2.sound import Sound

FAULTS = (DeviceNotFound, OSError, ValueError)  # what ev3dev2 raises for a pulled cable
COLOURS = {"off": (0, 0), "red": (1, 0), "green": (0, 1), "amber": (1, 1)}  # red, green
SEARCH_EVERY = 0.5  # s; looking for a device is slow
TONE_LENGTH = 0.2  # s
RENEW_AFTER = 0.08  # s until a motor that keeps its speed is told to go on
BATTERY_EVERY = 1.0  # s
POLL_MS = {"ANGLE": 20, "US-DIST-CM": 50}  # for I2C sensors, which the kernel reads every 100 ms
DECIMALS = {"US-DIST-CM": 1}  # as the host expects them; the NXT's sensor has none
NO_NEWS = object()


class Port:
    """A device by the port that it is in: its number changes whenever it is plugged in."""

    def __init__(self, name, connect):
        self.name, self.connect = name, connect
        self.device = None
        self.next_search = 0.0

    def use(self, action):
        """The action's result, or None while the device is missing."""
        try:
            if self.device is None:
                if time.monotonic() < self.next_search:
                    return None
                self.next_search = time.monotonic() + SEARCH_EVERY
                self.device = self.connect(self.name)
            return action(self.device)
        except FAULTS:
            self.device = None
            return None


class Drive:
    """A motor. It runs for TIMEOUT at a time, so the kernel stops it even if the agent dies."""

    def __init__(self, port):
        self.motor = Motor(port)
        self.motor.time_sp = int(TIMEOUT * 1000)
        self.written = {}
        self.order = "unknown"  # the speed or the position that it was last given, if any
        self.renew_at = 0.0
        self.stop()

    def position(self):
        """Degrees, and the device's number: under a new number the count has begun again."""
        return self.motor.position, self.motor.device_index

    def run(self, speed):
        now, limit = time.monotonic(), self.motor.max_speed
        if speed == 0:
            self.stop()
        elif self.order != ("run", speed) or now >= self.renew_at:
            self.tell("run-timed", speed_sp=max(-limit, min(limit, speed)), stop_action="brake")
            self.order, self.renew_at = ("run", speed), now + RENEW_AFTER

    def turn_to(self, position):
        if self.order != ("turn_to", position):
            speed = self.motor.max_speed // 2
            self.tell("run-to-abs-pos", position_sp=position, speed_sp=speed, stop_action="hold")
            self.order = "turn_to", position

    def stop(self):
        if self.order:
            self.tell("stop", stop_action="brake")
            self.order = None

    def tell(self, command, **settings):
        for name, value in settings.items():
            if self.written.get(name) != value:
                setattr(self.motor, name, value)
                self.written[name] = value
        self.motor.command = command


class Gauge:
    """A sensor in one mode. It gives a value only as often as the kernel fetches a new one."""

    def __init__(self, port, mode):
        self.sensor = Sensor(port)
        if mode not in self.sensor.modes:
            raise DeviceNotFound("another kind of sensor")
        self.sensor.mode = mode
        self.scale = 10 ** (DECIMALS.get(mode, 0) - self.sensor.decimals)
        self.period, self.due = self.poll_every(POLL_MS.get(mode)), 0.0

    def poll_every(self, milliseconds):
        """Returns the period in seconds, or zero for a sensor that sends by itself."""
        if not milliseconds:
            return 0.0
        try:
            file = self.sensor.set_attr_int(None, "poll_ms", milliseconds)
            return self.sensor.get_attr_int(file, "poll_ms")[1] / 1000  # as the kernel took it
        except FAULTS:
            return 0.0

    def read(self):
        now = time.monotonic()
        if now < self.due - self.period / 4:
            return NO_NEWS
        self.due = max(self.due, now - self.period / 4) + self.period
        return round(self.sensor.value() * self.scale)


class Brick:
    def __init__(self):
        self.motors, self.sensors, self.missing = {}, {}, []
        self.battery = Port("*ev3-battery", lambda name: PowerSupply(name_pattern=name))
        self.leds = [
            [Port("led{}:{}:*".format(side, colour), Led) for colour in ("red", "green")]
            for side in (0, 1)
        ]
        self.colour = self.volts = None
        self.battery_due = 0.0
        self.sound, self.quiet_at = Sound(), 0.0

    def sense(self, command):
        """Reads each device that the command names. If one is missing, everything stops."""
        ports = list(command.get("run", {})) + list(command.get("turn_to", {}))
        motors = {
            port: self.motor(port).use(Drive.position) for port in ports + command.get("watch", [])
        }
        sensors = {
            port: self.sensor(port, mode).use(Gauge.read)
            for port, mode in command.get("read", {}).items()
        }
        self.missing = sorted(
            port for read in (motors, sensors) for port in read if read[port] is None
        )
        if self.missing:
            self.stop()
        if time.monotonic() >= self.battery_due:
            self.battery_due = time.monotonic() + BATTERY_EVERY
            self.volts = self.battery.use(lambda battery: battery.measured_volts)
        news = {port: value for port, value in sensors.items() if value is not NO_NEWS}
        return {"motors": motors, "sensors": news, "volts": self.volts, "missing": self.missing}

    def obey(self, command):
        """`run` has degrees a second by port, and `turn_to` degrees. Every other motor stops."""
        speeds, targets = command.get("run", {}), command.get("turn_to", {})
        for port, motor in self.motors.items():
            if port in speeds and not self.missing:
                motor.use(partial(Drive.run, speed=speeds[port]))
            elif port in targets and not self.missing:
                motor.use(partial(Drive.turn_to, position=targets[port]))
            else:
                motor.use(Drive.stop)
        if command.get("tone"):
            self.beep(command["tone"])

    def motor(self, port):
        if port not in self.motors:
            self.motors[port] = Port(port, Drive)
        return self.motors[port]

    def sensor(self, port, mode):
        if self.sensors.get(port, (None,))[0] != mode:
            self.sensors[port] = mode, Port(port, partial(Gauge, mode=mode))
        return self.sensors[port][1]

    def stop(self):
        for motor in self.motors.values():
            motor.use(Drive.stop)

    def show(self, colour):
        if colour != self.colour:
            self.colour = colour
            for side in self.leds:
                for led, level in zip(side, COLOURS.get(colour, (0, 0))):  # noqa: B905
                    led.use(lambda device, level=level: setattr(device, "brightness_pct", level))

    def beep(self, frequency):
        if time.monotonic() >= self.quiet_at:
            self.quiet_at = time.monotonic() + 5 * TONE_LENGTH
            try:
                no_wait = Sound.PLAY_NO_WAIT_FOR_COMPLETE
                self.sound.tone(int(frequency), int(TONE_LENGTH * 1000), play_type=no_wait)
            except OSError:
                pass  # no speaker is no reason to stop
