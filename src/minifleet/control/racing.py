"""The fastest way round a known lap with the sensors on the tape, and the law that drives it."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from minifleet.files.spec import Positive, Spec
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import clamp
from minifleet.world.lap import Lap

HORIZON = 0.04  # s in which the wheels are to reach their speeds
MAX_ANGLE = 1.1  # rad between the vehicle and the tape; a sharper corner cannot be raced
SLOWEST = 0.1  # m/s

Use = Annotated[float, Field(gt=0, le=1)]


class RacingGains(Spec):
    cornering: Use = 0.75
    """The share of `motors.grip` that it uses sideways."""
    braking: Use = 0.65
    """The share of the grip that it uses to change a wheel's speed. The rest is for corrections."""
    power: Use = 0.97
    """The share of the motors' top speed that it uses."""
    gain: Positive = 14.0
    """The rate at which an offset is steered away, in 1/s."""


@dataclass(frozen=True, eq=False)
class RacePlan:
    """For each station of the lap."""

    lap: Lap
    angles: Floats  # of the vehicle against the tape
    speeds: Floats  # of the sensors along the tape

    def at(self, station: float) -> tuple[float, float]:
        stations, rest = self.lap.stations, station % self.lap.length
        return float(np.interp(rest, stations, self.angles)), float(
            np.interp(rest, stations, self.speeds)
        )


def trailing_angles(lap: Lap, lever: float) -> Floats:
    """With the sensors on the tape the axle trails like a trailer: dψ/ds = −sin ψ / lever − κ."""
    angle, angles = 0.0, []
    settled = -math.expm1(-lap.spacing / lever)
    for curvature in 2 * lap.curvatures.tolist():  # twice, so that the end meets the start
        angle -= settled * (math.sin(angle) + lever * curvature)
        angle = clamp(angle, -MAX_ANGLE, MAX_ANGLE)
        angles.append(angle)
    return np.array(angles[-len(lap.stations) :])


def plan_race(
    lap: Lap, lever: float, half_track: float, top_speeds: Floats, grip: float, gains: RacingGains
) -> RacePlan:
    angles = trailing_angles(lap, lever)
    bend = -np.sin(angles) / lever
    wheels = np.cos(angles)[:, None] + np.outer(bend, (-half_track, half_track))  # for 1 m/s
    changing = np.abs(np.gradient(wheels, lap.spacing, axis=0)).max(axis=1) + 1e-9
    budget = gains.braking * grip
    squares = np.minimum.reduce(
        [
            gains.cornering * grip / (np.abs(bend) * np.cos(angles) + 1e-9),
            (gains.power * top_speeds / (np.abs(wheels) + 1e-9)).min(axis=1) ** 2,
            gains.cornering * grip / changing,
        ]
    )[:-1].tolist()
    count, outer = len(squares), np.abs(wheels).max(axis=1)
    for way in (1, -1):  # speeding up, then braking, with what steering leaves of the budget
        for step in range(2 * count):
            here, there = way * step % count, way * (step + 1) % count
            spare = max(budget - squares[here] * changing[here], 0.0) / outer[here]
            squares[there] = min(squares[there], squares[here] + 2 * spare * lap.spacing)
    return RacePlan(lap, angles, np.maximum(np.sqrt([*squares, squares[0]]), SLOWEST))


def racing_law(
    plan: RacePlan,
    gain: float,
    place: tuple[float, float, float],
    lever: float,
    speed: float,
    limit: float,
) -> tuple[float, float]:
    """The speed and turn rate to have `HORIZON` from now, at a planned speed up to `limit`."""
    station, left, heading = place
    angle, planned = plan.at(station + speed * HORIZON)
    pace = min(planned, limit)
    feed_forward = -pace * math.sin(angle) / lever
    feedback = -(gain * left + pace * (heading - plan.at(station)[0])) / lever
    return pace * math.cos(angle), feed_forward + feedback


def motor_targets(now: Floats, wanted: Floats, lag: float, grip: float, top: float) -> Floats:
    """What to tell lagging motors, so that they get there in time. Steering has first call."""
    push = (wanted - now) / -math.expm1(-HORIZON / lag)
    low, high = np.maximum(-grip * lag, -top - now), np.minimum(grip * lag, top - now)
    push -= max((push - high).max(), 0.0) - max((low - push).max(), 0.0)
    return np.asarray(now + np.clip(push, low, high))
