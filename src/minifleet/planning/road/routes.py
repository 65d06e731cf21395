"""Shortest routes over a road graph."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from minifleet.errors import BadInput
from minifleet.world.course import Course
from minifleet.world.graph import Edge, Graph
from minifleet.world.lines import course_through

AT_NODE = 0.05  # m
ON_ROAD = 0.15  # m

Closed = Collection[frozenset[str]]  # the two ends of each closed road


class NoRoute(BadInput):
    """The goal cannot be reached from here."""


@dataclass(frozen=True, eq=False)
class Leg:
    """One road, driven one way."""

    edge: Edge
    to: str

    @cached_property
    def course(self) -> Course:
        line = self.edge.line
        return line.course if self.to == self.edge.end else course_through(line.points[::-1])


def shortest_route(
    graph: Graph,
    x: float,
    y: float,
    goal: str,
    closed: Closed = (),
    at_node: float = AT_NODE,
    on_road: float = ON_ROAD,
) -> list[Leg]:
    """From a place on the roads. The first leg may be joined part of the way along it."""
    graph.require_node(goal)
    names = list(graph.nodes)
    index = {name: number for number, name in enumerate(names)}
    ways = [way for edge in graph.edges if edge.ends not in closed for way in _ways(edge)]
    # Searching back from the goal gives every node's distance and its next step at once.
    backwards = [index[end] for _, end, _ in ways], [index[start] for start, _, _ in ways]
    lengths = csr_array(
        ([edge.length for *_, edge in ways], np.array(backwards, dtype=np.int32)),
        shape=(len(names), len(names)),
    )
    to_go, onward = dijkstra(lengths, indices=index[goal], return_predecessors=True)
    exits = _exits(graph, x, y, closed, at_node, on_road)
    total, node, route = min(
        ((cost + to_go[index[at]], at, legs) for cost, at, legs in exits),
        key=lambda choice: choice[0],
    )
    if total == math.inf:
        shut = ", ".join(sorted("-".join(sorted(ends)) for ends in closed))
        raise NoRoute(f"no open road leads to '{goal}'" + (f"; closed: {shut}" if shut else ""))
    while node != goal:
        before, node = node, names[onward[index[node]]]
        route.append(Leg(graph.edge(before, node), node))
    return route


def _ways(edge: Edge) -> Iterator[tuple[str, str, Edge]]:
    yield edge.start, edge.end, edge
    if not edge.one_way:
        yield edge.end, edge.start, edge


def _exits(
    graph: Graph, x: float, y: float, closed: Closed, at_node: float, on_road: float
) -> list[tuple[float, str, list[Leg]]]:
    """The nodes that a route can begin with: how far each is, and the way there."""
    node = min(graph.nodes, key=lambda name: math.dist(graph.nodes[name], (x, y)))
    if math.dist(graph.nodes[node], (x, y)) < at_node:
        return [(0.0, node, [])]
    edge, along, away = graph.nearest_edge(x, y)
    if away > on_road:
        raise NoRoute(f"the vehicle is {away:.2f} m from the nearest road; stand it on the tape")
    exits = [(edge.length - along, edge.end, [Leg(edge, edge.end)])]
    if not edge.one_way:
        exits.append((along, edge.start, [Leg(edge, edge.start)]))
    # Whoever is on a road when it closes leaves it by the nearer end.
    return [min(exits, key=lambda choice: choice[0])] if edge.ends in closed else exits
