"""The simulated vehicle itself. It differs from its file, as a real one does."""

import math
from collections.abc import Sequence
from ctypes import Structure

import numpy as np

from minifleet.model.arrays import Floats, Records, bound, copy_into, kernel, records, shared_floats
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


@shared_floats
class Motor(Structure):
    top_speed: float
    dead_band: float
    lag: float
    effort: float
    speed: float
    travel: float
    rolled: float  # either way


def built_motor(vehicle: Vehicle, trim: float, chance: Chance) -> Motor:
    return Motor(
        top_speed=vehicle.top_speed * trim * (1 + chance.within(GAIN_ERROR)),
        dead_band=min(0.99, vehicle.motors.dead_band * (1 + chance.within(DEAD_BAND_ERROR))),
        lag=vehicle.motors.lag * (1 + chance.within(LAG_ERROR)),
    )


@shared_floats
class Plant(Structure):
    """`apply` a command, then `step` it by so many seconds."""

    speed: float
    turn_rate: float
    steer_target: float
    steer_motor: float
    linkage: float
    steer: float
    servo_target: float
    servo: float
    charge: float
    blocked: float

    wheelbase: float
    track_width: float
    grip: float
    max_steer: float
    steer_bias: float
    steer_lag: float
    steer_rate: float
    empty: float  # an empty battery's share of a full one's voltage
    run_time: float

    def __init__(self, vehicle: Vehicle, start: Sequence[float], chance: Chance) -> None:
        self.vehicle = vehicle
        self.described = vehicle  # the file by which its driver turns speeds into efforts
        self.geometry = geometry = built_geometry(vehicle.geometry, chance)
        trims = (1.0,) if geometry.steered else vehicle.motors.trim
        motors = (Motor * len(trims))(*(built_motor(vehicle, trim, chance) for trim in trims))
        self.motors: list[Motor] = list(motors)
        super().__init__(
            steer_bias=vehicle.steering.bias + chance.within(STEER_BIAS),
            charge=chance.uniform(0.8, 1.0),
            wheelbase=geometry.wheelbase,
            track_width=geometry.track_width,
            grip=vehicle.motors.grip,
            max_steer=geometry.max_steer,
            steer_lag=vehicle.steering.lag,
            steer_rate=vehicle.steering.max_rate,
            empty=vehicle.battery.empty / vehicle.battery.full,
            run_time=vehicle.battery.run_time,
        )
        self._pose = np.array(geometry.full_pose(start))
        # Every step rewrites these two in place.
        self.axles = np.empty((len(geometry.bodies), 3))
        self.outlines = np.empty((len(geometry.bodies), 4, 2))
        shape = self._pose, geometry.links, geometry.boxes, self.axles, self.outlines
        self.step = bound(_step, records(self, Plant), records(motors, Motor), *shape)
        self.step(0.0)

    @property
    def pose(self) -> Floats:
        return self._pose.copy()

    @pose.setter
    def pose(self, pose: Floats) -> None:
        self._pose[:] = pose

    @property
    def voltage(self) -> float:
        return self.vehicle.battery.full * (self.empty + self.charge * (1 - self.empty))

    def apply(self, command: DriveCommand) -> None:
        speed = self.vehicle.motors.nearest_step(command.speed)
        efforts = self.described.efforts(speed, command.turn_rate)
        for motor, effort in zip(self.motors, efforts, strict=True):
            motor.effort = effort
        self.steer_target = self.vehicle.steering.gain * command.steer
        self.servo_target = command.servo


@kernel
def _step(
    plants: Records,
    motors: Records,
    pose: Floats,
    links: Floats,
    boxes: Floats,
    chain: Floats,
    outlines: Floats,
    time: float,
) -> None:
    plant = plants[0]
    supply = 0.0 if plant.blocked else plant.empty + plant.charge * (1 - plant.empty)
    for motor in motors:
        _spin(motor, time, supply, plant.grip)
        drain = abs(motor.effort) / len(motors) * time / plant.run_time
        plant.charge = max(0.0, plant.charge - drain)
    plant.servo += _limit(plant.servo_target - plant.servo, SERVO_RATE * time)

    if len(motors) == 1:
        _turn_wheels(plant, time)
        plant.speed = motors[0].speed
        plant.turn_rate = plant.speed * math.tan(plant.steer) / plant.wheelbase
    else:
        plant.speed = (motors[0].speed + motors[1].speed) / 2
        plant.turn_rate = (motors[1].speed - motors[0].speed) / plant.track_width
    if abs(plant.speed * plant.turn_rate) > plant.grip:  # it slides wide
        plant.turn_rate = math.copysign(plant.grip / plant.speed, plant.turn_rate)

    copy_into(advance(pose, plant.speed, plant.turn_rate, links, time), pose)
    copy_into(axles(pose, links), chain)
    copy_into(box_corners(chain.reshape(1, -1, 3), boxes, 0.0), outlines)


@kernel
def _spin(motor: Motor, time: float, supply: float, grip: float) -> None:
    """`supply` is the battery's voltage as a share of a full one's."""
    push = (motor.effort - _limit(motor.effort, motor.dead_band)) / (1 - motor.dead_band)
    target = push * supply * motor.top_speed
    motor.speed += _limit((target - motor.speed) * -math.expm1(-time / motor.lag), grip * time)
    if target == 0 and abs(motor.speed) < 1e-3 * motor.top_speed:
        motor.speed = 0.0  # static friction
    motor.travel += motor.speed * time
    motor.rolled += abs(motor.speed) * time


@kernel
def _turn_wheels(plant: Plant, time: float) -> None:
    change = (plant.steer_target - plant.steer_motor) * -math.expm1(-time / plant.steer_lag)
    plant.steer_motor += _limit(change, plant.steer_rate * time)
    plant.linkage = plant.steer_motor + _limit(plant.linkage - plant.steer_motor, BACKLASH / 2)
    plant.steer = _limit(plant.linkage + plant.steer_bias, plant.max_steer)


@kernel
def _limit(value: float, most: float) -> float:
    return min(max(value, -most), most)
