"""Rovers in a parking lot.

Simulated, with the default imperfections. Each run lays a lot of four bays beside a new random
track, on the outside of its straightest stretch. Three rovers stand at random places: on the 1.5 m
of line before the entry, or in a bay; runs with none, one, two and three parked take turns.
At the same moment those on the line are told to park, and those in bays to unpark.
A run succeeds if every order does, those that parked stand in different bays by the simulator's
truth, the others are back on the tape, and nothing was touched. A deadlock is an order that
is not done after 150 s, or that gave up waiting.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.line_trials import UNSEEN_SEEDS, member, track
from minifleet.model.kinematics import compose
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.figures.lines import tracking
from minifleet.sim.simulation import simulate
from minifleet.stack.scenario import Event, Scenario
from minifleet.world.lines import Line
from minifleet.world.lot import LotEntry
from minifleet.world.spots import Spot
from minifleet.world.world import World

SPAN, DEPTH, BAYS = 1.3, 0.55, 4  # m from entry to exit, m from the line to the aisle


class Result(NamedTuple):
    succeeded: bool
    contacts: int
    deadlock: bool
    errors: list[float]  # m from the middle of each bay
    duration: float


def lot_beside(line: Line) -> tuple[World, float]:
    """The world, and the station of the lot's entry."""
    course = line.course
    starts = course.stations[:-1]
    turning = np.abs(course.curvature(starts[:, None] + np.linspace(-0.2, SPAN + 0.1, 30)))
    start = float(starts[turning.sum(axis=1).argmin()])
    entry, leave = course.pose([start, start + SPAN])[:, :2]
    frame = (*entry, math.atan2(*(leave - entry)[::-1]))
    side, span = (
        -math.copysign(1.0, course.headings[-1] - course.headings[0]),
        math.dist(entry, leave),
    )
    aisle = [entry, *(compose(frame, (x, side * DEPTH, 0))[:2] for x in (0, span)), leave]
    bays = tuple(
        Spot(
            name=f"bay_{n + 1}",
            kind="bay",
            pose=compose(frame, (0.2 + 0.3 * n, side * (DEPTH + 0.38), -side * math.pi / 2)),
            size=(0.28, 0.24),
        )
        for n in range(BAYS)
    )
    lot = LotEntry(aisle=tuple(map(tuple, aisle))).laid(bays, (line,))
    return World(spots=bays, lines=(line,), lot=lot), start


def run(seed: int) -> Result:
    chance, line = random.Random(seed), track(seed)
    world, entry = lot_beside(line)
    geometry, parked = load_vehicle("ev3_rover").geometry, seed % 4
    starts = [spot.parked_pose(geometry) for spot in chance.sample(world.spots, parked)]
    starts += [
        line.course.pose(entry - 0.5 * n - chance.uniform(0.2, 0.4)) for n in range(3 - parked)
    ]
    members = tuple(member(f"r{n}", "ev3_rover", start) for n, start in enumerate(starts))
    events = tuple(
        Event(at=0, vehicle=f"r{n}", do="unpark" if n < parked else "park_bay") for n in range(3)
    )
    record = simulate(Scenario(world, members, events, 150.0), seed)
    tracks = list(record.tracks.values())
    bays = {
        spot.name
        for t in tracks[parked:]
        for spot in world.spots
        if spot.holds(geometry, t.poses[-1])
    }
    rejoined = not record.failures and not any(
        tracking(record, t).off_line[-1] for t in tracks[:parked]
    )
    return Result(
        rejoined and len(bays) == 3 - parked,
        sum(vehicle.contacts for vehicle in tracks),
        any(" after " in failure for failure in record.failures),
        [math.hypot(*order.error[:2]) for order in record.orders if order.error],
        record.duration,
    )


def measure(effort: Effort) -> list[Figure]:
    runs = effort.map(run, range(UNSEEN_SEEDS, UNSEEN_SEEDS + effort.runs(100)), "parking lot")
    good = sum(result.succeeded for result in runs)
    contacts, deadlocks = sum(r.contacts for r in runs), sum(r.deadlock for r in runs)
    errors = [1000 * error for result in runs for error in result.errors]
    durations = [result.duration for result in runs]
    return [
        Figure("runs that succeed", f"{good} of {len(runs)}", "99 %", good >= 0.99 * len(runs)),
        Figure("contacts", str(contacts), "none", contacts == 0),
        Figure("deadlocks", str(deadlocks), "none", deadlocks == 0),
        Figure("error when parked", f"{np.mean(errors):.1f} mm, at most {max(errors):.1f} mm"),
        Figure("time for all three", f"{np.mean(durations):.0f} s, at most {max(durations):.0f} s"),
    ]
