"""What a vehicle was told and what its sensors saw, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.values import DriveCommand, Readings, Sighting
from minifleet.model.vehicle import Vehicle

COMMAND_LIFE = 0.25  # s after which a board stops by itself
LONGEST_PAUSE = 2.0  # s; a longer one in the log is cut down to this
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
) -> MotionLog:
    """`vehicle` is the file that was driven with. `efforts` replace the commands' if known."""
    stamps = np.unique(
        [value.stamp for values in (commands, readings, sightings) for value in values]
    )
    clock = np.append(0.0, np.cumsum(np.minimum(np.diff(stamps), LONGEST_PAUSE)))

    def series(rows: Sequence[tuple[float, ...]]) -> Series:
        width = max(map(len, rows), default=1)
        table = np.array([row for row in rows if len(row) == width]).reshape(-1, width)
        table = table[np.isfinite(table).all(axis=1)]
        table = table[np.argsort(table[:, 0], kind="stable")]
        return Series(np.interp(table[:, 0], stamps, clock), table[:, 1:])

    obeyed = _with_stops(commands)
    nearest, ranges = vehicle.motors.nearest_step, vehicle.sensors.ranges
    driven = [(c.stamp, *vehicle.efforts(nearest(c.speed), c.turn_rate)) for c in obeyed]
    ahead = bool(ranges) and abs(ranges[0].pose[2]) < 0.1 and not ranges[0].servo
    return MotionLog(
        series(efforts or driven),
        series([(c.stamp, c.steer) for c in obeyed]),
        series([(r.stamp, r.battery / vehicle.battery.full) for r in readings]),
        series([(s.stamp, *s.pose) for s in sightings]),
        series([(r.stamp, *r.travel) for r in readings]),
        series(
            [(r.stamp, r.ranges[0]) for r in readings if ahead and r.ranges and r.ranges[0] > 0.02]
        ),
    )


def _with_stops(commands: Sequence[DriveCommand]) -> list[DriveCommand]:
    ordered, obeyed = sorted(commands, key=lambda command: command.stamp), []
    for command, following in zip(ordered, [*ordered[1:], None], strict=True):
        obeyed.append(command)
        if following is None or following.stamp > command.stamp + COMMAND_LIFE:
            obeyed.append(DriveCommand(command.stamp + COMMAND_LIFE, steer=command.steer))
    return obeyed
