"""Lets through as much of a command as the vehicle can still stop from.

It follows the stopping path of the command, and of ever smaller shares of it, past the map's
walls, the traffic and the range sensors' echoes. A motion that takes the vehicle no closer is
always allowed, so it can back away from anything. The idea is that of the admissible velocities
in the dynamic window approach (Fox, Burgard and Thrun, 1997), and of Nav2's collision monitor.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minifleet.behaviour.safety.echoes import Echoes, covering_distance
from minifleet.behaviour.safety.stopping_path import (
    A_HITCH,
    A_WALL,
    FREE,
    HOLD,
    ROLLED,
    TURNED,
    first_threat,
    stopping_path,
)
from minifleet.control.stopping import Braking
from minifleet.estimation.actuator import DELAY, GAIN, LAG, SIZE, VALUE, ActuatorModel
from minifleet.model.arrays import Floats
from minifleet.model.contact import edges, within_box
from minifleet.model.navigation import Traffic, no_outlines
from minifleet.model.values import State
from minifleet.model.vehicle import Vehicle
from minifleet.world.world import World

# Gaps that are kept, in vehicle widths.
TRAFFIC_GAP, WALL_GAP, ECHO_GAP = 0.08, 0.06, 0.03
HITCH_RESERVE = 0.05  # rad
FASTEST_OTHER = 2.0  # m/s
HALVINGS = 4
DOUBT = 1.5  # σ by which the motors may be later, slower to stop and stronger than learnt
LEAST_DOUBT = 0.2  # of the delay and the lag: a filter that learns them grows too sure

_NO_VELOCITIES, _ORIGIN = np.empty((0, 2)), np.zeros(3)

Nearby = tuple[list[int], Floats, Floats]  # rows of the traffic, their outlines and velocities
_NOTHING: Nearby = [], no_outlines(), _NO_VELOCITIES
_REASONS = {A_WALL: "braking for a wall", A_HITCH: "a hitch is at its limit; drive the other way"}


class Wish(NamedTuple):
    """A command, as the motion that it is meant to cause."""

    speed: float
    steer: float
    turn_rate: float
    servo: float = 0.0
    stop_distance: float = math.nan  # m to keep from what is ahead; NaN leaves it to the monitor


@dataclass(frozen=True, slots=True)
class Surroundings:
    state: State
    traffic: Traffic


class CollisionMonitor:
    def __init__(self, name: str, vehicle: Vehicle, world: World, model: ActuatorModel) -> None:
        self.name, self.vehicle, self.model = name, vehicle, model
        self.echoes = Echoes(vehicle)
        geometry, mapped = vehicle.geometry, vehicle.sensors.mocap is not None
        self._width, self._steps = geometry.width, vehicle.motors.speed_steps
        limits = np.array([trailer.max_angle - HITCH_RESERVE for trailer in geometry.trailers])
        self._shape = geometry.links, geometry.boxes, limits
        self._tractor = geometry.links[:0], geometry.boxes[:1], limits[:0]
        self.walls = edges([*world.polygons, *world.walls] if mapped else [])
        self._length = geometry.length
        self._misplacement = geometry.misplacement
        self._covered = {way: covering_distance(vehicle, way) for way in (1, -1)}
        self._only_itself = (name,) * len(geometry.bodies)
        self._top_speed, self._grip = vehicle.top_speed, vehicle.motors.grip
        self._near: tuple[Traffic | None, Nearby] = None, _NOTHING
        self._pace = self._paced_at = 0.0  # the fastest wish of late
        self.expect(np.zeros((SIZE, SIZE)))
        within_box(no_outlines(), 0.0, 0.0, 0.0, 0.0)  # these three load the kernels
        path = self._path(0.0, 0.0, Wish(0.0, 0.0, 0.0), 0.0)
        first_threat(
            path, _ORIGIN, self._tractor, self.walls, 0.0, no_outlines(), _NO_VELOCITIES, 0.0
        )

    def expect(self, covariance: Floats, weight: float = 1.0) -> None:
        """Take the actuator model's state, and allow for what is still unknown of it."""

        def doubt(index: int) -> float:
            return weight * DOUBT * math.sqrt(abs(covariance.item(index, index)))

        self._worst = worst = self.model.state.copy()
        for index in (DELAY, LAG, LAG + 1)[: 3 - self.model.steered]:
            worst[index] += max(doubt(index), LEAST_DOUBT * worst.item(index))
        self._strength, self._known_at = 1 + doubt(GAIN), self.model.time
        lag = worst.item(LAG) if self.model.steered else max(worst.item(LAG), worst.item(LAG + 1))
        self._braking = Braking(worst.item(DELAY) + HOLD + lag, self._grip)
        self._settling = worst.item(DELAY) + HOLD + 3 * lag

    def allow(self, now: float, wish: Wish, where: Surroundings | None) -> tuple[float, str]:
        """The share of the wish's speed and turn rate that is safe, and why it is not all."""
        if not (reason := self.threat(now, wish, 1.0, where)):
            return 1.0, ""
        if self._steps and wish.speed:
            slower = sorted((step / wish.speed for step in self._steps), reverse=True)
            safe = (s for s in slower if 0 < s < 1 and not self.threat(now, wish, s, where))
            return next(safe, 0.0), reason
        low, high = 0.0, 1.0
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if self.threat(now, wish, middle, where) else (middle, high)
        return low, reason

    def threat(self, now: float, wish: Wish, share: float, where: Surroundings | None) -> str:
        """What speaks against that share of the wish, if anything."""
        reason = self._on_the_map(now, wish, share, where) if where else ""
        return reason or (self._by_echoes(now, wish, share) if self.echoes.sensors else "")

    def _reach(self, now: float, since: float, wish: Wish) -> float:
        """More than any part of the tractor can move from then until it stands."""
        pace = self._strength * (abs(wish.speed) + abs(wish.turn_rate) * self._length)
        if pace >= self._pace or abs(now - self._paced_at) > 3 * self._braking.reaction:
            self._pace, self._paced_at = pace, now
        return 1.5 * (self._braking.distance(self._pace) + (now - since) * self._pace)

    def _path(self, now: float, since: float, wish: Wish, share: float) -> Floats:
        model, scale = self.model, share * self._strength
        across = 0.0 if model.steered else wish.turn_rate * model.span / 2
        first = scale * (wish.speed - across)
        second = wish.steer if model.steered else scale * (wish.speed + across)
        known = self._known_at if abs(now - self._known_at) < 2.0 else now
        times = np.array((min(known, since), max(since, now - 2.0), now))
        return stopping_path(self._worst, model.constants, model.history, times, first, second)

    def _on_the_map(self, now: float, wish: Wish, share: float, where: Surroundings) -> str:
        state = where.state
        path = self._path(now, state.stamp, wish, share)
        x_error, y_error, *angle_errors = state.deviation or (0.0, 0.0)
        doubt = 3 * (max(x_error, y_error) + max(angle_errors, default=0.0) * self._length)
        wall_gap = WALL_GAP * self._width + self._misplacement + doubt
        if wish.stop_distance < wall_gap:  # it follows a plan, and means to go close
            wall_gap = wish.stop_distance
        rows, others, velocities = self._nearby(state, where.traffic)
        gap = max(TRAFFIC_GAP * self._width, wall_gap)
        found = first_threat(
            path, np.array(state.pose), self._shape, self.walls, wall_gap, others, velocities, gap
        )
        if found >= 0:
            return f"braking for {where.traffic.names[rows[found]]}"
        return _REASONS.get(found, "")

    def _by_echoes(self, now: float, wish: Wish, share: float) -> str:
        echoes, way = self.echoes, 1 if wish.speed > 0 else -1
        keep = self._covered[way] if math.isnan(wish.stop_distance) else wish.stop_distance
        if echoes.nearest > keep + self._reach(now, echoes.stamp, wish):
            return ""  # the usual case, and a cheap one
        path = self._path(now, min(echoes.stamp, now), wish, share)
        rolled = sum(path[:, ROLLED].tolist())
        if wish.speed and way * rolled > echoes.room(way) - keep:
            return f"an obstacle is {'ahead' if way > 0 else 'behind'}"
        swept = abs(rolled) + self._length * abs(sum(path[:, TURNED].tolist()))
        arcs = echoes.arcs(1.2 * swept + ECHO_GAP * self._width, wish.servo)
        gap, nothing = min(ECHO_GAP * self._width, keep), no_outlines()
        if (
            len(arcs)
            and first_threat(path, _ORIGIN, self._tractor, arcs, gap, nothing, _NO_VELOCITIES, gap)
            != FREE
        ):
            return "an obstacle is in the way"
        return ""

    def _nearby(self, state: State, traffic: Traffic) -> Nearby:
        if traffic.names == self._only_itself:
            return _NOTHING
        if self._near[0] is not traffic:
            speed = max(abs(self._worst.item(VALUE)), self._top_speed)
            time = self._settling + speed / self._grip
            (x, y), reach = state.pose[:2], self._length + (speed + FASTEST_OTHER) * time
            rows = within_box(traffic.outlines, x - reach, y - reach, x + reach, y + reach).tolist()
            rows = [row for row in rows if traffic.names[row] != self.name]
            index = np.array(rows, dtype=np.intp)
            near = (
                rows,
                traffic.outlines.take(index, axis=0),
                traffic.velocities.take(index, axis=0),
            )
            self._near = traffic, near
        return self._near[1]
