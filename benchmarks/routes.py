"""Routes over the two-loop map.

Simulated, with the default imperfections. For every ordered pair of the 18 nodes a new rover
starts on the first, facing a random way, and is sent to the second at 0.35 m/s. It is sent again
with one road of that shortest route closed, drawn at random. The nodes that it passed are read
from the simulator's truth, and their roads are added up and compared with the shortest open
route by Floyd and Warshall's method, which the router does not use.
It has arrived if it rests within 30 mm of the node.
"""

import math
import random
from functools import cache
from itertools import groupby, pairwise, permutations

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from benchmarks.harness import Effort, Figure
from benchmarks.line_trials import UNSEEN_SEEDS, member
from minifleet.sim.simulation import simulate
from minifleet.stack.scenario import Closure, Event, Scenario
from minifleet.world.graph import Graph
from minifleet.world.loading import load_world

AT_NODE = 0.06  # m
ARRIVED = 0.03  # m

_world = cache(load_world)


def road_lengths(graph: Graph, closed: tuple[str, ...] = ()) -> np.ndarray:
    names = list(graph.nodes)
    lengths = np.full((len(names), len(names)), np.inf)
    for edge in graph.edges:
        if edge.ends != set(closed):
            a, b = names.index(edge.start), names.index(edge.end)
            lengths[a, b] = lengths[b, a] = edge.length
    return lengths


def drive(case: tuple[int, int, int, bool]) -> tuple[float, bool]:
    """How far from the goal it rests, and whether its route was a shortest open one."""
    seed, start, goal, closing = case
    chance, world = random.Random(seed), _world("two_loops")
    graph = world.graph
    names, points = list(graph.nodes), np.array(list(graph.nodes.values()))
    closed: tuple[str, ...] = ()
    if closing:
        before = floyd_warshall(road_lengths(graph), return_predecessors=True)[1][start]
        nodes = [goal]
        while nodes[-1] != start:
            nodes.append(before[nodes[-1]])
        closed = tuple(names[node] for node in chance.choice(list(pairwise(nodes))))
    rover = member("a", "ev3_rover", (*points[start], chance.uniform(-math.pi, math.pi)))
    order = Event(at=0, vehicle="a", do="route_to", node=names[goal], speed=0.35)
    closures = (Closure(road=closed),) if closed else ()
    record = simulate(Scenario(world, (rover,), (order,), 120.0, closures=closures), seed)
    away = np.linalg.norm(record.tracks["a"].poses[:, None, :2] - points, axis=2)
    passed = [node for node, _ in groupby(away.argmin(axis=1)[away.min(axis=1) < AT_NODE])]
    lengths = road_lengths(graph, closed)
    driven = sum(lengths[a, b] for a, b in pairwise(passed))
    shortest = math.isclose(driven, floyd_warshall(lengths)[start, goal])
    return math.inf if record.failures else float(away[-1, goal]), shortest


def measure(effort: Effort) -> list[Figure]:
    pairs = list(permutations(range(18), 2))
    pairs = random.Random(0).sample(pairs, effort.runs(len(pairs)))
    results = []
    for closing, name in enumerate(("all roads open", "one road of the route closed")):
        first = UNSEEN_SEEDS * (1 + closing)
        cases = [(first + n, *pair, bool(closing)) for n, pair in enumerate(pairs)]
        runs = effort.map(drive, cases, name)
        good = sum(miss <= ARRIVED and shortest for miss, shortest in runs)
        worst = 1000 * max(miss for miss, _ in runs)
        measured = f"{good} of {len(runs)}; at most {worst:.0f} mm from the node"
        target = "all arrive by the shortest open route"
        results.append(Figure(name, measured, target, good == len(runs)))
    return results
