"""A drive from somebody else's log, as our own commands and sightings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from minifleet.errors import BadInput
from minifleet.estimation.mocap_gating import VehicleTracker, markers
from minifleet.files.spec import suggestion
from minifleet.files.table import read_table
from minifleet.hardware.floor import TiltedBody, Up
from minifleet.model.values import DriveCommand, Sighting
from minifleet.model.vehicle import Vehicle
from minifleet.recording.foreign.bags import open_bag
from minifleet.recording.foreign.mocap_exports import bodies_in
from minifleet.recording.foreign.motion_tables import Sample, commands_in, poses_in

MAX_BYTES = 200_000_000  # an export with every marker is large
TOGETHER = 0.02  # s within which two bodies' poses count as one frame


@dataclass(frozen=True)
class Sources:
    """Topics of the bag, or without one, files."""

    bag: Path | None
    commands: str
    poses: Sequence[str]  # one for each body, tractor first, or one for all
    bodies: Sequence[str] = ()  # their names in an export, or their frames in tf
    up: Up = "z"
    clock_offset: float = 0.0  # s to add to the poses' times


def read_drive(vehicle: Vehicle, sources: Sources) -> tuple[list[DriveCommand], list[Sighting]]:
    count = len(vehicle.geometry.bodies)
    origins = list(sources.poses) * (count if len(sources.poses) == 1 else 1)
    names: list[str | None] = [*sources.bodies] or [None] * count
    if len(origins) != count or len(names) != count:
        raise BadInput(f"{vehicle.name} has {count} bodies; give --poses or --body once for each")
    if sources.bag:
        with open_bag(sources.bag) as bag:
            commands = bag.commands(sources.commands, vehicle.geometry)
            tracks = [bag.poses(*each, sources.up) for each in zip(origins, names, strict=True)]
    else:
        path = Path(sources.commands)
        commands = commands_in(path, read_table(path, True, MAX_BYTES), vehicle.geometry)
        filed = [marker.name if marker else None for marker in markers(vehicle.name, vehicle)]
        tracks = [
            _track(Path(each[0]), *each[1:]) for each in zip(origins, names, filed, strict=True)
        ]
    for origin, track in zip(origins, tracks, strict=True):
        _check_track(origin, track)
    if count > 1 and tracks[0] == tracks[1]:
        raise BadInput(f"{origins[0]} is of one body; give --poses once for each, tractor first")
    sightings = _sightings(vehicle, tracks, sources.clock_offset)
    _check_overlap(commands, sightings, sources)
    return commands, sightings


def _track(path: Path, name: str | None, filed: str | None) -> list[Sample]:
    """Of the body that was asked for, or the one that the vehicle file names, or the only one."""
    rows = read_table(path, True, MAX_BYTES)
    if (bodies := bodies_in(rows)) is None:
        return poses_in(path, rows)
    if name is None and len(bodies) == 1:
        return next(iter(bodies.values()))
    if (name := name or filed or "") not in bodies:
        raise BadInput(
            f"{path}: has no rigid body '{name}'; for --body, {suggestion(name, bodies)}"
        )
    return bodies[name]


def _check_track(origin: str, track: list[Sample]) -> None:
    if not track:
        raise BadInput(f"{origin}: holds no pose")
    leaning = [body for _, body in track if isinstance(body, TiltedBody)]
    if len(leaning) > len(track) / 4:
        other = leaning[len(leaning) // 2].upright_with
        advice = f"try --up {other}" if other else "define it with the vehicle level"
        raise BadInput(f"{origin}: the body is not upright; {advice}")


def _sightings(vehicle: Vehicle, tracks: list[list[Sample]], offset: float) -> list[Sighting]:
    """As the mocap bridge makes them: of the axle, and without frozen or mistaken poses."""
    tracker = VehicleTracker(vehicle.name, vehicle, noisy=False)
    tracks = [sorted(track, key=lambda sample: sample[0]) for track in tracks]
    times = [np.array([time for time, _ in track]) for track in tracks]
    found = []
    for stamp in np.unique(times[-1]).tolist():
        seen = {}
        for body, track, stamps in zip(tracker.bodies, tracks, times, strict=True):
            after = int(np.searchsorted(stamps, stamp))
            time, pose = min(track[max(after - 1, 0) : after + 1], key=lambda s: abs(s[0] - stamp))
            if body and abs(time - stamp) <= TOGETHER:
                seen[body.key] = pose
        if sighting := tracker.update(stamp + offset, seen):
            found.append(sighting)
    if len(found) < len(np.unique(times[-1])) / 5:
        raise BadInput(
            f"only {len(found)} of {len(times[-1])} poses are within the vehicle's reach of the one"
            " before; they must be in metres and radians, or say their unit, as in `x [mm]`"
        )
    return found


def _check_overlap(commands: list[DriveCommand], poses: list[Sighting], sources: Sources) -> None:
    if not commands:
        raise BadInput(f"{sources.commands}: holds no command")
    stamps = [command.stamp for command in commands]
    if max(stamps) <= poses[0].stamp or min(stamps) >= poses[-1].stamp:
        raise BadInput(
            f"the commands run from {min(stamps):.2f} to {max(stamps):.2f} s, and the poses from"
            f" {poses[0].stamp:.2f} to {poses[-1].stamp:.2f} s; with --clock-offset, give the"
            " commands' time at which the poses' clock read zero"
        )
