"""The arbiter's guard, for a vehicle that motion capture sees."""

from dataclasses import replace
from typing import Any

from minifleet.behaviour.safety.collision_monitor import Guard
from minifleet.model.footprint import footprint
from minifleet.model.navigation import Traffic
from minifleet.model.values import DriveCommand, State
from minifleet.stack import topics
from minifleet.stack.component import Component
from minifleet.stack.ports import Starved
from minifleet.stack.vehicle.observer import STATE_AGE, located

TRAFFIC_AGE = 0.3  # s


class TrafficGuard:
    def __init__(self, arbiter: Component[Any]) -> None:
        context = arbiter.context
        self.guard = Guard(context.namespace, context.vehicle)
        self.states = arbiter.reads(topics.STATE, STATE_AGE, queued=False)
        self.traffic = arbiter.reads(topics.TRAFFIC, TRAFFIC_AGE, queued=False)
        self._alone = len(context.scenario.tracked) == 1
        self._compile()

    def restrain(self, now: float, command: DriveCommand) -> tuple[DriveCommand, str]:
        """The command as far as it is safe, and why it was changed."""
        try:
            state, traffic = located(self.states, now), self.traffic.require(now)
            share, reason = self.guard.allowed_share(command, state, traffic)
        except Starved as error:
            # With no other vehicle to hit, driving by hand or along a line needs no mocap.
            share, reason = (1.0, "") if self._alone else (0.0, str(error))
        if share < 1:
            command = replace(
                command, speed=share * command.speed, turn_rate=share * command.turn_rate
            )
        return command, reason

    def _compile(self) -> None:
        """Load the kernels now, so that no control cycle waits for them."""
        geometry = self.guard.geometry
        pose = geometry.full_pose((0.0, 0.0, 0.0))
        outline = footprint(geometry, pose)[:1]
        traffic = Traffic(0.0, ("",), outline, 0 * outline[:, 0])
        self.guard.allowed_share(DriveCommand(0.0, 1.0), State(0.0, tuple(pose)), traffic)
