"""A run as numbers: `report.json`, `truth.csv`, and arrays for a notebook."""

import importlib
import json
import math
import pkgutil
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from minifleet.files.spec import FORMAT
from minifleet.files.store import write_atomically
from minifleet.model.arrays import Floats
from minifleet.sim import figures
from minifleet.sim.figures import following
from minifleet.sim.logbook import Track
from minifleet.sim.record import OrderRecord, Record
from minifleet.stack.scenario import Backend

KEYS = {
    "format": "1.",
    "backend": "`sim`, `gazebo` or `hardware`.",
    "measured_on": "`truth`, or on hardware `estimates`.",
    "seed": "The simulator's.",
    "duration": "Seconds from the scenario's time zero to its end.",
    "ok": "Whether no order failed, nothing was touched and nothing jackknifed.",
    "failures": "All that went wrong, in words.",
    "orders": "One entry for each of the scenario's orders.",
    "vehicles": "Each vehicle's figures, by its name.",
}
ORDER_KEYS = {
    "vehicle": "Its name.",
    "do": "The kind of order.",
    "at": "When it was given.",
    "ended": "When it ended.",
    "outcome": "`succeeded`, `failed`, `refused`, `cancelled` or `replaced`.",
    "message": "What the vehicle said.",
    "goal": "The pose that it aimed for, if any.",
    "error": "How far from that it ended: `along`, `sideways` and in `heading`.",
}
NODE_KEYS = {
    "reported": "The last `figures` of its own nodes, such as the `delay` that it has learnt.",
    "warnings": "What its nodes warned of, each with the time when they first did.",
    "cycles": "For each node, `all` its steps, and those that were `late`.",
}


def figure_modules() -> list[ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(figures.__path__))
    return [importlib.import_module(f"{figures.__name__}.{name}") for name in names]


def report(record: Record) -> dict[str, Any]:
    """Each order's outcome and each vehicle's figures."""
    data = {
        "format": FORMAT,
        "backend": record.backend.value,
        "measured_on": "estimates" if record.backend is Backend.HARDWARE else "truth",
        "seed": record.seed,
        "duration": record.duration,
        "ok": not record.failures,
        "failures": record.failures,
        "orders": [_order(order) for order in record.orders],
        "vehicles": {name: _vehicle(record, track) for name, track in record.tracks.items()},
    }
    plain: dict[str, Any] = _plain(data)
    return plain


def arrays(record: Record, vehicle: str | None = None) -> dict[str, Floats]:
    """That vehicle's true motion, or the first one's, as columns of equal length."""
    member = record.scenario.member(vehicle) if vehicle else record.scenario.members[0]
    track = record.tracks[member.name]
    (x, y, heading, *hitches), errors = track.poses.T, following.errors(record, track)
    return {
        "t": track.times,
        "x": x,
        "y": y,
        "heading": heading,
        "speed": track.speeds,
        "steer": track.steers,
        **{f"hitch{number}": angles for number, angles in enumerate(hitches, start=1)},
        "clearance": track.clearances,
        "cross_track": errors.cross_track,
        "heading_error": errors.heading,
    }


def write_report(record: Record, folder: Path) -> None:
    write_atomically(folder / "report.json", json.dumps(report(record), indent=2) + "\n")
    name = "estimate.csv" if record.backend is Backend.HARDWARE else "truth.csv"
    write_atomically(folder / name, _table(record))
    for vehicle, track in record.tracks.items():
        for number, reply in enumerate(track.plans, start=1):
            reply.plan.save(folder / "plans" / f"{vehicle}_{number}.json")


def _order(order: OrderRecord) -> dict[str, Any]:
    outcome = order.outcome
    entry: dict[str, Any] = {
        "vehicle": order.vehicle,
        "do": outcome.order.do,
        "at": order.given,
        "ended": order.ended,
        "outcome": outcome.result.value,
        "message": outcome.message,
    }
    if order.error:
        entry["goal"] = outcome.goal
        entry["error"] = dict(zip(("along", "sideways", "heading"), order.error, strict=True))
    return entry


def _vehicle(record: Record, track: Track) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if len(track.times):
        for module in figure_modules():
            found |= module.figures(record, track)
    cycles = {node: {"all": count, "late": late} for node, (count, late) in track.cycles.items()}
    return found | {"reported": track.figures, "warnings": track.warnings, "cycles": cycles}


def _plain(value: Any) -> Any:
    """JSON has no NaN, and a reader has no use for sixteen digits."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value


def _table(record: Record) -> str:
    hitches = max(1, *(len(m.vehicle.geometry.trailers) for m in record.scenario.members))
    header = "t,vehicle,x,y,heading,speed,steer" + "".join(f",hitch{n + 1}" for n in range(hitches))
    rows = []
    for name, track in record.tracks.items():
        poses = track.poses
        lacking = np.zeros((len(poses), 3 + hitches - poses.shape[1]))
        table = np.column_stack([poses[:, :3], track.speeds, track.steers, poses[:, 3:], lacking])
        for time, values in zip(track.times.tolist(), table.tolist(), strict=True):
            rows.append((time, f"{time:.3f},{name}," + ",".join(f"{v:.6f}" for v in values)))
    rows.sort(key=lambda row: row[0])
    return "\n".join([header, *(line for _, line in rows)]) + "\n"
