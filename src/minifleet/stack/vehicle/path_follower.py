"""Follows the newest plan with the LQ law, for as long as it is permitted to."""

import math

from minifleet.behaviour.safety.drive_watch import SpeedWatch
from minifleet.behaviour.safety.heartbeats import DEAD_AFTER
from minifleet.control.path_following import FollowerSettings, PathFollowing, gains_for
from minifleet.model.navigation import Permit, Tracking
from minifleet.model.plan import Plan
from minifleet.model.values import DriveCommand
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.driver import COMMAND_AGE
from minifleet.stack.ports import Starved
from minifleet.stack.vehicle.observer import STATE_AGE, located

PERMIT_AGE = 0.25  # s


class PathFollower(Component[FollowerSettings]):
    settings_type = FollowerSettings
    needs = ("mocap", "steering")
    rate = 25.0

    def __init__(self, context: Context, settings: FollowerSettings) -> None:
        super().__init__(context, settings)
        self.vehicle = context.vehicle
        self.gains = gains_for(self.vehicle, settings)
        self.states = self.reads(topics.STATE, STATE_AGE, wakes=True, queued=False)
        self.plans = self.reads(topics.PLAN, queued=False)
        self.permits = self.reads(topics.PERMIT, PERMIT_AGE, queued=False)
        self.commands = self.reads(topics.COMMAND, COMMAND_AGE, queued=False)
        self.proposals, self.tracking = self.writes(topics.PROPOSAL), self.writes(topics.TRACKING)
        self._following: PathFollowing | None = None
        self._plan = self._order = ""
        self._speed_watch, self._stalled_at = SpeedWatch(self.vehicle), math.inf
        Plan.standing((0.0,) * (3 + len(self.vehicle.geometry.trailers))).steps(
            self.vehicle.geometry
        )  # loads a kernel
        self._tracking_due = Every(0.1)

    def retune(self, settings: FollowerSettings) -> None:
        super().retune(settings)
        self.gains = gains_for(self.vehicle, settings)
        if self._following:
            self._following.settings, self._following.gains = settings, self.gains

    def step(self, now: float) -> None:
        reply, permit = self.plans.latest, self.permits.fresh(now)
        if reply and reply.id != self._plan and permit and permit.plan == reply.id:
            self._plan = reply.id
            before = self._following
            self._following = PathFollowing(reply.plan, self.vehicle, self.settings, self.gains)
            if before:
                self._following.take_over(before)
        if self._following and permit and permit.plan == self._plan:
            self._follow(now, self._following, permit)
        elif self._following:
            self._following.pause()

    def _follow(self, now: float, following: PathFollowing, permit: Permit) -> None:
        if permit.order != self._order:
            self._order, self._stalled_at = permit.order, math.inf
        try:
            self._steer(now, following, permit.speed or math.inf)
        except Starved:
            following.pause()
        node = self.context.node
        self.proposals.send(
            DriveCommand(now, following.speed, following.steer, source=node, order=permit.order)
        )
        if self._tracking_due.due(now):
            phase, error = following.phase, following.error
            self.tracking.send(
                Tracking(now, self._plan, phase, following.sample, error, following.reason)
            )

    def _steer(self, now: float, following: PathFollowing, speed_limit: float) -> None:
        state, command = located(self.states, now), self.commands.fresh(now)
        told = command.speed if command else 0.0
        if self._speed_watch.blocked(now, told, state.speed):
            self._stalled_at = min(self._stalled_at, now)
        if self._stalled_at == math.inf:
            following.step(state, speed_limit, held=abs(told) < 0.75 * abs(following.speed))
        elif now - self._stalled_at < DEAD_AFTER:  # a dead driver looks the same, and is told first
            following.pause()
        else:
            following.stall()
