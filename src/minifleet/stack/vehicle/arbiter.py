"""The only source of a vehicle's drive commands."""

import math
from dataclasses import replace

from minifleet.behaviour.safety.arbitration import Arbitration
from minifleet.behaviour.safety.heartbeats import RollCall
from minifleet.files.spec import Positive, Spec
from minifleet.model.kinematics import clamp
from minifleet.model.orders import DRIVE, NO_ORDER, Progress
from minifleet.model.values import DriveCommand
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.composition import accepted_orders, vehicle_nodes
from minifleet.stack.traffic_guard import TrafficGuard

PROPOSAL_AGE = 0.2  # s
OPERATOR = "operator"


class ArbiterSettings(Spec):
    patience: Positive = 5.0
    """Seconds that an order may stand for want of an input before it fails."""


class Arbiter(Component[ArbiterSettings]):
    settings_type = ArbiterSettings
    rate = 20.0

    def __init__(self, context: Context, settings: ArbiterSettings) -> None:
        super().__init__(context, settings)
        self.geometry = context.vehicle.geometry
        nodes = vehicle_nodes(context.scenario.member(context.namespace), context.backend)
        others = [node.name for node in nodes if node.name != context.node]
        room = [name for node in nodes for name in node.component.room_nodes]
        roll = RollCall(
            others, [*room, *(["mocap_bridge"] if context.vehicle.sensors.mocap else [])]
        )
        self.core = Arbitration(accepted_orders(context.vehicle), roll, settings.patience)
        self.drives_by_hand = all(k.do != DRIVE.do for node in nodes for k in node.component.orders)

        self.new_orders = self.reads(topics.ORDER, wakes=True)
        self.halts = self.reads(topics.HALT, wakes=True)
        self.heartbeats = self.reads(topics.HEALTH), self.reads(topics.HEALTH.of(""))
        self.progress = self.reads(topics.PROGRESS)
        self.proposals = self.reads(topics.PROPOSAL, wakes=True)
        self.velocity = self.reads(topics.VELOCITY, PROPOSAL_AGE, wakes=True)
        self.commands = self.writes(topics.COMMAND)
        self.status = self.writes(topics.STATUS)

        self._status_due = Every(0.1, stagger=context.namespace)
        self._announced: object = None
        self._offers: dict[str, DriveCommand] = {}
        self._guard = TrafficGuard(self) if context.vehicle.sensors.mocap else None
        self._steer = 0.0  # a stopped vehicle holds its wheels where they are

    def retune(self, settings: ArbiterSettings) -> None:
        super().retune(settings)
        self.core.patience = settings.patience

    def step(self, now: float) -> None:
        self._listen(now)
        command = self._choose(now)
        braking = ""
        if self._guard and (command.speed or command.turn_rate):
            command, braking = self._guard.restrain(now, command)
        self._steer = command.steer
        self.commands.send(command)
        news = self.core.order, self.core.outcomes[-1] if self.core.outcomes else None
        if self._status_due.due(now) or news != self._announced:
            self._announced = news
            self.status.send(self.core.status(now, self.started or 0.0, braking))

    def _listen(self, now: float) -> None:
        for halt in self.halts.drain():
            self.core.set_halt(now, halt)
        for health in self.heartbeats[0].drain() + self.heartbeats[1].drain():
            self.core.hear(now, health)
        for order in self.new_orders.drain():
            unnamed = not order.id and order.do != "cancel"
            self.core.give(now, replace(order, id=f"{order.do}@{now:.3f}") if unnamed else order)
        for progress in self.progress.drain():
            self.core.report(now, progress)
        for proposal in self.proposals.drain():
            self._offers[proposal.source] = proposal
        if self.core.order.do == DRIVE.do and self.drives_by_hand:
            self._hear_operator(now)

    def _hear_operator(self, now: float) -> None:
        order = self.core.order.id
        self.core.report(now, Progress(now, order, text="driven by hand", source=OPERATOR))
        if asked := self.velocity.fresh(now):
            bend = asked.turn_rate / (asked.speed or self.geometry.max_speed)
            steer = math.atan(bend * self.geometry.wheelbase)
            self._offers[OPERATOR] = DriveCommand(
                asked.stamp, asked.speed, steer, asked.turn_rate, source=OPERATOR, order=order
            )

    def _choose(self, now: float) -> DriveCommand:
        offer, order = self._offers.get(self.core.source(now)), self.core.order
        if (
            offer is None
            or order is NO_ORDER
            or offer.order != order.id
            or abs(now - offer.stamp) > PROPOSAL_AGE
            or not math.isfinite(offer.speed + offer.steer + offer.turn_rate + offer.servo)
        ):
            return DriveCommand(now, steer=self._steer)
        geometry = self.geometry
        return DriveCommand(
            now,
            clamp(offer.speed, -geometry.max_reverse_speed, geometry.max_speed),
            clamp(offer.steer, -geometry.max_steer, geometry.max_steer),
            0.0 if geometry.steered else offer.turn_rate,
            offer.servo,
            offer.lights,
            offer.tone,
            offer.source,
            offer.order,
        )
