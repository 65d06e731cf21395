"""The simulated vehicle itself. It differs from its file, as a real one does."""

import math
from collections.abc import Sequence

from minifleet.model.arrays import Floats, kernel
from minifleet.model.footprint import box_corners
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import advance, axles
from minifleet.model.values import DriveCommand
from minifleet.model.vehicle import Vehicle
from minifleet.sim.chance import Chance

LENGTH_ERROR = 0.02
GAIN_ERROR = 0.10
DEAD_BAND_ERROR = 0.20
LAG_ERROR = 0.10
STEER_BIAS = 0.02  # rad
BACKLASH = math.radians(0.5)
SERVO_RATE = 6.0  # rad/s


def built_geometry(geometry: Geometry, chance: Chance) -> Geometry:
    """The geometry with every kinematic length a little off."""

    def off(length: float) -> float:
        return length * (1 + chance.within(LENGTH_ERROR))

    trailers = tuple(
        trailer.model_copy(
            update={"hitch_offset": off(trailer.hitch_offset), "length": off(trailer.length)}
        )
        for trailer in geometry.trailers
    )
    lengths = {"wheelbase": off(geometry.wheelbase), "track_width": off(geometry.track_width)}
    return geometry.model_copy(update={**lengths, "trailers": trailers})


class Motor:
    def __init__(self, vehicle: Vehicle, trim: float, chance: Chance) -> None:
        motors = vehicle.motors
        self.top_speed = vehicle.top_speed * trim * (1 + chance.within(GAIN_ERROR))
        self.dead_band = min(0.99, motors.dead_band * (1 + chance.within(DEAD_BAND_ERROR)))
        self.lag = motors.lag * (1 + chance.within(LAG_ERROR))
        self.grip = motors.grip
        self.effort = self.speed = self.travel = 0.0

    def step(self, time: float, supply: float) -> None:
        """`supply` is the battery's voltage as a share of a full one's."""
        push = (self.effort - _limit(self.effort, self.dead_band)) / (1 - self.dead_band)
        target = push * supply * self.top_speed
        change = (target - self.speed) * -math.expm1(-time / self.lag)
        self.speed += _limit(change, self.grip * time)
        if target == 0 and abs(self.speed) < 1e-3 * self.top_speed:
            self.speed = 0.0  # static friction
        self.travel += self.speed * time


class Plant:
    """Set the motors' `effort`, `steer_target` and `servo_target`, or `apply` a command."""

    def __init__(self, vehicle: Vehicle, start: Sequence[float], chance: Chance) -> None:
        self.vehicle = vehicle
        self.described = vehicle  # the file by which its driver turns speeds into efforts
        self.geometry = built_geometry(vehicle.geometry, chance)
        self.links, self.boxes = self.geometry.links, self.geometry.boxes
        # Standing still for no time loads the kernel before the first step needs it.
        self.pose = advance(self.geometry.full_pose(start), 0.0, 0.0, self.links, 0.0)
        trims = (1.0,) if self.geometry.steered else vehicle.motors.trim
        self.motors = [Motor(vehicle, trim, chance) for trim in trims]
        self.steer_bias = vehicle.steering.bias + chance.within(STEER_BIAS)
        self.charge = chance.uniform(0.8, 1.0)
        self.blocked = False
        self.speed = self.turn_rate = self.steer = 0.0
        self.steer_target = self.steer_motor = self._linkage = 0.0
        self.servo_target = self.servo = 0.0
        self._steered = self.geometry.steered
        # Reading a file's values is slow, and `step` is the simulator's inner loop.
        battery = vehicle.battery
        self._empty, self._drain = battery.empty / battery.full, 1 / battery.run_time / len(trims)
        self._grip, self._track_width = vehicle.motors.grip, self.geometry.track_width
        self._chain: Floats | None = None

    @property
    def voltage(self) -> float:
        battery = self.vehicle.battery
        return battery.empty + self.charge * (battery.full - battery.empty)

    @property
    def axles(self) -> Floats:
        if self._chain is None:
            self._chain = axles(self.pose, self.links)
        return self._chain

    @property
    def outlines(self) -> Floats:
        return _outlines(self.pose, self.links, self.boxes)

    def apply(self, command: DriveCommand) -> None:
        speed = self.vehicle.motors.nearest_step(command.speed)
        efforts = self.described.efforts(speed, command.turn_rate)
        for motor, effort in zip(self.motors, efforts, strict=True):
            motor.effort = effort
        self.steer_target, self.servo_target = command.steer, command.servo

    def step(self, time: float) -> None:
        supply = 0.0 if self.blocked else self._empty + self.charge * (1 - self._empty)
        for motor in self.motors:
            motor.step(time, supply)
            self.charge -= abs(motor.effort) * time * self._drain
        if self.charge < 0:
            self.charge = 0.0
        if self.servo != self.servo_target:
            self.servo += _limit(self.servo_target - self.servo, SERVO_RATE * time)

        if self._steered:
            self._turn_wheels(time)
            self.speed = self.motors[0].speed
            self.turn_rate = self.speed * math.tan(self.steer) / self.geometry.wheelbase
        else:
            left, right = self.motors[0].speed, self.motors[1].speed
            self.speed = (left + right) / 2
            self.turn_rate = (right - left) / self._track_width
        if abs(self.speed * self.turn_rate) > self._grip:  # it slides wide
            self.turn_rate = math.copysign(self._grip / self.speed, self.turn_rate)
        if self.speed or self.turn_rate:
            self.pose = advance(self.pose, self.speed, self.turn_rate, self.links, time)
            self._chain = None

    def _turn_wheels(self, time: float) -> None:
        steering, stop = self.vehicle.steering, self.geometry.max_steer
        change = (self.steer_target - self.steer_motor) * -math.expm1(-time / steering.lag)
        self.steer_motor += _limit(change, steering.max_rate * time)
        self._linkage = self.steer_motor + _limit(self._linkage - self.steer_motor, BACKLASH / 2)
        self.steer = _limit(self._linkage + self.steer_bias, stop)


@kernel
def _outlines(pose: Floats, links: Floats, boxes: Floats) -> Floats:
    corners: Floats = box_corners(axles(pose, links).reshape(1, -1, 3), boxes, 0.0)[0]
    return corners


def _limit(value: float, bound: float) -> float:
    return -bound if value < -bound else bound if value > bound else value
