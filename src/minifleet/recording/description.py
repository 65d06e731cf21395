"""What a recording says of itself: its vehicles and its room, so that it needs no other file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from minifleet.errors import BadInput
from minifleet.files.document import Document
from minifleet.files.spec import FORMAT, is_name
from minifleet.model.arrays import Floats
from minifleet.model.equipment import MocapQuality
from minifleet.model.vehicle import Block, Vehicle
from minifleet.stack.scenario import Scenario

NAME = "minifleet"  # of the MCAP metadata record


def vehicle_data(vehicle: Vehicle) -> Block:
    return vehicle.model_dump(mode="json", by_alias=True, exclude_unset=True)


@dataclass(frozen=True, eq=False)
class Description:
    origin: str  # a back end or `import`; a replay keeps its source's
    vehicles: dict[str, Vehicle]
    solids: list[Floats] = field(default_factory=list)  # outlines of obstacles and walls
    marks: list[Floats] = field(default_factory=list)  # tape, paint and spots, as paths
    mocap: MocapQuality = field(default_factory=MocapQuality)  # as the nodes believed it

    def metadata(self) -> dict[str, str]:
        return {
            "format": str(FORMAT),
            "origin": self.origin,
            "vehicles": json.dumps({name: vehicle_data(v) for name, v in self.vehicles.items()}),
            "solids": json.dumps([outline.round(4).tolist() for outline in self.solids]),
            "marks": json.dumps([path.round(4).tolist() for path in self.marks]),
            "mocap": self.mocap.model_dump_json(),
        }


def describe(scenario: Scenario, origin: str) -> Description:
    world = scenario.world
    outlines = [spot.corners for spot in world.spots]
    outlines += [marking for road in world.roads for marking in road.markings()]
    marks = [line.path for line in world.lines] + [np.vstack([o, o[:1]]) for o in outlines]
    vehicles = {member.name: member.vehicle for member in scenario.members}
    return Description(
        origin, vehicles, [*world.polygons, *world.walls], marks, scenario.mocap_quality
    )


def read_description(metadata: Mapping[str, str], path: Path) -> Description:
    if not metadata:
        raise BadInput(
            f"{path}: not recorded by minifleet; use `--record` with `sim` or `run`."
            " `identify` reads any bag, given --file, --commands and --poses"
        )
    try:
        if int(metadata["format"]) > FORMAT:
            raise BadInput(f"{path}: this minifleet reads format {FORMAT}, so upgrade it")
        solids, marks = (
            [np.array(points, dtype=np.float64).reshape(-1, 2) for points in json.loads(text)]
            for text in (metadata["solids"], metadata["marks"])
        )
        vehicles = {
            name: Document(path, data).parse(Vehicle)
            for name, data in json.loads(metadata["vehicles"]).items()
        }
        if not all(map(is_name, vehicles)):  # files are named after them
            raise ValueError
        mocap = MocapQuality.model_validate_json(metadata.get("mocap", "{}"))
        return Description(metadata["origin"], vehicles, solids, marks, mocap)
    except (KeyError, ValueError, TypeError, AttributeError):
        raise BadInput(f"{path}: its description is damaged") from None
