"""Grants the floor to the room's planning vehicles, so that their paths never cross in time."""

from minifleet.behaviour.fleet.reservation import Reservations, load_kernels
from minifleet.files.spec import Spec
from minifleet.stack import topics
from minifleet.stack.component import Component, Context

CLAIM_AGE = 1.5  # s; longer than a vehicle trusts a grant, so that it has stopped by then


class Dispatcher(Component[Spec]):
    rate = 10.0

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        geometries = {member.name: member.vehicle.geometry for member in context.scenario.tracked}
        self.reservations = Reservations(geometries)
        self.ports = {
            name: (
                self.reads(topics.CLAIM.of(name), CLAIM_AGE, queued=False),
                self.reads(topics.PLAN.of(name), queued=False),
            )
            for name in geometries
        }
        self.grants = self.writes(topics.GRANTS)
        load_kernels(context.scenario.tracked[0].vehicle.geometry)

    def step(self, now: float) -> None:
        claims = {}
        for name, (claimed, planned) in self.ports.items():
            claim, reply = claimed.fresh(now), planned.latest
            if claim and reply and claim.plan == reply.id:
                claims[name] = claim, reply.plan
        self.grants.send(self.reservations.decide(now, claims))
