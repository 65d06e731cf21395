"""Simulated motion capture."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from minifleet.estimation.mocap_gating import markers
from minifleet.model.equipment import Marker, MocapQuality, Mounting
from minifleet.model.kinematics import compose
from minifleet.model.values import RigidBody
from minifleet.sim.chance import Chance
from minifleet.sim.conditions import BuiltMocap, Outages
from minifleet.sim.plant import Plant

LATE_BY = 0.5  # s, during the fault `mocap_late`
GHOST_JUMP = 0.5  # m


Errors = Iterator[list[float]]  # of x, y and heading


def pose_errors(quality: MocapQuality, chance: Chance) -> Errors:
    """Drawn in bulk, since motion capture needs a thousand a second."""
    deviations = quality.position_noise, quality.position_noise, quality.heading_noise
    while True:
        bulk = np.random.default_rng(chance.getrandbits(64))
        yield from (bulk.standard_normal((512, 3)) * deviations)[::-1].tolist()


def noisy(name: str, pose: Iterable[float], errors: Errors, number: int = -1) -> RigidBody:
    (x, y, heading), (dx, dy, turn) = pose, next(errors)
    return RigidBody(name, x + dx, y + dy, math.remainder(heading + turn, math.tau), number)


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
        self.plant, self.chance, self._errors = plant, chance, pose_errors(quality, chance)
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
        chain: list[Any] = self.plant.axles.tolist()
        if faults:
            if "mocap_dropout" in faults:
                return []
            if "mocap_frozen" in faults:
                return self._last
            self._mistake(chain, faults)
        self._last = seen = []
        for body, name, number, offset in self._markers:
            pose = compose(chain[body], offset) if offset else chain[body]
            seen.append(noisy(name, pose, self._errors, number))
        return seen

    def _mistake(self, chain: list[Sequence[float]], faults: set[str]) -> None:
        if "mocap_swapped" in faults:
            # With one body, the system mistakes its front for its back.
            chain[:] = chain[::-1] if len(chain) > 1 else [compose(chain[0], (0.0, 0.0, math.pi))]
        if "mocap_ghost" in faults and self.chance.happens(0.3):
            chain[-1] = compose(chain[-1], (0.0, GHOST_JUMP, 0.0))
