"""A vehicle as a tree of solid parts. URDF, SDF and /tf are all written from it.

The root is `base_link`, on the floor under the tractor's rear axle. A vehicle file gives no
wheels, heights or masses, so they follow from the width of its body.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from minifleet.model.camera import Camera
from minifleet.model.equipment import RangeSensor
from minifleet.model.geometry import Body, Geometry
from minifleet.model.vehicle import Vehicle
from minifleet.sim.plant import SERVO_RATE

Triple = tuple[float, float, float]

ORIGIN: Triple = (0.0, 0.0, 0.0)
UP: Triple = (0.0, 0.0, 1.0)
OPTICAL: Triple = (-math.pi / 2, 0.0, -math.pi / 2)  # x right, y down and z ahead, by REP 103
DENSITY = 250.0  # kg/m³ of a body's box
WHEEL_SHARE = 0.04  # of the tractor's mass
GRAVITY = 9.81
SIDES = {"left": 1.0, "right": -1.0}
BASE = "base_link"
# DART lets go of a servo that reaches its joint's limits, so those lie beyond what it is asked.
SPARE_SPEED = 2.0  # times the servo's own
SPARE_ANGLE = 0.01  # rad


@dataclass(frozen=True)
class Shape:
    kind: Literal["box", "wheel", "caster"]
    size: Triple  # of the box around it
    centre: Triple = ORIGIN


@dataclass(frozen=True)
class Joint:
    axis: Triple
    effort: float  # N m
    speed: float  # rad/s
    limits: tuple[float, float] | None = None
    control: Literal["speed", "position"] | None = None


@dataclass(frozen=True)
class Part:
    """Without a joint it is only a frame on its parent, unless it is the root."""

    name: str
    parent: str = ""
    position: Triple = ORIGIN
    angles: Triple = ORIGIN  # roll, pitch and yaw
    joint: Joint | None = None
    mass: float = 0.0
    shapes: tuple[Shape, ...] = ()  # the mass fills the first
    sensor: RangeSensor | Camera | None = None

    @property
    def joint_name(self) -> str:
        return f"{self.name}_joint"

    @property
    def casters(self) -> list["Part"]:
        """A frame for each further shape, since URDF gives friction only to whole links."""
        return [Part(f"caster_{number}", self.name) for number in range(1, len(self.shapes))]

    @property
    def inertia(self) -> Triple:
        x, y, z = self.shapes[0].size
        if self.shapes[0].kind == "wheel":
            across = self.mass * (3 * x**2 / 4 + y**2) / 12
            return across, self.mass * x**2 / 8, across
        twelfth = self.mass / 12
        return twelfth * (y**2 + z**2), twelfth * (x**2 + z**2), twelfth * (x**2 + y**2)


def wheel_radius(geometry: Geometry) -> float:
    return 0.16 * geometry.body.width


def track_width(geometry: Geometry) -> float:
    return geometry.track_width or geometry.body.width - 2 * wheel_radius(geometry)


def knuckle_angle(geometry: Geometry, steer: float, side: float) -> float:
    """Ackermann's angle for the left (1) or right (-1) front wheel."""
    bend = math.tan(steer) / geometry.wheelbase
    return math.atan2(math.tan(steer), 1 - side * bend * track_width(geometry) / 2)


def steer_angle(geometry: Geometry, left_knuckle: float) -> float:
    """The inverse of `knuckle_angle`."""
    sin, cos = math.sin(left_knuckle), math.cos(left_knuckle)
    return math.atan2(sin, cos + sin * track_width(geometry) / 2 / geometry.wheelbase)


def build(vehicle: Vehicle, hitch: Sequence[float] = ()) -> list[Part]:
    """Parents come first. With `hitch`, it is built bent, and those joints count from there."""
    return list(_Builder(vehicle).parts(hitch))


class _Builder:
    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle, self.geometry = vehicle, vehicle.geometry
        self.radius, self.height = wheel_radius(self.geometry), self.geometry.body.width / 2
        self.small_mass = WHEEL_SHARE * self._mass(self.geometry.body)
        weight = GRAVITY * sum(map(self._mass, self.geometry.bodies))
        self.torque = weight * self.radius

    def parts(self, hitch: Sequence[float]) -> Iterator[Part]:
        geometry = self.geometry
        shapes = (self._box(geometry.body, 0.0), *self._casters())
        yield Part(BASE, mass=self._mass(geometry.body), shapes=shapes)
        for side, sign in SIDES.items():
            left = sign * track_width(geometry) / 2
            yield self._wheel(f"{side}_wheel", BASE, (0.0, left, self.radius), driven=True)
            if geometry.steered:
                yield self._knuckle(side, (geometry.wheelbase, left, self.radius))
                yield self._wheel(f"front_{side}_wheel", f"{side}_steer", ORIGIN)
        yield from self._trailers([*hitch, *[0.0] * len(geometry.trailers)])
        yield from self._sensors()

    def _mass(self, body: Body) -> float:
        return DENSITY * body.length * body.width * self.height

    def _box(self, body: Body, axle: float) -> Shape:
        centre = axle + (body.front - body.rear) / 2, 0.0, self.radius + self.height / 2
        return Shape("box", (body.length, body.width, self.height), centre)

    def _casters(self) -> list[Shape]:
        """The one under the lighter end clears the floor, so that the wheels keep their grip."""
        body, size = self.geometry.body, self.radius
        ends = sorted([body.front - size / 2, size / 2 - body.rear], key=abs, reverse=True)
        return [
            Shape("caster", (size, size, size), (ahead, 0.0, size / 2 + lift))
            for ahead, lift in zip(ends, (0.0, 0.01 * size), strict=True)
            if not self.geometry.steered
        ]

    def _wheel(self, name: str, parent: str, position: Triple, driven: bool = False) -> Part:
        fastest = 4 * max(self.vehicle.top_speed, self.geometry.max_reverse_speed) / self.radius
        joint = Joint((0.0, 1.0, 0.0), self.torque, fastest, control="speed" if driven else None)
        tyre = Shape("wheel", (2 * self.radius, 0.8 * self.radius, 2 * self.radius))
        return Part(name, parent, position, ORIGIN, joint, self.small_mass, (tyre,))

    def _knuckle(self, side: str, position: Triple) -> Part:
        stop, rate = self.geometry.max_steer, self.vehicle.steering.max_rate
        low, high = (knuckle_angle(self.geometry, steer, SIDES[side]) for steer in (-stop, stop))
        joint = Joint(
            UP, self.torque, SPARE_SPEED * rate, (low - SPARE_ANGLE, high + SPARE_ANGLE), "position"
        )
        return self._pivot(f"{side}_steer", position, joint)

    def _pivot(self, name: str, position: Triple, joint: Joint) -> Part:
        block = Shape("box", (self.radius / 2,) * 3)
        return Part(name, BASE, position, ORIGIN, joint, self.small_mass, (block,))

    def _trailers(self, hitch: Sequence[float]) -> Iterator[Part]:
        parent, axle = BASE, 0.0
        for index, trailer in enumerate(self.geometry.trailers):
            name, bent, stop = f"trailer_{index + 1}", hitch[index], trailer.max_angle
            # About the downward axis, so that the joint's position is the hitch angle.
            joint = Joint((0.0, 0.0, -1.0), self.torque, 10.0, (-stop - bent, stop - bent))
            position = axle - trailer.hitch_offset, 0.0, 0.0
            axle, mass = -trailer.length, self._mass(trailer.body)
            box = self._box(trailer.body, axle)
            yield Part(name, parent, position, (0.0, 0.0, -bent), joint, mass, (box,))
            yield Part(f"{name}_axle", name, (axle, 0.0, 0.0))
            for side, sign in SIDES.items():
                left = sign * max(trailer.body.width / 2 - self.radius, self.radius / 2)
                yield self._wheel(f"{name}_{side}_wheel", name, (axle, left, self.radius))
            parent = name

    def _sensors(self) -> Iterator[Part]:
        sensors, level = self.vehicle.sensors, self.radius + 0.75 * self.height
        for sensor in sensors.ranges:
            x, y, heading = sensor.pose
            parent, position = BASE, (x, y, level)
            if sensor.servo:
                joint = Joint(
                    UP, self.torque, SPARE_SPEED * SERVO_RATE, (-math.pi, math.pi), "position"
                )
                yield self._pivot(f"servo_{sensor.name}", position, joint)
                parent, position = f"servo_{sensor.name}", ORIGIN
            yield Part(f"range_{sensor.name}", parent, position, (0.0, 0.0, heading), sensor=sensor)
        if camera := sensors.camera:
            lens = camera.x, 0.0, camera.height
            yield Part("camera", BASE, lens, (0.0, camera.pitch, 0.0), sensor=camera)
            yield Part("camera_optical", "camera", angles=OPTICAL)
        for number, (x, y) in enumerate(sensors.line.positions if sensors.line else (), 1):
            yield Part(f"line_{number}", BASE, (x, y, self.radius / 4))
