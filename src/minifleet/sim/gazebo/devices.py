"""The driver, camera, mocap bridge and truth, with Gazebo behind them."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from minifleet.estimation.mocap_gating import markers
from minifleet.files.spec import Spec
from minifleet.model.arrays import Floats
from minifleet.model.footprint import footprint, rectangle
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import axles, compose, wrap
from minifleet.model.navigation import no_outlines
from minifleet.model.values import DriveCommand, Image, MocapFrame, Readings, RigidBody, SpatialPose
from minifleet.sim import mocap
from minifleet.sim.board import WATCHDOG
from minifleet.sim.chance import Chance
from minifleet.sim.conditions import built_mocap
from minifleet.sim.gazebo import chassis, topics
from minifleet.sim.gazebo.chassis import SIDES
from minifleet.sim.gazebo.systems import POSE_RATE
from minifleet.sim.gazebo.topics import JointTarget
from minifleet.sim.gazebo.world import is_fixed
from minifleet.sim.line_sensors import LineSensorModel
from minifleet.sim.scene import ContactCounter, Scene
from minifleet.sim.sensors import ANGLE_OFFSET
from minifleet.sim.simulator import FRAME
from minifleet.sim.truth import TRUTH, Truth, VehicleTruth
from minifleet.stack.camera import CameraDevice
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.driver import Driver
from minifleet.stack.foreign import JointAngles, stream_problem
from minifleet.stack.scenario import Member

CONTACT = 0.0005  # m; in Gazebo things that collide never overlap


def on_floor(pose: SpatialPose) -> tuple[float, float, float]:
    x, y, z, w = pose.orientation
    return *pose.position[:2], math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def _steer(geometry: Geometry, joints: JointAngles) -> float:
    return chassis.steer_angle(geometry, joints.position("left_steer")) if geometry.steered else 0.0


def _hitch(geometry: Geometry, joints: JointAngles) -> list[float]:
    """Counted from the angles at the start."""
    return [joints.position(f"trailer_{n + 1}") for n in range(len(geometry.trailers))]


class GazeboDriver(Driver[Spec]):
    """Gazebo has no line sensors, so they are worked out from its pose of the vehicle."""

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        self.vehicle = vehicle = context.vehicle
        parts, sensors = chassis.build(vehicle), vehicle.sensors
        moved = [part.name for part in parts if part.joint and part.joint.control]
        self._targets = {name: self.writes(topics.target(name)) for name in moved}
        self._joints = self.reads(topics.JOINTS)
        self._scans = [self.reads(topics.scan(f"range_{s.name}")) for s in sensors.ranges]
        chance = Chance(context.seed, context.namespace, "sensors")
        self._offsets = [chance.within(ANGLE_OFFSET) for _ in vehicle.geometry.bodies]
        self._light: Callable[[float, Sequence[float]], tuple[float, ...]] | None = None
        if sensors.line:
            self._light = LineSensorModel(sensors.line, context.scenario.world, chance).read
            self._pose = self.reads(topics.POSE)
        self._report = Every(1 / sensors.rate)
        self._wheels: Floats | None = None
        self._rolled = np.zeros(1 if vehicle.geometry.steered else 2)

    def send(self, now: float, command: DriveCommand) -> None:
        geometry = self.vehicle.geometry
        speed, turn_rate = self.vehicle.motors.nearest_step(command.speed), command.turn_rate
        if geometry.steered:
            turn_rate = speed * math.tan(command.steer) / geometry.wheelbase
        targets = dict.fromkeys(self._targets, command.servo)
        for side, sign in SIDES.items():
            rim = speed - sign * turn_rate * chassis.track_width(geometry) / 2
            targets[f"{side}_wheel"] = rim / chassis.wheel_radius(geometry)
            if geometry.steered:
                targets[f"{side}_steer"] = chassis.knuckle_angle(geometry, command.steer, sign)
        for name, value in targets.items():
            self._targets[name].send(JointTarget(now, value))

    def receive(self, now: float) -> list[Readings]:
        news = self._joints.drain()
        return [self._read(news[-1])] if news and self._report.due(now) else []

    def diagnosis(self, now: float) -> str:
        latest = self._joints.latest
        return stream_problem(now, latest.stamp if latest else None, self._joints.topic.name)

    def _read(self, joints: JointAngles) -> Readings:
        steer, *hitch = self._angles(joints) or [math.nan]
        line: tuple[float, ...] = ()
        if self._light and self._pose.latest:
            line = self._light(joints.stamp, on_floor(self._pose.latest))
        scans = [port.drain() for port in self._scans]
        # A laser scan says -inf for what is too near.
        ranges = tuple(max(0.0, min(news[-1].ranges)) if news else math.nan for news in scans)
        return Readings(joints.stamp, steer, tuple(hitch), self._travel(joints), line, ranges)

    def _angles(self, joints: JointAngles) -> list[float]:
        geometry, sensor = self.vehicle.geometry, self.vehicle.sensors.angles
        if sensor is None:
            return []
        angles = np.add([_steer(geometry, joints), *_hitch(geometry, joints)], self._offsets)
        return [round(angle / sensor.resolution) * sensor.resolution for angle in angles.tolist()]

    def _travel(self, joints: JointAngles) -> tuple[float, ...]:
        geometry, encoder = self.vehicle.geometry, self.vehicle.sensors.encoder
        if encoder is None:
            return ()
        turned = np.array([joints.position(f"{side}_wheel") for side in SIDES])
        wheels = turned.mean(keepdims=True) if geometry.steered else turned
        if self._wheels is not None:
            moved = (wheels - self._wheels) * chassis.wheel_radius(geometry)
            self._rolled += moved if encoder.signed else abs(moved)
        self._wheels = wheels
        return tuple((np.round(self._rolled / encoder.tick) * encoder.tick).tolist())


class GazeboCamera(CameraDevice[Spec]):
    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        self._source = self.reads(topics.PICTURE, wakes=True)

    def capture(self, now: float) -> Image | None:
        return self._source.latest if self._source.drain() else None

    def diagnosis(self, now: float) -> str:
        latest = self._source.latest
        return stream_problem(now, latest.stamp if latest else None, self._source.topic.name)


class _Watched(ContactCounter):
    """One of Gazebo's models."""

    def __init__(self, member: Member, room: "GazeboTruth") -> None:
        super().__init__(member.name, CONTACT)
        self.member, self.geometry, name = member, member.vehicle.geometry, member.name
        self.base, self.joints = (
            room.reads(topics.POSE.of(name)),
            room.reads(topics.JOINTS.of(name)),
        )
        wheels = [topics.target(f"{side}_wheel").of(name) for side in SIDES]
        self.asked, self.brakes = room.reads(wheels[0], WATCHDOG), list(map(room.writes, wheels))
        self.markers = markers(name, member.vehicle) if member.vehicle.sensors.mocap else []
        self.start = self.geometry.full_pose(member.start)
        self.pose = tuple(self.start.tolist())
        self.unseen: deque[SpatialPose] = deque()
        self._angles: deque[JointAngles] = deque(maxlen=32)
        self.speed = self.steer = 0.0

    def listen(self) -> None:
        self.unseen.extend(self.base.drain())
        self._angles.extend(self.joints.drain())

    def advance(self, stamp: float) -> bool:
        """Take on the pose that Gazebo gave for this moment, if it gave one."""
        if not self.unseen or self.unseen[0].stamp > stamp:
            return False
        base, geometry = self.unseen.popleft(), self.geometry
        if not self._angles:
            return False
        joints = min(self._angles, key=lambda angles: abs(angles.stamp - stamp))
        hitch = (self.start[3:] + _hitch(geometry, joints)).tolist()
        axle = on_floor(base)
        for trailer, angle in zip(geometry.trailers, hitch, strict=True):
            axle = compose(axle, (-trailer.hitch_offset, 0.0, -angle))
            axle = compose(axle, (-trailer.length, 0.0, 0.0))
        self.pose, self.steer = (*axle[:2], wrap(axle[2]), *hitch), _steer(geometry, joints)
        spin = sum(joints.velocity(f"{side}_wheel") for side in SIDES) / 2
        self.speed = round(spin * chassis.wheel_radius(geometry), 6)  # no joint is ever quite still
        return True

    def guard(self, now: float) -> None:
        """Gazebo's wheels keep their last speed for ever, so this is the board's watchdog."""
        if self.asked.latest and not self.asked.fresh(now):
            for brake in self.brakes:
                brake.send(JointTarget(now, 0.0))

    def bodies(self, errors: mocap.Errors) -> list[RigidBody]:
        chain = axles(np.array(self.pose), self.geometry.links).tolist()
        return [
            mocap.noisy(m.name or str(m.id), compose(axle, m.offset), errors, _number(m.id))
            for m, axle in zip(self.markers, chain, strict=False)
            if m
        ]

    def truth(self, scene: Scene) -> VehicleTruth:
        self.feel(scene)
        figures = self.speed, self.steer, self.clearance, self.contacts, self.touched
        return VehicleTruth(self.member.name, self.pose, *figures)


def _number(identity: int | None) -> int:
    return -1 if identity is None else identity


class GazeboTruth(Component[Spec]):
    """Gazebo's poses as the truth, and as motion capture with its noise, delay and losses."""

    rate = POSE_RATE

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        scenario = context.scenario
        self._vehicles = [_Watched(member, self) for member in scenario.members]
        self._props = [prop for prop in scenario.props if is_fixed(prop)]
        self._boxes = {p.name: rectangle(p.pose, p.size)[None] for p in self._props}
        self._scene, self._chance = Scene(scenario.world), Chance(context.seed, "mocap")
        built = built_mocap(scenario, context.seed)
        self._quality, self._errors = built.quality, mocap.pose_errors(built.quality, self._chance)
        self._shutter = mocap.Shutter(built, Chance(context.seed, "shutter"))
        self._frames, self._truth = self.writes(FRAME), self.writes(TRUTH)
        self._truth_due, self._guard_due = Every(0.05), Every(0.05)
        self._truth_of(0.0)  # loads the kernels before the first step needs them

    def step(self, now: float) -> None:
        for vehicle in self._vehicles:
            vehicle.listen()
        # Each model's topics arrive apart, so a moment is put together only when it is due.
        stamps = {pose.stamp for vehicle in self._vehicles for pose in vehicle.unseen}
        for stamp in sorted(
            stamp for stamp in stamps if abs(now - stamp) >= self._quality.delay - 1e-6
        ):
            if moved := [vehicle for vehicle in self._vehicles if vehicle.advance(stamp)]:
                self._capture(stamp, moved)
        if self._guard_due.due(now):
            for vehicle in self._vehicles:
                vehicle.guard(now)

    def _capture(self, stamp: float, moved: list[_Watched]) -> None:
        bodies = [body for vehicle in moved for body in vehicle.bodies(self._errors)]
        bodies += [mocap.noisy(prop.name, prop.pose, self._errors) for prop in self._props]
        if self._shutter.opens(stamp) and not self._chance.happens(self._quality.loss):
            self._frames.send(MocapFrame(stamp, tuple(bodies)))
        if self._truth_due.due(stamp):
            self._truth.send(self._truth_of(stamp))

    def _truth_of(self, stamp: float) -> Truth:
        outlines = {v.member.name: footprint(v.geometry, v.pose) for v in self._vehicles}
        self._scene.place(outlines | self._boxes)
        props = np.concatenate([no_outlines(), *self._boxes.values()])
        return Truth(stamp, tuple(vehicle.truth(self._scene) for vehicle in self._vehicles), props)
