"""Changes to a scenario's vehicles by dotted names, as `--set` gives them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput
from minifleet.files import yaml_tree
from minifleet.files.document import Document
from minifleet.files.spec import suggestion
from minifleet.model.vehicle import Vehicle, nested
from minifleet.stack.scenario import Scenario

ALWAYS_THERE = "arbiter", "observer"  # components that a vehicle file need not list
EXAMPLE = "truck.path_follower.sideways=8"


def parse_choices(assignments: Iterable[str], example: str) -> dict[str, list[Any]]:
    """From `NAME=A,B,…`. Each value is read as in a file, so it may be `[1, 2]` or `{kp: 3}`."""
    choices: dict[str, list[Any]] = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        if not (name and text):
            raise BadInput(f"--set {assignment}: write it as {example}")
        if name in choices:
            raise BadInput(f"--set {name} is given twice")
        choices[name] = yaml_tree.parse(f"[{text}]", Path(f"--set {name}"))[0]
    return choices


def parse_values(assignments: Iterable[str], example: str) -> dict[str, Any]:
    """From `NAME=VALUE`."""
    choices = parse_choices(assignments, example)
    for name, values in choices.items():
        if len(values) != 1:
            raise BadInput(f"--set {name} takes one value here; write a list as [1, 2]")
    return {name: values[0] for name, values in choices.items()}


def with_values(vehicle: Vehicle, values: Mapping[str, Any]) -> Vehicle:
    """By names such as `motors.lag`, or `observer.slip` for a component's setting."""
    changes, components = {}, {*ALWAYS_THERE, *vehicle.components}
    for name, value in values.items():
        if (first := name.partition(".")[0]) not in (known := {*components, *Vehicle.model_fields}):
            told = f"{vehicle.name} has no component or block '{first}'"
            raise BadInput(f"--set {name}: {told}; {suggestion(first, known)}")
        changes[f"components.{name}" if first in components else name] = value
    places = [tuple(name.split(".")) for name in changes]
    lines: dict[yaml_tree.Location, int] = {at[:n]: 0 for at in places for n in range(2, 9)}
    return vehicle.changed(nested(changes), Document(Path("--set"), lines=lines))


def overridden(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """By names that begin with a vehicle's. `truck.really.link.delay` tells no component."""
    members = {member.name: member for member in scenario.members}
    told: dict[str, dict[str, Any]] = {}
    untold: dict[str, dict[str, Any]] = {}
    for dotted, value in values.items():
        name, _, rest = dotted.partition(".")
        scenario.member(name)
        if "." not in rest:
            raise BadInput(f"--set {dotted}: write it as {name}.COMPONENT.SETTING")
        changes = untold if rest.startswith("really.") else told
        changes.setdefault(name, {})[rest.removeprefix("really.")] = value
    for name in told.keys() | untold.keys():
        member, filed = members[name], told.get(name, {})
        really = None
        if member.really or name in untold:
            really = with_values(member.really or member.vehicle, filed | untold.get(name, {}))
        members[name] = replace(member, vehicle=with_values(member.vehicle, filed), really=really)
    return replace(scenario, members=tuple(members.values()))
