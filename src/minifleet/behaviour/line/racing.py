"""A race: follow the line until the lap is known, then drive it from memory."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from enum import StrEnum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from minifleet.behaviour.line.settings import agility_of
from minifleet.control.racing import (
    HORIZON,
    RacePlan,
    RacingGains,
    motor_targets,
    plan_race,
    racing_law,
)
from minifleet.errors import JobFailed
from minifleet.estimation.actuator import ActuatorModel, Foresight, Pair
from minifleet.estimation.lap_ekf import STRENGTH, LapFilter
from minifleet.estimation.lap_mapping import Fix, Trace, close_lap, find_place
from minifleet.files.spec import Positive, RelativePath
from minifleet.model.kinematics import clamp
from minifleet.model.line_values import Keeping, LineState
from minifleet.model.vehicle import Vehicle
from minifleet.world.lap import Lap

LOOK_EVERY = 0.15  # m between tries to recognise the lap
LOOKS = 80  # tries at most while the way so far is driven again, since a long way takes long to try
REPLAN_EVERY = 2.0  # m, as it gets to know its motors
MAX_MISFIT = 12.0  # σ²
MAX_BLIND = 0.12  # m without a clear sight of the tape
MAX_SILENCE = 0.3  # s without a report
CAUTION = 0.8  # of the grip that it used before, each time that it has lost its place
AFTER_A_SEARCH, LEAST_CARE = 0.85, 0.7  # of its speed; a search spoils the lap that it maps
SAME_PLACE = 1.0  # m; a map is wrong if the racer loses its place twice within this
PROOF = 1.0  # m that a new map must be raced, or else half a lap of seeking disproves it
OVERCOUNT = 0.4  # the share by which odometry may be long while the place is not known
OUTAGE = 3.5  # periods without a report, from which commands count as lost too
RUN_OUT = 0.15  # m past the finish
HALTED = 0.3  # m/s, from which it stops without steering


class RacerSettings(RacingGains):
    lap_file: RelativePath | None = None
    """A learnt lap. It is loaded if the file exists, and else written once the lap is learnt."""
    longest_lap: Positive = 60.0
    """Metres after which it gives up learning."""


class Stage(StrEnum):
    LEARNING = "learning the lap"
    SEEKING = "looking for its place on the lap"
    RACING = "racing"
    FINISHED = "finished"


_UNPLACED = Stage.LEARNING, Stage.SEEKING


class _Step(NamedTuple):
    """From one report of the board to the next."""

    offset: float
    rolled: Pair
    gained: Pair  # m/s
    elapsed: float


class _Look(NamedTuple):
    """A try to recognise the lap. It takes several control cycles, so the racer drives on."""

    answer: Future[tuple[Lap, Fix] | None]
    driven: float  # when it began
    traced: float  # the length of its trace
    since: list[_Step]


def _recognise(
    trace: Trace, lap: Lap | None, strengths: Pair, wary: bool
) -> tuple[Lap, Fix] | None:
    if lap and (fix := find_place(trace, lap, strengths)):
        return lap, fix
    return close_lap(trace, wary)


class Race:
    def __init__(
        self,
        vehicle: Vehicle,
        settings: RacerSettings,
        wheels: ActuatorModel,
        laps: int,
        lap: Lap | None,
        background: Callable[[Callable[[], Any]], Future[Any]],
    ) -> None:
        assert vehicle.sensors.line
        self._background = background
        self._speeds: Pair = 0.0, 0.0  # of the modelled wheels
        self._look: _Look | None = None
        self.vehicle, self.settings, self.wheels = vehicle, settings, wheels
        self.laps, self.lap = laps, lap
        self.stage = Stage.SEEKING if lap else Stage.LEARNING
        self.driven = 0.0  # m along the lap
        self.places_lost = 0
        self.care, self._keeping = 1.0, Keeping.FOLLOWING  # the share of its speed while it learns
        self.lever = vehicle.sensors.line.ahead
        self.filter: LapFilter
        self._plan: RacePlan
        self._strengths: Pair = 1.0, 1.0
        self._origin: float | None = None  # the station where the race began
        self._seen_at = self._planned_at = 0.0
        self._lost_at: list[float] = []  # stations on this lap
        self._raced = math.inf  # m on this map; a stored one has been raced before
        self._start_trace()

    @property
    def fraction(self) -> float:
        return min(self.driven / (self.laps * self.lap.length), 1.0) if self.lap else 0.0

    def observe(self, line: LineState) -> None:
        elapsed, before = line.stamp - self.wheels.time, self._speeds
        if elapsed > OUTAGE * (period := 1 / self.vehicle.sensors.rate):
            self.wheels.lose(self.wheels.time + period / 2, line.stamp - period / 2)
        motion = self.wheels.advance(line.stamp)
        self._speeds = motion.values
        step = _Step(line.offset, self._rolled(motion), _less(self._speeds, before), elapsed)
        if line.keeping is Keeping.SEARCHING is not self._keeping:
            self.care = max(self.care * AFTER_A_SEARCH, LEAST_CARE)
        self._keeping = line.keeping
        if line.keeping is Keeping.SEARCHING and self.stage is Stage.SEEKING:
            self._start_trace()  # a search has a shape that is on no map
        if self.stage is Stage.RACING:
            self._track(step)
        elif self.stage is not Stage.FINISHED and line.keeping is not Keeping.CALIBRATING:
            self._trace_on(step)
        slow = self.stage is not Stage.RACING or max(self._speeds) < HALTED
        unplaced = self.driven - self._seen_at if self.stage in _UNPLACED else 0.0
        if self.lap and self._raced < PROOF and unplaced > self.lap.length / 2:
            self.lap, self.stage = None, Stage.LEARNING  # two like stretches passed for a lap
            self.driven *= 1 - OVERCOUNT
        if self.lap and slow and self._to_go() + OVERCOUNT * unplaced < 0:
            if unplaced > self.lap.length:  # a search may have turned it round
                raise JobFailed("it has lost its place for a whole lap, and cannot count its laps")
            self.stage = Stage.FINISHED

    def command(self, now: float) -> Pair:
        """While racing: the speed and turn rate to ask of the motors."""
        wheels, estimate, motors = self.wheels, self.filter, self.vehicle.motors
        coming = wheels.foresee(arrives := now + wheels.delay)
        rolled, speeds = self._rolled(coming), coming.values
        place = estimate.foresee(rolled, _less(speeds, self._speeds), arrives - wheels.time)
        speed = float(estimate.wheel_speeds(np.array(speeds)).mean())
        change = self.settings.braking * motors.grip * HORIZON
        limit = speed / math.cos(place.heading) + (change if self._to_go() > 0 else -change)
        ahead, turn = racing_law(
            self._plan, self.settings.gain * self._agility**0.7, place, self.lever, speed, limit
        )
        wanted = estimate.modelled_speeds(ahead + turn * estimate.half_track * np.array([-1, 1]))
        grip = motors.grip / max(estimate.state[STRENGTH])
        left, right = motor_targets(
            np.array(speeds), wanted, wheels.drive_lag, grip, self.vehicle.top_speed
        )
        return float(left + right) / 2, float(right - left) / wheels.span

    @property
    def _agility(self) -> float:
        return agility_of(self.vehicle, self.wheels.delay, self.wheels.drive_lag)

    def _rolled(self, motion: Foresight) -> Pair:
        across = motion.turned * self.wheels.span / 2
        return motion.distance - across, motion.distance + across

    def _to_go(self) -> float:
        return self.laps * self.lap.length + RUN_OUT - self.driven if self.lap else math.inf

    def _start_trace(self) -> None:
        self._trace, self._looked_at = Trace(self.lever, self.wheels.span), 0.0

    def _trace_on(self, step: _Step) -> None:
        trace, every = self._trace, max(LOOK_EVERY, self._trace.distance / LOOKS)
        trace.add(step.rolled, step.offset)
        self.driven += float(np.dot(step.rolled, self._strengths)) / 2
        if self._look:
            self._look.since.append(step)
        elif trace.distance - self._looked_at >= every and not math.isnan(step.offset):
            trusted = self.lap if self.stage is Stage.SEEKING else None
            wary = self.places_lost > 0  # the like stretches that misled it are still there
            job = partial(_recognise, trace.copy(), trusted, self._strengths, wary)
            self._look = _Look(self._background(job), self.driven, trace.distance, [])
            self._looked_at = trace.distance
        if (look := self._look) and look.answer.done():
            self._look = None
            if found := look.answer.result():
                self._catch_up(look, *found)
            elif not self.lap and trace.distance > self.settings.longest_lap:
                raise JobFailed(
                    f"no lap recognised in {self.settings.longest_lap:g} m: the line is a plain"
                    " circle, has corners too sharp to follow without searching, or exceeds"
                    " 'longest_lap'"
                )

    def _catch_up(self, look: _Look, lap: Lap, fix: Fix) -> None:
        self.driven = look.driven
        if lap is not self.lap:
            # The way before this trace was counted with the old map's strengths.
            before = look.driven / np.mean(self._strengths) - look.traced
            self.driven = float(before * np.mean(fix.strengths)) + fix.station
            self._origin, self._lost_at, self._raced = None, [], 0.0
        self._race_from(lap, fix)
        for step in look.since:
            if self.stage is Stage.RACING:
                self._track(step)

    def _race_from(self, lap: Lap, fix: Fix) -> None:
        if self._origin is None:
            self._origin = fix.station - self.driven
        self.driven += math.remainder(fix.station - self._origin - self.driven, lap.length)
        speed = max(sum(self._speeds) / 2, HALTED)
        self.filter = LapFilter(lap, fix, self.lever, self.wheels.span, speed)
        self.lap, self.stage, self._strengths = lap, Stage.RACING, fix.strengths
        self._seen_at = self.driven
        self._replan()

    def _replan(self) -> None:
        estimate, vehicle = self.filter, self.vehicle
        top = min(vehicle.top_speed, vehicle.geometry.max_speed) * self._agility**0.7
        grip = vehicle.motors.grip * CAUTION ** min(self.places_lost, 5) * self._agility**1.4
        # A lag that is far from the file's was learnt over the tape, and only roughly.
        grip *= min(1.3 * vehicle.motors.lag / self.wheels.drive_lag, 1.0) ** 2
        limits = estimate.wheel_speeds(np.full(2, top)), grip
        self._plan = plan_race(
            estimate.lap, self.lever, estimate.half_track, *limits, self.settings
        )
        self._planned_at = self.driven

    def _track(self, step: _Step) -> None:
        estimate, before = self.filter, self.filter.place.station
        estimate.predict(step.rolled, step.gained, clamp(step.elapsed, 0.0, MAX_SILENCE))
        if not math.isnan(step.offset):
            estimate.correct(step.offset)
            self._seen_at = self.driven
        self.driven += (progress := estimate.place.station - before)
        self._raced += progress
        blind = self.driven - self._seen_at > MAX_BLIND
        if blind or not estimate.misfit < MAX_MISFIT or not 0 <= step.elapsed < MAX_SILENCE:
            self._lose_place(before)
        elif self.driven - self._planned_at > REPLAN_EVERY:
            self._replan()

    def _lose_place(self, station: float) -> None:
        length = self.filter.lap.length
        again = any(abs(math.remainder(station - at, length)) < SAME_PLACE for at in self._lost_at)
        self.stage = Stage.LEARNING if again else Stage.SEEKING
        self._lost_at.append(station)
        self.places_lost += 1
        self._start_trace()


def _less(after: Pair, before: Pair) -> Pair:
    return after[0] - before[0], after[1] - before[1]
