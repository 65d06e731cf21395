"""What a vehicle was told and what its sensors saw, as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minifleet.estimation.actuator import WATCHDOG
from minifleet.model.arrays import Floats
from minifleet.model.values import DriveCommand, Readings, Sighting
from minifleet.model.vehicle import Vehicle

WINDOW = 2.0  # s; the motion is compared within such windows
LONGEST_PAUSE = 2.0  # s; a longer one in the log ends a drive
SETTLING = 0.6  # s of a drive that begins in motion, in which unknown commands still act
STEP = 0.005  # s, of the grid on which models are run


class Series(NamedTuple):
    times: Floats
    rows: Floats

    @property
    def columns(self) -> int:
        return self.rows.shape[1] if len(self.times) > 1 else 0


@dataclass(frozen=True, eq=False)
class MotionLog:
    """Times count from the first message."""

    efforts: Series  # each holds until the next; one column, or left and right
    steers: Series
    supply: Series  # the battery's voltage as a share of a full one's
    poses: Series
    travel: Series
    echoes: Series  # of the first range sensor, if it faces forwards
    servo: Series  # the steering's angle sensor
    regulated: bool = False  # the robot holds its own speed, so `efforts` are m/s of its wheels
    timed: bool = True  # commands and measurements were stamped when they happened

    @property
    def grid(self) -> Floats:
        return np.arange(0.0, self.efforts.times[-1] + LONGEST_PAUSE, STEP)


def held(times: Floats, values: Floats, grid: Floats, delay: float) -> Floats:
    """The mean over each step of the grid of a value that holds until the next, delayed."""
    knots = np.append(times, times[-1] + 2 * LONGEST_PAUSE)
    integral = np.append(0.0, np.cumsum(values * np.diff(knots)))
    means: Floats = np.diff(np.interp(grid - delay, knots, integral)) / STEP
    return means


def motion_log(
    vehicle: Vehicle,
    commands: Sequence[DriveCommand],
    readings: Sequence[Readings],
    sightings: Sequence[Sighting],
    efforts: Sequence[tuple[float, float]] = (),
    foreign: bool = False,
) -> MotionLog:
    """`vehicle` is the file that was driven with. `efforts` replace the commands' if known.

    In a `foreign` log a command holds until the next, and goes to the robot's own controller.
    """
    stamps = np.unique(
        [value.stamp for values in (commands, readings, sightings) for value in values]
    )
    clock, starts = _clock(stamps)

    def series(rows: Sequence[tuple[float, ...]]) -> Series:
        width = max(map(len, rows), default=1)
        table = np.array([row for row in rows if len(row) == width]).reshape(-1, width)
        table = table[np.isfinite(table).all(axis=1)]
        table = table[np.argsort(table[:, 0], kind="stable")]
        before = np.maximum(np.searchsorted(stamps, table[:, 0], side="right") - 1, 0)
        return Series(clock[before] + table[:, 0] - stamps[before], table[:, 1:])

    kind = vehicle.driver.get("kind")
    regulated = kind == "ros" or (foreign and not kind)
    obeyed = _with_stops(commands, LONGEST_PAUSE if foreign else WATCHDOG)
    told = series(efforts or [(c.stamp, *_told(vehicle, c, regulated)) for c in obeyed])
    ranges = vehicle.sensors.ranges
    ahead = bool(ranges) and abs(ranges[0].pose[2]) < 0.1 and not ranges[0].servo
    return MotionLog(
        told,
        series([(c.stamp, c.steer) for c in obeyed]),
        series([(r.stamp, r.battery / vehicle.battery.full) for r in readings]),
        _settled(series([(s.stamp, *s.pose) for s in sightings]), told, starts),
        series([(r.stamp, *r.travel) for r in readings]),
        series(
            [(r.stamp, r.ranges[0]) for r in readings if ahead and r.ranges and r.ranges[0] > 0.02]
        ),
        series([(r.stamp, r.steer) for r in readings]),
        regulated,
        timed=not efforts,
    )


def _clock(stamps: Floats) -> tuple[Floats, list[float]]:
    """Times without the long pauses, and when each drive begins: with a window of its own."""
    clock, starts = stamps - stamps[0], [0.0]
    for first in np.flatnonzero(np.diff(stamps) > LONGEST_PAUSE) + 1:
        starts.append(WINDOW * math.ceil((clock[first - 1] + LONGEST_PAUSE) / WINDOW) + 1e-6)
        clock[first:] += starts[-1] - clock[first]
    return clock, starts


def _told(vehicle: Vehicle, command: DriveCommand, regulated: bool) -> tuple[float, ...]:
    if not regulated:
        return vehicle.efforts(vehicle.motors.nearest_step(command.speed), command.turn_rate)
    if vehicle.geometry.steered:
        return (command.speed,)
    across = command.turn_rate * vehicle.geometry.track_width / 2
    return command.speed - across, command.speed + across


def _settled(poses: Series, told: Series, starts: list[float]) -> Series:
    """Without the first moments of a drive that was under way when its log began."""
    kept = np.ones(len(poses.times), dtype=bool)
    for start in starts:
        first = min(int(np.searchsorted(told.times, start)), len(told.times) - 1)
        if told.rows[first].any():
            kept &= (poses.times < start) | (poses.times > told.times[first] + SETTLING)
    return Series(poses.times[kept], poses.rows[kept])


def _with_stops(commands: Sequence[DriveCommand], life: float) -> list[DriveCommand]:
    ordered, obeyed = sorted(commands, key=lambda command: command.stamp), []
    for command, following in zip(ordered, [*ordered[1:], None], strict=True):
        obeyed.append(command)
        if following is None or following.stamp > command.stamp + life:
            obeyed.append(DriveCommand(command.stamp + WATCHDOG, steer=command.steer))
    return obeyed
