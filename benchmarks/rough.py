"""Each vehicle in a rough lab.

Simulated, in lockstep, in [rough conditions](../real-floor.md#rough-conditions). The seeds begin at
23,000, and nothing was tuned on them. Each run is judged on the truth.

| vehicle | its work |
| --- | --- |
| `lego_truck` | parks from anywhere in the yard, in a bay or at the kerb, and ends wholly inside |
| `semi_trailer`, `race_car` | passes a blockage on a random road, or parks and later drives on |
| `ev3_rover` | follows a random track for a lap |
| `line_racer` | learns a random track and races it, three laps in all |
| `lane_car` | stops at a stop line, and keeps its lane through a bend |
| `sonar_rover` | approaches a wall, and ends within 10 mm |

**Told nothing**, a vehicle has only its bundled file. **Identified**, it has first driven the test
of `minifleet identify` in the same lab, with markers unless it is `sonar_rover`, and has the file
which that wrote. A failure **names its cause** if its message gives keys of the files, the lab
really is unlike the files in each of them, and it does not blame blocked wheels.

**Random cars and trucks** have a wheelbase from 0.06 m to 3 m, and every other one pulls a trailer.
Each starts at random in a yard that is scaled to it, and reverses into a bay between two walls.
"""

import math
import random
import sys
from functools import partial

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.parking import random_pose
from benchmarks.random_vehicles import built, chassis, span_of
from benchmarks.usual_work import WORK, Run, explained, identified, parks, rough, work
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.spots import Spot
from minifleet.world.world import World

FIRST_SEED, RUNS, RANDOM_VEHICLES = 23_000, 200, 100
PARKER = {
    "sensors": {"mocap": {}},
    "components": dict.fromkeys(("parking", "lattice_planner", "path_follower")),
}


def told_nothing(name: str, seed: int) -> Run:
    return work(name, seed, rough)


def with_its_file(name: str, seed: int) -> Run:
    return work(name, seed, partial(identified, seed))


def random_vehicle(seed: int) -> Run:
    chance = random.Random(seed)
    file, trailers = chassis("ackermann", chance), []
    span, width = span_of(file), file["geometry"]["body"]["width"]
    if seed % 2:
        length = span * chance.uniform(1.3, 2.5)
        body = {"front": 0.7 * length, "rear": 0.2 * length, "width": width}
        trailers = [
            {
                "hitch_offset": span * chance.uniform(0, 0.3),
                "length": length,
                "max_angle": 1.1,
                "body": body,
            }
        ]
    vehicle = built(file, PARKER, {"geometry": {"trailers": trailers}})
    world = _yard(vehicle.geometry.length, width, span / math.tan(vehicle.geometry.max_steer))
    start = random_pose(world, vehicle.geometry, np.random.default_rng(seed), room=width)
    order = Event(at=0, vehicle="it", do="park_bay")
    scenario = rough(Scenario(world, (Member("it", vehicle, start),), (order,)))
    return explained(parks(scenario, seed), scenario, seed)


def _yard(length: float, width: float, radius: float) -> World:
    side, deep, half = 3 * (length + radius), 1.25 * length, 0.85 * width
    walls = tuple(
        np.array([(left, side), (right, side), (right, side + deep), (left, side + deep)])
        for left, right in ((-side / 2, -half), (half, side / 2))
    )
    pose = 0.0, side + 0.49 * deep, -math.pi / 2
    bay = Spot(name="bay", kind="bay", pose=pose, size=(0.98 * deep, 2 * half))
    return World(walls, (-side / 2, 0.0, side / 2, side + deep), spots=(bay,))


def _success(label: str, runs: list[Run], least: float) -> Figure:
    for seed, run in enumerate(runs, FIRST_SEED):
        if run.failure:
            print(f"{label}, seed {seed}: {run.failure}", file=sys.stderr)
    failed, harmed = [run for run in runs if run.failure], sum(run.harmed for run in runs)
    named = sum(run.explained for run in failed)
    measured = f"{len(runs) - len(failed)} of {len(runs)}; {harmed} with a contact or jackknife"
    measured += f"; {named} of the {len(failed)} failures name their cause" * bool(failed)
    met = len(failed) <= (1 - least) * len(runs) + 1e-9 and not harmed and named == len(failed)
    return Figure(label, measured, f"{100 * least:.0f} %, unharmed, causes named", met)


def _accuracy(name: str, runs: list[Run]) -> list[Figure]:
    figures = [run.figures for run in runs if run.figures and not run.failure]
    if name == "lego_truck":
        distance, angle = np.percentile(figures, 95, axis=0, method="higher") * (
            1000,
            180 / math.pi,
        )
        measured, met = f"{distance:.1f} mm, {angle:.2f}°", distance <= 10 and angle <= 1.5
        return [Figure("its final error, 95th percentile", measured, "10 mm, 1.5°", bool(met))]
    if name == "line_racer":
        faster, typical = sum(ratio < 1 for (ratio,) in figures), np.median(figures)
        measured = (
            f"in {faster} of {len(figures)}; it takes {typical:.2f} of the time in the median"
        )
        return [
            Figure(
                "its learnt lap beats its learning lap", measured, "always", faster == len(figures)
            )
        ]
    return []


def measure(effort: Effort) -> list[Figure]:
    seeds, figures = range(FIRST_SEED, FIRST_SEED + effort.runs(RUNS)), []
    for name in WORK:
        runs = effort.map(partial(told_nothing, name), seeds, name)
        figures.append(_success(f"`{name}`, told nothing", runs, 0.95))
        runs = effort.map(partial(with_its_file, name), seeds, f"{name}, identified")
        figures += [_success(f"`{name}`, identified", runs, 0.99), *_accuracy(name, runs)]
    seeds = range(FIRST_SEED, FIRST_SEED + effort.runs(RANDOM_VEHICLES))
    runs = effort.map(random_vehicle, seeds, "random vehicles")
    return [*figures, _success("random cars and trucks, told nothing", runs, 0.95)]
