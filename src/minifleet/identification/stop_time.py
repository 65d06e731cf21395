"""Friction from the time that a vehicle takes to coast to a stop, as FRED's builders found it.

The speed falls as exp(−t / lag). They call it stopped at exp(−5), so lag = stop time / 5.
"""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

import numpy as np

from minifleet.identification.findings import Finding, Identification
from minifleet.identification.motion_log import MotionLog
from minifleet.model.vehicle import Vehicle

TIME_CONSTANTS = 5.0
SAMPLE_PERIOD = 0.1  # s; FRED notices that it has stopped no sooner
LONGEST_STOP = 0.75  # s


def _mean(samples: Sequence[float], least_spread: float = 0.0) -> tuple[float, float]:
    spread = max(stdev(samples) if len(samples) > 1 else 0.0, least_spread)
    return fmean(samples), spread / math.sqrt(len(samples))


def from_stop_times(
    vehicle: Vehicle, stop_times: Sequence[float], top_speeds: Sequence[float]
) -> Identification:
    """From tests at full effort: how long each took to stop, and speeds just before the cut."""
    motors, unfinished = vehicle.motors, "no test ran from full speed to a stop"
    top = Finding("motors.top_speed", "m/s", vehicle.top_speed, doubt=unfinished)
    lag = Finding("motors.lag", "s", motors.lag, doubt=unfinished)
    if len(top_speeds) > 1 and fmean(top_speeds) > 0:
        top = Finding(top.path, top.unit, top.before, *_mean(top_speeds))
        time, deviation = _mean(stop_times, SAMPLE_PERIOD / math.sqrt(12))
        lag = Finding(lag.path, "s", lag.before, time / TIME_CONSTANTS, deviation / TIME_CONSTANTS)
    dead = Finding("motors.dead_band", "", motors.dead_band, doubt="it ran at full effort only")
    return Identification([top, dead, lag])


def lag_by_stop_time(log: MotionLog, tick: float, delay: float) -> tuple[float, float] | None:
    """The lag and its σ from a log's coasting stops, if it has some.

    An encoder falls silent long before exp(−5): on average its last tick comes after
    1 + ln(coasted / tick) time constants, which replaces the 5 here.
    """
    if not log.travel.columns:
        return None
    (times, efforts), (stamps, travel), lags = log.efforts, log.travel, []
    driven = np.abs(efforts).sum(axis=1) > 0
    for cut in times[1:][driven[:-1] & ~driven[1:]] + delay:
        if driven[(times >= cut) & (times < cut + LONGEST_STOP)].any():
            continue
        after = (stamps >= cut) & (stamps <= cut + LONGEST_STOP)
        for wheel in travel.T:
            coasted = abs(
                np.interp(cut + LONGEST_STOP, stamps, wheel) - np.interp(cut, stamps, wheel)
            )
            ticked = np.flatnonzero(np.diff(wheel[after]))
            if coasted > 1.5 * tick and len(ticked):
                last = stamps[after][ticked[-1] : ticked[-1] + 2].mean()
                lags.append(float(last - cut) / (1 + math.log(coasted / tick)))
    return _mean(lags) if len(lags) > 2 else None
