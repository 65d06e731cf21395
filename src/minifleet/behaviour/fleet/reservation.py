"""Leases on the floor that plans sweep.

A claim asks for the floor that the rest of a plan sweeps, so a lease shrinks as it is driven.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from minifleet.behaviour.fleet.leases import LeaseManager
from minifleet.model.arrays import Floats
from minifleet.model.contact import first_contact
from minifleet.model.footprint import footprints
from minifleet.model.geometry import Geometry
from minifleet.model.navigation import Claim, Grants, no_outlines
from minifleet.model.plan import Plan

STRIDE = 5  # samples between footprints: a quarter of a wheelbase
SPACING = 0.25  # of a vehicle's width, kept between two sweeps


class Sweep:
    """The footprints along a plan."""

    def __init__(self, geometry: Geometry, plan: Plan) -> None:
        self.margin = SPACING * geometry.width
        self._footprints = footprints(geometry, np.vstack([plan.poses[::STRIDE], plan.poses[-1:]]))

    @property
    def destination(self) -> Floats:
        outlines: Floats = self._footprints[-1]
        return outlines

    def rest(self, sample: int) -> Floats:
        return self._footprints[min(sample // STRIDE, len(self._footprints) - 1) :]


def load_kernels(geometry: Geometry) -> None:
    """Call this at start-up, so that no control cycle waits for the compiler."""
    sweep = Sweep(geometry, Plan.standing((0.0,) * (3 + len(geometry.trailers))))
    first_contact(sweep.rest(0), sweep.destination, sweep.margin)


@dataclass(frozen=True)
class _RestOfSweep:
    sweep: Sweep
    sample: int

    def overlaps(self, other: "_RestOfSweep") -> bool:
        theirs = other.sweep.rest(other.sample).reshape(-1, 4, 2)
        margin = max(self.sweep.margin, other.sweep.margin)
        return first_contact(self.sweep.rest(self.sample), theirs, margin) >= 0


class Reservations:
    def __init__(self, geometries: Mapping[str, Geometry]) -> None:
        self._geometries = geometries
        self._leases = LeaseManager(_RestOfSweep.overlaps)

    def decide(self, now: float, claims: Mapping[str, tuple[Claim, Plan]]) -> Grants:
        """`claims` are the fresh ones, by vehicle, each with the plan that it names."""
        for vehicle, (claim, plan) in claims.items():
            known = self._leases.find(vehicle, claim.plan)
            sweep = known.area.sweep if known else Sweep(self._geometries[vehicle], plan)
            self._leases.ask(now, vehicle, claim.plan, _RestOfSweep(sweep, claim.sample))
        self._leases.expire(now)
        self._leases.grant()
        granted = self._leases.granted
        ends = {lease.holder: lease.area.sweep.destination for lease in granted}
        return Grants(
            now,
            vehicles=tuple(lease.holder for lease in granted),
            plans=tuple(lease.name for lease in granted),
            owners=tuple(name for name, outlines in ends.items() for _ in outlines),
            destinations=np.concatenate([no_outlines(), *ends.values()]),
        )
