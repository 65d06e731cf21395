"""The speed at which to follow another vehicle along the tape.

It is cooperative adaptive cruise control at a constant gap: the speed that the vehicle ahead was
told is fed forward, so errors do not grow down the platoon.

    speed = (1 + trim) · speed told to the one ahead + gain · (gap − wanted gap)

The trim is the integral of the gap's error. It makes up for motors that no encoder keeps true,
both in the speed and in the odometry that carries the gap from one echo to the next.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from minifleet.estimation.gap import GapFilter, Trail, view_of_tail
from minifleet.files.spec import Length, NonNegative, Positive, Spec
from minifleet.model.kinematics import clamp
from minifleet.model.line_values import LineState
from minifleet.model.vehicle import Vehicle

LOCK_RANGE = 1.25  # lengths beyond the gap, within which an echo is taken for the vehicle ahead
UNSEEN = 0.2  # lengths driven without an echo, after which it is lost from view
MEMORY = 2.0  # s over which its own speed is averaged
STANDING = 0.015  # m/s
TRIM_RATE, MOST_TRIM = 0.15, 0.3  # for each length driven with a gap that is a whole length off


class PlatoonSettings(Spec):
    gain: Positive = 2.0
    """m/s for each metre of gap error."""
    catch_up: Positive = 0.08
    """m/s by which it may be faster than the vehicle ahead."""
    headway: NonNegative = 0.4
    """Seconds added to the gap while there is no word from that vehicle."""
    stop_distance: Length = 0.06
    """Whatever the gap, it stops this far before anything."""


class Spacing(NamedTuple):
    speed: float
    servo: float  # NaN if it does not know where to look
    text: str


class GapKeeper:
    def __init__(self, own: Vehicle, lead: Vehicle, speed: float) -> None:
        self.own, self.lead = own.geometry.body, lead.geometry.bodies[-1]
        self.sensor = own.sensors.facing()[0].pose
        self.filter, self.trail = GapFilter(self.own.length), Trail(self.own.length)
        self._trims = not (own.sensors.encoder and lead.sensors.encoder)
        self.filter.lead_speed = self._usual_speed = speed
        self._last: LineState | None = None
        self._trim = 0.0
        self._lead_distance = self._aim = math.nan

    def observe(self, own: LineState, lead: LineState | None, wanted: float) -> None:
        """`lead` is the word from the vehicle ahead, if the link holds."""
        last, self._last = self._last or own, own
        elapsed = clamp(own.stamp - last.stamp, 0.0, MEMORY)
        self._usual_speed += (own.speed - self._usual_speed) * elapsed / MEMORY
        moved = (own.odometry[3] - last.odometry[3]) / (1 + self._trim)
        self.filter.move(self._lead_moved(own, lead, elapsed), moved)
        gap = wanted if math.isnan(self.filter.gap) else self.filter.gap
        echo, self._aim = gap + self.own.front - self.sensor[0], math.nan
        if lead:
            pose = self.trail.seen_from(self.own.front + gap + self.lead.rear)
            echo, self._aim = view_of_tail(pose, self.lead, self.sensor)
        if own.echo > 0:
            self.filter.measure(
                gap + own.echo - echo, elapsed, wanted + LOCK_RANGE * self.own.length
            )
        length, error = self.own.length, self.filter.gap - wanted
        if self._trims and lead and abs(error) < length / 2 and not own.obstructed:
            change = TRIM_RATE * error * min(own.speed, lead.speed) * elapsed / length**2
            self._trim = clamp(self._trim + change, -MOST_TRIM, MOST_TRIM)

    def spacing(
        self, settings: PlatoonSettings, lead: LineState | None, wanted: float, reaction: float
    ) -> Spacing:
        """`reaction` is the seconds from an echo to a change of speed. It bounds the gain."""
        gap, gain = self.filter.gap, min(settings.gain, 0.5 / reaction)
        if lead and math.isnan(gap):
            return Spacing(max(lead.intent, 0.0) + settings.catch_up, math.nan, "closing up on")
        if lead:
            correction = min(gain * (gap - wanted), settings.catch_up)
            speed = (1 + self._trim) * lead.intent + correction
            return Spacing(_or_stand(speed), self._aim, "following")
        blind_speed = max(self._usual_speed, settings.catch_up)
        if math.isnan(gap):
            return Spacing(blind_speed, math.nan, "without link or echo, looking for")
        wanted += settings.headway * self._usual_speed
        correction = min(gain * (gap - wanted), settings.catch_up)
        speed = _or_stand(self.filter.lead_speed + correction)
        if self.filter.unseen > UNSEEN * self.own.length:
            speed = min(speed, blind_speed)
        return Spacing(speed, math.nan, "without a link, following")

    def _lead_moved(self, own: LineState, lead: LineState | None, elapsed: float) -> float:
        before, self._lead_distance = self._lead_distance, math.nan
        if lead:
            self.trail.add(lead.odometry)
            self._lead_distance = lead.odometry[3] + lead.speed * (own.stamp - lead.stamp)
            self.filter.lead_speed = lead.speed
        moved = self._lead_distance - before
        return (
            moved if abs(moved) < LOCK_RANGE * self.own.length else self.filter.lead_speed * elapsed
        )


def _or_stand(speed: float) -> float:
    return speed if speed > STANDING else 0.0


def last_in_line(leader: str, follows: Mapping[str, str]) -> str:
    """The tail of the chain behind a leader, given whom each other vehicle follows."""
    behind = {ahead: name for name, ahead in follows.items()}
    while leader in behind:
        leader = behind.pop(leader)
    return leader
