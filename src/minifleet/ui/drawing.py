"""Worlds, vehicles and plans on matplotlib axes."""

import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as DrawnPath

from minifleet.errors import BadInput
from minifleet.files.store import write_atomically
from minifleet.model.arrays import Floats
from minifleet.model.footprint import footprint
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import clamp
from minifleet.model.plan import Plan
from minifleet.ui import palette
from minifleet.world.world import Bounds, World


class Picture(Figure):
    """A figure that shows itself in a notebook, with or without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", bbox_inches="tight")
        return buffer.getvalue()


def floor_figure(
    world: World, view: Bounds | None = None, width: float = 8.0
) -> tuple[Figure, Axes]:
    """A figure that shows the world to scale, `width` inches across."""
    left, bottom, right, top = view = view or world.extent
    shape = clamp((top - bottom) / (right - left), 0.3, 1.2)
    figure = Picture(figsize=(width, width * shape + 0.9), layout="compressed")
    FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    draw_world(axes, world, view)
    return figure, axes


def draw_world(axes: Axes, world: World, view: Bounds | None = None) -> None:
    left, bottom, right, top = view or world.extent
    pad = 0.01 * max(right - left, top - bottom)
    axes.set(xlim=(left - pad, right + pad), ylim=(bottom - pad, top + pad), aspect="equal")
    axes.set(xlabel="x (m)", ylabel="y (m)", facecolor=palette.FLOOR)
    axes.spines[:].set_visible(False)
    for road in world.roads:
        fill_as_one(axes, road.markings(), palette.MARKING)
    _draw_tape(axes, world)
    fill_as_one(axes, world.polygons, palette.OBSTACLE)
    outline(axes, world.walls, palette.OBSTACLE, 1.5)
    for spot in world.spots:
        fill(axes, [spot.corners], palette.SPOT, alpha=0.12)
        outline(axes, [spot.corners], palette.SPOT, 0.8)
        upright = (np.degrees(spot.pose[2]) + 89) % 180 - 89
        style = {"color": palette.SPOT, "size": 7, "rotation": upright, "clip_on": True}
        axes.text(*spot.pose[:2], spot.name, ha="center", va="center", parse_math=False, **style)


def _draw_tape(axes: Axes, world: World) -> None:
    for line in world.lines:
        axes.plot(*line.path.T, color=palette.MARKING, lw=2.0, zorder=1)
    if world.lot:
        axes.plot(*world.lot.aisle.T, color=palette.SPOT, ls="--", lw=0.8)
    for name, place in world.graph.nodes.items() if world.graph else ():
        badge = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": palette.MARKING}
        axes.text(*place, name, ha="center", va="center", size=6, bbox=badge, parse_math=False)


def fill(axes: Axes, polygons: Iterable[Floats], colour: str, alpha: float = 1.0) -> PolyCollection:
    shapes = PolyCollection(list(polygons), facecolors=to_rgba(colour, alpha), linewidths=0)
    axes.add_collection(shapes, autolim=False)
    return shapes


def fill_as_one(axes: Axes, polygons: Iterable[Floats], colour: str) -> None:
    """Shapes that are smoothed one by one leave seams where they touch, as a map's cells do."""
    rings = [_anticlockwise(polygon) for polygon in polygons]  # so that overlaps do not cancel
    if not rings:
        return
    corners = np.concatenate([np.vstack([ring, ring[:1]]) for ring in rings])
    ends = np.cumsum([len(ring) + 1 for ring in rings])
    codes = np.full(len(corners), DrawnPath.LINETO)
    codes[ends - 1], codes[0], codes[ends[:-1]] = (
        DrawnPath.CLOSEPOLY,
        DrawnPath.MOVETO,
        DrawnPath.MOVETO,
    )
    axes.add_artist(PathPatch(DrawnPath(corners, codes), fc=colour, lw=0, snap=False))


def _anticlockwise(polygon: Floats) -> Floats:
    x, y = (polygon - polygon[0]).T
    return polygon if x[:-1] @ y[1:] >= y[:-1] @ x[1:] else polygon[::-1]


def outline(axes: Axes, polygons: Iterable[Floats], colour: str, width: float) -> None:
    shapes = PolyCollection(list(polygons), facecolors="none", edgecolors=colour, linewidths=width)
    axes.add_collection(shapes, autolim=False)


def draw_vehicle(
    axes: Axes,
    geometry: Geometry,
    pose: Sequence[float] | Floats,
    colour: str = palette.FORWARD,
    alpha: float = 1.0,
) -> PolyCollection:
    """Give the result new `vehicle_shapes` to move it."""
    shapes = PolyCollection(
        vehicle_shapes(geometry, pose),
        facecolors=to_rgba(colour, 0.45 * alpha),
        edgecolors=to_rgba(colour, alpha),
        linewidths=0.9,
        zorder=4,
    )
    axes.add_collection(shapes, autolim=False)
    return shapes


def vehicle_shapes(geometry: Geometry, pose: Sequence[float] | Floats) -> list[Floats]:
    """Each body, and an arrowhead on the tractor."""
    bodies = footprint(geometry, pose)
    nose_left, tail_left, _, nose_right = bodies[0]
    back = 0.35 * (tail_left - nose_left)
    return [*bodies, np.array([(nose_left + nose_right) / 2, nose_left + back, nose_right + back])]


def draw_plan(axes: Axes, plan: Plan, width: float = 1.6) -> None:
    """The rearmost axle's path: blue forwards, orange in reverse."""
    steps = np.stack([plan.poses[:-1, :2], plan.poses[1:, :2]], axis=1)
    colours = np.where(plan.direction[:-1] > 0, palette.FORWARD, palette.REVERSE).tolist()
    lines = LineCollection(
        list(steps), colors=colours, linewidths=width, zorder=3, capstyle="round"
    )
    axes.add_collection(lines, autolim=False)


def add_legend(figure: Figure, handles: Sequence[Artist], above: bool = False) -> None:
    """In a strip of its own. Ubuntu 24.04's matplotlib has no "outside" place for a legend."""
    strip = (0.15 + 0.22 * math.ceil(len(handles) / 4)) / figure.get_figheight()
    figure.legend(
        handles=handles, loc="upper center" if above else "lower center", ncols=4, frameon=False
    )
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0 if above else strip, 1, 1 - strip))


def save(figure: Figure, path: Path, dpi: int = 120) -> None:
    kind, buffer = path.suffix.lstrip(".").lower() or "png", io.BytesIO()
    if kind not in figure.canvas.get_supported_filetypes():
        raise BadInput(f"{path}: cannot draw a .{kind} file; use .png, .svg or .pdf")
    figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches="tight")
    write_atomically(path, buffer.getvalue())
