"""Random faults, in lockstep.

Simulated. Each run takes one bundled vehicle at its usual work, and strikes it with one random
fault at a random time, for 0.3 to 3 s or for good. Faults are those of the scenario file: motion
capture lost, frozen, swapped, late or haunted; the link lost; sensors stuck or NaN; a blocked
wheel; a low battery; a camera frozen or lost; the clock jumping; an obstacle dropped 0.3 m and half
a second ahead; and any one node killed or frozen.

A run is judged on the truth. It hangs if an order that has an end neither finishes nor fails.
Where a fault takes away something that the vehicle needs, the stop is timed from the fault to
the simulated board's last command to move. In [rough conditions](../real-floor.md#rough-conditions)
the link's own delay and jitter are taken off that time. A vehicle with blocked wheels comes to rest
anyway; for blocks that last, the time until its motors are let go is given apart, up to 30 s.
A run is unexplained if it fails without a reason, if its verdict disagrees with its order's
outcome, or if the order outlives a node that it needs.
"""

import math
import random
import sys
import tempfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import get_args

from benchmarks.harness import Effort, Figure
from minifleet.files.document import write_yaml
from minifleet.model.vehicle import Block
from minifleet.sim.report import report
from minifleet.sim.simulation import Simulation
from minifleet.stack.composition import compose
from minifleet.stack.scenario import Conditions, FaultKind, Scenario, load_scenario

RUNS = 1000
STOP_WITHIN = 0.3  # s
AFTERMATH = 7.0  # s that an endless order is watched after the fault
LONGEST_PUSH = 30.0  # s that it is watched if its wheels are blocked


@dataclass(frozen=True)
class Work:
    """A vehicle at its usual work."""

    vehicle: str
    world: str
    start: tuple[float, ...]
    order: Block
    needs: tuple[str, ...]  # faults, and nodes, that it cannot drive through
    latest: float = 8.0  # s, for the fault
    ends: bool = False


MOCAP = ("mocap_dropout", "mocap_frozen", "mocap_swapped", "mocap_late", "mocap_bridge")
PLANNED = (*MOCAP, "observer", "path_follower")
ALWAYS_NEEDED = ("link_lost", "driver", "arbiter")
WORK = (
    Work(
        "sonar_rover",
        "wall",
        (1.0, 2.0, 0),
        {"do": "approach", "distance": 0.3},
        ("sensor_nan", "range_observer", "rover"),
        6,
        True,
    ),
    Work(
        "lego_truck", "yard", (4.3, 4.3, -1.9), {"do": "park_bay"}, (*PLANNED, "parking"), 9, True
    ),
    Work(
        "lego_truck", "yard", (2.2, 0.8, 0), {"do": "park_parallel"}, (*PLANNED, "parking"), 6, True
    ),
    Work(
        "semi_trailer",
        "ring_road",
        (1.5, -0.2, 0),
        {"do": "follow_lane"},
        (*PLANNED, "road_driver"),
    ),
    Work("race_car", "ring_road", (1.5, -0.2, 0), {"do": "follow_lane"}, (*PLANNED, "road_driver")),
    Work(
        "ev3_rover", "tape_track", (0, 0, 0), {"do": "follow_line"}, ("sensor_nan", "line_follower")
    ),
    Work(
        "line_racer",
        "tape_track",
        (0, 0, 0),
        {"do": "follow_line"},
        ("sensor_nan", "line_follower"),
        15,
    ),
    Work(
        "lane_car",
        "town",
        (1.5, -0.2, 0),
        {"do": "follow_lane"},
        ("camera_frozen", "camera_lost", "camera", "lane_follower"),
    ),
)


@dataclass(frozen=True)
class Verdict:
    case: str
    contact: bool
    jackknife: bool
    hang: bool
    unexplained: bool  # it failed without a reason, or drove on after a node's death
    stop_delay: float = 0.0
    pushed: float = 0.0  # s against blocked wheels


def write_case(seed: int, folder: Path) -> tuple[Work, Scenario]:
    chance = random.Random(seed)
    work, path = WORK[seed % len(WORK)], folder / "case.yaml"
    at = round(chance.uniform(1.5, work.latest), 1)
    events = [{"at": 0, "vehicle": "it", **work.order}]
    data = {
        "format": 1,
        "world": work.world,
        "duration": 240 if work.ends else at + AFTERMATH,
        "vehicles": [{"name": "it", "vehicle": work.vehicle, "start": list(work.start)}],
        "events": events,
    }
    write_yaml(path, data)
    events.append({"at": at, "vehicle": "it", **random_fault(load_scenario(path), chance)})
    write_yaml(path, data)
    return work, load_scenario(path)


def random_fault(scenario: Scenario, chance: random.Random) -> Block:
    sensors = scenario.members[0].vehicle.sensors
    lacking = [
        *([] if sensors.mocap else ["mocap"]),
        *([] if sensors.camera else ["camera"]),
        "camera_bumped",  # none has an overhead camera
        *([] if sensors.mocap or sensors.ranges else ["obstacle"]),  # it could not see one
    ]
    kinds = [kind for kind in get_args(FaultKind) if not kind.startswith(tuple(lacking))]
    fault = {"fault": chance.choice([*kinds, "node_killed", "node_frozen"])}
    if fault["fault"].startswith("node"):
        nodes = [spec.name for spec in compose(scenario)]
        fault["node"] = chance.choice([n for n in nodes if n not in ("simulator", "director")])
    if chance.random() < 0.7 and fault["fault"] != "node_killed":
        fault["for"] = round(chance.uniform(0.3, 3.0), 1)
    return fault


def judge(seed: int, work: Work, scenario: Scenario, result: dict) -> Verdict:
    fault, order, vehicle = scenario.events[1], result["orders"][0], result["vehicles"]["it"]
    failed = order["outcome"] != "succeeded"
    needed_node_died = fault.fault == "node_killed" and fault.node in work.needs + ALWAYS_NEEDED
    return Verdict(
        f"seed {seed}: {work.vehicle}, {fault.fault} {fault.node}: {order['message']}",
        contact=vehicle["contacts"] > 0,
        jackknife=vehicle["jackknifed"],
        hang=order["message"].startswith("not done"),
        unexplained=(failed and not order["message"])
        or result["ok"] == failed
        or (needed_node_died and order["ended"] > fault.at + 2 and not failed),
    )


def in_lockstep(seed: int, conditions: Conditions = Conditions.DEFAULT) -> Verdict:
    with tempfile.TemporaryDirectory() as folder:
        work, scenario = write_case(seed, Path(folder))
    fault = scenario.events[1]
    if blocked := fault.fault == "wheel_blocked" and not fault.lasts:
        scenario = replace(scenario, duration=max(scenario.duration, fault.at + LONGEST_PUSH))
    simulation = Simulation(replace(scenario, conditions=conditions), seed)
    board = simulation.node("/simulator").vehicles["it"].board
    while simulation.director.zero is None:
        simulation.step()
    simulation.run_for(fault.at + 0.01)
    struck, moving_until = simulation.now, simulation.now
    if blocked or (fault.node or fault.fault) in work.needs + ALWAYS_NEEDED:
        watched = LONGEST_PUSH if blocked else min(fault.lasts or math.inf, 1.5) - 0.02
        while simulation.now < struck + watched:
            simulation.step()
            if board.command.speed or board.command.turn_rate:
                moving_until = simulation.now
    verdict = judge(seed, work, scenario, report(simulation.finish()))
    link = board.plant.vehicle.link
    own = link.delay + link.jitter if conditions is Conditions.ROUGH else 0.0
    delay = round(max(moving_until - struck - own, 0.0), 3)
    return replace(verdict, pushed=delay) if blocked else replace(verdict, stop_delay=delay)


def count(host: str, verdicts: list[Verdict]) -> Figure:
    kinds = ("contact", "jackknife", "hang", "unexplained")
    totals = {kind: sum(getattr(verdict, kind) for verdict in verdicts) for kind in kinds}
    for verdict in verdicts:
        if any(getattr(verdict, kind) for kind in kinds) or verdict.stop_delay > STOP_WITHIN:
            print(verdict, file=sys.stderr)
    measured = "{contact} contacts, {jackknife} jackknifes, {hang} hangs, {unexplained} unexplained"
    work = f"{len(verdicts)} runs {host}"
    return Figure(work, measured.format(**totals), "none", not any(totals.values()))


def campaign(conditions: Conditions, effort: Effort) -> list[Figure]:
    job = partial(in_lockstep, conditions=conditions)
    verdicts = effort.map(job, range(effort.runs(RUNS)), f"faults, {conditions}")
    slowest = max(verdict.stop_delay for verdict in verdicts)
    pushes: dict[str, float] = {}
    for seed, verdict in enumerate(verdicts):
        if verdict.pushed:
            vehicle = WORK[seed % len(WORK)].vehicle
            pushes[vehicle] = max(pushes.get(vehicle, 0.0), verdict.pushed)
    pushed = ", ".join(f"`{name}` {time:.1f} s" for name, time in sorted(pushes.items()))
    return [
        count(f"in {conditions} conditions", verdicts),
        Figure("slowest stop", f"{slowest:.2f} s", f"{STOP_WITHIN} s", slowest <= STOP_WITHIN),
        Figure("longest push against blocked wheels", pushed),
    ]


def measure(effort: Effort) -> list[Figure]:
    return [figure for conditions in Conditions for figure in campaign(conditions, effort)]
