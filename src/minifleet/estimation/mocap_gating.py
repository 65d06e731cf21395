"""From rigid bodies to a vehicle's pose, without believing what cannot be true."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from minifleet.model.equipment import Marker
from minifleet.model.kinematics import compose, relative, wrap
from minifleet.model.values import RigidBody, Sighting
from minifleet.model.vehicle import Vehicle

Planar = tuple[float, float, float]

JUMP = 0.03  # m beyond what the vehicle could have driven
TWIST = 0.2  # rad beyond what it could have turned
MEMORY = 1.0  # s; a body that was hidden for longer may have been carried anywhere
JITTER = 3, 8  # a source is noisy once so many of so many steps have turned back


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


@dataclass(slots=True)
class Track:
    """An unbroken run of poses."""

    began: float
    stamp: float
    pose: Planar


class FreezeDetector:
    """A noisy source is frozen when it repeats a pose. A noiseless one only stands still."""

    def __init__(self, noisy: bool) -> None:
        self.noisy = noisy
        self._last: Planar | None = None
        self._step = (0.0, 0.0, 0.0)
        self._reversals: deque[bool] = deque(maxlen=JITTER[1])

    def frozen(self, pose: Planar) -> bool:
        last, self._last = self._last, pose
        if last and not self.noisy:
            step = pose[0] - last[0], pose[1] - last[1], wrap(pose[2] - last[2])
            along = sum(a * b for a, b in zip(step, self._step, strict=True))
            self._step = step
            self._reversals.append(along < -1e-14)  # rounding is not noise
            self.noisy = sum(self._reversals) >= JITTER[0]
        return self.noisy and pose == last


class BodyTracker:
    """Even a carried body moves in small steps. One that jumps has been mistaken for another."""

    def __init__(self, marker: Marker, top_speed: float, top_turn_rate: float, noisy: bool) -> None:
        self.key = marker.key
        self.to_axle = relative(marker.offset, (0.0, 0.0, 0.0)) if any(marker.offset) else None
        self.top_speed, self.top_turn_rate = top_speed, top_turn_rate
        self._believed: Track | None = None
        self._stray: Track | None = None  # where it has jumped to
        self._freeze = FreezeDetector(noisy)

    @property
    def astray(self) -> bool:
        return self._stray is not None

    def update(self, stamp: float, body: RigidBody | None) -> Planar | None:
        """The axle's pose, unless the body is lost, frozen or has jumped."""
        if body is None or not math.isfinite(body.x + body.y + body.heading):
            return None
        pose = body.x, body.y, body.heading
        if self._freeze.frozen(pose):
            return None
        if self.to_axle:
            pose = compose(pose, self.to_axle)
        believed = self._believed
        recent = believed and not self._stray and abs(stamp - believed.stamp) <= MEMORY
        if believed and recent and self._reaches(believed, stamp, pose):  # as usual
            believed.stamp, believed.pose = stamp, pose
            return pose
        self._follow(stamp, pose)
        return None if self._stray else pose

    def _follow(self, stamp: float, pose: Planar) -> None:
        believed, stray = self._believed, self._stray
        if believed is None or abs(stamp - (stray or believed).stamp) > MEMORY:
            self._believed, self._stray = Track(stamp, stamp, pose), None
        elif stray and self._reaches(stray, stamp, pose):
            self._stray = Track(stray.began, stamp, pose)
            if believed.stamp - believed.began < min(MEMORY, stamp - stray.began):
                self._believed, self._stray = self._stray, None  # the first poses were the ghost
        elif self._reaches(believed, stamp, pose):
            self._believed, self._stray = Track(believed.began, stamp, pose), None
        else:
            self._stray = Track(stamp, stamp, pose)

    def _reaches(self, track: Track, stamp: float, pose: Planar) -> bool:
        (x, y, heading), elapsed = track.pose, abs(stamp - track.stamp)
        elapsed = elapsed if elapsed < MEMORY else MEMORY
        moved = math.hypot(pose[0] - x, pose[1] - y)
        turned = abs(math.remainder(pose[2] - heading, math.tau))
        return (
            moved <= JUMP + self.top_speed * elapsed
            and turned <= TWIST + self.top_turn_rate * elapsed
        )


class VehicleTracker:
    def __init__(self, name: str, vehicle: Vehicle, noisy: bool = True) -> None:
        """Unless the source is known to be `noisy`, it is watched for that."""
        geometry, speed = vehicle.geometry, 1.5 * vehicle.top_speed
        if geometry.steered:
            turn_rate = speed * math.tan(geometry.max_steer) / geometry.wheelbase
        else:
            turn_rate = 2 * speed / geometry.track_width
        self.bodies = [
            BodyTracker(m, speed, turn_rate, noisy) if m else None for m in markers(name, vehicle)
        ]
        self.links = [(trailer.hitch_offset, trailer.length) for trailer in geometry.trailers]
        self.name, self._unhitched = name, False
        if self.bodies[-1] is None:
            raise vehicle.source.fault(("sensors", "mocap"), "the rearmost part needs a body")

    @property
    def doubt(self) -> str:
        """Why a vehicle that is in view is not believed, if it is not."""
        if strays := [str(body.key) for body in self.bodies if body and body.astray]:
            return f"{', '.join(strays)} jumped; if rightly, cover the markers for a second"
        if self._unhitched:
            return f"the bodies of {self.name} do not meet at the hitches; are they swapped?"
        return ""

    def update(self, stamp: float, seen: Mapping[str | int, RigidBody]) -> Sighting | None:
        """None unless the rearmost body is seen, and the bodies are hitched as they should be."""
        poses = [body.update(stamp, seen.get(body.key)) if body else None for body in self.bodies]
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
                self._unhitched = True
                return None
            hitches.append(wrap(ahead[2] - behind[2]))
        self._unhitched = False
        return Sighting(stamp, (*rearmost, *hitches))
