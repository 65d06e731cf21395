"""Drives the test of `minifleet identify`, and breaks it off before it gets dangerous."""

from bisect import bisect_right
from itertools import accumulate

from minifleet.behaviour.approaching import straight
from minifleet.behaviour.trial import Stretch, trial_legs
from minifleet.control.stopping import Braking
from minifleet.errors import JobFailed
from minifleet.files.spec import Spec
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context
from minifleet.stack.vehicle import range_observer
from minifleet.stack.vehicle.observer import STATE_AGE, located

TRIAL = OrderKind("trial")
HITCH_EASE, HITCH_LIMIT = 0.7, 0.9  # of a hitch's largest angle: drive straight, and give up
PATIENCE = 0.6  # s in all of being held back; stray echoes hold it for less


class TrialDriver(Behaviour[Spec]):
    orders = (TRIAL,)
    rate = 25.0

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        self.vehicle = vehicle = context.vehicle
        self._tracked = vehicle.sensors.mocap is not None
        if not (self._tracked or "range_observer" in vehicle.components):
            raise vehicle.source.fault(
                ("sensors",),
                f"nothing tells where {context.namespace} is, so a test drive is neither safe nor"
                " measured; put markers on it and add `mocap: {}` to its sensors",
            )
        self.states = self.reads(topics.STATE, STATE_AGE)
        self.ranges = self.reads(range_observer.RANGE_STATE, range_observer.STATE_AGE)
        self._legs = trial_legs(vehicle, may_spin=self._tracked)
        self._ends = list(accumulate(leg.time for leg in self._legs))
        self._time = self._last = self._held_for = self._course = 0.0

    def begin(self, now: float, order: Order) -> None:
        self._time, self._last, self._held_for = 0.0, now, 0.0
        if not self._tracked:
            self._course = range_observer.ranged(self.ranges, now).heading

    def pursue(self, now: float, order: Order) -> Progress:
        index = bisect_right(self._ends, self._time)
        if index == len(self._legs):
            return self.done("the test is driven")
        held, elapsed = self.proposer.response.held, min(now - self._last, 0.1)
        self._held_for += elapsed * bool(held)
        if self._held_for > PATIENCE:
            raise JobFailed(f"{held}; start the test where there is more room")
        self.ranges.max_age = range_observer.STATE_AGE + self.proposer.response.delay
        leg = self._legs[index]
        leg = self._watched(now, leg) if self._tracked else self._ranged(now, leg)
        self._time, self._last = self._time + elapsed, now
        self.propose(now, speed=leg.speed, steer=leg.steer, turn_rate=leg.turn_rate)
        return self.working("driving the test", self._time / self._ends[-1])

    def _watched(self, now: float, leg: Stretch) -> Stretch:
        state, geometry = located(self.states, now), self.vehicle.geometry
        hitches = zip(geometry.trailers, state.pose[3:], strict=True)
        bent = max((abs(angle) / trailer.max_angle for trailer, angle in hitches), default=0.0)
        if bent > HITCH_LIMIT:
            raise JobFailed("a hitch is near its limit; straighten it, and check the lengths")
        return leg._replace(steer=0.0) if bent > HITCH_EASE else leg

    def _ranged(self, now: float, leg: Stretch) -> Stretch:
        state, vehicle = range_observer.ranged(self.ranges, now), self.vehicle
        braking = Braking.of(vehicle, self.proposer.response)
        motion = straight(leg.speed, state.heading - self._course, vehicle.geometry.span, braking)
        return leg._replace(turn_rate=motion.turn_rate)
