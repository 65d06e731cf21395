"""Does motion capture show each vehicle upright, under its name, and where the scenario starts it?

No packet says which axis is up, and a wrong one gives poses that look sound. But then a body that
has turned seems to lean, and one that has not seems to stand somewhere else.
"""

import math
from collections.abc import Mapping

from minifleet.estimation.mocap_gating import markers
from minifleet.files.spec import Spec
from minifleet.hardware.floor import TiltedBody
from minifleet.model.kinematics import wrap
from minifleet.model.values import RigidBody, Sighting
from minifleet.stack.scenario import Member

MISPLACED = "misplaced"  # the bridge's figure: the vehicles for which a scenario's events wait
NEAR = 0.3  # m from the start, or the tractor's length if that is more
NEAR_HEADING = math.radians(60)
PATIENCE = 2.0  # s for the bodies and their names to arrive
AT_REST = 0.02, 2.0  # m, and s within them, that show that a vehicle has been put down

Bodies = Mapping[str | int, RigidBody]  # by name and by id


class PlacementSettings(Spec):
    check_upright: bool = True
    """Whether a vehicle counts as unseen while one of its bodies leans by more than 30°."""
    check_start: bool = True
    """Whether the scenario's events wait while a vehicle is far from its `start`."""


class Placement:
    """The checks on one vehicle."""

    def __init__(self, member: Member) -> None:
        self._member = member
        self._keys = [marker.key for marker in filter(None, markers(member.name, member.vehicle))]
        self._unseen = list(self._keys)
        self._others: Bodies = {}
        self._leaning = self._astray = ""
        self._started = False
        self._resting: Sighting | None = None

    @property
    def seen(self) -> bool:
        return not self._unseen

    def upright(self, bodies: Bodies) -> bool:
        """Call with each frame."""
        if self._unseen:
            self._unseen, self._others = [k for k in self._unseen if k not in bodies], bodies
        tilted = [body for key in self._keys if isinstance(body := bodies.get(key), TiltedBody)]
        if tilted:
            self._leaning = _leaning(tilted[0])
        elif any(key in bodies for key in self._keys):
            self._leaning = ""
        return not tilted

    def see(self, sighting: Sighting) -> None:
        """Once the vehicle has stood at its start, it may go anywhere."""
        if self._started:
            return
        member, (x, y, heading) = self._member, sighting.pose[:3]
        distance, turned = math.dist((x, y), member.start[:2]), abs(wrap(heading - member.start[2]))
        if distance > max(NEAR, member.vehicle.geometry.body.length) or turned > NEAR_HEADING:
            self._resting = None
            self._astray = (
                f"{member.name} is seen at {x:.1f}, {y:.1f}, which is {distance:.1f} m and"
                f" {math.degrees(turned):.0f}° from its start; put it there, or check mocap.up and"
                " the origin, or set mocap.check_start to false"
            )
        elif not self._astray or self._is_put_down(sighting):
            self._started, self._astray = True, ""

    def fault(self, settings: PlacementSettings) -> str:
        """Why the vehicle should not set off, or nothing."""
        leaning = self._leaning if settings.check_upright else ""
        return leaning or (self._astray if settings.check_start else "")

    def missing(self) -> str:
        """The bodies that have never been in a frame, and what was there instead."""
        if self.seen:
            return ""
        names = sorted({body.name for body in self._others.values()})
        advice = "name them so, or set sensors.mocap.bodies"
        if names and all(name.isdecimal() for name in names):
            advice = "the server has sent no names, so give the ids in sensors.mocap.bodies"
        wanted, shown = ", ".join(map(str, self._unseen)), ", ".join(names) or "none"
        return f"motion capture has not shown {wanted} (seen: {shown}); {advice}"

    def _is_put_down(self, sighting: Sighting) -> bool:
        """So that it does not set off in the hands of whoever carries it to its start."""
        if not self._resting or math.dist(sighting.pose[:2], self._resting.pose[:2]) > AT_REST[0]:
            self._resting = sighting
        return sighting.stamp - self._resting.stamp >= AT_REST[1]


def _leaning(body: TiltedBody) -> str:
    advice = (
        f"it would be upright with `up: {body.upright_with}`, so set that in the mocap block"
        if body.upright_with
        else "stand it up, or define it again while it stands level, or set mocap.check_upright"
        " to false"
    )
    return f"the body {body.name} leans by {5 * round(math.degrees(body.tilt) / 5)}°; {advice}"
