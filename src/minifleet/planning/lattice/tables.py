"""Keeping each geometry's primitives, so that they are solved only once.

`python -m minifleet.planning.lattice.tables` puts the bundled vehicles' into config/primitives.
"""

import contextlib
import hashlib
import itertools
import json
from pathlib import Path

from minifleet.errors import MinifleetError
from minifleet.files.bundled import CONFIG, bundled_names
from minifleet.files.spec import FORMAT, Format, Spec
from minifleet.files.store import cache_dir, write_atomically
from minifleet.model.geometry import Geometry
from minifleet.model.vehicle import load_vehicle
from minifleet.planning.lattice.primitives import Primitive, Progress, solve_primitives
from minifleet.planning.settings import PlannerSettings
from minifleet.planning.vehicle_model import VehicleModel, make_model

BUNDLED = CONFIG / "primitives"
_RECIPE = 1  # raise this whenever the same vehicle would get other primitives
_MARGINS = PlannerSettings(steering_margin=0.8, hitch_margin=0.7, lock_distance=0.8)


class _Table(Spec):
    format: Format
    primitives: list[Primitive]


def primitive_model(geometry: Geometry) -> VehicleModel:
    """The limits that primitives keep, whatever the planner's settings."""
    model = make_model(geometry, _MARGINS)
    if not model.differential:
        return model
    # On open floor its wheels change speed gradually, and it does not stop to turn.
    return model._replace(max_steer=1.2, steer_rate=1.5, ramps=True, radius=model.radius + 0.3)


def table_name(geometry: Geometry) -> str:
    """The same for vehicles that move alike, whatever their scale, bodies and speeds."""
    model = primitive_model(geometry)
    towed = model.bodies[["hitch_offset", "drawbar", "hitch_limit", "hitch_easy"]][1:].tolist()
    recipe = -_RECIPE if model.differential else _RECIPE
    numbers = [recipe, model.max_steer, model.steer_rate, *itertools.chain(*towed)]
    digest = hashlib.sha256(" ".join(f"{number:.6g}" for number in numbers).encode())
    return f"{digest.hexdigest()[:16]}.json"


def primitives_for(geometry: Geometry, progress: Progress | None = None) -> list[Primitive]:
    name, cache = table_name(geometry), cache_dir() / "primitives"
    for folder in (BUNDLED, cache):
        with contextlib.suppress(OSError, ValueError):  # a missing or damaged table is made again
            return _Table.model_validate_json((folder / name).read_bytes()).primitives
    primitives = solve_primitives(primitive_model(geometry), progress)
    with contextlib.suppress(MinifleetError, OSError):  # without a cache it only takes longer
        _save(cache / name, primitives)
    return primitives


def _save(path: Path, primitives: list[Primitive]) -> None:
    rows = ",\n".join(json.dumps(p.model_dump(), separators=(",", ":")) for p in primitives)
    write_atomically(path, f'{{"format": {FORMAT}, "primitives": [\n{rows}\n]}}\n')


def bundled_geometries() -> dict[str, Geometry]:
    """By the name of their table."""
    geometries = [load_vehicle(name).geometry for name in bundled_names("vehicle")]
    return {table_name(g): g for g in geometries if g.steered or g.trailers}


def update_bundled() -> None:
    """Solve the tables that are missing, and remove those that no vehicle needs."""
    wanted = bundled_geometries()
    for path in BUNDLED.glob("*.json"):
        if path.name not in wanted:
            path.unlink()
    for name, geometry in wanted.items():
        if not (BUNDLED / name).exists():
            _save(BUNDLED / name, solve_primitives(primitive_model(geometry)))
            print(BUNDLED / name)


if __name__ == "__main__":
    update_bundled()
