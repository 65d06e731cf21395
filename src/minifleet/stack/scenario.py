"""A scenario: a world, the vehicles in it, and what happens to them."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from minifleet.errors import BadInput
from minifleet.files.bundled import locate
from minifleet.files.document import Document, read_yaml
from minifleet.files.spec import (
    Format,
    Length,
    Name,
    NonNegative,
    PlanarPose,
    Point,
    Pose,
    Positive,
    RelativePath,
    Spec,
    fault_at,
    require_unique,
    suggestion,
)
from minifleet.files.store import state_dir
from minifleet.model.equipment import MocapQuality, WebcamQuality
from minifleet.model.footprint import footprint
from minifleet.model.orders import ARGUMENTS, Order, own_arguments
from minifleet.model.vehicle import Block, Vehicle, load_vehicle
from minifleet.world.loading import load_world
from minifleet.world.world import World

FaultKind = Literal[
    "mocap_dropout",
    "mocap_frozen",
    "mocap_swapped",
    "mocap_late",
    "mocap_ghost",
    "link_lost",
    "sensor_stuck",
    "sensor_nan",
    "wheel_blocked",
    "battery_low",
    "camera_frozen",
    "camera_lost",
    "camera_bumped",
    "obstacle",
    "node_killed",
    "node_frozen",
    "clock_jump",
]

LOOSE_PREFIX = "obstacle"  # a rigid body so named is an obstacle, even if no prop declares it
LOOSE_SIZE = (0.2, 0.2)


class Backend(StrEnum):
    SIM = "sim"
    GAZEBO = "gazebo"
    HARDWARE = "hardware"


class Conditions(StrEnum):
    DEFAULT = "default"
    ROUGH = "rough"  # the simulator draws a harsher lab from the seed


class Event(Spec):
    """An order, or a simulated fault. Further keys are the arguments of a user's own order."""

    model_config = ConfigDict(extra="allow")

    at: NonNegative
    vehicle: str
    do: str | None = None
    fault: FaultKind | None = None
    lasts: Positive | None = Field(None, alias="for")
    wait: bool = False
    """Hold the order until the vehicle's earlier ones have succeeded, instead of replacing them."""
    pose: Pose = ()
    spot: str = ""
    speed: Positive = 0.0
    leader: str = ""
    gap: Length = 0.0
    laps: Annotated[int, Field(gt=0)] = 0
    node: str = ""
    distance: Length = 0.0

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.do is None) == (self.fault is None):
            raise ValueError("an event has either 'do' or 'fault'")
        if self.do and self.lasts:
            raise fault_at(("for",), "'for' belongs to faults; end an order with a later 'stop'")
        if self.fault in ("node_killed", "node_frozen") and not self.node:
            raise ValueError(f"{self.fault} needs 'node'")
        return self

    def order(self, now: float, identity: str) -> Order:
        usual = {name: getattr(self, name) for name in ARGUMENTS}
        return Order(
            now, identity, self.do or "", **usual, own=own_arguments(self.model_extra or {})
        )


class Prop(Spec):
    """A loose box. No map has it: vehicles find it by their sensors or by motion capture."""

    name: str
    pose: PlanarPose
    size: tuple[Length, Length] = LOOSE_SIZE
    at: NonNegative = 0.0
    lasts: Positive | None = Field(None, alias="for")
    speed: NonNegative = 0.0
    path: tuple[Point, ...] = ()
    """It moves along these points and then stands; without them, straight on."""


class Closure(Spec):
    """A road of the world's graph that is closed for a while."""

    road: tuple[str, str]
    at: NonNegative = 0.0
    lasts: Positive | None = Field(None, alias="for")


@dataclass(frozen=True)
class Member:
    name: str
    vehicle: Vehicle
    start: tuple[float, ...]
    host: str = ""  # empty for the machine that runs the room's nodes
    really: Vehicle | None = None  # what the simulator builds, if not what the file says


@dataclass(frozen=True, eq=False)
class Scenario:
    world: World
    members: tuple[Member, ...]
    events: tuple[Event, ...] = ()
    duration: float = 180.0
    props: tuple[Prop, ...] = ()
    closures: tuple[Closure, ...] = ()
    mocap: Block = field(default_factory=dict)  # `kind` and the bridge's settings
    state: Path | None = None
    source: Document = field(default_factory=lambda: Document(Path("scenario")))
    real_mocap: MocapQuality | None = None  # what the simulator builds, if not `mocap_quality`
    conditions: Conditions = Conditions.DEFAULT

    @cached_property
    def mocap_quality(self) -> MocapQuality:
        """What the components believe of motion capture."""
        given = {key: self.mocap[key] for key in MocapQuality.model_fields if key in self.mocap}
        quality = WebcamQuality if self.sees_tags else MocapQuality
        return self.source.parse_block(quality, given, ("mocap",))

    @property
    def sees_tags(self) -> bool:
        """Whether an overhead camera stands in for motion capture."""
        return self.mocap.get("kind") == "tags"

    @cached_property
    def _by_name(self) -> dict[str, Member]:
        return {member.name: member for member in self.members}

    def member(self, name: str) -> Member:
        if name not in self._by_name:
            raise BadInput(f"no vehicle is called '{name}'; {suggestion(name, self._by_name)}")
        return self._by_name[name]

    @cached_property
    def tracked(self) -> tuple[Member, ...]:
        """The vehicles that motion capture sees."""
        return tuple(member for member in self.members if member.vehicle.sensors.mocap)

    def without_events(self) -> "Scenario":
        return replace(self, events=())

    def state_folder(self, backend: Backend) -> Path | None:
        """A simulation keeps nothing unless asked to, so that it repeats."""
        return self.state or (state_dir() if backend is Backend.HARDWARE else None)


class _MemberEntry(Spec):
    name: Name
    vehicle: str
    start: Pose
    host: str = ""
    changes: Block = Field({}, alias="with")
    really: Block = {}


class _RealRoom(Spec):
    mocap: MocapQuality = MocapQuality()


class _ScenarioFile(Spec):
    format: Format
    world: str
    duration: Positive
    vehicles: Annotated[tuple[_MemberEntry, ...], Field(min_length=1, max_length=1000)]
    events: tuple[Event, ...] = ()
    props: tuple[Prop, ...] = ()
    closures: tuple[Closure, ...] = ()
    mocap: Block = {}
    really: _RealRoom | None = None
    state: RelativePath | None = None

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names = [entry.name for entry in self.vehicles]
        require_unique(names, "vehicles")
        require_unique((prop.name for prop in self.props), "props")
        for index, prop in enumerate(self.props):
            if prop.name in names:
                raise fault_at(("props", index), f"'{prop.name}' is also a vehicle's name")
        for index, event in enumerate(self.events):
            for name in filter(None, (event.vehicle, event.leader)):
                if name not in names:
                    message = f"no vehicle is called '{name}'; {suggestion(name, names)}"
                    raise fault_at(("events", index), message)
            if event.at >= self.duration:
                raise fault_at(("events", index), "this event comes after the scenario's duration")
        return self


def load_scenario(name: str | Path) -> Scenario:
    """Read a scenario file, or the bundled scenario of that name, with all that it names."""
    document = read_yaml(locate("scenario", name))
    file = document.parse(_ScenarioFile)
    with document.blamed("world"):
        world_path = locate("world", file.world, document.path.parent)
    members = tuple(_member(document, index, entry) for index, entry in enumerate(file.vehicles))
    world = load_world(world_path, members[0].vehicle.geometry)
    for index, member in enumerate(members):
        with document.blamed("vehicles", index, "start"):
            if world.touches(footprint(member.vehicle.geometry, member.start)).any():
                raise BadInput(f"{member.name} starts in collision with an obstacle or a wall")
    for index, closure in enumerate(file.closures):
        with document.blamed("closures", index):
            if world.graph is None:
                raise BadInput("this world has no graph of roads to close")
            world.graph.edge(*closure.road)
    _check_own_arguments(document, file.events, members)
    as_given = file.events, file.duration, file.props, file.closures, file.mocap, file.state
    scenario = Scenario(world, members, *as_given, document)
    changes = file.really.mocap.model_dump(exclude_unset=True) if file.really else {}
    real_mocap = scenario.mocap_quality.model_copy(update=changes)
    return replace(scenario, real_mocap=real_mocap) if changes else scenario


def _check_own_arguments(
    document: Document, events: tuple[Event, ...], members: tuple[Member, ...]
) -> None:
    """Only a vehicle with a user's own component can take them. Otherwise they are misspelt."""
    blocks = ((m.name, block or {}) for m in members for block in m.vehicle.components.values())
    with_own_code = {name for name, block in blocks if ":" in str(block.get("use"))}
    known = [field.alias or name for name, field in Event.model_fields.items()]
    for index, event in enumerate(events):
        for key in event.model_extra or ():
            if event.fault or event.vehicle not in with_own_code:
                message = f"unknown key '{key}'; {suggestion(key, known)}"
                raise document.fault(("events", index, key), message)


def _member(document: Document, index: int, entry: _MemberEntry) -> Member:
    with document.blamed("vehicles", index, "vehicle"):
        path = locate("vehicle", entry.vehicle, document.path.parent)
    vehicle = load_vehicle(path)
    if entry.changes:
        vehicle = vehicle.changed(entry.changes, document.below("vehicles", index, "with"))
    really = None
    if entry.really:
        really = vehicle.changed(entry.really, document.below("vehicles", index, "really"))
    return Member(entry.name, vehicle, entry.start, entry.host, really)
