"""Drives the test of `minifleet identify`, and breaks it off before it gets dangerous."""

from bisect import bisect_right
from itertools import accumulate

from minifleet.behaviour.trial import Leg, trial_legs
from minifleet.control.stopping import safe_speed, straightening
from minifleet.errors import JobFailed
from minifleet.files.spec import Spec
from minifleet.model.footprint import footprint
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context, Every
from minifleet.stack.vehicle import range_observer
from minifleet.stack.vehicle.observer import STATE_AGE, located

TRIAL = OrderKind("trial")
MARGIN = 0.08  # m, besides the distance that it takes to stop
REACTION = 0.25  # s
HITCH_EASE, HITCH_LIMIT = 0.7, 0.9  # of a hitch's largest angle: drive straight, and give up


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
        self._look = Every(0.1)
        self._time = self._last = self._course = self._slack = 0.0

    def begin(self, now: float, order: Order) -> None:
        self._time, self._last = 0.0, now
        if not self._tracked:
            state = range_observer.ranged(self.ranges, now)
            self._course, self._slack = state.heading, state.slack

    def pursue(self, now: float, order: Order) -> Progress:
        index = bisect_right(self._ends, self._time)
        if index == len(self._legs):
            return self.done("the test is driven")
        leg = self._legs[index]
        leg = self._watched(now, leg) if self._tracked else self._ranged(now, leg)
        self._time, self._last = self._time + min(now - self._last, 0.1), now
        self.propose(now, speed=leg.speed, steer=leg.steer, turn_rate=leg.turn_rate)
        return self.working("driving the test", self._time / self._ends[-1])

    def _watched(self, now: float, leg: Leg) -> Leg:
        state, geometry = located(self.states, now), self.vehicle.geometry
        hitches = zip(geometry.trailers, state.pose[3:], strict=True)
        bent = max((abs(angle) / trailer.max_angle for trailer, angle in hitches), default=0.0)
        if bent > HITCH_LIMIT:
            raise JobFailed("a hitch is near its limit; straighten it, and check the lengths")
        speed = max(abs(state.speed), abs(leg.speed))
        margin = MARGIN + speed * (REACTION + self.vehicle.motors.lag)
        world = self.context.scenario.world
        if self._look.due(now) and world.touches(footprint(geometry, state.pose, margin)).any():
            raise JobFailed("an obstacle is near; start the test where there is more room")
        return leg._replace(steer=0.0) if bent > HITCH_EASE else leg

    def _ranged(self, now: float, leg: Leg) -> Leg:
        assert self.vehicle.sensors.encoder
        state = range_observer.ranged(self.ranges, now)
        range_observer.require_rolling(state, self.vehicle.sensors.encoder.tick, self._slack)
        if leg.speed > safe_speed(state.distance - MARGIN):
            raise JobFailed("the wall is near; start the test a metre from it")
        return leg._replace(turn_rate=straightening(state.heading - self._course, leg.speed))
