"""A picture of a plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from minifleet.model.footprint import footprints
from minifleet.model.geometry import Geometry
from minifleet.model.plan import Plan
from minifleet.ui import palette
from minifleet.ui.drawing import draw_plan, draw_vehicle, floor_figure
from minifleet.world.world import Bounds, World

MAX_GHOSTS = 60


def plan_figure(world: World, geometry: Geometry, plan: Plan) -> Figure:
    figure, axes = floor_figure(world, view_of(geometry, plan))
    draw_manoeuvre(axes, geometry, plan)
    axes.set_title(f"{plan.length:.2f} m, {plan.cusps} cusp(s); blue forwards, orange in reverse")
    return figure


def view_of(geometry: Geometry, plan: Plan) -> Bounds:
    """All that the vehicle sweeps, and its surroundings."""
    corners = footprints(geometry, plan.poses).reshape(-1, 2)
    border = max(0.6 * geometry.length, 0.1 * float(np.ptp(corners, axis=0).max()))
    (left, bottom), (right, top) = corners.min(axis=0) - border, corners.max(axis=0) + border
    return left, bottom, right, top


def draw_manoeuvre(axes: Axes, geometry: Geometry, plan: Plan) -> None:
    """The path, the vehicle faintly along it and at each cusp, and boldly at both ends."""
    driven = np.concatenate([[0.0], np.cumsum(plan.steps(geometry))])
    spacing = max(geometry.length / 2, driven[-1] / MAX_GHOSTS)
    marks = np.diff(driven // spacing) != 0
    for index in np.flatnonzero(marks | (np.diff(plan.direction) != 0)):
        colour = palette.FORWARD if plan.direction[index] > 0 else palette.REVERSE
        draw_vehicle(axes, geometry, plan.poses[index], colour, alpha=0.15)
    draw_plan(axes, plan)
    draw_vehicle(axes, geometry, plan.poses[0], palette.FORWARD)
    draw_vehicle(axes, geometry, plan.poses[-1], palette.SPOT)
