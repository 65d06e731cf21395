"""A finished run."""

from dataclasses import dataclass, replace

from minifleet.behaviour.safety.heartbeats import blames_a_file
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import relative
from minifleet.model.orders import Outcome
from minifleet.sim.logbook import Logbook, Track
from minifleet.stack.room.director import Director
from minifleet.stack.scenario import Backend, Scenario


@dataclass(frozen=True)
class OrderRecord:
    vehicle: str
    given: float  # s of the scenario's time
    ended: float
    outcome: Outcome
    error: tuple[float, float, float] | None  # ahead of, left of and turned from the goal


@dataclass(frozen=True)
class Record:
    scenario: Scenario
    backend: Backend
    seed: int
    duration: float
    orders: tuple[OrderRecord, ...]
    tracks: dict[str, Track]
    props: list[tuple[float, Floats]]
    broke_off: str = ""  # why the run itself could not go on

    @property
    def failures(self) -> list[str]:
        """Everything that went wrong, in words."""
        broke_off = [self.broke_off] if self.broke_off else []
        return broke_off + [failure for name in self.tracks for failure in self.failures_of(name)]

    def failures_of(self, name: str) -> list[str]:
        outcomes, track = [o.outcome for o in self.orders if o.vehicle == name], self.tracks[name]
        found = [f"{name}: {o.order.do} {o.result}: {o.message}" for o in outcomes if o.failed]
        if track.contacts:
            found.append(f"{name} touched {track.touched}")
        if track.jackknifed:
            found.append(f"{name} jackknifed")
        return found


def close_record(now: float, director: Director, logbook: Logbook, broke_off: str = "") -> Record:
    logbook.step(now)
    zero = now if director.zero is None else director.zero
    orders = []
    for errand in director.errands:
        outcome, track = errand.outcome, logbook.tracks[errand.vehicle]
        assert outcome is not None  # a finished director has ended every errand
        if errand.out_of_time:  # the arbiter, which explains other failures, never saw this one
            causes = filter(blames_a_file, track.last_warnings.values())
            outcome = replace(outcome, message="; ".join([outcome.message, *causes]))
        ended, error = outcome.stamp - zero, None
        if outcome.goal and len(track.times):
            error = relative(outcome.goal, tuple(track.pose_at(ended).tolist()))
        orders.append(OrderRecord(errand.vehicle, errand.order.stamp - zero, ended, outcome, error))
    context = director.context
    return Record(
        context.scenario,
        context.backend,
        context.seed,
        now - zero,
        tuple(orders),
        logbook.tracks,
        logbook.props,
        broke_off,
    )
