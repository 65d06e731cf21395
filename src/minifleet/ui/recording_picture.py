"""One vehicle's recording on one page."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from minifleet.recording.description import Description
from minifleet.recording.traces import Panel, Traces
from minifleet.ui import palette
from minifleet.ui.drawing import draw_vehicle, outline, save


def draw_recording(traces: Traces, description: Description, name: str, path: Path) -> None:
    skipped = 2 if traces.paths else 0  # the path takes the first column's upper two cells
    rows = max((len(traces.panels) + skipped + 1) // 2, skipped, 1)
    figure = Figure(figsize=(13, 0.6 + 2.0 * rows), layout="constrained")
    figure.suptitle(f"{name} ({description.origin})", parse_math=False)
    grid = figure.add_gridspec(rows, 2)
    if traces.paths:
        _draw_path(figure.add_subplot(grid[:2, 0]), traces, description, name)
    cells = [(r, c) for r in range(rows) for c in range(2) if c or r >= skipped]
    first = None
    for cell, panel in zip(cells, traces.panels, strict=False):
        axes = figure.add_subplot(grid[cell], sharex=first)
        first = first or axes
        _draw_panel(axes, panel)
    figure.supxlabel("time (s)", size=10)
    save(figure, path, dpi=100)


def _draw_path(axes: Axes, traces: Traces, description: Description, name: str) -> None:
    outline(axes, description.solids, palette.OBSTACLE, 1.2)
    axes.add_collection(LineCollection(description.marks, colors=palette.MARKING, linewidths=0.8))
    for (label, poses), style in zip(traces.paths.items(), ("-", "--"), strict=False):
        colour = palette.FORWARD if label == "true" else palette.REVERSE
        axes.plot(poses[:, 0], poses[:, 1], style, color=colour, lw=1.2, label=label)
    geometry, poses = description.vehicles[name].geometry, next(iter(traces.paths.values()))
    for pose, alpha in ((poses[0], 0.4), (poses[-1], 1.0)):
        draw_vehicle(axes, geometry, pose, alpha=alpha)
    reach = 1.5 * geometry.length
    axes.update_datalim([poses[:, :2].min(axis=0) - reach, poses[:, :2].max(axis=0) + reach])
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title("path (m)", loc="left", size=10)
    axes.legend(fontsize=8)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for index, curve in enumerate(panel.curves):
        colour, style = palette.vehicle_colour(index), "." if curve.dots else "-"
        look: dict[str, Any] = {"lw": 0.9, "ms": 2, "zorder": 1.5 if curve.dots else 2}
        axes.plot(curve.times, curve.values, style, color=colour, label=curve.label, **look)
        if curve.deviations is not None:
            middle, half = 0.0 if curve.band_about_zero else curve.values, 2 * curve.deviations
            axes.fill_between(
                curve.times, middle - half, middle + half, color=colour, alpha=0.18, lw=0
            )
    axes.set_title(panel.title + _zoom(axes, panel), loc="left", size=10)
    axes.set_ylabel(panel.unit)
    axes.grid(alpha=0.25)
    if len(panel.curves) > 1:
        above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0}
        axes.legend(fontsize=8, ncols=len(panel.curves), frameon=False, handlelength=1, **above)


def _zoom(axes: Axes, panel: Panel) -> str:
    """A few false echoes would flatten an innovation's plot, so they are counted instead."""
    if not all(curve.dots or curve.band_about_zero for curve in panel.curves):
        return ""
    sizes = np.abs(np.concatenate([curve.values for curve in panel.curves]))
    sizes = sizes[np.isfinite(sizes)]
    limit = 3 * float(np.percentile(sizes, 95))
    if not (limit and (beyond := int((sizes > limit).sum()))):
        return ""
    axes.set_ylim(-limit, limit)
    return f" ({beyond} off the scale)"
