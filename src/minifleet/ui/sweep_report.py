"""A sweep as a table for the terminal, and as a picture."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich import box
from rich.table import Table
from rich.text import Text

from minifleet.sim.experiments.run_table import Row
from minifleet.sim.experiments.summary import grouped
from minifleet.sim.experiments.sweep import Sweep
from minifleet.ui import palette
from minifleet.ui.drawing import Picture

SHOWN = {  # each figure's title, and the factor to that title's unit
    "cross_track_rms": ("cross-track RMS (mm)", 1000.0),
    "heading_error_rms": ("heading RMS (°)", 180 / np.pi),
    "steering_effort": ("steering effort", 1.0),
    "time": ("time (s)", 1.0),
}


def summary_table(sweep: Sweep) -> Table:
    summary, keys = sweep.summary, _telling(sweep)
    table = Table(box=box.SIMPLE_HEAD, caption="means, with 95 % confidence intervals", padding=0)
    for key in keys:
        table.add_column(key.rpartition(".")[2], overflow="fold")
    for title in ("succeeded", *(title for title, _ in SHOWN.values())):
        table.add_column(title, justify="right")
    for row in summary:
        share = f"{round(row['ok'] * row['runs'])}/{row['runs']}"
        share += f" ({100 * row['ok_low']:.0f}–{100 * row['ok_high']:.0f} %)"
        table.add_row(
            *(Text(row[key]) for key in keys), share, *(_mean(row, name) for name in SHOWN)
        )
    return table


def sweep_picture(sweep: Sweep) -> Figure:
    """A line for each combination: a dot for each run, and the mean with its interval."""
    summary, keys = sweep.summary, _telling(sweep)
    figure = Picture(figsize=(12, min(1.2 + 0.45 * len(summary), 40)), layout="constrained")
    first, *others = figure.subplots(1, 1 + len(SHOWN), sharey=True)
    labels = [", ".join(row[key] for key in keys) for row in summary]
    first.set_yticks(range(len(summary)), labels, parse_math=False)
    first.set(xlabel="succeeded (%)", xlim=(-4, 104), ylim=(len(summary) - 0.5, -0.5))
    for line, (row, runs) in enumerate(
        zip(summary, grouped(sweep.runs, sweep.names).values(), strict=True)
    ):
        _draw_mean(first, line, row, "ok", 100.0)
        spread = line + np.linspace(-0.25, 0.25, len(runs))
        colours = [palette.FORWARD if run["ok"] else palette.DANGER for run in runs]
        for axes, (name, (title, factor)) in zip(others, SHOWN.items(), strict=True):
            values = factor * np.array([run[name] for run in runs], dtype=float)
            axes.scatter(values, spread, s=9, c=colours, alpha=0.5, linewidths=0)
            axes.set_xlabel(title)
            _draw_mean(axes, line, row, name, factor)
    for axes in (first, *others):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", alpha=0.3)
    legend = "each run (red if it failed), and the mean with its 95 % confidence interval"
    figure.suptitle(f"{', '.join(keys)}: {legend}", size=10, parse_math=False)
    return figure


def _telling(sweep: Sweep) -> list[str]:
    """The columns that tell the rows apart."""
    several = len({row["vehicle"] for row in sweep.runs}) > 1
    return [*sweep.names, *(["vehicle"] if several or not sweep.names else [])]


def _mean(row: Row, name: str) -> str:
    mean, high, factor = row[name], row[f"{name}_high"], SHOWN[name][1]
    if mean is None:
        return "–"
    return f"{factor * mean:.2f}" + ("" if high is None else f" ± {factor * (high - mean):.2f}")


def _draw_mean(axes: Axes, line: int, row: Row, name: str, factor: float) -> None:
    mean, *interval = factor * np.array(
        [row[name + end] for end in ("", "_low", "_high")], dtype=float
    )
    axes.plot(interval, [line, line], color=palette.TAPE, lw=1.5)
    axes.plot(mean, line, "D", color=palette.TAPE, ms=4)
