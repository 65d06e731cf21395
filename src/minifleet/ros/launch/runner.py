"""Run a scenario as ROS 2 nodes, in real time, from beginning to end."""

import time
from collections.abc import Callable, Sequence

from minifleet.errors import JobFailed
from minifleet.model.orders import STOP, Order
from minifleet.ros import network, wire
from minifleet.ros.host.node_host import Host
from minifleet.ros.interruptions import interruptions
from minifleet.ros.launch.deployment import Deployment, Process
from minifleet.ros.launch.supervisor import Supervisor
from minifleet.ros.session import Session
from minifleet.sim.logbook import Logbook
from minifleet.sim.record import Record, close_record
from minifleet.sim.simulation import LOGBOOK
from minifleet.stack import topics
from minifleet.stack.component import Every
from minifleet.stack.composition import room_node
from minifleet.stack.room.director import FAULT, Director, Fault

START_LIMIT = 300.0  # s; a first run compiles the kernels
STOP_TIME = 0.7  # s that the nodes get to stop the vehicles before they are ended

Watcher = Callable[[float, Director], None]


class Runner:
    """The director and the logbook run in this process, and every other node in a child."""

    def __init__(self, deployment: Deployment, others: Sequence[Process] = ()) -> None:
        self.deployment = deployment
        self.supervisor = Supervisor([*deployment.processes(leave_out=("/director",)), *others])

    def run(self, watch: Watcher = lambda *_: None, stay: bool = False) -> Record:
        """With `stay`, it goes on after the scenario's end, until it is interrupted."""
        deployment, broke_off = self.deployment, ""
        with (
            network.claim_room(),
            interruptions() as signals,
            self.supervisor,
            Session() as self.session,
        ):
            specs = [room_node("director"), LOGBOOK]
            self.host = Host(
                self.session, specs, deployment.scenario, deployment.backend, deployment.seed
            )
            director, logbook = (self.host.component(spec.path) for spec in specs)
            assert isinstance(director, Director) and isinstance(logbook, Logbook)
            wire.subscribe(self.host.node, FAULT, self._strike, self.host.now)
            names = [member.name for member in deployment.scenario.members]
            orders = [wire.Publisher(self.host.node, topics.ORDER.of(name)) for name in names]
            try:
                self._watch(
                    director, watch, lambda: bool(signals) or (director.finished and not stay)
                )
                director.abandon(self.host.now(), "interrupted")
            except JobFailed as error:
                if director.zero is None:
                    raise
                broke_off = str(error)
                director.abandon(self.host.now(), broke_off)
            finally:
                ended = self.host.now()
                self._stop_vehicles(orders)
            return close_record(ended, director, logbook, broke_off)

    def attend(self) -> None:
        """On a further machine: keep its vehicles' nodes running until interrupted."""
        with interruptions() as signals, self.supervisor:
            while not signals:
                self.supervisor.check()
                time.sleep(0.1)

    def _watch(self, director: Director, watch: Watcher, done: Callable[[], bool]) -> None:
        began, due = time.monotonic(), Every(0.1)
        while not done():
            self.session.spin_once()
            if not due.due(time.monotonic()):
                continue
            self.supervisor.check()
            watch(self.host.now(), director)
            if director.zero is None and time.monotonic() - began > START_LIMIT:
                raise JobFailed("; ".join(director.waiting_for(self.host.now())))

    def _stop_vehicles(self, orders: list[wire.Publisher[Order]]) -> None:
        for publisher in orders:
            publisher.send(Order(self.host.now(), do=STOP.do))
        end = time.monotonic() + STOP_TIME
        while time.monotonic() < end:
            self.session.spin_once()

    def _strike(self, fault: Fault) -> None:
        if fault.kind in ("node_killed", "node_frozen"):
            for path in (f"/{fault.vehicle}/{fault.node}", f"/{fault.node}"):
                self.supervisor.strike(path, fault.lasts if fault.kind == "node_frozen" else None)
