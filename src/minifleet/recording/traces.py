"""One vehicle's curves in a recording, ready to be drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.contact import edges, outline_edges
from minifleet.model.kinematics import wrap_all
from minifleet.recording.reading import Recording
from minifleet.sim.figures.approach import distance_ahead
from minifleet.sim.truth import TRUTH
from minifleet.stack import topics
from minifleet.stack.vehicle.lane_follower import LANE
from minifleet.stack.vehicle.line_pilot import LINE_STATE
from minifleet.stack.vehicle.range_observer import RANGE_STATE


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    times: Floats
    values: Floats
    deviations: Floats | None = None
    band_about_zero: bool = False  # as it belongs around an error
    dots: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    unit: str
    curves: Sequence[Curve]


@dataclass
class Traces:
    paths: dict[str, Floats] = field(default_factory=dict)  # rows of poses, by what they are
    panels: list[Panel] = field(default_factory=list)


def _table(values: Sequence[Any], name: str, width: int = 3) -> Floats:
    """One row for each value, padded with NaN where a tuple is short."""
    rows = [np.atleast_1d(getattr(value, name)) for value in values]
    table = np.full((len(rows), max([width, *map(len, rows)])), np.nan)
    for index, row in enumerate(rows):
        table[index, : len(row)] = row
    return np.where(np.isfinite(table), table, np.nan)


class _Reader:
    def __init__(self, recording: Recording, name: str) -> None:
        self.description = recording.description
        self.geometry = self.description.vehicles[name].geometry
        wanted = topics.COMMAND, topics.STATE, RANGE_STATE, topics.TRACKING, LINE_STATE, LANE, TRUTH
        series = recording.series(name, *wanted)
        self.commands, self.states, self.ranges, self.tracking, self.lines, self.lanes = series[:6]
        self.scenes = series[6]
        self.truths = [v for scene in self.scenes for v in scene.vehicles if v.name == name]
        self.zero = min((values[0].stamp for values in series if values), default=0.0)

    def times(self, values: Sequence[Any]) -> Floats:
        return np.array([value.stamp - self.zero for value in values], dtype=np.float64)

    def curve(self, label: str, values: Sequence[Any], name: str, dots: bool = False) -> Curve:
        return Curve(label, self.times(values), _table(values, name)[:, 0], dots=dots)

    def true(self, values: Floats, times: Floats) -> Floats:
        return np.interp(times, self.times(self.scenes), values, np.nan, np.nan)

    def command_panels(self) -> Iterator[Panel]:
        speeds = [self.curve("ordered", self.commands, "speed")]
        if self.ranges:
            deviations = _table(self.ranges, "deviation")[:, 1]
            estimated = self.times(self.ranges), _table(self.ranges, "speed")[:, 0], deviations
            speeds.append(Curve("estimated ± 2σ", *estimated))
        speeds.append(self.curve("estimated", self.states, "speed"))
        speeds.append(Curve("true", self.times(self.scenes), _table(self.truths, "speed")[:, 0]))
        yield Panel("speed", "m/s", speeds)
        if self.geometry.steered:
            true = Curve("true", self.times(self.scenes), _table(self.truths, "steer")[:, 0])
            yield Panel("steering", "rad", [self.curve("ordered", self.commands, "steer"), true])
        else:
            yield Panel("turn rate", "rad/s", [self.curve("ordered", self.commands, "turn_rate")])

    def pose_panels(self) -> Iterator[Panel]:
        times, poses = self.times(self.states), _table(self.states, "pose")
        deviations, innovations = (
            _table(self.states, "deviation", poses.shape[1]),
            _table(self.states, "innovation", poses.shape[1]),
        )
        names = ["x", "y", "heading", *(f"hitch {n}" for n in range(1, poses.shape[1] - 2))]
        groups = ("position", "m", "mm", range(2)), ("angles", "rad", "mrad", range(2, len(names)))
        for title, unit, small, columns in groups:
            estimates = [Curve(names[c], times, poses[:, c], deviations[:, c]) for c in columns]
            yield Panel(f"estimated {title} ± 2σ", unit, estimates)
            news = [Curve(names[c], times, 1e3 * innovations[:, c], dots=True) for c in columns[:2]]
            yield Panel(f"innovations of {title}", small, news if unit == "m" else news[:1])
            if self.truths:
                true = _table(self.truths, "pose")
                true[:, 2] = np.unwrap(true[:, 2])
                errors = poses - np.column_stack([self.true(column, times) for column in true.T])
                errors[:, 2:] = wrap_all(errors[:, 2:])
                curves = [
                    Curve(names[c], times, 1e3 * errors[:, c], 1e3 * deviations[:, c], True)
                    for c in columns
                ]
                yield Panel(f"error of the estimated {title}, and ± 2σ", small, curves)

    def range_panels(self) -> Iterator[Panel]:
        times, distances = self.times(self.ranges), _table(self.ranges, "distance")[:, 0]
        deviations = np.where(np.isnan(distances), np.nan, _table(self.ranges, "deviation")[:, 0])
        echoes = self.curve("measured", self.ranges, "echo", dots=True)
        estimate = Curve("estimated ± 2σ", times, distances, deviations)
        yield Panel("distance ahead", "m", [estimate, echoes])
        for column, (what, unit) in enumerate((("distance", "mm"), ("speed", "mm/s"))):
            news = 1e3 * _table(self.ranges, "innovation")[:, column]
            yield Panel(f"innovations of the {what}", unit, [Curve(what, times, news, dots=True)])
        if self.truths:
            walls = edges(self.description.solids)
            true = [
                distance_ahead(
                    self.geometry, np.array(v.pose), np.vstack([walls, outline_edges(s.props)])
                )
                for v, s in zip(self.truths, self.scenes, strict=True)
            ]
            errors = distances - self.true(np.array(true), times)
            curve = Curve("distance", times, 1e3 * errors, 1e3 * deviations, True)
            yield Panel("error of the estimated distance, and ± 2σ", "mm", [curve])

    def following_panels(self) -> Iterator[Panel]:
        times, errors = self.times(self.tracking), 1e3 * _table(self.tracking, "error")
        curves = [Curve("sideways", times, errors[:, 0]), Curve("heading", times, errors[:, 1])]
        yield Panel("error against the plan", "mm, mrad", curves)
        yield Panel("error against the line", "m", [self.curve("offset", self.lines, "offset")])
        offsets = np.array([seen.lane.offset if seen.lane.found else np.nan for seen in self.lanes])
        yield Panel(
            "error against the lane", "m", [Curve("offset", self.times(self.lanes), offsets)]
        )


def read_traces(recording: Recording, name: str) -> Traces:
    """Only what the recording holds: a curve without a number is left out."""
    reader, traces = _Reader(recording, name), Traces()
    for label, values in (("true", reader.truths), ("estimated", reader.states)):
        if values:
            traces.paths[label] = _table(values, "pose")
    panels = [*reader.command_panels(), *reader.following_panels()]
    panels += reader.pose_panels() if reader.states else ()
    panels += reader.range_panels() if reader.ranges else ()
    for panel in panels:
        if curves := [curve for curve in panel.curves if np.isfinite(curve.values).any()]:
            traces.panels.append(Panel(panel.title, panel.unit, curves))
    return traces
