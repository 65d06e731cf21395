"""What a vehicle is told to do, and what it says back."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from enum import StrEnum
from typing import Any

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.model.immutable import immutable

SETTLING = 5.0  # s after its start in which a node counts as starting


@immutable
class Order:
    """An argument that is zero or empty was not given."""

    stamp: float = 0.0
    id: str = ""
    do: str = ""
    pose: tuple[float, ...] = ()
    spot: str = ""
    speed: float = 0.0
    leader: str = ""
    gap: float = 0.0
    laps: int = 0
    node: str = ""
    distance: float = 0.0
    own: tuple[tuple[str, Any], ...] = ()  # the further arguments of a user's own order, by name

    def __getattr__(self, name: str) -> Any:
        for key, value in () if name == "own" else self.own:
            if key == name:
                return value
        raise AttributeError(f"this order has no argument '{name}'")


NO_ORDER = Order()
ARGUMENTS = tuple(field.name for field in fields(Order))[3:-1]


def own_arguments(given: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    """For `Order.own`. Lists become tuples, since an order never changes."""
    for name, value in given.items():
        items = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(item, str | int | float) for item in items):
            raise BadInput(f"'{name}' must be a number, a word, or a list of them")
    return tuple((n, tuple(v) if isinstance(v, list) else v) for n, v in given.items())


@immutable
class OrderKind:
    """One word for `do`, and the arguments that go with it."""

    do: str
    needs: tuple[str, ...] = ()
    allows: tuple[str, ...] = ()
    endless: bool = False  # it has no end of its own
    strict: bool = True  # whether it refuses an own argument that it does not list

    def fault(self, order: Order) -> str | None:
        """What is wrong with the order's arguments, if anything."""
        for name in ARGUMENTS:
            value = getattr(order, name)
            if name in self.needs and not value:
                return f"{self.do} needs '{name}'"
            if value and name not in self.needs + self.allows:
                return f"{self.do} takes no '{name}'"
            if isinstance(value, float | int) and not 0 <= value < math.inf:
                return f"'{name}' is {value}; it must be a positive number"
        given = dict(order.own)
        if self.strict and (unlisted := self.unlisted(order)):
            return unlisted
        lacking = [name for name in self.own if name in self.needs and name not in given]
        return f"{self.do} needs '{lacking[0]}'" if lacking else None

    def unlisted(self, order: Order) -> str:
        """Words about an own argument that this kind does not list, if there is one."""
        name = next((name for name, _ in order.own if name not in self.own), "")
        hint = suggestion(name, self.needs + self.allows) if name else ""
        return name and f"{self.do} lists no argument '{name}'; {hint}"

    @property
    def own(self) -> tuple[str, ...]:
        """Its arguments that none of our orders has."""
        return tuple(name for name in self.needs + self.allows if name not in ARGUMENTS)

    def completed(self, order: Order) -> Order:
        """With zero for each own argument that was not given."""
        return replace(order, own=tuple((dict.fromkeys(self.own, 0) | dict(order.own)).items()))


STOP = OrderKind("stop")
DRIVE = OrderKind("drive", endless=True)
CANCEL = "cancel"  # ends the order that has the same id


class Result(StrEnum):
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    REFUSED = "refused"
    CANCELLED = "cancelled"
    REPLACED = "replaced"


@immutable
class Outcome:
    stamp: float
    order: Order
    result: Result
    message: str = ""
    goal: tuple[float, ...] = ()  # the pose that it aimed for, if any

    @property
    def failed(self) -> bool:
        return self.result in (Result.FAILED, Result.REFUSED)


class Phase(StrEnum):
    WORKING = "working"
    STARVED = "starved"  # an input is missing; the arbiter is patient for a while
    DONE = "done"
    FAILED = "failed"
    REFUSED = "refused"


@immutable
class Progress:
    """From the node that carries out an order to the arbiter."""

    stamp: float = 0.0
    order: str = ""
    phase: Phase = Phase.WORKING
    text: str = ""
    fraction: float = 0.0
    source: str = ""  # the node whose proposals are to be driven; none means stand still
    goal: tuple[float, ...] = ()


@immutable
class Health:
    """A node's heartbeat."""

    stamp: float
    node: str
    started: float  # changes when the node restarts
    problem: str = ""  # the vehicle must not move
    warning: str = ""
    names: tuple[str, ...] = ()  # of live figures for the operator
    figures: tuple[float, ...] = ()
    cycles: int = 0  # steps so far
    late_cycles: int = 0

    @property
    def starting(self) -> bool:
        """A new node is briefly in trouble only because the others are starting."""
        return self.stamp < self.started + SETTLING


@immutable
class Halt:
    """Stop-all. It holds until a newer one releases it."""

    stamp: float
    engaged: bool


@immutable
class Status:
    """The arbiter's word on what the vehicle is doing."""

    stamp: float
    started: float  # changes when the arbiter restarts
    order: Order = NO_ORDER
    text: str = ""
    fraction: float = 0.0
    ready: bool = False  # every node is alive, and none has a problem
    halted: bool = False
    outcomes: tuple[Outcome, ...] = ()  # the last few, oldest first
