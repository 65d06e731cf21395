"""Keeping each geometry's primitives, so that they are solved only once.

`python -m minifleet.planning.tables` makes those of the bundled vehicles, in config/primitives.
"""

import contextlib
import hashlib
import json
from pathlib import Path

from minifleet.errors import MinifleetError
from minifleet.files.bundled import CONFIG, bundled_names
from minifleet.files.spec import FORMAT, Format, Spec
from minifleet.files.store import cache_dir, write_atomically
from minifleet.model.geometry import Geometry
from minifleet.model.vehicle import load_vehicle
from minifleet.planning.primitives import Primitive, Progress, solve_primitives
from minifleet.planning.rig import OFFSET, Rig, make_rig
from minifleet.planning.settings import PlannerSettings

BUNDLED = CONFIG / "primitives"
_RECIPE = 1  # raise this whenever the same vehicle would get other primitives
_MARGINS = PlannerSettings(steering_margin=0.8, hitch_margin=0.7, lock_distance=0.8)


class _Table(Spec):
    format: Format
    primitives: list[Primitive]


def primitive_rig(geometry: Geometry) -> Rig:
    """The limits that primitives keep, whatever the planner's settings."""
    return make_rig(geometry, _MARGINS)


def table_name(geometry: Geometry) -> str:
    """The same for vehicles that move alike, whatever their scale, bodies and speeds."""
    rig = primitive_rig(geometry)
    numbers = [_RECIPE, rig.max_steer, rig.steer_rate, *rig.parts[1:, OFFSET:].ravel()]
    digest = hashlib.sha256(" ".join(f"{number:.6g}" for number in numbers).encode())
    return f"{digest.hexdigest()[:16]}.json"


def primitives_for(geometry: Geometry, progress: Progress | None = None) -> list[Primitive]:
    name, cache = table_name(geometry), cache_dir() / "primitives"
    for folder in (BUNDLED, cache):
        with contextlib.suppress(OSError, ValueError):  # a missing or damaged table is made again
            return _Table.model_validate_json((folder / name).read_bytes()).primitives
    primitives = solve_primitives(primitive_rig(geometry), progress)
    with contextlib.suppress(MinifleetError, OSError):  # without a cache it only takes longer
        _save(cache / name, primitives)
    return primitives


def _save(path: Path, primitives: list[Primitive]) -> None:
    rows = ",\n".join(json.dumps(p.model_dump(), separators=(",", ":")) for p in primitives)
    write_atomically(path, f'{{"format": {FORMAT}, "primitives": [\n{rows}\n]}}\n')


def bundled_geometries() -> dict[str, Geometry]:
    """By the name of their table."""
    geometries = [load_vehicle(name).geometry for name in bundled_names("vehicle")]
    return {table_name(geometry): geometry for geometry in geometries if geometry.steered}


def update_bundled() -> None:
    """Solve the tables that are missing, and remove those that no vehicle needs."""
    wanted = bundled_geometries()
    for path in BUNDLED.glob("*.json"):
        if path.name not in wanted:
            path.unlink()
    for name, geometry in wanted.items():
        if not (BUNDLED / name).exists():
            _save(BUNDLED / name, solve_primitives(primitive_rig(geometry)))
            print(BUNDLED / name)


if __name__ == "__main__":
    update_bundled()
