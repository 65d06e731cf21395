"""Simulated motion capture."""

import math
from collections.abc import Iterable, Sequence

from minifleet.estimation.mocap_gating import markers
from minifleet.model.kinematics import compose, wrap
from minifleet.model.values import RigidBody
from minifleet.sim.chance import Chance
from minifleet.sim.plant import Plant

RATE = 100.0  # Hz
DELAY = 0.03  # s
LOSS = 0.02
POSITION_NOISE = 0.001  # m
HEADING_NOISE = math.radians(0.2)
LATE_BY = 0.5  # s, during the fault `mocap_late`
GHOST_JUMP = 0.5  # m


def noisy(name: str, pose: Iterable[float], chance: Chance, number: int = -1) -> RigidBody:
    x, y, heading = pose
    dx, dy, turn = chance.three_normals()
    heading = wrap(heading + turn * HEADING_NOISE)
    return RigidBody(name, x + dx * POSITION_NOISE, y + dy * POSITION_NOISE, heading, number)


class MarkerModel:
    """The rigid bodies of one vehicle."""

    def __init__(self, name: str, plant: Plant, chance: Chance) -> None:
        self.plant, self.chance = plant, chance
        self._markers = [
            (
                index,
                m.name or str(m.id),
                -1 if m.id is None else m.id,
                m.offset if any(m.offset) else None,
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
        self._last = [
            noisy(
                name, compose(chain[body], offset) if offset else chain[body], self.chance, number
            )
            for body, name, number, offset in self._markers
        ]
        return self._last
