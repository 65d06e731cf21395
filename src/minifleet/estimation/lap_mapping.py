"""Maps a lap from the motors' commands and the tape's offset, and finds a place on it by shape.

Without encoders the motors' strengths are unknown, which bends and scales the dead-reckoned path.
But it does so alike on every lap, so the shape repeats; and the true strengths are those with
which one lap of it closes.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

from minifleet.estimation.actuator import Pair
from minifleet.model.arrays import Floats
from minifleet.world.lap import Lap

SPACING = 0.02  # m between the samples of a shape
SMOOTHING = 1.0  # samples
SHORTEST_LAP = 1.5  # m
OVERLAP = 1.0  # m for which the path must repeat
RECENT = 3.0  # m for which it must repeat if its beginning does not
TURNS = -1, 0, 1  # in a lap: clockwise, a figure of eight, anticlockwise
WINDOW = 1.2, 6.0  # m of path that are compared with a map
VARIETY = 0.07  # rad RMS by which a shape must differ from an arc to be told from others
LIKENESS = 0.03  # rad RMS by which two passes of the same tape may differ
STRENGTH_SPREAD = 0.08  # one σ of each motor against the other
COMMON_SPREAD = 0.13  # and of both together
MEANS = np.geomspace(0.66, 1.4, 9)  # of both motors' strength, that are tried
CLOSURE_SPREAD = 0.008  # of the lap's length; one σ of the gap that is left
MAX_SKEW = 1.6  # 1/m by which unequal motors may bend a straight
STEADY = 0.1  # 1/m
STRAIGHT_SHARE = 0.2  # of a lap that has straights
STRAIGHT_SPREAD = 0.02  # 1/m; one σ of their mean curvature
PLAUSIBLE, CONVINCING = 16.0, 5.0  # χ² of a closure after a long and after a short repeat


@dataclass(frozen=True)
class Fix:
    """A place on a lap."""

    station: float  # of the sensors
    heading: float  # of the vehicle, against the tape there
    strengths: Pair


class Trace:
    """The way driven so far: each step of the modelled wheels, and the tape's offset after it."""

    def __init__(self, lever: float, track_width: float) -> None:
        self.lever, self.track_width = lever, track_width
        self.distance = 0.0
        self._rows: list[tuple[float, float, float]] = []
        self._known: tuple[Floats | None, NDArray[np.intp]] = None, np.empty(0, np.intp)

    def add(self, rolled: Pair, offset: float) -> None:
        if rolled[0] or rolled[1]:
            self._rows.append((*rolled, offset))
            self.distance += (rolled[0] + rolled[1]) / 2

    def copy(self) -> "Trace":
        twin = Trace(self.lever, self.track_width)
        twin.distance, twin._rows = self.distance, self._rows.copy()
        return twin

    def steps(self) -> Floats:
        return np.array(self._rows).reshape(-1, 3)

    def tape(self, steps: Floats, strengths: Pair) -> "Shape":
        left, right = (steps[:, :2] * strengths).T
        turned = (right - left) / self.track_width
        headings = np.cumsum(turned)
        axle = np.cumsum((left + right) / 2 * np.exp(1j * (headings - turned / 2)))
        rows = self._spaced(steps)
        points = axle[rows] + (self.lever + 1j * steps[rows, 2]) * np.exp(1j * headings[rows])
        return Shape(points, float(headings[-1]))

    def rolled_between(self, steps: Floats, marks: Floats) -> Floats:
        """By each wheel, between two of a shape's points."""
        first, last = self._spaced(steps)[marks.astype(int)]
        return np.asarray(steps[first:last, :2].sum(axis=0))

    def _spaced(self, steps: Floats) -> NDArray[np.intp]:
        """The steps that give a point. Close ones would add their noise to the length."""
        if self._known[0] is not steps:
            seen = np.flatnonzero(~np.isnan(steps[:, 2]))
            driven = np.maximum.accumulate(np.cumsum(steps[:, :2].mean(axis=1))[seen])
            self._known = steps, seen[np.unique(driven // (SPACING / 3), return_index=True)[1]]
        return self._known[1]


class Shape:
    """A stretch of tape, as complex points, with its heading every `SPACING`."""

    def __init__(self, points: Floats, last_heading: float) -> None:
        self.points = points
        self.along = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(points)))])
        self.length = float(self.along[-1])
        even = np.interp(np.arange(0.0, self.length, SPACING), self.along, points)
        raw = np.unwrap(np.angle(np.diff(even)))
        self.headings: Floats = gaussian_filter1d(raw, SMOOTHING, mode="nearest")
        self.stations = (np.arange(len(raw)) + 0.5) * SPACING
        self._last_heading = last_heading

    def rows(self, stations: Floats) -> Floats:
        """Places as indices of `points`, which name the same moments whatever the strengths."""
        return np.asarray(np.interp(stations, self.along, np.arange(len(self.along))))

    def at_rows(self, rows: Floats) -> Floats:
        return np.asarray(np.interp(rows, np.arange(len(self.along)), self.along))

    def steady_curvatures(self) -> Floats:
        return np.asarray(gaussian_filter1d(np.gradient(self.headings, SPACING), 3.0))

    @property
    def vehicle_heading(self) -> float:
        """Against the tape, at its end."""
        return math.remainder(self._last_heading - self.headings[-1], math.tau)


def _off_an_arc(headings: Floats) -> Floats:
    """What is left of each row when its best straight line is taken away."""
    ramp = np.arange(headings.shape[-1]) - (headings.shape[-1] - 1) / 2
    level = headings - headings.mean(axis=-1, keepdims=True)
    return np.asarray(level - (level @ ramp / (ramp @ ramp))[..., None] * ramp)


def close_lap(trace: Trace, wary: bool) -> tuple[Lap, Fix] | None:
    """The lap, if the trace has come round and begun to repeat itself; if `wary`, for `RECENT`."""
    steps = trace.steps()
    if trace.distance < SHORTEST_LAP + OVERLAP or np.isfinite(steps[:, 2]).sum() < 50:
        return None
    rough = trace.tape(steps, (1.0, 1.0))
    straights = _straights(rough)
    repeats = [(period, rough.length - period) for period in _periods(rough.headings)]
    repeats += [(period, RECENT) for period in _recent_periods(rough.headings)]
    for period, overlap in repeats:
        if wary and overlap < RECENT:
            continue
        # The same two moments mark a lap whatever the strengths: the middles of the two passes.
        marks = rough.rows(rough.length - overlap / 2 - np.array([period, 0.0]))
        # With skewed motors a part of a lap can close too, but then its straights are bent.
        # So a lap is believed at once only if it has straights; any other must repeat for longer.
        hypotheses = [straights] if len(straights) else []
        if overlap > (period + 1.5 * OVERLAP if len(straights) else 2 * OVERLAP):
            hypotheses.append(straights[:0])
        for rows in hypotheses:
            misfit, strengths, turns = min(_closed(trace, steps, marks, rows, n) for n in TURNS)
            if misfit < (PLAUSIBLE if overlap > 2 * OVERLAP else CONVINCING):
                shape = trace.tape(steps, strengths)
                start, end = shape.at_rows(marks)
                fix = Fix(shape.length, shape.vehicle_heading, strengths)
                return _lap(shape, start, end - start, turns), fix
    return None


def _periods(headings: Floats) -> list[float]:
    """Each length after which the shape repeats, longest first."""
    counts = np.arange(round(OVERLAP / SPACING) - 1, len(headings) - round(SHORTEST_LAP / SPACING))
    if len(counts) < 3:
        return []
    # The variance of headings[-count:] - headings[:count], for every count at once.
    products = np.correlate(headings, headings, "full")[counts - 1]
    sums = (np.cumsum(headings[::-1]) - np.cumsum(headings))[counts - 1]
    squares = (np.cumsum(headings[::-1] ** 2) + np.cumsum(headings**2))[counts - 1]
    misfits = (squares - 2 * products) / counts - (sums / counts) ** 2
    return [
        (len(headings) - count) * SPACING
        for count in (counts[0] + _matches(misfits)).tolist()
        if _off_an_arc(headings[: round(count)]).std() > VARIETY
    ]


def _recent_periods(headings: Floats) -> list[float]:
    """The same for its last metres alone, so that one slip does not spoil every later lap."""
    count = round(RECENT / SPACING)
    earlier, recent = headings[: -round(SHORTEST_LAP / SPACING)], headings[-count:]
    if len(earlier) < count or _off_an_arc(recent).std() < VARIETY:
        return []
    misfits = (sliding_window_view(earlier, count) - recent).var(axis=1)
    return [(len(headings) - count - start) * SPACING for start in _matches(misfits).tolist()]


def _matches(misfits: Floats) -> Floats:
    """The fractional indices at which these variances dip low enough for the same tape."""
    before, at, after = misfits[:-2], misfits[1:-1], misfits[2:]
    found = np.flatnonzero((at < before) & (at < after) & (at < LIKENESS**2))
    return np.asarray(found + 1 + (before - after)[found] / (2 * (before - 2 * at + after)[found]))


def _straights(rough: Shape) -> Floats:
    """The points of the commonest steady curvature that skewed motors could make of a straight."""
    curvatures = rough.steady_curvatures()
    edges = np.arange(-MAX_SKEW, MAX_SKEW, STEADY / 2)
    alike = np.abs(curvatures - edges[:, None]) < STEADY
    commonest = alike[alike.sum(axis=1).argmax()]
    return rough.rows(rough.stations[commonest & (commonest.mean() > STRAIGHT_SHARE)])


def _closed(
    trace: Trace, steps: Floats, marks: Floats, straights: Floats, turns: int
) -> tuple[float, Pair, int]:
    """χ² and the strengths with which the lap best closes after so many turns."""

    def misfits(strengths: Floats) -> list[float]:
        shape = trace.tape(steps, (strengths[0], strengths[1]))
        start, end = shape.at_rows(marks)
        around = np.linspace(-0.4, 0.4, 21)
        passes = [np.interp(at + around, shape.stations, shape.headings) for at in (start, end)]
        turned = np.mean(passes[1] - passes[0]) - turns * math.tau
        gap = np.diff(np.interp([start, end], shape.along, shape.points))[0]
        # Seen along the first pass, or all that was driven before would swing it about.
        gap /= CLOSURE_SPREAD * (end - start) * np.exp(1j * passes[0].mean())
        bends = np.interp(shape.at_rows(straights), shape.stations, shape.steady_curvatures())
        bend = bends.mean() / STRAIGHT_SPREAD if len(bends) else 0.0
        mean = strengths.mean()
        unlike = (mean - 1) / COMMON_SPREAD, *((strengths / mean - 1) / STRENGTH_SPREAD)
        return [gap.real, gap.imag, turned / 0.02, bend, *unlike]

    # The turn is linear in the strengths. So for each mean strength one skew gives the right turn,
    # and the best of those pairs is near enough to the answer for least squares.
    left, right = trace.rolled_between(steps, marks)
    skews = (turns * math.tau * trace.track_width / MEANS - (right - left)) / (right + left)
    pairs = [mean * np.array([1 - skew, 1 + skew]) for mean, skew in zip(MEANS, skews, strict=True)]
    if not (likely := [pair for pair, skew in zip(pairs, skews, strict=True) if abs(skew) < 0.2]):
        return math.inf, (1.0, 1.0), turns
    guess = min(likely, key=lambda pair: float(np.square(misfits(pair)).sum()))
    fit = least_squares(misfits, guess, bounds=(0.5, 1.7), diff_step=1e-3, max_nfev=4)
    return 2 * float(fit.cost), (float(fit.x[0]), float(fit.x[1])), turns


def _lap(shape: Shape, start: float, length: float, turns: int) -> Lap:
    """Cut between the marks, where the tape was followed calmly; station zero stays the start."""
    stations = np.linspace(0.0, length, round(length / SPACING) + 1)
    middles = (stations[:-1] + length / (2 * len(stations)) - start) % length + start
    curvatures = np.interp(middles, shape.stations, np.gradient(shape.headings, SPACING))
    return Lap(length, curvatures + turns * math.tau / length - curvatures.mean())


def find_place(trace: Trace, lap: Lap, strengths: Pair) -> Fix | None:
    """Where the trace ends on the lap, if one place fits it far better than any other."""
    steps = trace.steps()
    if trace.distance < WINDOW[0] or np.isfinite(steps[:, 2]).sum() < 20:
        return None
    shape = trace.tape(steps, strengths)
    recent = slice(-round(WINDOW[1] / SPACING), None, 2)
    headings, back = shape.headings[recent], shape.stations[recent] - shape.length
    if len(headings) < 10 or (own := _off_an_arc(headings)).std() < VARIETY:
        return None
    ends, scales = lap.stations[:-1], np.arange(0.84, 1.17, 0.02)
    misfits = np.array(
        [(_off_an_arc(lap.heading(ends[:, None] + s * back)) - s * own).std(axis=1) for s in scales]
    )
    row, column = np.unravel_index(misfits.argmin(), misfits.shape)
    best, scale, station = misfits[row, column], scales[row], float(ends[column])
    elsewhere = np.abs((ends - station + lap.length / 2) % lap.length - lap.length / 2) > 0.4
    # On a symmetric lap several places fit however far it drives, and any of them will do.
    sure = misfits[:, elsewhere].min(initial=np.inf) > 3 * best or shape.length > WINDOW[1]
    if best > 1.5 * LIKENESS or not sure:
        return None
    bend = np.polyfit(scale * back, lap.heading(station + scale * back) - scale * headings, 1)[0]
    skew = bend * trace.track_width / 2
    left, right = scale * strengths[0] * (1 - skew), scale * strengths[1] * (1 + skew)
    doubt = STRENGTH_SPREAD * (3 if strengths == (1.0, 1.0) else 1)  # less, once they are learnt
    if max(abs(left - strengths[0]), abs(right - strengths[1])) > doubt:
        return None
    return Fix(station, trace.tape(steps, (left, right)).vehicle_heading, (left, right))
