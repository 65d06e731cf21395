"""The only source of a vehicle's drive commands."""

import math
from dataclasses import replace

from minifleet.behaviour.safety.arbitration import Arbitration
from minifleet.behaviour.safety.heartbeats import HeartbeatMonitor
from minifleet.control.motion import Motion, drive_fields
from minifleet.files.spec import NonNegative, Positive, Spec
from minifleet.model.orders import CANCEL, DRIVE, NO_ORDER, Health, Progress
from minifleet.model.values import DriveCommand, StopDistance
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.composition import accepted_orders, vehicle_nodes
from minifleet.stack.driver import LATENCY
from minifleet.stack.vehicle.safety_layer import SafetyLayer

PROPOSAL_AGE = 0.2  # s
STOP_DISTANCE_AGE = 1.0  # s
OPERATOR = "operator"


class ArbiterSettings(Spec):
    patience: Positive = 5.0
    """Seconds that an order may stand for want of an input before it fails."""
    stop_distance: NonNegative = 0.0
    """Metres to keep from an echo, for nodes that ask for none. At zero it follows from the width
    of the sensors' cones."""


class Arbiter(Component[ArbiterSettings]):
    settings_type = ArbiterSettings
    rate = 20.0

    def __init__(self, context: Context, settings: ArbiterSettings) -> None:
        super().__init__(context, settings)
        self.geometry = context.vehicle.geometry
        nodes = vehicle_nodes(context.scenario.member(context.namespace), context.backend)
        others = [node.name for node in nodes if node.name != context.node]
        room = [name for node in nodes for name in node.component.room_nodes]
        bridge = ["mocap_bridge"] if context.vehicle.sensors.mocap else []
        heartbeats = HeartbeatMonitor(others, [*room, *bridge])
        self.core = Arbitration(accepted_orders(context.vehicle), heartbeats, settings.patience)
        self.safety = SafetyLayer(self)
        self.drives_by_hand = all(k.do != DRIVE.do for node in nodes for k in node.component.orders)

        self.new_orders = self.reads(topics.ORDER, wakes=True)
        self.halts = self.reads(topics.HALT, wakes=True)
        self.heartbeats = self.reads(topics.HEALTH), self.reads(topics.HEALTH.of(""))
        self.progress = self.reads(topics.PROGRESS)
        self.proposals = self.reads(topics.PROPOSAL, wakes=True)
        self.velocity = self.reads(topics.VELOCITY, PROPOSAL_AGE, wakes=True)
        self.stop_distances = self.reads(topics.STOP_DISTANCE)
        self.commands, self.actuation = self.writes(topics.COMMAND), self.writes(topics.ACTUATION)
        self.status = self.writes(topics.STATUS)

        self._status_due = Every(0.1, stagger=context.namespace)
        self._review_due, self._save_due = Every(0.5), Every(30.0)
        self._announced: object = None
        self._offers: dict[str, DriveCommand] = {}
        self._distances: dict[str, StopDistance] = {}
        self._unsaved = ""

    def retune(self, settings: ArbiterSettings) -> None:
        super().retune(settings)
        self.core.patience = settings.patience

    def step(self, now: float) -> None:
        core, safety = self.core, self.safety
        self._listen(now)
        safety.sense(now, core.order, obeying=not core.heartbeats.problem())
        if failure := safety.supervisor.failure:
            safety.supervisor.failure = ""
            core.fail(now, failure, explain=False)
        offer = self._offer(now)
        self.commands.send(safety.command(now, core.order, offer, self._stop_distance(now, offer)))
        core.stands_blind(now, safety.blind)
        if self._review_due.due(now):
            self._review(now)
        news = core.order, core.outcomes[-1] if core.outcomes else None, bool(safety.held)
        if self._status_due.due(now) or news != self._announced:
            self._announced = news
            self.status.send(core.status(now, self.started or 0.0, safety.held))
            self.actuation.send(replace(safety.supervisor.response, stamp=now, held=safety.held))

    def close(self) -> None:
        self.safety.save()

    def _review(self, now: float) -> None:
        """Tell the operator what has been learnt, and keep it."""
        response, self.core.mismatches = self.safety.supervisor.response, self.safety.mismatches()
        self.warning = "; ".join(filter(None, [*self.core.mismatches, self._unsaved]))
        self.figures.update(delay=response.delay, lag=response.lags[0], gain=response.gains[0])
        if self._save_due.due(now) and self.context.state_folder:
            self.context.background(self._save)

    def _save(self) -> None:
        self._unsaved = self.safety.save()

    def _listen(self, now: float) -> None:
        for halt in self.halts.drain():
            self.core.set_halt(now, halt)
        for health in self.heartbeats[0].drain() + self.heartbeats[1].drain():
            self._hear(now, health)
        for order in self.new_orders.drain():
            unnamed = not order.id and order.do != CANCEL
            self.core.give(now, replace(order, id=f"{order.do}@{now:.3f}") if unnamed else order)
        for progress in self.progress.drain():
            self.core.report(now, progress)
        for proposal in self.proposals.drain():
            self._offers[proposal.source] = proposal
        for distance in self.stop_distances.drain():
            self._distances[distance.source] = distance
        if self.core.order.do == DRIVE.do and self.drives_by_hand:
            self._hear_operator(now)

    def _hear(self, now: float, health: Health) -> None:
        self.core.hear(now, health)
        if health.node == "driver" and LATENCY in health.names:
            latency = health.figures[health.names.index(LATENCY)]
            self.safety.supervisor.learner.hear_latency(latency)

    def _hear_operator(self, now: float) -> None:
        order = self.core.order.id
        self.core.report(now, Progress(now, order, text="driven by hand", source=OPERATOR))
        if asked := self.velocity.fresh(now):
            fields = drive_fields(self.geometry, Motion.by_hand(asked, self.geometry))
            self._offers[OPERATOR] = DriveCommand(
                asked.stamp, source=OPERATOR, order=order, **fields
            )

    def _offer(self, now: float) -> DriveCommand | None:
        """The proposal of the node that may drive, if it is fresh and makes sense."""
        offer, order = self._offers.get(self.core.source(now)), self.core.order
        if offer is None or order is NO_ORDER or offer.order != order.id:
            return None
        if abs(now - offer.stamp) > PROPOSAL_AGE:
            return None
        if fault := self._fault_in(offer):
            if offer.source != OPERATOR:
                self.core.fail(now, f"{offer.source} proposed {fault}", explain=False)
            return None
        return offer

    def _fault_in(self, offer: DriveCommand) -> str:
        if not math.isfinite(offer.speed + offer.steer + offer.turn_rate + offer.servo):
            values = {
                name: getattr(offer, name) for name in ("speed", "steer", "turn_rate", "servo")
            }
            wrong = [
                f"{name}={value}" for name, value in values.items() if not math.isfinite(value)
            ]
            return f"{', '.join(wrong)}; a command takes finite numbers"
        right, other = ("steer", "turn_rate") if self.geometry.steered else ("turn_rate", "steer")
        if getattr(offer, other) and not getattr(offer, right):
            wrong_way = f"{other}={getattr(offer, other):.3g}"
            return f"{wrong_way}, but {self.geometry.drive} drive turns by '{right}'"
        return ""

    def _stop_distance(self, now: float, offer: DriveCommand | None) -> float:
        asked = self._distances.get(offer.source) if offer else None
        if asked and abs(now - asked.stamp) < STOP_DISTANCE_AGE and asked.distance >= 0:
            return asked.distance
        return self.settings.stop_distance or math.nan
