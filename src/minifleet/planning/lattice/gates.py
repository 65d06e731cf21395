"""Where the trees of Hybrid A* come near enough to the lattice to get on and off it."""

import math

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.model.kinematics import wrap_all
from minifleet.planning.compiled import Ints
from minifleet.planning.hybrid_astar.bidirectional import GOAL, USUAL_GAP, TreePair
from minifleet.planning.hybrid_astar.meeting import GAP_COST
from minifleet.planning.lattice.astar import NODE
from minifleet.planning.lattice.primitives import HEADINGS

_OFF_GRID = 3.0  # weighs the square of a gap in position, which may be along or across the way


def gates(pair: TreePair, side: int, origin: Floats, cell: float) -> tuple[Ints, Records]:
    """The states near which one tree has a node, once for each direction; and those nodes."""
    model, (nodes, poses) = pair.model, pair.nodes(side)
    cos, sin = math.cos(origin[2]), math.sin(origin[2])
    cells = (poses[:, :2] - origin[:2]) @ ((cos, -sin), (sin, cos)) / cell
    turned = poses[:, 2] - origin[2]
    heading = np.round(turned / math.tau * len(HEADINGS)).astype(int) % len(HEADINGS)
    angles = np.column_stack([wrap_all(turned - HEADINGS[heading]), poses[:, :2:-1]])
    gap = np.sqrt(
        np.square(np.cumsum(angles, axis=1)).sum(axis=1)  # of each body's heading
        + _OFF_GRID * np.square((cells - cells.round()) * cell / model.radius).sum(axis=1)
        + np.square(nodes["steer"] / (model.steer_rate * model.radius))
    )
    near = np.flatnonzero(gap <= max(USUAL_GAP, 1.2 * gap.min())).repeat(2)
    found = np.empty(len(near), NODE)
    found["x"], found["y"] = cells[near].round().T
    found["heading"], found["reverses"] = heading[near], np.arange(len(near)) % 2
    direction = nodes["arrival"][near] * (-1 if side == GOAL else 1)
    cusp = np.where(found["reverses"], direction > 0, direction < 0)
    # A gap counts double, since the route will have one at its other end too.
    closing = 2 * GAP_COST * model.radius * gap[near]
    found["cost"] = nodes["cost"][near] + closing + model.cusp_cost * cusp
    return near, found
