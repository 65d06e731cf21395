"""One vehicle in standard messages: its model, frames, odometry, plan and sensors."""

import math
import re
from collections.abc import Iterator

from minifleet.model.camera import Camera
from minifleet.model.kinematics import wrap
from minifleet.model.values import Image, Readings
from minifleet.perception.lanes import LaneSighting
from minifleet.ros.display import rviz_messages
from minifleet.ros.display.frames import MAP, Estimate, Frames, Link, upright
from minifleet.ros.display.medium import Closed, Medium, Outlet
from minifleet.ros.messages import codec, optical_frame
from minifleet.ros.pose_cache import PoseCache
from minifleet.ros.room import OVERLAY
from minifleet.sim.gazebo.urdf import urdf
from minifleet.stack import topics
from minifleet.stack.foreign import JointAngles
from minifleet.stack.ports import Topic, Value
from minifleet.stack.scenario import Backend, Member, Scenario
from minifleet.stack.vehicle.lane_follower import LANE

BACKLOG = 64  # commands or reports between two looks
TEXT = "std_msgs/msg/String"
LANE_AGE = 0.3  # s


class VehicleView:
    def __init__(
        self, medium: Medium, scenario: Scenario, member: Member, backend: Backend
    ) -> None:
        self._medium, self.name, self._vehicle = medium, member.name, member.vehicle
        self.frames, sensors, quality = (
            Frames(member),
            member.vehicle.sensors,
            scenario.mocap_quality,
        )
        # Nothing sees it, so its frames are right only if none of its motion is missed.
        self._unseen = backend is Backend.HARDWARE and not sensors.mocap
        self._noise = (
            (quality.position_noise, quality.heading_noise) if sensors.mocap else (0.0, 0.0)
        )
        self._last: tuple[float, float] | None = None  # the stamp and heading when last seen
        self._shown = -math.inf
        self._lane: LaneSighting | None = None

        # A robot in the vehicle's namespace may have an `odom` of its own, which our driver reads.
        self._foreign = _foreign_names(scenario, member) if backend is Backend.HARDWARE else set()
        self.owns_frames = not {self.frames.odom, self.frames.base} & set(
            _texts(scenario.mocap.get("frames"))
        )
        self._odometry = self._outlet("odom", rviz_messages.ODOMETRY)
        self._wheel_odometry = self._outlet("wheel_odom", rviz_messages.ODOMETRY)
        self._joints = self._outlet("joint_states", "sensor_msgs/msg/JointState")
        self._path = self._outlet("path", "nav_msgs/msg/Path", kept=True)
        self._ranges = [
            self._outlet(f"range/{s.name}", "sensor_msgs/msg/Range") for s in sensors.ranges
        ]
        if sensors.camera:
            self._overlay = self._outlet(OVERLAY.name, "sensor_msgs/msg/Image")
            self._camera_info = self._outlet("camera_info", "sensor_msgs/msg/CameraInfo")
        model = urdf(member.vehicle, member.name)
        # With its links named as the frames are, a viewer need not be told their prefix.
        prefixed = re.sub(r'(<link name| link| reference)="', rf"\g<0>{self.name}/", model)
        for name, text in {
            "robot_description": model,
            "prefixed/robot_description": prefixed,
        }.items():
            self._outlet(name, TEXT, kept=True).send(medium.make(TEXT, data=text))

    @property
    def needs_place(self) -> bool:
        return self._odometry.wanted or self._joints.wanted

    def show(self, places: PoseCache | None, on_tf: bool) -> list[Link]:
        """Sends what is wanted, and returns the links that have moved."""
        make, frames = self._medium.make, self.frames
        for reply in self._take(topics.PLAN, self._path.wanted):
            self._path.send(rviz_messages.path(make, reply.stamp, reply.plan))
        if camera := self._vehicle.sensors.camera:
            self._show_camera(camera)
        self._follow(on_tf or self._unseen or self._joints.wanted or self._wheel_odometry.wanted)
        if places:
            self._place(places)
        if frames.stamp == self._shown or not (self._last or self._unseen):
            return []
        self._shown = frames.stamp
        if self._unseen and self._odometry.wanted:
            self._odometry.send(
                rviz_messages.odometry(make, MAP, frames.base, frames.reckoned(True))
            )
        if self._wheel_odometry.wanted:
            message = rviz_messages.odometry(make, frames.odom, frames.base, frames.reckoned())
            self._wheel_odometry.send(message)
        if self._joints.wanted:
            angles = JointAngles(frames.stamp, tuple(frames.angles), tuple(frames.angles.values()))
            self._joints.send(codec(JointAngles).encode(angles, make))
        return list(frames.moving_links()) if on_tf and self.owns_frames else []

    def _follow(self, reckoning: bool) -> None:
        for response in self._take(topics.ACTUATION, reckoning):
            self.frames.odometry.model.learn(response)
        for command in self._take(topics.COMMAND, reckoning, BACKLOG):
            self.frames.command(command)
        ranging = any(outlet.wanted for outlet in self._ranges)
        for readings in self._take(topics.READINGS, reckoning or ranging, BACKLOG):
            if reckoning:
                self.frames.read(readings)
            self._show_ranges(readings)

    def _place(self, places: PoseCache) -> None:
        place = places.places.get(self.name)
        if not place or (self._last and self._last[0] == place.stamp):
            return
        axles = places.axles(self.name)
        self.frames.see(place.stamp, axles)
        x, y, heading = axles[0].tolist()
        stamp, was = self._last or (place.stamp - 1.0, heading)
        self._last = place.stamp, heading
        if self._odometry.wanted:
            twist = place.speed, wrap(heading - was) / (place.stamp - stamp)
            deviations = self._noise, self.frames.twist_deviation(place.speed)
            seen = Estimate(upright(place.stamp, x, y, heading), twist, *deviations)
            self._odometry.send(
                rviz_messages.odometry(self._medium.make, MAP, self.frames.base, seen)
            )

    def _show_ranges(self, readings: Readings) -> None:
        found = zip(self._ranges, self._vehicle.sensors.ranges, readings.ranges, strict=False)
        for outlet, sensor, distance in found:
            if outlet.wanted and not math.isnan(distance):
                make = self._medium.make
                outlet.send(
                    rviz_messages.range_message(make, self.name, readings.stamp, sensor, distance)
                )

    def _show_camera(self, camera: Camera) -> None:
        make, frame = self._medium.make, optical_frame(self.name)
        for news in self._take(LANE, self._overlay.wanted):
            self._lane = news
        images = self._take(topics.IMAGE, self._overlay.wanted or self._camera_info.wanted, depth=4)
        for image in images if self._camera_info.wanted else ():
            lens = camera.lens(*image.pixels.shape[1::-1])
            self._camera_info.send(rviz_messages.camera_info(make, image.stamp, frame, lens))
        if images and self._overlay.wanted:
            from minifleet.ros.display.overlay import overlay

            image, sighting = images[-1], self._lane
            fresh = sighting and abs(image.stamp - sighting.stamp) <= LANE_AGE
            drawn = overlay(camera, image, sighting.lane if sighting and fresh else None)
            message = codec(Image).encode(drawn, make)
            message.header.frame_id = frame
            self._overlay.send(message)

    def _outlet(self, name: str, type_name: str, kept: bool = False) -> Outlet:
        if f"{self.name}/{name}" in self._foreign:
            return Closed()
        return self._medium.outlet(f"/{self.name}/{name}", type_name, kept)

    def _take(self, topic: Topic[Value], wanted: bool, depth: int = 1) -> list[Value]:
        return self._medium.take(topic.of(self.name), wanted, depth)


def _foreign_names(scenario: Scenario, member: Member) -> set[str]:
    """All that the devices' settings name, as topics without their first slash."""
    own = _texts(member.vehicle.driver | {"camera": member.vehicle.camera})
    names = {text if text.startswith("/") else f"{member.name}/{text}" for text in own}
    return {name.lstrip("/") for name in (*names, *_texts(scenario.mocap))}


def _texts(setting: object) -> Iterator[str]:
    if isinstance(setting, str):
        yield setting
    elif isinstance(setting, dict):
        for value in setting.values():
            yield from _texts(value)
