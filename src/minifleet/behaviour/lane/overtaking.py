"""Passes what stands or drives in the lane, when the lane to the left is free."""

import math
from enum import Enum, auto

from minifleet.behaviour.lane.moves import Gears, Move
from minifleet.model.geometry import Geometry
from minifleet.model.values import Lights
from minifleet.perception.lane_situation import Situation

# Gaps, in lengths of the vehicle.
PULL_OUT_STANDING, PULL_OUT_MOVING = 1.8, 2.4
WAIT_AT = 1.6  # still far enough to swerve from
TOO_CLOSE = 1.1  # so that it must back up first
FREE_BEYOND = 1.8  # of the other lane, past the thing to be overtaken
LEAST = 0.3
PASS_WITHIN = 20.0  # driven in the other lane

MOVING = 0.375  # lengths of the vehicle each second
LOOK_TIME = 0.3  # s that the other lane must have been free
DOUBT_TIME = 0.5  # s that it stands before something unconfirmed, which may be a glint
RETRY_TIME = 5.0  # s after giving up
FALL_BACK = 1.0  # s that it then stands, for a moving thing to draw away
ALONG_LANE = 0.15  # rad
PESSIMISM = 0.6  # of the cruising speed
SENSING = 0.3  # s before the speed of the thing ahead is known
IN_LANE, ALONGSIDE = 0.15, 0.7  # lane widths from its centre


class OvertakingStage(Enum):
    KEEPING = auto()
    BACKING = auto()
    PULLING_OUT = auto()
    PASSING = auto()
    RETURNING = auto()


class Overtaker:
    def __init__(self, geometry: Geometry, lacking: str) -> None:
        """If the vehicle is `lacking` something for it, it only waits behind things."""
        self._body, self._lacking = geometry.body, lacking
        self._moving = MOVING * geometry.body.length
        self.stage = OvertakingStage.KEEPING
        self.passes = 0
        self._gave_up_at = -math.inf
        self._pass_by = math.inf  # the station by which it must be past
        self._backed_away = self._abreast = self._falling_back = False
        self._time = self._free_since = self._stood_since = math.inf
        # The thing being passed: the stations of its tail and nose, and its speed.
        self._tail = self._nose = self._speed = 0.0

    def step(self, now: Situation, gears: Gears, allowed: bool) -> Move:
        elapsed, self._time = max(0.0, now.time - self._time), now.time
        self._tail += self._speed * elapsed
        # Until the side sensors have it, the thing may be faster than the camera made out.
        self._nose += (self._speed if self._abreast else PESSIMISM * gears.cruise) * elapsed
        if now.gaps.other < now.gaps.home + FREE_BEYOND * self._body.length:
            self._free_since = math.inf
        else:
            self._free_since = min(self._free_since, now.time)
        stands = now.standing and now.gaps.home < math.inf
        self._stood_since = min(self._stood_since, now.time) if stands else math.inf
        match self.stage:
            case OvertakingStage.KEEPING:
                return self._keep(now, gears, allowed)
            case OvertakingStage.BACKING:
                return self._back_up(now, gears)
            case OvertakingStage.PULLING_OUT:
                return self._pull_out(now, gears)
            case OvertakingStage.PASSING:
                return self._pass(now, gears)
            case OvertakingStage.RETURNING:
                return self._return(now, gears)

    def _keep(self, now: Situation, gears: Gears, allowed: bool) -> Move:
        length, gap, moving = self._body.length, now.gaps.home, now.gaps.speed > self._moving
        if now.left > ALONGSIDE * now.lane_width:  # a new order found it halfway past something
            self._nose, self._abreast = now.station + length, True
            self._begin_passing(now)
            return Move(0.0, now.lane_width, text="overtaking")
        if self._backed_away:  # from something that only the range sensor may see, close up
            gap = min(gap, self._tail - now.station - self._body.front)
        speed = self._following_speed(now, gears, gap)
        if gap > (PULL_OUT_MOVING if moving else PULL_OUT_STANDING) * length:
            return Move(speed, text="following the lane")
        if allowed and self._lacking:
            return Move(speed, text=f"waiting behind an obstacle; overtaking needs {self._lacking}")
        real = now.gaps.sure or self._backed_away or now.time > self._stood_since + DOUBT_TIME
        too_quick = moving and now.gaps.speed > PESSIMISM * gears.cruise
        if too_quick or not (allowed and real):
            return Move(speed, text="waiting behind an obstacle")
        free = now.time >= max(self._free_since + LOOK_TIME, self._gave_up_at + RETRY_TIME)
        boxed_in = gap < TOO_CLOSE * length or (_astride(now) and not free)
        if now.standing and not moving and boxed_in:
            self.stage = OvertakingStage.BACKING
            self._sight(now, gap)
        elif free and gap >= (2 * LEAST if moving else TOO_CLOSE) * length:
            self.stage, self._backed_away = OvertakingStage.PULLING_OUT, False
            self._sight(now, gap)
        return Move(speed, indicator=Lights.LEFT, text="waiting for the other lane")

    def _following_speed(self, now: Situation, gears: Gears, gap: float) -> float:
        length, moving = self._body.length, now.gaps.speed > self._moving
        speed = self._speed_behind(gap, now.gaps.speed, gears, WAIT_AT)
        if now.echo < min(gap - LEAST * length, TOO_CLOSE * length if moving else math.inf):
            # It may lie in the lane, unseen by the camera.
            speed = min(speed, self._speed_behind(now.echo, 0.0, gears, -math.inf))
        if not self._falling_back:
            return speed
        if now.time < self._gave_up_at + FALL_BACK:
            return 0.0
        # Its sensors look past the thing until it is back in the lane.
        self._falling_back = _astride(now) or abs(now.heading) > ALONG_LANE
        return min(speed, gears.slow)

    def _back_up(self, now: Situation, gears: Gears) -> Move:
        enough = 2 * WAIT_AT if _astride(now) else WAIT_AT
        if enough * self._body.length < self._tail - now.station - self._body.front:
            self.stage, self._backed_away, self._speed = OvertakingStage.KEEPING, True, 0.0
        return Move(gears.reverse, text="backing away from an obstacle")

    def _pull_out(self, now: Situation, gears: Gears) -> Move:
        body = self._body
        gap = self._tail - now.station - body.front
        if now.gaps.home < gap + body.length / 2:
            self._sight(now, now.gaps.home)
        corner = now.left + body.front * math.sin(now.heading) - body.width / 2
        corner -= now.bend * body.front**2 / 2
        turned_away = now.heading > 0.35  # so that an echo is of something else
        blocked = now.gaps.other < gap + WAIT_AT * body.length
        blocked |= turned_away and now.echo < min(gap - LEAST * body.length, body.length)
        blocked |= bool(now.response.held) and now.standing
        if corner > 0.4 * now.lane_width:
            self._begin_passing(now)
        elif blocked or now.echo < LEAST * body.length or gap < now.coast + 0.075 * body.length:
            self._gave_up_at, self._falling_back = now.time, self._speed > self._moving
            self.stage = OvertakingStage.KEEPING if self._falling_back else OvertakingStage.BACKING
        speed = self._speed_behind(gap, self._speed, gears, 0.0)
        return Move(speed, now.lane_width, indicator=Lights.LEFT, text="pulling out")

    def _pass(self, now: Situation, gears: Gears) -> Move:
        body = self._body
        for side in now.sides:
            if side.distance < now.left + now.lane_width / 4:
                seen = now.station + side.x
                self._nose, self._abreast = max(self._nose, seen) if self._abreast else seen, True
        if now.station > self._pass_by:  # it is no faster than the thing, so it lets that go
            self.stage, self._gave_up_at = OvertakingStage.RETURNING, now.time
        elif LEAST < now.gaps.home / body.length < PULL_OUT_MOVING:  # it, or the next thing
            nose = self._nose
            self._sight(now, now.gaps.home)
            self._nose = max(self._nose, nose)
        elif now.station - body.rear > self._nose:
            self.stage = OvertakingStage.RETURNING
        speed = self._speed_behind(now.gaps.other, 0.0, gears, 2 * LEAST)
        gap = self._tail - now.station - body.front
        if self._speed < self._moving or not 0 < gap < now.echo + LEAST * body.length:
            # An echo that is not of the thing being passed may be of one that the camera missed.
            speed = min(speed, self._speed_behind(now.echo, gears.slow, gears, 2 * LEAST))
        arriving = now.left < (1 - IN_LANE) * now.lane_width
        indicator = Lights.LEFT if arriving else Lights.NONE
        return Move(speed, now.lane_width, indicator=indicator, text="overtaking")

    def _return(self, now: Situation, gears: Gears) -> Move:
        if now.time < self._gave_up_at + RETRY_TIME:
            return Move(0.0, now.lane_width, indicator=Lights.RIGHT, text="falling back")
        beside = any(side.distance < now.left for side in now.sides)
        if now.left < IN_LANE * now.lane_width:
            self.stage, self.passes = OvertakingStage.KEEPING, self.passes + 1
        elif now.left > ALONGSIDE * now.lane_width and beside:
            self._begin_passing(now)
        speed = self._speed_behind(now.gaps.home, now.gaps.speed, gears, 2 * LEAST)
        return Move(speed, indicator=Lights.RIGHT, text="returning to the lane")

    def _begin_passing(self, now: Situation) -> None:
        self.stage, self._gave_up_at = OvertakingStage.PASSING, -math.inf
        self._pass_by = now.station + PASS_WITHIN * self._body.length

    def _sight(self, now: Situation, gap: float) -> None:
        self._tail, self._speed = now.station + self._body.front + gap, now.gaps.speed
        self._nose, self._abreast = self._tail + self._body.length / 2, False

    def _speed_behind(self, gap: float, speed: float, gears: Gears, stop_at: float) -> float:
        length = self._body.length
        if gap < stop_at * length:
            return 0.0
        closing = max(0.0, gears.cruise - speed)
        close = gap < 0.75 * length + SENSING * closing + gears.braking.distance(closing)
        return gears.slow if close else gears.cruise


def _astride(now: Situation) -> bool:
    return now.left > IN_LANE * now.lane_width
