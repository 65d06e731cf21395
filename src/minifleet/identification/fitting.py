"""Fits a model to signals that accumulate, such as a distance or a heading.

Each signal is cut into windows, and each window has an offset of its own, so that an error does
not pile up. The last windows are held out. Noise is estimated for each signal, and outliers are
dropped.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minifleet.identification.motion_log import WINDOW
from minifleet.model.arrays import Floats

HELD_OUT = 0.3
ROUNDS = 4
OUTLIER = 6.0  # σ
DISTURBED = 1.5  # times the error of the median window
MOST_DISTURBED = 0.2  # of the windows
LEAST_NOISE = 2e-4  # m or rad

Values = Mapping[str, float]
Mask = NDArray[np.bool_]


class Unknown(NamedTuple):
    start: float
    low: float
    high: float


class Signal(NamedTuple):
    unit: str
    times: Floats
    measured: Floats
    predicted: Floats


Model = Callable[[Values], dict[str, Signal]]


def _windows(times: Floats) -> NDArray[np.int64]:
    return (times // WINDOW).astype(np.int64)


def _misfit(signal: Signal, kept: Mask) -> Floats:
    error, windows = (signal.measured - signal.predicted)[kept], _windows(signal.times[kept])
    means = np.bincount(windows, error) / np.maximum(np.bincount(windows), 1)
    misfit: Floats = error - means[windows]
    return misfit


def _sound(signal: Signal, chosen: NDArray[np.int64]) -> tuple[Mask, float]:
    """The samples in these windows that are no outliers, and their noise."""
    error, windows = signal.measured - signal.predicted, _windows(signal.times)
    inside = np.isin(windows, chosen)
    if not inside.any():
        return inside, LEAST_NOISE
    for window in np.unique(windows[inside]):
        error[windows == window] -= np.median(error[windows == window])
    noise = max(float(np.percentile(np.abs(error[inside]), 80)) / 1.28, LEAST_NOISE)
    return inside & (np.abs(error) < OUTLIER * noise), noise


def _undisturbed(signal: Signal, chosen: NDArray[np.int64]) -> NDArray[np.int64]:
    """A lost command or a bump spoils a whole window by a little, and no sample by much."""
    kept = _sound(signal, chosen)[0]
    windows, inverse = np.unique(_windows(signal.times[kept]), return_inverse=True)
    if not len(windows):
        return chosen
    errors = np.sqrt(np.bincount(inverse, _misfit(signal, kept) ** 2) / np.bincount(inverse))
    limit = max(DISTURBED * np.median(errors), np.quantile(errors, 1 - MOST_DISTURBED))
    undisturbed: NDArray[np.int64] = windows[errors <= limit]
    return undisturbed


@dataclass(frozen=True, eq=False)
class Check:
    """One signal, by the fitted values and by those that the fit started from."""

    fitted: Signal
    before: Signal
    sound: Mask
    held_out_from: float  # s

    @property
    def errors(self) -> tuple[float, float]:
        """Root mean squares on the held-out data: before, and fitted."""
        kept = self.sound & (self.fitted.times >= self.held_out_from)
        if not kept.any():
            return np.nan, np.nan
        before, fitted = (
            np.sqrt(np.mean(_misfit(s, kept) ** 2)) for s in (self.before, self.fitted)
        )
        return float(before), float(fitted)


@dataclass(frozen=True, eq=False)
class Fit:
    values: dict[str, float]
    covariances: tuple[Floats, Floats]  # if the errors are white, and if only the windows' are
    checks: dict[str, Check]

    def deviation(self, of: Callable[[Values], float]) -> float:
        """One σ of a function of the values: the larger of the two."""
        values, nudge = self.values, 1e-7
        slope = np.array([of(values | {n: v + nudge}) - of(values) for n, v in values.items()])
        return float(np.sqrt(max(slope @ c @ slope for c in self.covariances)) / nudge)


def active_windows(times: Floats) -> NDArray[np.int64]:
    return np.unique(_windows(times))


def fit(
    model: Model, unknowns: Mapping[str, Unknown], active: NDArray[np.int64], lively: bool
) -> Fit:
    """`active` are the windows in which something happens: three or more.

    In a `lively` drive the commands change in every window, so the worst ones can be dropped.
    In any other those are the few that show the delay.
    """
    start, low, high = np.array(list(unknowns.values())).T
    training = active[: len(active) - max(1, round(HELD_OUT * len(active)))]

    def signals(x: Floats) -> dict[str, Signal]:
        return model(dict(zip(unknowns, x.tolist(), strict=True)))

    x = start
    for turn in range(ROUNDS):
        sound = {
            name: _sound(signal, _undisturbed(signal, training) if turn and lively else training)
            for name, signal in signals(x).items()
        }
        x, covariances = _solve(signals, sound, x, (start, low, high))
    before, held_out_from = signals(start), float(active[len(training)] * WINDOW)
    checks = {
        name: Check(signal, before[name], _sound(signal, active)[0], held_out_from)
        for name, signal in signals(x).items()
    }
    return Fit(dict(zip(unknowns, x.tolist(), strict=True)), covariances, checks)


def _solve(
    signals: Callable[[Floats], dict[str, Signal]],
    sound: dict[str, tuple[Mask, float]],
    x: Floats,
    limits: tuple[Floats, Floats, Floats],
) -> tuple[Floats, tuple[Floats, Floats]]:
    from scipy.optimize import least_squares

    start, low, high = limits

    def residuals(x: Floats) -> Floats:
        parts = [_misfit(s, sound[name][0]) / sound[name][1] for name, s in signals(x).items()]
        # A prior as wide as the limits: what the data leave open gets a σ that says so.
        return np.concatenate([*parts, (x - start) / (high - low)])

    found = least_squares(
        residuals, x, bounds=(low, high), x_scale=high - low, ftol=1e-5, max_nfev=30
    )
    white = np.linalg.inv(found.jac.T @ found.jac)
    windows = np.concatenate([_windows(s.times[sound[name][0]]) for name, s in signals(x).items()])
    pulls = (found.jac * found.fun[:, np.newaxis])[: len(windows)]
    by_window = np.array([pulls[windows == w].sum(axis=0) for w in np.unique(windows)])
    by_window = by_window.reshape(-1, len(x))
    few = len(by_window) / max(len(by_window) - 2, 1)
    return found.x, (white, few * white @ by_window.T @ by_window @ white)
