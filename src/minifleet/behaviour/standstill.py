"""Times how long a behaviour has got nowhere, so that none waits on the monitor for ever.

Whether the wheels are blocked is for the arbiter's progress checker to say.
"""

import math
from collections.abc import Sequence

from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import wrap

PROGRESS = 0.1  # of the vehicle's length, or rad; well above the noise of a pose


class Standstill:
    def __init__(self, geometry: Geometry) -> None:
        self._step = PROGRESS * geometry.body.length
        self._since, self._pose = math.inf, (0.0, 0.0, 0.0)

    def reset(self) -> None:
        """It means to stand."""
        self._since = math.inf

    def lasted(self, now: float, pose: Sequence[float]) -> float:
        """Seconds since it came to about this pose."""
        moved = math.dist(pose[:2], self._pose[:2]) > self._step
        if now < self._since or moved or abs(wrap(pose[2] - self._pose[2])) > PROGRESS:
            self._since, self._pose = now, (pose[0], pose[1], pose[2])
        return now - self._since
