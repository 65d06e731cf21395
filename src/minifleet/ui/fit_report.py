"""An identification as text and as a picture."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from minifleet.identification.findings import Finding, Identification, MotorCurve
from minifleet.identification.fitting import Check
from minifleet.identification.stop_time import lag_by_stop_time
from minifleet.model.arrays import Floats
from minifleet.recording.identifying import Evidence
from minifleet.ui import palette
from minifleet.ui.drawing import add_legend, save

BIN = 0.2  # s over which a rate is drawn


def summary(result: Identification, evidence: Evidence, mass: float | None) -> str:
    lines = [f"{'':34}{'was':>10}{'is':>11}{'σ':>10}", *map(_line, result.findings)]
    lines += _in_other_words(result, mass)
    lines += _by_stop_time(result, evidence)
    lines += [*result.remarks, *filter(None, [about_poses(result)])]
    for name, check in result.checks.items():
        (before, fitted), unit = check.errors, check.fitted.unit
        if math.isfinite(fitted):
            lines.append(
                f"held-out error of {name}: {1000 * fitted:.1f} m{unit} rms,"
                f" was {1000 * before:.1f}"
                + ("; the fit is worse, so do not trust it" if fitted > 1.5 * before else "")
            )
    return "\n".join(lines)


def about_poses(result: Identification) -> str:
    if not (poses := result.poses):
        return ""
    values = poses.model_dump(exclude_unset=True).items()
    keys = ", ".join(f"{key}: {np.format_float_positional(v, trim='-')}" for key, v in values)
    noise = f"{1000 * poses.position_noise:.2g} mm and {math.degrees(poses.heading_noise):.2g}°"
    return f"the poses have a noise of {noise}; for the scenario: mocap: {{{keys}}}"


def _line(finding: Finding) -> str:
    start = f"{finding.path:34}{finding.before:10.4g}"
    if finding.doubt:
        return f"{start}  not determined: {finding.doubt}"
    return f"{start}{finding.value:11.4g}{finding.deviation:10.2g} {finding.unit}".rstrip()


def _in_other_words(result: Identification, mass: float | None) -> Iterator[str]:
    for curve in result.curves:
        top, dead = curve.top_speed, curve.dead_band
        yield (
            f"{curve.side} motor: {top[0]:.4g} ± {top[1]:.2g} m/s at full effort,"
            f" dead band {dead[0]:.3f} ± {dead[1]:.2g}"
        )
    lag, top_speed = map(result.determined.get, ("motors.lag", "motors.top_speed"))
    if lag and (top_speed or mass):
        friction, unit = (mass or 1.0) / lag.value, "kg/s" if mass else "kg/s for each kg"
        yield f"friction: {friction:.5g} ± {friction * lag.deviation / lag.value:.2g} {unit}"
        if top_speed and mass:
            yield f"motor gain: {friction * top_speed.value:.4g} N at full effort"


def _by_stop_time(result: Identification, evidence: Evidence) -> Iterator[str]:
    encoder, found = evidence.vehicle.sensors.encoder, None
    if evidence.log and evidence.trials:
        lag = evidence.by_stop_tests().determined.get("motors.lag")
        found = (lag.value, lag.deviation) if lag else None
    elif evidence.log and encoder:
        delay = result.determined.get("link.delay")
        seconds = delay.value if delay else evidence.vehicle.link.delay
        found = lag_by_stop_time(evidence.log, encoder.tick, seconds)
    if found:
        yield f"lag by the stop-time method, to compare: {found[0]:.3f} ± {found[1]:.2g} s"


def draw_fit(result: Identification, path: Path) -> None:
    rows = len(result.checks) + bool(result.curves)
    figure = Figure(figsize=(10, 0.8 + 1.9 * rows), layout="constrained")
    panels = figure.subplots(rows, 1, squeeze=False)[:, 0]
    for axes, (name, check) in zip(panels, result.checks.items(), strict=False):
        _draw_check(axes, name, check)
    add_legend(figure, panels[0].get_legend_handles_labels()[0], above=True)
    panels[len(result.checks) - 1].set_xlabel("time (s)")
    if result.curves:
        _draw_curves(panels[-1], result.curves)
    save(figure, path, dpi=100)


def _rates(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    _, bins, counts = np.unique(times // BIN, return_inverse=True, return_counts=True)
    middles, means = np.bincount(bins, times) / counts, np.bincount(bins, values) / counts
    rates = np.where(np.diff(middles) < 1.5, np.diff(means) / np.diff(middles), np.nan)
    return (middles[1:] + middles[:-1]) / 2, rates


def _draw_check(axes: Axes, name: str, check: Check) -> None:
    fitted, before, kept = check.fitted, check.before, check.sound
    times, error = fitted.times[kept], (before.predicted - before.measured)[kept]
    measured = fitted.measured[kept]
    axes.plot(*_rates(times, measured), ".", color=palette.OBSTACLE, ms=4, label="measured")
    axes.plot(*_rates(times, measured + error), color=palette.REVERSE, lw=0.9, label="as it was")
    axes.plot(*_rates(times, fitted.predicted[kept]), color=palette.FORWARD, lw=1.1, label="fitted")
    end = fitted.times[-1]
    axes.axvspan(check.held_out_from, end, color=palette.SPOT, alpha=0.12, lw=0, label="held out")
    axes.set_title(f"rate of {name}", loc="left", size=10)
    axes.set(ylabel=f"{fitted.unit}/s", xlim=(0, end))


def _draw_curves(axes: Axes, curves: list[MotorCurve]) -> None:
    for index, curve in enumerate(curves):
        efforts, speeds = (0.0, curve.dead_band[0], 1.0), (0.0, 0.0, curve.top_speed[0])
        axes.plot(efforts, speeds, color=palette.vehicle_colour(index), label=curve.side)
    axes.set_title("each motor's curve, on a full battery", loc="left", size=10)
    axes.set(xlabel="effort", ylabel="m/s", xlim=(0, 1))
    axes.legend()
