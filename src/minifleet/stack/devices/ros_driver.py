"""Any robot that takes its commands from a ROS topic."""

import math
from typing import Any, Literal

from minifleet.errors import BadInput
from minifleet.estimation.transform_tree import Transform
from minifleet.files.spec import Spec, suggestion
from minifleet.hardware.floor import from_quaternion
from minifleet.model.kinematics import relative
from minifleet.model.values import DriveCommand, Readings, Velocity
from minifleet.perception.scans import nearest_in_sectors
from minifleet.stack.component import Context, Every
from minifleet.stack.driver import Driver
from minifleet.stack.foreign import (
    SILENCE,
    AckermannDrive,
    Distance,
    JointAngles,
    Scan,
    StampedVelocity,
    TopicName,
    Voltage,
    foreign,
    reserved_topics,
    stream_problem,
)
from minifleet.stack.ports import Input, Value

SLOW_SILENCE = 1.0  # s, for scans, ranges and joints
_COMMANDS: dict[str, Any] = {
    "twist": Velocity,
    "twist_stamped": StampedVelocity,
    "ackermann": AckermannDrive,
}


class RosSettings(Spec):
    command: Literal["twist", "twist_stamped", "ackermann"] = "twist"
    """`twist` or `twist_stamped`: the speed and turn rate of the tractor's rear axle, for any
    drive. `ackermann`: its speed and the steering angle, as `AckermannDriveStamped`."""
    topic: TopicName = "/cmd_vel"
    """Where the commands go."""
    odometry: TopicName | None = None
    """An `Odometry` topic. It carries a slow pose, and counts as the wheels' travel if there is
    `sensors.encoder`."""
    scan: TopicName | None = None
    """A `LaserScan` topic, for `sensors.lidar`."""
    ranges: dict[str, TopicName] = {}
    """A `Range` topic for each name in `sensors.ranges`."""
    joints: TopicName = "/joint_states"
    """The `JointState` topic that has the `hitches`."""
    hitches: tuple[str, ...] = ()
    """With `sensors.angles`, the names of the hitches' joints, front to back. Write `-name` if a
    joint turns against our hitch angle."""
    battery: TopicName | None = None
    """A `BatteryState` topic, for its voltage. Set `battery.low` to suit."""


class RosDriver(Driver[RosSettings]):
    """Only the time of a message's arrival is used, so the robot's clock may be off."""

    settings_type = RosSettings

    @classmethod
    def check(cls, context: Context, settings: RosSettings) -> None:
        vehicle, scenario = context.vehicle, context.scenario
        sensors, geometry = vehicle.sensors, vehicle.geometry

        def refuse(key: str, message: str) -> None:
            raise vehicle.source.fault(("driver", key), message)

        topic = foreign(settings.topic, Velocity).of(context.namespace).name
        if topic in reserved_topics(scenario):
            refuse(
                "topic",
                f"minifleet itself reads {topic}, so the commands would come back to it; give "
                "the vehicle another name in the scenario than the robot's namespace",
            )
        for other in scenario.members:
            theirs = other.vehicle.driver.get("topic", RosSettings().topic)
            alike = foreign(str(theirs), Velocity).of(other.name).name == topic
            if alike and other.name != context.namespace and is_ros_robot(other.vehicle.driver):
                refuse("topic", f"{context.namespace} and {other.name} would both drive {topic}")
        if settings.command == "ackermann" and not geometry.steered:
            refuse("command", "a differential drive has no steering angle; send twist")
        if bool(settings.scan) != bool(sensors.lidar):
            refuse(
                "scan",
                "driver.scan and sensors.lidar go together, as in `lidar: {pose: [0, 0, 0]}`",
            )
        ring = sensors.lidar.ring() if sensors.lidar else ()
        names = [sensor.name for sensor in sensors.ranges if sensor not in ring]
        for name in settings.ranges.keys() - names:
            refuse("ranges", f"sensors.ranges has no '{name}'; {suggestion(name, names)}")
        for name in names - settings.ranges.keys():
            refuse("ranges", f"the range sensor '{name}' needs its topic in driver.ranges")
        if len(settings.hitches) != len(geometry.trailers) * bool(sensors.angles):
            refuse("hitches", "with sensors.angles, and only then, name one joint for each trailer")
        if sensors.encoder and not settings.odometry:
            refuse("odometry", "sensors.encoder needs driver.odometry")

    def __init__(self, context: Context, settings: RosSettings) -> None:
        super().__init__(context, settings)
        self._geometry, self._sensors = context.vehicle.geometry, context.vehicle.sensors
        self._robot = self.writes(foreign(settings.topic, _COMMANDS[settings.command]))
        self._patience: dict[Input[Any], float] = {}
        self._arrivals: dict[Input[Any], float] = {}
        self._odometry = self._listen(settings.odometry, Transform, SILENCE)
        self._scan = self._listen(settings.scan, Scan, SLOW_SILENCE)
        self._ranges = [
            self._listen(settings.ranges[sensor.name], Distance, SLOW_SILENCE)
            for sensor in self._sensors.ranges
            if sensor.name in settings.ranges
        ]
        self._joints = self._listen(settings.hitches and settings.joints, JointAngles, SLOW_SILENCE)
        self._battery = self._listen(settings.battery, Voltage, math.inf)
        self._report_due, self._now = Every(1 / self._sensors.rate), 0.0
        self._pose: tuple[float, float, float] | None = None
        self._distance = self._turned = 0.0
        self._hitches = [(n.lstrip("-"), -1 if n.startswith("-") else 1) for n in settings.hitches]
        self._hitches_seen: dict[str, float] = {}
        self._news: dict[Input[Any] | None, list[Any]] = {}

    def send(self, now: float, command: DriveCommand) -> None:
        kind, geometry = self._robot.topic.type, self._geometry
        if kind is AckermannDrive:
            turning = command.steer
        elif geometry.steered:
            turning = command.speed * math.tan(command.steer) / geometry.wheelbase
        else:
            turning = command.turn_rate
        self._robot.send(kind(now, command.speed, turning))

    def receive(self, now: float) -> list[Readings]:
        self._now = now
        for port in self._patience:
            if values := port.drain():
                self._arrivals[port] = now
                self._news.setdefault(port, []).extend(values)
        for joints in self._news.get(self._joints, ()):
            named = zip(joints.names, joints.positions, strict=False)
            self._hitches_seen |= {name: now for name, _ in named}
        if self.diagnosis(now):
            self._news.clear()
            return []
        # An encoder's count must not seem to stand still between two messages.
        if not (
            self._odometry in self._news if self._sensors.encoder else self._report_due.due(now)
        ):
            return []
        news, self._news = self._news, {}
        volts = self._battery and self._battery.latest
        return [
            Readings(
                now,
                hitch=self._hitch_angles(news.get(self._joints, [])),
                travel=self._travel(news.get(self._odometry, [])),
                ranges=self._distances(news),
                battery=volts.volts if volts and volts.volts > 0 else math.nan,
            )
        ]

    def retune(self, settings: RosSettings) -> None:
        raise BadInput("the topics cannot change while it runs")

    def close(self) -> None:
        self.stand(self._now)

    def _listen(self, name: Any, kind: type[Value], patience: float) -> Input[Value] | None:
        if not name:
            return None
        port = self.reads(
            foreign(name, kind), wakes=kind is Transform and bool(self._sensors.encoder)
        )
        self._patience[port] = patience
        return port

    def diagnosis(self, now: float) -> str:
        faults = self._robot.fault, *(port.fault for port in self._patience)
        if any(faults):
            return "; ".join(filter(None, faults))
        for port, patience in self._patience.items():
            if port not in self._arrivals and patience < math.inf:
                return stream_problem(now, None, port.topic.name)
            if now - self._arrivals.get(port, now) > patience:
                return f"{port.topic.name} has fallen silent; is the robot on, and within reach?"
        for name, _ in self._hitches:
            if now - self._hitches_seen.get(name, -math.inf) > SLOW_SILENCE:
                hint = suggestion(name, self._hitches_seen.keys() - {name})
                return f"{self.settings.joints} has no joint '{name}'; {hint}"
        return ""

    def _hitch_angles(self, news: list[JointAngles]) -> tuple[float, ...]:
        angles = {n: a for each in news for n, a in zip(each.names, each.positions, strict=False)}
        return tuple(sign * angles.get(name, math.nan) for name, sign in self._hitches)

    def _travel(self, news: list[Transform]) -> tuple[float, ...]:
        """What encoders on the wheels would have counted."""
        if not self._sensors.encoder:
            return ()
        for each in news:
            if body := from_quaternion("", -1, each.position, each.orientation, "z"):
                pose = body.x, body.y, body.heading
                ahead, left, turned = relative(self._pose or pose, pose)
                self._pose = pose
                if math.hypot(ahead, left) < SILENCE * self.context.vehicle.top_speed:  # or reset
                    self._distance += ahead * math.cos(turned / 2) + left * math.sin(turned / 2)
                    self._turned += turned
        if self._geometry.steered:
            return (self._distance,)
        across = self._turned * self._geometry.track_width / 2
        return self._distance - across, self._distance + across

    def _distances(self, news: dict[Input[Any] | None, list[Any]]) -> tuple[float, ...]:
        found = [news[port][-1].metres if port in news else math.nan for port in self._ranges]
        if not (lidar := self._sensors.lidar):
            return tuple(found)
        if self._scan not in news:
            return (*found, *[math.nan] * lidar.sectors)
        scan = news[self._scan][-1]
        beams = scan.ranges, scan.first_angle, scan.angle_step, scan.limits
        return (*found, *nearest_in_sectors(lidar, self._geometry.body, *beams))


def is_ros_robot(driver: dict[str, Any]) -> bool:
    return driver.get("kind") == "ros"
