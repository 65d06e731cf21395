"""Run a scenario in lockstep from beginning to end."""

from collections.abc import Callable, Iterable

from minifleet.errors import JobFailed
from minifleet.files.spec import Spec
from minifleet.sim.lockstep import Lockstep
from minifleet.sim.logbook import Logbook
from minifleet.sim.record import Record, close_record
from minifleet.stack.composition import NodeSpec
from minifleet.stack.scenario import Scenario

START_LIMIT = 10.0  # s for every vehicle to become ready
REST_LIMIT = 5.0  # s for them to come to rest after the last order

LOGBOOK = NodeSpec("", "logbook", Logbook, Spec())


class Simulation(Lockstep):
    def __init__(self, scenario: Scenario, seed: int = 0, extra: Iterable[NodeSpec] = ()) -> None:
        super().__init__(scenario, seed, [*extra, LOGBOOK])
        logbook = self.node(LOGBOOK.path)
        assert isinstance(logbook, Logbook)
        self.logbook = logbook

    def finish(self, watch: Callable[["Simulation"], None] | None = None) -> Record:
        """Run to the scenario's end. `watch` is called about once a simulated second."""
        director = self.director
        try:
            while not director.finished:
                self.step()
                if director.zero is None and self.now > START_LIMIT:
                    raise JobFailed("; ".join(director.waiting_for(self.now)))
                if watch and self.ticks % 100 == 0:
                    watch(self)
            end = min(self.now + REST_LIMIT, (director.zero or 0.0) + self.scenario.duration)
            while not self.logbook.at_rest and self.now < end:
                self.step()
            return close_record(self.now, director, self.logbook)
        finally:
            self.close()


def simulate(scenario: Scenario, seed: int = 0) -> Record:
    """The same scenario and seed always give the same record."""
    return Simulation(scenario, seed).finish()
