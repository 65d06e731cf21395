"""From reflected light to where the tape is."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from minifleet.files.spec import Share, Spec
from minifleet.model.arrays import Floats, kernel
from minifleet.model.equipment import LineSensors
from minifleet.model.kinematics import clamp

SEEN = 0.25  # darkness from which a sensor is over tape
MIN_CONTRAST = 0.15  # of full scale, between floor and tape
CROSSING = 0.35  # darkness beyond what one tape explains
RESOLUTION = 0.011  # of a spot's radius
FAINT = 0.6  # of the best sensor's contrast; one with less was never wholly on the tape
EDGE = 0.35, 0.65  # tape widths from its middle, between which sensors along an edge are kept
MAX_SLOPE = 0.6  # of the tape against a row of sensors along it
SLOPE_DOUBT = 0.3  # the misfit in darkness that a slope of 1 must explain
LENIENCE = 0.85  # the share of a misfit common to that row which is put down to room light
MAX_SHADE = 0.2  # darkness that a change of room light may add or take
ADAPTING = 0.002  # by how much the estimate of that may change with each reading


class Calibration(Spec):
    """What each sensor reads, from left to right."""

    tape: tuple[Share, ...]
    floor: tuple[Share, ...]

    @model_validator(mode="after")
    def _has_contrast(self) -> Self:
        if len(self.tape) != len(self.floor):
            raise ValueError("tape and floor need one value for each sensor")
        if any(abs(a - b) < MIN_CONTRAST for a, b in zip(self.tape, self.floor, strict=True)):
            raise ValueError(f"tape and floor must differ by {MIN_CONTRAST} for every sensor")
        return self


def calibrate(sweep: Sequence[Sequence[float]]) -> Calibration | None:
    """From readings taken while the sensors swept across dark tape, if they did.

    The outer sensors of a long row may not get there. They are taken to be like the others.
    """
    tape, floor = np.clip([np.min(sweep, axis=0), np.quantile(sweep, 0.9, axis=0)], 0.0, 1.0)
    swept = floor - tape > FAINT * (floor - tape).max()
    if len(tape) > 2 and swept.sum() >= 2:
        bright = np.median(floor[swept])
        floor = np.where(swept | (floor > 0.75 * bright), floor, bright)
        tape = np.where(swept, tape, np.median(tape[swept]))
    if (floor - tape).min() < MIN_CONTRAST:
        return None
    return Calibration(tape=tape.tolist(), floor=floor.tolist())


class Sight(NamedTuple):
    offset: float  # m that the tape is left of the middle of the sensors; NaN if there is none
    crossing: bool = False  # there is more than one tape, so the offset is unsure
    beside: bool = False  # a single sensor sees no tape, so the offset is at least this


def tape_share(distance: Floats, radius: float, width: float) -> Floats:
    """How much of a round spot is covered by tape whose middle is that far from its own."""

    def up_to(edge: Floats) -> Floats:
        h = np.clip(edge / radius, -1.0, 1.0)
        return np.asarray((np.arcsin(h) + h * np.sqrt(1 - h * h)) / math.pi)

    return up_to(distance + width / 2) - up_to(distance - width / 2)


@kernel
def _best_row(
    table: Floats, doubts: Floats, lenience: float, darkness: tuple[float, ...]
) -> tuple[int, float]:
    """The row most like the readings, and by how much they are darker than it."""
    best, least, excess = 0, np.inf, 0.0
    for row in range(len(table)):
        squares, total = doubts[row], 0.0
        for sensor in range(len(darkness)):
            difference = darkness[sensor] - table[row, sensor]
            squares += difference * difference
            total += difference
        squares -= lenience * total**2 / len(darkness)
        if squares < least:
            best, least, excess = row, squares, total
    return best, excess


def _under_an_edge(
    aheads: Floats, left: float, width: float, radius: float
) -> tuple[Floats, Floats]:
    """Where the tape may lie under each sensor, and its slope.

    Both edges look alike, so the rearmost sensor is taken never to cross the tape's middle.
    In a curve the others do, which the slope tells from leaving the tape.
    """
    rear = np.linspace(max(width / 2 - 1.1 * radius, 0.0), width / 2 + radius, 60)
    tilts = np.linspace(-1, 1, 61) * MAX_SLOPE if np.ptp(aheads) else np.zeros(1)
    rears, slopes = (grid.ravel() for grid in np.meshgrid(left - np.copysign(rear, left), tilts))
    return rears[:, None] + slopes[:, None] * (aheads - aheads.min()), slopes


def _along_an_edge(sensors: LineSensors) -> bool:
    return bool(np.ptp(sensors.positions, axis=0)[1] < sensors.radius / 2)


@lru_cache(maxsize=8)  # a fleet's own copies would crowd the processor's cache
def _candidates(sensors: LineSensors, tape_width: float) -> tuple[Floats, Floats, Floats]:
    """For each way that the tape may lie: every sensor's darkness, the doubt, and the offset."""
    aheads, lefts = np.array(sensors.positions).T
    reach = tape_width / 2 + sensors.radius
    if _along_an_edge(sensors):
        # Wherever they are mounted, it is they that must stay on the edge.
        left = math.copysign(
            clamp(abs(lefts.mean()) / tape_width, *EDGE) * tape_width, lefts.mean()
        )
        lefts = lefts - lefts.mean() + left
        places, slopes = _under_an_edge(aheads, left, tape_width, sensors.radius)
    else:
        step = RESOLUTION * sensors.radius
        places = np.arange(lefts.min() - reach, lefts.max() + reach, step)[:, None]
        slopes = np.zeros(len(places))
    ranks = np.argsort(np.argsort(aheads)) + 1.0  # those further ahead count for more
    darkest = tape_share(np.zeros(1), sensors.radius, tape_width)
    table = tape_share(places - lefts, sensors.radius, tape_width) / darkest
    return table, (SLOPE_DOUBT * slopes) ** 2, (places * ranks).sum(axis=1) / ranks.sum()


class LineFinder:
    """For sensors in a row across the tape, or one or more along an edge of it."""

    def __init__(self, sensors: LineSensors, tape_width: float) -> None:
        self.along_edge = _along_an_edge(sensors)
        self._table, self._doubts, self._offsets = _candidates(sensors, tape_width)
        self._shade, self._lenience = 0.0, LENIENCE * self.along_edge
        visible = self._offsets[(self._table.max(axis=1) >= SEEN) & (self._doubts == 0)]
        self.width = float(np.ptp(visible))  # of the floor on which it can see the tape's middle
        self.sight = float(np.abs(visible).max())  # the largest offset that it can measure
        self._single = len(sensors.positions) == 1
        blank = (0.0,) * len(sensors.positions)
        _best_row(self._table, self._doubts, self._lenience, blank)  # load it before driving

    def find(self, light: Sequence[float], calibration: Calibration) -> Sight:
        darkness = [
            (floor - level) / (floor - tape) - self._shade
            for level, tape, floor in zip(light, calibration.tape, calibration.floor, strict=True)
        ]
        if max(darkness) < SEEN and not self._single:
            return Sight(math.nan)
        row, excess = _best_row(self._table, self._doubts, self._lenience, tuple(darkness))
        if self.along_edge:  # there, a change of light looks like a change of offset
            return Sight(self._offsets.item(row), beside=max(darkness) < SEEN / 2)
        self._shade += ADAPTING if excess > 0 else -ADAPTING
        self._shade = clamp(self._shade, -MAX_SHADE, MAX_SHADE)
        return Sight(self._offsets.item(row), excess > CROSSING)

    def centred_light(self, calibration: Calibration) -> float:
        """What the first sensor reads when the vehicle is right on the line."""
        darkness = self._table.item(int((np.abs(self._offsets) + self._doubts).argmin()), 0)
        return calibration.floor[0] + darkness * (calibration.tape[0] - calibration.floor[0])
