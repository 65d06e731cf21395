"""Follows the newest plan, for as long as it is permitted to. An LQR steers, or a user's law."""

import math

import numpy as np

from minifleet.control.path_following import CYCLE, FollowerSettings, PathFollowing
from minifleet.control.steering_law import Lqr
from minifleet.model.kinematics import advance
from minifleet.model.navigation import Permit, Tracking
from minifleet.model.plan import Plan
from minifleet.model.vehicle import Block
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.ports import Starved
from minifleet.stack.proposals import Proposer
from minifleet.stack.vehicle.observer import STATE_AGE, located

PERMIT_AGE = 0.25  # s
LONGEST_STEP = 0.07  # spans that it may drive between two commands
PLAN_GAP = 0.015  # vehicle widths; a plan is free of the walls, and may lead close to them


class PathFollower(Component[FollowerSettings]):
    settings_type = FollowerSettings
    needs = ("mocap",)
    rate = 25.0

    @classmethod
    def defaults(cls, context: Context) -> Block:
        return {"delay": context.vehicle.link.delay + CYCLE}

    def __init__(self, context: Context, settings: FollowerSettings) -> None:
        super().__init__(context, settings)
        self.vehicle = context.vehicle
        self.law = (self.algorithm_type or Lqr)(self.vehicle, settings)
        # A slow vehicle gets on well with every other estimate, which halves its nodes' work.
        geometry = self.vehicle.geometry
        hurried = geometry.max_speed / self.rate > LONGEST_STEP * geometry.span
        self._rest, self._steered_by = 0.0 if hurried else 0.75 / self.rate, -math.inf
        self.states = self.reads(topics.STATE, STATE_AGE, wakes=True, queued=False)
        self.plans = self.reads(topics.PLAN, queued=False)
        self.permits = self.reads(topics.PERMIT, PERMIT_AGE, queued=False)
        self.proposer, self.tracking = Proposer(self), self.writes(topics.TRACKING)
        self._following: PathFollowing | None = None
        self._plan = ""
        origin = np.zeros(3 + len(geometry.trailers))
        Plan.standing(tuple(origin)).steps(geometry)  # these two load the kernels
        advance(origin, 0.0, 0.0, geometry.links, 0.0)
        self._tracking_due = Every(0.1)

    def retune(self, settings: FollowerSettings) -> None:
        super().retune(settings)
        self.law.settings = settings

    def step(self, now: float) -> None:
        reply, permit = self.plans.latest, self.permits.fresh(now)
        if reply and reply.id != self._plan and permit and permit.plan == reply.id:
            self._plan = reply.id
            before = self._following
            self._following = PathFollowing(reply.plan, self.law)
            if before:
                self._following.take_over(before)
        if self._following and permit and permit.plan == self._plan:
            if self._is_due(now):
                self._follow(now, self._following, permit)
        elif self._following:
            self._following.pause()

    def _is_due(self, now: float) -> bool:
        """It steers the moment that an estimate arrives, and by the clock only if none does."""
        stamp = self.states.latest.stamp if self.states.latest else -math.inf
        if abs(now - stamp) < self._rest and abs(stamp - self._steered_by) < self._rest:
            return False
        self._steered_by = stamp
        return True

    def _follow(self, now: float, following: PathFollowing, permit: Permit) -> None:
        try:
            state = located(self.states, now)
            following.step(state, self.proposer.response, permit.speed or math.inf)
        except Starved:
            following.pause()
        margin = PLAN_GAP * self.vehicle.geometry.width
        self.proposer.drive(now, permit.order, following.motion, stop_distance=margin)
        if self._tracking_due.due(now):
            phase, error = following.phase, following.error
            self.tracking.send(
                Tracking(now, self._plan, phase, following.sample, error, following.reason)
            )
