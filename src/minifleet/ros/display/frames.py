"""A vehicle's frames, by REP 105: `map`, then `V/odom`, then `V/base_link` and its parts.

`V/odom` to `V/base_link` is dead reckoning, which drifts but never jumps. `map` to `V/odom` takes
the drift away whenever the vehicle is seen. One that nothing sees is reckoned from its start.
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import axangle2quat, qmult

from minifleet.estimation.odometry import Odometry
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import axles, compose, relative, wrap, wrap_all
from minifleet.model.values import DriveCommand, Readings, SpatialPose
from minifleet.sim.gazebo import chassis
from minifleet.stack.scenario import Member

MAP = "map"
ORIGIN = (0.0, 0.0, 0.0)
MODEL_ERROR = 0.1  # of each distance, for a vehicle without an encoder
LEAST_ERROR = 0.01  # and for one with

Planar = tuple[float, float, float]


class Link(NamedTuple):
    """Where one frame is in another."""

    parent: str
    child: str
    pose: SpatialPose


class Estimate(NamedTuple):
    """The tractor in some frame, with one σ for each of its numbers."""

    pose: SpatialPose
    twist: tuple[float, float]  # speed and turn rate
    pose_deviation: tuple[float, float]  # position and heading
    twist_deviation: tuple[float, float]


def upright(stamp: float, x: float, y: float, heading: float, z: float = 0.0) -> SpatialPose:
    return SpatialPose(stamp, (x, y, z), (0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)))


class Frames:
    def __init__(self, member: Member) -> None:
        self._name, self._vehicle = member.name, member.vehicle
        geometry, encoder = member.vehicle.geometry, member.vehicle.sensors.encoder
        self.odom, self.base = f"{member.name}/odom", f"{member.name}/{chassis.BASE}"
        self._parts = chassis.build(member.vehicle)
        self.angles = {part.joint_name: 0.0 for part in self._parts if part.joint}
        self.stamp = -math.inf  # of the last news
        self._error = max(LEAST_ERROR, encoder.scale_error) if encoder else MODEL_ERROR
        self._trail: deque[tuple[float, float, float, float]] = deque(maxlen=64)  # stamp, pose
        self._rolled = self._distance = 0.0
        start = axles(geometry.full_pose(member.start), geometry.links)
        self._odom_in_map: Planar = tuple(start[0].tolist())
        self._bend(start)

    @cached_property
    def odometry(self) -> Odometry:
        return Odometry(self._vehicle)

    def command(self, command: DriveCommand) -> None:
        geometry = self._vehicle.geometry
        self.odometry.model.command(command)
        for side, sign in chassis.SIDES.items() if geometry.steered else ():
            self.angles[f"{side}_steer_joint"] = chassis.knuckle_angle(
                geometry, command.steer, sign
            )
        self.angles.update(
            {name: command.servo for name in self.angles if name.startswith("servo_")}
        )

    def read(self, readings: Readings) -> None:
        odometry = self.odometry
        odometry.update(readings.stamp, readings.travel)
        if self._trail and readings.stamp < self._trail[-1][0]:  # the clock was set back
            self._trail.clear()
        self._trail.append((readings.stamp, odometry.x, odometry.y, odometry.heading))
        step, self._distance = odometry.distance - self._distance, odometry.distance
        self._rolled, self.stamp = self._rolled + abs(step), readings.stamp
        turned = step / chassis.wheel_radius(self._vehicle.geometry)
        for name in (name for name in self.angles if name.endswith("wheel_joint")):
            self.angles[name] = wrap(self.angles[name] + turned)

    def see(self, stamp: float, seen: Floats) -> None:
        """`seen` has each body's axle in the map, tractor first."""
        reckoned = ORIGIN
        if self._trail:
            stamps, *columns = zip(*self._trail, strict=True)
            x, y, heading = (float(np.interp(stamp, stamps, column)) for column in columns)
            reckoned = x, y, heading
        self._odom_in_map = compose(seen[0].tolist(), relative(reckoned, ORIGIN))
        self.stamp = max(self.stamp, stamp)
        self._bend(seen)

    def reckoned(self, in_map: bool = False) -> Estimate:
        """A wheel that is off by the share e turns the heading by e · distance / span."""
        pose = compose(self._odom_in_map, self._in_odom) if in_map else self._in_odom
        heading = min(math.pi, self._error * self._rolled / self._vehicle.geometry.span)
        position = self._rolled * (self._error + heading / 2)
        twist = self.odometry.speed, self.odometry.turn_rate
        deviations = (position, heading), self.twist_deviation(twist[0])
        return Estimate(upright(self.stamp, *pose), twist, *deviations)

    def twist_deviation(self, speed: float) -> tuple[float, float]:
        geometry = self._vehicle.geometry
        deviation = self._error * max(abs(speed), geometry.max_speed / 10)
        return deviation, deviation / geometry.span

    def moving_links(self) -> Iterator[Link]:
        yield Link(MAP, self.odom, upright(self.stamp, *self._odom_in_map))
        yield Link(self.odom, self.base, upright(self.stamp, *self._in_odom))
        yield from (self._link(part, self.stamp) for part in self._parts if part.joint)

    def fixed_links(self) -> Iterator[Link]:
        frames = [part for part in self._parts if part.parent and not part.joint]
        frames += [caster for part in self._parts for caster in part.casters]
        return (self._link(part, 0.0) for part in frames)

    @property
    def _in_odom(self) -> Planar:
        return self._trail[-1][1:] if self._trail else ORIGIN

    def _bend(self, chain: Floats) -> None:
        for number, hitch in enumerate(wrap_all(-np.diff(chain[:, 2])).tolist(), 1):
            self.angles[f"trailer_{number}_joint"] = hitch

    def _link(self, part: chassis.Part, stamp: float) -> Link:
        turn = euler2quat(*part.angles)
        if part.joint:
            turn = qmult(turn, axangle2quat(part.joint.axis, self.angles[part.joint_name]))
        w, x, y, z = turn
        names = f"{self._name}/{part.parent}", f"{self._name}/{part.name}"
        return Link(*names, SpatialPose(stamp, part.position, (x, y, z, w)))
