"""What the planner, the path follower and those who direct them exchange."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.immutable import immutable
from minifleet.model.plan import Plan

Outlines = Annotated[Floats, (-1, 4, 2)]  # corners of rectangles


def no_outlines() -> Floats:
    return np.empty((0, 4, 2))


@immutable
class Goal:
    pose: tuple[float, ...]
    name: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class PlanRequest:
    """For a plan to whichever goal is cheapest to drive to."""

    stamp: float
    id: str
    start: tuple[float, ...]
    goals: tuple[Goal, ...]
    obstacles: Outlines = field(default_factory=no_outlines)  # besides the world's


@dataclass(frozen=True, slots=True, eq=False)
class PlanReply:
    stamp: float
    id: str
    goal: Goal
    plan: Plan  # only the start, if there is an error
    error: str = ""
    in_the_way: bool = False  # there would be a plan without the request's obstacles


@immutable
class Permit:
    """Lets the follower drive a plan, for as long as permits keep coming."""

    stamp: float
    plan: str
    order: str
    speed: float = 0.0  # a limit below the vehicle's own; zero sets none


class Following(StrEnum):
    DRIVING = "driving"
    ARRIVED = "arrived"
    LOST = "lost"  # too far off the plan, or a hitch too bent: it stands until a new plan
    STUCK = "stuck"


@immutable
class Tracking:
    stamp: float
    plan: str
    phase: Following
    sample: int  # the last one passed
    error: tuple[float, ...] = ()  # sideways, heading, then each hitch
    reason: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class Traffic:
    """Every body of a vehicle and every loose obstacle, where motion capture last saw it."""

    stamp: float
    names: tuple[str, ...]  # for each outline, what it belongs to
    outlines: Outlines
    velocities: Annotated[Floats, (-1, 2)]

    def others(self, name: str) -> Floats:
        return self.outlines[[other != name for other in self.names]]


@immutable
class Claim:
    """Asks for the floor that a plan sweeps from this sample on."""

    stamp: float
    plan: str
    sample: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Grants:
    """The vehicles whose claims are granted, and where those claims end."""

    stamp: float
    vehicles: tuple[str, ...]
    plans: tuple[str, ...]
    owners: tuple[str, ...]  # for each outline of `destinations`
    destinations: Outlines
