"""The planner, on public benchmarks and beside OMPL.

Both planners run in one thread, and times are its processor time for the whole query, which is the
wall time on an idle machine. Only the time-out is judged by the wall clock. Settings are the
defaults unless a row says otherwise. A plan counts as solved only if it took at most 30 s and an
independent check accepts it: our own, and for steered vehicles also `tools/check_plan.py` where the
shared folder is.

- **TPCAP:** the 12 cases in the shared folder. The peer is Debian's OMPL, in C++, on Reeds-Shepp
  curves. It tests for collision every twentieth of a wheelbase, keeps no clearance, and its setting
  up is not timed. RRTConnect and the simplifier get 10 seeded runs of 10 s on each case, or two if
  both fail. A ratio is the geometric mean over the cases and OMPL's solved runs, and leaves out the
  cases that OMPL never solves. For length, RRT* and BIT* each get 3 runs of 1 s and then the
  simplifier, and the better of the two counts for each case.
- **For driving** means the settings with which vehicles drive. Those plans steer gradually, within
  0.8 of the lock, and keep clear of obstacles, so a tight case may have none.
- **Buildings:** 100 new ones for each vehicle, planned with both settings. A drive winds through
  rooms, and doors and corridors are cut 0.15 to 0.5 vehicle widths from it. The other walls have
  slits 0.85 to 0.99 widths wide, and passages 1.15 to 1.6 widths wide with two right angles. There
  are specks on the floor. Half are turned, and a third are occupancy grids.
- **Dynobench:** against the driving times of the iDb-A* solutions that are published with it.
- **Yard:** from anywhere, with hitches bent by up to 0.3 rad, to a bay and the kerb by turns.
  Release 86aa393 plans each query too, in a process of its own.
- **Clutter:** for each drive and number of trailers, 5 random vehicles from 0.1 m to 20 m long. A
  random drive of 3 to 6 vehicle lengths is made, and boxes are strewn up to a tenth of the
  vehicle's width from it. The query is that drive, forwards or in reverse. The harder "dead end"
  queries begin by backing 1.5 vehicle lengths along a second such drive.
- **Large map:** the inside of Nav2's depot, alone and tiled 5 × 2, crossed from corner to corner.
"""

import itertools
import multiprocessing
import os
import re
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean, median
from unittest.mock import patch

import numpy as np

from benchmarks import planner_cases as cases
from benchmarks.harness import Effort, Figure, Skipped, shared
from benchmarks.planner_buildings import building
from benchmarks.planner_judge import driving_time, faults
from benchmarks.planner_ompl import ompl
from benchmarks.release import RELEASE, released_planner
from minifleet.errors import JobFailed
from minifleet.model.vehicle import load_vehicle
from minifleet.planning.failures import PlanningTimedOut, Unreachable
from minifleet.planning.planner import TIMEOUT, Planner
from minifleet.planning.settings import FOR_DRIVING
from minifleet.world.grid import Grid
from minifleet.world.loading import load_world
from minifleet.world.world import World

PUBLISHED = {"parallelpark_0": 4.1, "bugtrap_0": 19.0}  # s of driving


def measure(effort: Effort) -> list[Figure]:
    figures, load = [], 0.0
    for part in (tpcap, buildings, dynobench, yard, clutter, new_vehicles, large_map, refusals):
        try:
            figures.extend(part(effort))
            load = max(load, os.getloadavg()[0])
        except Skipped as reason:
            figures.append(Figure(part.__name__, f"skipped: {reason}"))
    return [*figures, Figure("Highest load average; 1 if nothing else ran", f"{load:.1f}")]


def timed_plan(planner, *query, **options):
    began = time.thread_time()
    plan = planner.plan(*query, timeout=TIMEOUT * max(1.0, os.getloadavg()[0]), **options)
    return replace(plan, planning_time=time.thread_time() - began)


def valid_plan(planner, world, start, goal, **options):
    with suppress(JobFailed):
        plan = timed_plan(planner, world, start, goal, **options)
        if plan.planning_time <= TIMEOUT and not faults(planner.geometry, world, start, goal, plan):
            return plan
    return None


def solved(work, plans, share=1.0) -> Figure:
    count, target = sum(map(bool, plans)), "all" if share == 1 else f"{100 * share:g} %"
    return Figure(
        f"{work}, solved", f"{count} of {len(plans)}", target, count >= share * len(plans)
    )


def at_most(work, value, limit, unit, remark="") -> Figure:
    return Figure(work, f"{value:.3g} {unit}{remark}", f"at most {limit:g} {unit}", value <= limit)


def tpcap(effort):
    planner = Planner(load_vehicle("tpcap_car").geometry)
    worlds = [load_world(path) for path in sorted(shared("data", "tpcap").glob("*.csv"))]
    refined = [valid_plan(planner, w, w.start, w.goal, refine=True) for w in worlds]
    plans = [valid_plan(planner, w, w.start, w.goal) for w in worlds]
    yield solved("TPCAP", plans)
    yield solved("TPCAP with `--refine`", refined)
    careful = Planner(planner.geometry, FOR_DRIVING)
    driven = [valid_plan(careful, w, w.start, w.goal) for w in worlds]
    both = [(plan, other) for plan, other in zip(plans, driven, strict=True) if plan and other]
    seconds = geometric_mean(other.planning_time for _, other in both)
    longer = geometric_mean(other.length / plan.length for plan, other in both)
    yield Figure("TPCAP for driving, solved", f"{len(both)} of {len(worlds)}")
    yield Figure("TPCAP for driving, planning time", f"{1e3 * seconds:.1f} ms")
    yield Figure("TPCAP for driving, length", f"{longer:.3g} × that with the default settings")
    solutions = [case for case in zip(worlds, plans, refined, strict=True) if all(case)]
    with ompl() as peer:
        yield from beside_rrt_connect(effort, planner, peer, solutions)
        yield from beside_optimising_planners(effort, planner, peer, solutions)


def beside_rrt_connect(effort, planner, peer, solutions):
    rows, successes, runs = [], 0, 0
    for world, plan, better in solutions:
        ours, theirs = [], []
        for run in range(effort.runs(10)):  # by turns, so that both see the same machine
            if run == 2 and not theirs:
                break
            ours.append(timed_plan(planner, world, world.start, world.goal).planning_time)
            theirs += filter(None, [peer("RRTConnect", planner.geometry, world, 10.0)])
        successes, runs = successes + len(theirs), runs + len(ours)
        if theirs:
            means = map(geometric_mean, zip(*theirs, strict=True))
            rows.append(
                (geometric_mean(ours), plan.length, better.length, better.planning_time, *means)
            )
    seconds, length, shorter, longer, peer_seconds, peer_length = map(
        geometric_mean, zip(*rows, strict=True)
    )
    yield Figure("TPCAP, solved by RRTConnect", f"{successes} of {runs} runs, {len(rows)} cases")
    unit, times = "× RRTConnect's", f" ({1e3 * seconds:.1f} ms against {1e3 * peer_seconds:.1f} ms)"
    worst = max(ours / theirs for ours, *_, theirs, _ in rows)
    yield at_most("TPCAP, planning time", seconds / peer_seconds, 0.4, unit, times)
    yield at_most("TPCAP, planning time in the worst case", worst, 1.5, unit)
    yield at_most("TPCAP, length", length / peer_length, 0.87, unit)
    took = f", in {longer:.2f} s"
    yield at_most("TPCAP, length with `--refine`", shorter / peer_length, 0.85, unit, took)


def beside_optimising_planners(effort, planner, peer, solutions):
    ratios = []
    for world, plan, _ in solutions:
        lengths = []
        for name in ("RRTstar", "BITstar"):
            answers = [peer(name, planner.geometry, world, 1.0) for _ in range(effort.runs(3))]
            if any(answers):
                lengths.append(geometric_mean(answer.length for answer in answers if answer))
        ratios += [plan.length / min(lengths)] if lengths else []
    counted = f", on the {len(ratios)} cases that one solved"
    work = "TPCAP, length beside RRT* and BIT* at 1 s"
    yield at_most(work, geometric_mean(ratios), 1.02, "× theirs", counted)


def buildings(effort):
    everything = []
    for first, name in ((1000, "tpcap_car"), (1100, "lego_truck"), (1200, "turtlebot")):
        seeds = range(first, first + effort.runs(100))
        pairs = effort.map(_cross_building, [(name, seed) for seed in seeds], name)
        for work, times in zip(("", " for driving"), zip(*pairs, strict=True), strict=True):
            middle, slow, most = np.percentile(times, [50, 95, 100], method="higher")
            measured = f"{middle:.3f} s, {slow:.2f} s, {most:.2f} s"
            yield Figure(f"Buildings, {name}{work}: median, 95th percentile, slowest", measured)
            everything += times
    yield solved("Buildings", [seconds < np.inf for seconds in everything])
    slow = np.percentile(everything, 95, method="higher")
    yield at_most("Buildings, 95th percentile", slow, 2, "s")


def _cross_building(case):
    """The seconds taken with each of the two settings; infinite without a valid plan."""
    geometry = load_vehicle(case[0]).geometry
    query = building(geometry, case[1])[:3]
    plans = [valid_plan(Planner(geometry, settings), *query) for settings in (None, FOR_DRIVING)]
    return [plan.planning_time if plan else np.inf for plan in plans]


def dynobench(_):
    planner = Planner(geometry := load_vehicle("dynobench_trailer").geometry)
    for name, published in PUBLISHED.items():
        world = load_world(shared("data", "dynobench", f"{name}.yaml"), geometry)
        for refine, limit in ((False, 1.25), (True, 1.1)):
            work = f"Dynobench {name}{' with `--refine`' * refine}"
            if not (plan := valid_plan(planner, world, world.start, world.goal, refine=refine)):
                yield solved(work, [plan])
                continue
            if not refine:
                yield at_most(f"{work}, planning time", plan.planning_time, 1, "s")
            ratio = driving_time(geometry, plan) / published
            yield at_most(f"{work}, driving time", ratio, limit, "× published")


def yard(effort):
    geometry, world = load_vehicle("lego_truck").geometry, load_world("yard")
    for work, settings, count in (("Yard", None, 200), ("Yard for driving", FOR_DRIVING, 50)):
        planner = Planner(geometry, settings)
        queries = cases.parking_queries(geometry, world, effort.runs(count))
        plans = [valid_plan(planner, world, *query) for query in queries]
        times = [plan.planning_time for plan in plans if plan]
        yield solved(work, plans)
        yield at_most(f"{work}, median time", median(times), 0.1, "s")
        yield at_most(f"{work}, 95th percentile", np.percentile(times, 95), 1, "s")

    planner, ours, theirs = Planner(geometry), [], []
    with released_planner("lego_truck", "yard") as released:
        for query in cases.parking_queries(geometry, world, effort.runs(200)):
            theirs.append(released(*query))
            plan = timed_plan(planner, world, *query)
            ours.append((plan.planning_time, plan.cost))
    (times, costs), (old_times, old_costs) = np.transpose(ours), np.transpose(theirs)
    unit = f"× release {RELEASE}'s"
    for work, percent in (("median time", 50), ("95th percentile", 95)):
        new, old = np.percentile([times, old_times], percent, axis=1)
        both = f" ({1e3 * new:.0f} ms against {1e3 * old:.0f} ms)"
        yield at_most(f"Yard, {work} beside the release", new / old, 0.625, unit, both)
    yield Figure("Yard, cost of the plans", f"{geometric_mean(costs / old_costs):.3f} {unit}")


def clutter(effort):
    for drive, trailers in itertools.product(("ackermann", "differential"), range(4)):
        plans, dead_ends = [], []
        for seed in range(effort.runs(5)):
            planner = Planner(geometry := cases.random_vehicle(seed, trailers, drive))
            for kind, number in itertools.product(("forward", "reverse"), range(5)):
                query = cases.cluttered_query(geometry, kind, 2000 + 5 * seed + number)
                plans.append(valid_plan(planner, *query))
            query = cases.cluttered_query(geometry, "dead end", 2000 + seed)
            dead_ends.append(valid_plan(planner, *query))
        work = f"Clutter, {drive} with {trailers} trailer(s)"
        middle, slow = np.percentile([plan.planning_time for plan in plans if plan], [50, 95])
        yield solved(work, plans, 0.99)
        yield Figure(f"{work}, median and 95th percentile", f"{middle:.3f} s, {slow:.2f} s")
        times = [plan.planning_time for plan in dead_ends if plan]
        slowest = f", the slowest in {max(times):.2f} s" if times else ""
        yield Figure(f"{work}, dead ends solved", f"{len(times)} of {len(dead_ends)}{slowest}")


def new_vehicles(_):
    times = []
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, MINIFLEET_CACHE=cache):
        for trailers in range(4):
            began = time.process_time()
            Planner(cases.random_vehicle(101, trailers))
            times.append(time.process_time() - began)
    yield at_most("Tables of a new vehicle, the slowest of 0 to 3 trailers", max(times), 180, "s")


def large_map(_):
    depot = shared("data", "nav2", "depot.yaml")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        small, large, resident = fresh.submit(_cross_depots, depot).result()
    for index, (work, unit) in enumerate((("time", "s"), ("memory of the query", "MB"))):
        both = f" ({small[index]:.3g} to {large[index]:.3g} {unit})"
        yield at_most(f"Ten times the depot, {work}", large[index] / small[index], 10, "×", both)
    yield at_most("Ten times the depot, memory of the process", resident, 1000, "MB")


def _cross_depots(depot):
    planner, grid = Planner(load_vehicle("lego_truck").geometry), load_world(depot).grid
    inside, results = grid.blocked[12:-12, 12:-12], []
    tile = np.pad(inside, 12)  # the depot's area, without its outer wall
    for tiles in ((1, 1), (2, 5)):
        world = World(grid=Grid(np.tile(tile, tiles), grid.resolution, (0.0, 0.0, 0.0)))
        query = (world, (1.5, 1.5, 0.0), (*(world.grid.outline[2] - 1.5), 0.0))
        seconds = median(timed_plan(planner, *query).planning_time for _ in range(3))
        tracemalloc.start()  # the kernels allocate nothing that it does not see
        plan = planner.plan(*query)
        results.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
        if found := faults(planner.geometry, *query, plan):
            raise AssertionError(found)
    if not (status := Path("/proc/self/status")).exists():
        raise Skipped("only Linux tells a process's peak memory")
    return *results, int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1e3


def refusals(_):
    planner = Planner(geometry := load_vehicle("lego_truck").geometry)

    def seconds_until(error, query, timeout, clock=time.perf_counter):
        began = clock()
        with suppress(error):
            planner.plan(*query, timeout=timeout)
            return float("inf")
        return clock() - began

    for door in (0.0, 0.9):
        seconds = seconds_until(Unreachable, cases.pen(geometry, door), TIMEOUT, time.thread_time)
        yield at_most(f"Refusing a goal behind a door of {door:g} vehicle widths", seconds, 1, "s")
    hopeless = cases.pen(geometry, door=1.2, bend=True)
    over = max(seconds_until(PlanningTimedOut, hopeless, limit) / limit for limit in (0.5, 1, 5))
    yield at_most("Running over a time-out of 0.5, 1 or 5 s", 100 * (over - 1), 10, "%")
