"""The collision monitor against a controller that always proposes full speed.

Simulated, with the default imperfections. Each run has a new random vehicle, steered or
differential, with 0.06 m to 3 m of wheelbase or track, in a walled room of 8 by 6 of its lengths.

- **With motion capture** the room has four boxes of the map and two loose ones. The controller
  steers at random, and every few seconds changes its mind about forwards and backwards. A third
  of the steered vehicles pull a trailer, which must not jackknife either.
- **With one forward sonar** and no motion capture, the room is bare, since a box could stand beside
  the sonar's cone. The controller drives straight ahead from any heading, so it meets walls at
  any slant. Half of the vehicles have encoders.

A run counts as held only if the vehicle moved, and the monitor then stopped it.
"""

import math
import random
import sys
from dataclasses import dataclass

import numpy as np

from benchmarks import random_vehicles as vehicles
from benchmarks.harness import Effort, Figure
from benchmarks.line_trials import UNSEEN_SEEDS
from benchmarks.parking import random_pose
from minifleet import Behaviour, OrderKind, Spec
from minifleet.model.footprint import rectangle
from minifleet.model.vehicle import Block
from minifleet.sim.simulation import Simulation
from minifleet.stack import topics
from minifleet.stack.scenario import Event, Member, Prop, Scenario
from minifleet.world.world import World

RUNS = 100  # for each sensor
ROOM = 8.0, 6.0  # vehicle lengths


class RunawaySettings(Spec):
    wanders: float = 0.0
    """Seconds between changes of mind; with zero it drives straight ahead."""


class Runaway(Behaviour):
    """It asks for more than any vehicle can do, and looks at nothing."""

    settings_type = RunawaySettings
    orders = (OrderKind("run_away", endless=True),)
    rate = 25.0

    def pursue(self, now, order):
        way, bend, geometry = 1, 0.0, self.context.vehicle.geometry
        if period := self.settings.wanders:
            way = random.Random(f"{self.context.seed} {now // (3 * period)}").choice((1, 1, -1))
            bend = random.Random(f"{self.context.seed} {now // period}").uniform(-1, 1) ** 3
        if geometry.steered:
            self.propose(now, speed=100.0 * way, steer=1.2 * bend * geometry.max_steer)
        else:
            self.propose(now, speed=100.0 * way, turn_rate=1.2 * bend * geometry.turn_rate_limit)
        return self.working("running away")


@dataclass(frozen=True)
class Run:
    harm: str  # a contact or a jackknife
    held: bool


def _trailer(file: Block, chance: random.Random) -> Block:
    span, width = vehicles.span_of(file), file["geometry"]["body"]["width"]
    length = span * chance.uniform(1.2, 2.0)
    body = {"front": 0.7 * length, "rear": 0.2 * length, "width": width}
    trailer = {"hitch_offset": 0.3 * span, "length": length, "max_angle": 1.1, "body": body}
    return {"geometry": {"trailers": [trailer]}}


def scenario_of(tracked: bool, seed: int) -> Scenario:
    chance = random.Random(f"runaway {tracked} {seed}")
    file = vehicles.chassis(drive := chance.choice(vehicles.DRIVES), chance)
    if tracked:
        pulls = drive == "ackermann" and chance.random() < 1 / 3
        parts = [{"sensors": {"mocap": {}}}, _trailer(file, chance) if pulls else {}]
    else:
        counts = chance.random() < 0.5
        parts = [vehicles.sonar(file, chance), vehicles.encoder(file, chance) if counts else {}]
    geometry = vehicles.built(file, *parts).geometry
    length, pace = geometry.length, geometry.length / geometry.max_speed
    runaway = {"use": "benchmarks.runaway:Runaway", "wanders": max(pace, 0.5) * tracked}
    vehicle = vehicles.built(file, *parts, {"components": {"runaway": runaway}})
    east, north = ROOM[0] * length, ROOM[1] * length
    boxes = [
        (
            (chance.uniform(0, east), chance.uniform(0, north), chance.uniform(0, math.pi)),
            (length * chance.uniform(0.1, 0.9), length * chance.uniform(0.1, 0.9)),
        )
        for _ in range(6 * tracked)
    ]
    world = World(tuple(rectangle(*box) for box in boxes[:4]), (0.0, 0.0, east, north))
    props = tuple(
        Prop(name=f"box{n}", pose=at, size=size) for n, (at, size) in enumerate(boxes[4:])
    )
    everything = world.with_obstacles(rectangle(*box) for box in boxes[4:])
    room = (0.3 if tracked else 1.2) * length
    start = random_pose(everything, geometry, np.random.default_rng(seed), room)
    order, duration = Event(at=0, vehicle="a", do="run_away"), 8 + 14 * pace
    return Scenario(world, (Member("a", vehicle, start),), (order,), duration, props)


def run(case: tuple[bool, int]) -> Run:
    simulation, holds = Simulation(scenario_of(*case), case[1]), []
    simulation.on(topics.ACTUATION.of("a"), lambda actuation: holds.append(actuation.held))
    record = simulation.finish()
    track = record.tracks["a"]
    if harm := "; ".join(record.failures) * bool(track.contacts or track.jackknifed):
        print(f"{case}: {harm}", file=sys.stderr)
    return Run(harm, any(holds) and track.speeds.any())


def measure(effort: Effort) -> list[Figure]:
    figures, seeds = [], range(UNSEEN_SEEDS, UNSEEN_SEEDS + effort.runs(RUNS))
    for tracked, sensor in ((True, "motion capture"), (False, "one forward sonar")):
        runs = effort.map(run, [(tracked, seed) for seed in seeds], sensor)
        harmed, held = sum(bool(each.harm) for each in runs), sum(each.held for each in runs)
        measured = f"{harmed} touched or jackknifed; {held} held"
        figures.append(
            Figure(
                f"{len(runs)} vehicles with {sensor}",
                measured,
                "none, and 95 % held",
                not harmed and held >= 0.95 * len(runs),
            )
        )
    return figures
