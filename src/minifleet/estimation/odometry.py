"""Dead reckoning for any drive: the actuator model, held to the encoders if there are any."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence

from minifleet.estimation.actuator import ActuatorModel, Foresight
from minifleet.model.kinematics import clamp
from minifleet.model.vehicle import Vehicle

PULL = 0.15  # the share of a difference within half a tick that each report takes away
SMOOTHING = 0.05  # s over which a correction counts towards the speed
MEMORY = 200  # reports
STANDING = 0.02  # of the top speed


class Encoders:
    """Turns the encoders' totals into signed steps."""

    def __init__(self, vehicle: Vehicle) -> None:
        encoder = vehicle.sensors.encoder
        self.tick, self._signed = (encoder.tick, encoder.signed) if encoder else (0.0, True)
        self._fastest = 2 * vehicle.top_speed
        self._ways = [1.0, 1.0]
        self._stamp, self._travel = -math.inf, tuple[float, ...]()

    def steps(self, stamp: float, travel: Sequence[float], speeds: Sequence[float]) -> list[float]:
        """How far each has rolled since the last call; empty if that is not known.

        Ticks that have no direction take that of their wheel's modelled speed.
        """
        before, reach = self._travel, self._fastest * abs(stamp - self._stamp) + 2 * self.tick
        self._stamp, self._travel = stamp, tuple(travel)
        if len(before) != len(travel):
            return []
        steps = [after - earlier for earlier, after in zip(before, travel, strict=True)]
        if not sum(map(abs, steps)) <= reach * len(steps):  # a counter restarted, or gave NaN
            return []
        if self._signed:
            return steps
        for wheel, speed in enumerate(speeds[: len(steps)]):
            if abs(speed) > 1e-3 * self._fastest:
                self._ways[wheel] = math.copysign(1.0, speed)
        return [way * abs(step) for way, step in zip(self._ways, steps, strict=False)]


class Odometry:
    """The tractor's pose since the start, as of the board's last report.

    Give `model` every command and what the arbiter has learnt. Between a coarse encoder's ticks,
    and without an encoder, the model stands in.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self.model, self._encoders = ActuatorModel(vehicle), Encoders(vehicle)
        self.x = self.y = self.heading = self.distance = 0.0  # the heading is not wrapped
        self.speed = self.turn_rate = 0.0
        self._standing = STANDING * vehicle.geometry.max_speed
        self._unexplained = [0.0, 0.0]  # m that each encoder is ahead of the reckoning
        self._slip = self._swing = 0.0  # the speed and turn rate that the model misses
        self._past: deque[tuple[float, float, float]] = deque(maxlen=MEMORY)

    def update(self, stamp: float, travel: Sequence[float] = ()) -> None:
        """Take a report from the board."""
        elapsed = stamp - self.model.time
        motion = self.model.advance(stamp)
        further, turned = self._correction(stamp, travel, motion)
        if 0 < elapsed < 1:
            self._slip += (further - self._slip * elapsed) / (elapsed + SMOOTHING)
            self._swing += (turned - self._swing * elapsed) / (elapsed + SMOOTHING)
        else:
            self._past.clear()
        self.speed, self.turn_rate = motion.speed + self._slip, motion.turn_rate + self._swing
        further, turned = further + motion.distance, turned + motion.turned
        self.x += further * math.cos(self.heading + turned / 2)
        self.y += further * math.sin(self.heading + turned / 2)
        self.heading += turned
        self.distance += further
        self._past.append((stamp, self.distance, self.heading))

    def reading(self, time: float) -> tuple[float, float]:
        """The distance and heading at a recent moment, or as foreseen for a coming one."""
        past = self._past
        if not past or time >= past[-1][0]:
            ahead = self.model.foresee(time)
            return self.distance + ahead.distance, self.heading + ahead.turned
        if not (index := bisect_right(past, (time, math.inf))):
            return past[0][1:]
        (start, *before), (end, *after) = past[index - 1], past[index]
        share = (time - start) / (end - start)
        return before[0] + share * (after[0] - before[0]), before[1] + share * (
            after[1] - before[1]
        )

    def standing(self, now: float) -> bool:
        """Whether it is at rest, with no command to move still on its way."""
        model = self.model
        wheels = 1 if model.steered else 2
        coming = model.foresee(now + model.delay)
        speeds = *coming.values[:wheels], *model.targets_at(now + model.delay)[:wheels], self.speed
        return max(map(abs, speeds)) < self._standing

    def _correction(
        self, stamp: float, travel: Sequence[float], motion: Foresight
    ) -> tuple[float, float]:
        """The distance and the turn that the encoders add to the model's."""
        model, half_tick = self.model, self._encoders.tick / 2
        if not (steps := self._encoders.steps(stamp, travel, motion.values)):
            return 0.0, 0.0
        across = 0.0 if model.steered else motion.turned * model.span / 2
        modelled, added = (motion.distance - across, motion.distance + across), []
        for wheel, step in enumerate(steps[:2]):
            miss = self._unexplained[wheel] + step - modelled[wheel]
            kept = clamp(miss, -half_tick, half_tick) * (1 - PULL if step else 1)
            self._unexplained[wheel] = kept
            added.append(miss - kept)
        if len(added) == 2:
            further = (added[0] + added[1]) / 2
            return further, 0.0 if model.steered else (added[1] - added[0]) / model.span
        if not motion.distance or abs(across) > abs(motion.distance):
            return 0.0 if across else added[0], 0.0  # one wheel says little of a turn on the spot
        return added[0], added[0] * motion.turned / motion.distance if abs(
            motion.speed
        ) > 0.01 else 0
