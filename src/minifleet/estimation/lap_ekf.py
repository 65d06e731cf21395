"""An extended Kalman filter for the place on a lap, and for the motors, from the tape's offset.

The sensors sit a `lever` ahead of the axle, so a curve that comes early or late shows at once.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.estimation import kalman
from minifleet.estimation.actuator import Pair
from minifleet.estimation.lap_mapping import Fix
from minifleet.model.arrays import Floats
from minifleet.world.lap import Lap

# The place; each motor's strength and dead band; the error of their lag and of the track width.
STATION, LEFT, HEADING, STRENGTH, DEAD_BAND, LAG, TURNING = 0, 1, 2, slice(3, 5), slice(5, 7), 7, 8
START_SPREAD = np.array([0.02, 0.003, 0.04, 0.02, 0.02, 0.012, 0.012, 0.008, 0.03])
DRIFT = np.array([0.008, 0.002, 0.025, 0.003, 0.003, 0.0, 0.0, 0.0, 0.002])  # for each √m
OFFSET_NOISE = 0.0006  # m, and a tenth of the offset
MISFIT_MEMORY = 0.15  # for each reading
CURVE_SPAN = 0.03  # m to each side, over which the map's curvature is averaged


class Place(NamedTuple):
    station: float  # of the sensors, counted on from lap to lap
    left: float  # of the tape
    heading: float  # against the tape


class LapFilter:
    def __init__(self, lap: Lap, fix: Fix, lever: float, track_width: float, speed: float) -> None:
        """The fix's strengths hold at the `speed` with which it was found."""
        self.lap, self.lever, self.track_width, self._speed = lap, lever, track_width, speed
        self.state = np.array([fix.station, 0.0, fix.heading, *fix.strengths, 0, 0, 0, 1.0])
        self.covariance = np.diag(START_SPREAD**2)
        self.covariance[3, 4] = self.covariance[4, 3] = 0.8 * START_SPREAD[3] ** 2
        self.misfit = 0.0  # the recent mean of the normalised innovation squared

    @property
    def place(self) -> Place:
        return Place(*self.state[:3].tolist())

    def wheel_speeds(self, modelled: Floats) -> Floats:
        """What the wheels really do when the vehicle's file says `modelled`."""
        state = self.state
        return np.asarray(
            state[STRENGTH] * modelled + state[DEAD_BAND] * (1 - modelled / self._speed)
        )

    def modelled_speeds(self, real: Floats) -> Floats:
        strength, dead_band = self.state[STRENGTH], self.state[DEAD_BAND]
        return np.asarray((real - dead_band) / (strength - dead_band / self._speed))

    @property
    def half_track(self) -> float:
        return self.track_width / 2 / float(self.state[TURNING])

    def foresee(self, rolled: Pair, gained: Pair, elapsed: float) -> Place:
        return Place(*self._moved(rolled, gained, elapsed)[0][:3].tolist())

    def predict(self, rolled: Pair, gained: Pair, elapsed: float) -> None:
        """By how far the modelled wheels rolled, and how much speed they gained meanwhile."""
        before = self.state[STATION]
        self.state, jacobian = self._moved(rolled, gained, elapsed)
        drift = DRIFT**2 * abs(self.state[STATION] - before)
        self.covariance = kalman.predict(self.covariance, jacobian, drift)

    def correct(self, offset: float) -> None:
        innovation, noise = -offset - self.state.item(LEFT), OFFSET_NOISE**2 + (offset / 10) ** 2
        row = np.eye(len(self.state))[LEFT]
        misfit = kalman.update(self.state, self.covariance, row, innovation, noise, math.inf)
        self.misfit += MISFIT_MEMORY * (misfit - self.misfit)

    def _moved(self, rolled: Pair, gained: Pair, elapsed: float) -> tuple[Floats, Floats]:
        state, lap = self.state.copy(), self.lap
        by_motors = np.zeros((2, len(state)))  # each wheel's travel is linear in these
        by_motors[:, STRENGTH] = np.diag(rolled)
        by_motors[:, DEAD_BAND] = np.diag(elapsed - np.array(rolled) / self._speed)
        by_motors[:, LAG] = np.negative(gained)
        d_ahead = by_motors.mean(axis=0)
        d_turned = (by_motors[1] - by_motors[0]) / (2 * self.half_track)
        ahead, turned = float(d_ahead @ state), float(d_turned @ state)
        d_turned[TURNING] = turned / state[TURNING]

        station, left, heading = self.place
        spots = station + ahead * np.array([0, 0.5, 0.5, 0.5]) + [0, 0, -CURVE_SPAN, CURVE_SPAN]
        here, midway, before, after = lap.heading(spots).tolist()
        curvature = (after - before) / (2 * CURVE_SPAN)
        angle = heading + turned / 2 - (midway - here)
        cos, sin, swung = math.cos(angle), math.sin(angle), self.lever * turned
        along = (ahead * cos - swung * sin) / max(1 - curvature * left, 0.5)
        across = ahead * sin + swung * cos
        there = lap.heading(station + along + np.array([0, -CURVE_SPAN, CURVE_SPAN])).tolist()
        state[:3] += along, across, turned - (there[0] - here)

        # A station that is off gives the tape another heading at the end than at the start.
        start = float(np.diff(lap.heading([station - CURVE_SPAN, station + CURVE_SPAN]))[0])
        bend = (there[2] - there[1] - start) / (2 * CURVE_SPAN)
        jacobian = np.eye(len(state))
        d_along = cos * d_ahead - sin * self.lever * d_turned
        d_along[HEADING] = -across
        jacobian[STATION] += d_along
        jacobian[HEADING] += d_turned - curvature * d_along
        jacobian[HEADING, STATION] -= bend
        jacobian[LEFT] += sin * d_ahead + cos * self.lever * d_turned
        jacobian[LEFT] += along * (jacobian[HEADING] + np.eye(len(state))[HEADING]) / 2
        return state, jacobian
