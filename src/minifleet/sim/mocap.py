"""Simulated motion capture."""

import math
from collections.abc import Iterable, Sequence

from minifleet.estimation.mocap_gating import markers
from minifleet.model.equipment import Marker, MocapQuality, Mounting
from minifleet.model.kinematics import compose, wrap
from minifleet.model.values import RigidBody
from minifleet.sim.chance import Chance
from minifleet.sim.conditions import BuiltMocap, Outages
from minifleet.sim.plant import Plant

LATE_BY = 0.5  # s, during the fault `mocap_late`
GHOST_JUMP = 0.5  # m


def noisy(
    name: str, pose: Iterable[float], quality: MocapQuality, chance: Chance, number: int = -1
) -> RigidBody:
    x, y, heading = pose
    (dx, dy, turn), noise = chance.three_normals(), quality.position_noise
    heading = wrap(heading + turn * quality.heading_noise)
    return RigidBody(name, x + dx * noise, y + dy * noise, heading, number)


class Shutter:
    """Says when a frame is taken. A simulator takes at most one in each of its steps."""

    def __init__(self, built: BuiltMocap, chance: Chance) -> None:
        self._built, self._chance = built, chance
        self._outages, self._next = Outages(built.outage, chance), -math.inf

    def opens(self, now: float) -> bool:
        period = 1 / self._built.quality.rate
        if 0.3 * period < self._next - now < 2 * period:
            return False
        period *= 1 + self._chance.within(self._built.unevenness)
        self._next = (self._next if abs(now - self._next) < period else now) + period
        return not self._outages.silences(now)


def _mounted(marker: Marker, error: tuple[float, float], chance: Chance) -> Mounting | None:
    """Where a body's markers really are, or None if that is on its axle."""
    offset = marker.offset
    if any(error):
        way, shift = chance.within(math.pi), chance.uniform(0.0, error[0])
        slip = shift * math.cos(way), shift * math.sin(way), chance.within(error[1])
        offset = compose(offset, slip)
    return offset if any(offset) else None


class MarkerModel:
    """The rigid bodies of one vehicle."""

    def __init__(
        self,
        name: str,
        plant: Plant,
        quality: MocapQuality,
        chance: Chance,
        mounting_error: tuple[float, float],
    ) -> None:
        self.plant, self.quality, self.chance = plant, quality, chance
        self._markers = [
            (
                index,
                m.name or str(m.id),
                -1 if m.id is None else m.id,
                _mounted(m, mounting_error, chance),
            )
            for index, m in enumerate(markers(name, plant.vehicle))
            if m
        ]
        self._last: list[RigidBody] = []

    def bodies(self, faults: set[str]) -> list[RigidBody]:
        if "mocap_dropout" in faults:
            return []
        if "mocap_frozen" in faults:
            return self._last
        chain: list[Sequence[float]] = [*self.plant.axles.tolist()]
        if "mocap_swapped" in faults:
            # With one body, the system mistakes its front for its back.
            chain = chain[::-1] if len(chain) > 1 else [compose(chain[0], (0.0, 0.0, math.pi))]
        if "mocap_ghost" in faults and self.chance.happens(0.3):
            chain[-1] = compose(chain[-1], (0.0, GHOST_JUMP, 0.0))
        self._last = []
        for body, name, number, offset in self._markers:
            pose = compose(chain[body], offset) if offset else chain[body]
            self._last.append(noisy(name, pose, self.quality, self.chance, number))
        return self._last
