"""From rigid bodies to a vehicle's pose, without believing what cannot be true."""

import math
from collections.abc import Mapping

from minifleet.model.equipment import Marker
from minifleet.model.kinematics import compose, relative, wrap
from minifleet.model.values import RigidBody, Sighting
from minifleet.model.vehicle import Vehicle

Planar = tuple[float, float, float]

FROZEN_FRAMES = 3  # real poses carry noise, so this many equal ones are a lost body
JUMP = 0.03  # m beyond what the vehicle could have driven
TWIST = 0.2  # rad beyond what it could have turned
BELIEVE_AFTER = 1.0  # s; a body that stays where it jumped to was carried there


def markers(name: str, vehicle: Vehicle) -> list[Marker | None]:
    """For each body from the tractor back, the rigid body that rides on it."""
    given = vehicle.sensors.mocap.bodies if vehicle.sensors.mocap else ()
    found: list[Marker | None] = []
    for index in range(len(vehicle.geometry.bodies)):
        marker = given[index] if index < len(given) else Marker()
        if marker and marker.name is None and marker.id is None:
            marker = marker.model_copy(update={"name": f"{name}_{index}" if index else name})
        found.append(marker)
    return found


class BodyTracker:
    def __init__(self, marker: Marker, top_speed: float, top_turn_rate: float) -> None:
        self.key: str | int = marker.id if marker.id is not None else marker.name or ""
        self.to_axle = relative(marker.offset, (0.0, 0.0, 0.0)) if any(marker.offset) else None
        self.top_speed, self.top_turn_rate = top_speed, top_turn_rate
        self.pose: Planar | None = None  # the last one that was believed
        self.seen_at = -math.inf
        self._raw: Planar | None = None
        self._repeats = 0

    def update(self, stamp: float, body: RigidBody | None) -> Planar | None:
        """The axle's pose, unless the body is lost, frozen or has jumped."""
        if body is None or not math.isfinite(body.x + body.y + body.heading):
            return None
        pose = body.x, body.y, body.heading
        self._repeats = self._repeats + 1 if pose == self._raw else 1
        self._raw = pose
        if self.to_axle:
            pose = compose(pose, self.to_axle)
        if self._repeats >= FROZEN_FRAMES or not self._within_reach(stamp, pose):
            return None
        self.pose, self.seen_at = pose, stamp
        return pose

    def _within_reach(self, stamp: float, pose: Planar) -> bool:
        elapsed = abs(stamp - self.seen_at)
        if self.pose is None or elapsed > BELIEVE_AFTER:
            return True
        moved = math.hypot(pose[0] - self.pose[0], pose[1] - self.pose[1])
        turned = abs(wrap(pose[2] - self.pose[2]))
        return (
            moved <= JUMP + self.top_speed * elapsed
            and turned <= TWIST + self.top_turn_rate * elapsed
        )


class VehicleTracker:
    def __init__(self, name: str, vehicle: Vehicle) -> None:
        geometry, speed = vehicle.geometry, 1.5 * vehicle.top_speed
        if geometry.steered:
            turn_rate = speed * math.tan(geometry.max_steer) / geometry.wheelbase
        else:
            turn_rate = 2 * speed / geometry.track_width
        self.bodies = [m and BodyTracker(m, speed, turn_rate) for m in markers(name, vehicle)]
        self.links = [(trailer.hitch_offset, trailer.length) for trailer in geometry.trailers]

    def update(self, stamp: float, seen: Mapping[str | int, RigidBody]) -> Sighting | None:
        """None unless the rearmost body is seen, and the bodies are hitched as they should be."""
        poses = [body and body.update(stamp, seen.get(body.key)) for body in self.bodies]
        if (rearmost := poses[-1]) is None:
            return None
        hitches = []
        for ahead, behind, (offset, length) in zip(poses, poses[1:], self.links, strict=False):
            if ahead is None or behind is None:
                hitches.append(math.nan)
                continue
            dx = ahead[0] - offset * math.cos(ahead[2]) - behind[0] - length * math.cos(behind[2])
            dy = ahead[1] - offset * math.sin(ahead[2]) - behind[1] - length * math.sin(behind[2])
            if math.hypot(dx, dy) > length / 2:
                return None  # swapped bodies
            hitches.append(wrap(ahead[2] - behind[2]))
        return Sighting(stamp, (*rearmost, *hitches))
