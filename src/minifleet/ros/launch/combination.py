"""Several scenarios as one room, for launch files that are included together."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import shapely

from minifleet.errors import BadInput
from minifleet.files.bundled import locate
from minifleet.files.document import read_yaml, write_yaml
from minifleet.model.footprint import footprint
from minifleet.stack.scenario import Scenario, load_scenario

HALL = "whole_lab"  # the bundled scenario that has a place for every bundled vehicle
SEPARATOR = "\n"  # between the paths of combined scenarios, in one argument of a command

_ADVICE = "put the vehicles in one scenario file, and launch that with fleet.launch.py"


def load_combined(paths: str) -> Scenario:
    """One scenario file, or several that share a world. A run lasts as long as the longest."""
    scenarios = [load_scenario(path) for path in paths.split(SEPARATOR)]
    for first, second in combinations(scenarios, 2):
        if conflict := _conflict(first, second):
            names = f"{first.source.path} and {second.source.path}"
            raise BadInput(f"{names} cannot share a room, since {conflict}; {_ADVICE}")
    if len(scenarios) == 1:
        return scenarios[0]
    return replace(
        next((each for each in scenarios if each.tracked), scenarios[0]),
        members=tuple(member for each in scenarios for member in each.members),
        events=tuple(event for each in scenarios for event in each.events),
        props=tuple(prop for each in scenarios for prop in each.props),
        closures=tuple(closure for each in scenarios for closure in each.closures),
        duration=max(each.duration for each in scenarios),
    )


def write_hall(usual_scenarios: Sequence[str], path: Path) -> None:
    """A scenario with those bundled scenarios' vehicles, each at its own place in the hall."""
    hall = read_yaml(locate("scenario", HALL))
    usual = [read_yaml(locate("scenario", name)).data["vehicles"][0] for name in usual_scenarios]
    taken = [entry["name"] for entry in usual]
    vehicles, events = [], []
    for wanted in usual:
        entry = next(each for each in hall.data["vehicles"] if each["vehicle"] == wanted["vehicle"])
        name = wanted["name"] if taken.count(wanted["name"]) == 1 else wanted["vehicle"]
        vehicles.append(entry | {"name": name})
        events += [
            e | {"vehicle": name} for e in hall.data["events"] if e["vehicle"] == entry["name"]
        ]
    world = str(_world_file(load_scenario(HALL)))
    write_yaml(path, hall.data | {"world": world, "vehicles": vehicles, "events": events})


def _world_file(scenario: Scenario) -> Path:
    return locate("world", scenario.source.data["world"], scenario.source.path.parent).resolve()


def _conflict(first: Scenario, second: Scenario) -> str:
    if _world_file(first) != _world_file(second):
        return f"their worlds differ ({_world_file(first).name}, {_world_file(second).name})"
    if first.tracked and second.tracked and first.mocap != second.mocap:
        return "their `mocap` blocks differ"
    if first.state != second.state:
        return "their `state` folders differ"
    ours, theirs = (
        {m.name for m in s.members} | {p.name for p in s.props} for s in (first, second)
    )
    if shared := ours & theirs:
        return f"both have something called {min(shared)}"
    for one in first.members:
        for other in second.members:
            here, there = (
                shapely.polygons(footprint(m.vehicle.geometry, m.start)) for m in (one, other)
            )
            if shapely.intersects(here[:, None], there).any():
                return f"{one.name} and {other.name} start in the same place"
    return ""
