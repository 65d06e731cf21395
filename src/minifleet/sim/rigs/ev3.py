"""A simulated vehicle wired to the ports of an EV3 that is made of files."""

import math

from minifleet.hardware.ev3_wiring import Motor, Wiring
from minifleet.model.values import DriveCommand, Readings
from minifleet.model.vehicle import Block
from minifleet.sim.plant import Plant
from minifleet.sim.rigs import LOOPBACK
from minifleet.sim.rigs.brick import Brick


class WiredVehicle:
    def __init__(self, plant: Plant, wiring: Wiring, brick: Brick) -> None:
        self._plant, self._wiring, self._brick = plant, wiring, brick
        self._motors = {motor.port: brick.plug_motor(motor.port) for motor in wiring.motors}
        self._sensors = {port: brick.plug_sensor(port, mode) for port, mode in wiring.modes.items()}
        self.driver: Block = {"host": LOOPBACK, "port": brick.port, "key_file": str(brick.key_file)}

    def start(self) -> None:
        self._brick.start()

    def stop(self) -> None:
        self._brick.stop()

    def command(self, now: float) -> DriveCommand:
        """What the agent has told the motors."""
        wiring, plant = self._wiring, self._plant
        speeds = [
            self._motors[wheel.port].speed / wheel.ratio * wiring.metres_per_degree
            for wheel in wiring.wheels
        ]
        servo = self._angle(wiring.servo, plant.servo)
        if wiring.steering:
            steer = self._angle(wiring.steering, plant.steer_motor)
            return DriveCommand(now, speeds[0], steer, servo=servo)
        described = plant.described  # by which the plant turns this back into each motor's share
        left, right = (v * trim for v, trim in zip(speeds, described.motors.trim, strict=True))
        turn_rate = (right - left) / described.geometry.track_width
        return DriveCommand(now, (left + right) / 2, turn_rate=turn_rate, servo=servo)

    def show(self, readings: Readings) -> None:
        """Puts the simulated sensors' readings where the kernel would."""
        wiring, plant = self._wiring, self._plant
        for wheel, travel in zip(wiring.wheels, readings.travel, strict=False):
            self._turn(wheel, travel / wiring.metres_per_degree)
        self._turn(wiring.steering, math.degrees(plant.steer_motor))
        self._turn(wiring.servo, math.degrees(plant.servo))
        for sensor, angle in zip(wiring.hitches, readings.hitch, strict=True):
            degrees = round(math.degrees(angle) * sensor.ratio) % 360
            self._sensors[sensor.port].measure(readings.stamp, degrees)
        for port, level in zip(wiring.line, readings.line, strict=True):
            self._sensors[port].measure(readings.stamp, 100 * level)
        for port, distance in zip(wiring.ultrasonic, readings.ranges, strict=True):
            if not math.isnan(distance):
                self._sensors[port].measure(readings.stamp, 100 * min(distance, 2.55))
        self._brick.battery.set("voltage_now", round(readings.battery * 1e6))

    def _angle(self, motor: Motor | None, at_rest: float) -> float:
        if motor is None or (target := self._motors[motor.port].target) is None:
            return at_rest
        return math.radians(target / motor.ratio)

    def _turn(self, motor: Motor | None, degrees: float) -> None:
        if motor:
            self._motors[motor.port].set("position", round(degrees * motor.ratio))
