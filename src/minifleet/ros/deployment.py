"""Which processes a scenario needs on this machine. `minifleet run` and launch files start them."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.ros import network
from minifleet.stack.composition import NodeSpec, compose
from minifleet.stack.scenario import Backend, Scenario, load_scenario


class Grouping(StrEnum):
    """What gets a process of its own."""

    NODE = "node"
    VEHICLE = "vehicle"


@dataclass(frozen=True)
class Process:
    name: str
    command: tuple[str, ...]
    nodes: tuple[str, ...] = ()
    vital: bool = False  # the run cannot go on without it, so it is not restarted


def all_nodes(scenario: Scenario, backend: Backend) -> list[NodeSpec]:
    return compose(scenario, backend)


@dataclass(frozen=True)
class Deployment:
    scenario: Scenario
    backend: Backend = Backend.SIM
    seed: int = 0
    grouping: Grouping = Grouping.NODE
    host: str = ""  # this machine's name in the scenario; empty for the one with the room's nodes

    def processes(self, leave_out: tuple[str, ...] = ()) -> list[Process]:
        self._check_hosts()
        specs = [
            spec
            for spec in all_nodes(self.scenario, self.backend)
            if self._host_of(spec) == self.host and spec.path not in leave_out
        ]
        by_vehicle = self.grouping is Grouping.VEHICLE
        groups = groupby(
            specs, lambda spec: f"/{spec.namespace or 'room'}" if by_vehicle else spec.path
        )
        return [self._process(name, tuple(spec.path for spec in group)) for name, group in groups]

    def _process(self, name: str, nodes: tuple[str, ...]) -> Process:
        scenario = str(self.scenario.source.path.resolve())
        options = ["--backend", self.backend.value, f"--seed={self.seed}"]
        options += [] if self.scenario.events else ["--no-events"]
        command = (sys.executable, "-m", "minifleet.ros.node", scenario, *nodes, *options)
        return Process(name, command, nodes, vital=bool({"/simulator", "/director"} & set(nodes)))

    def _host_of(self, spec: NodeSpec) -> str:
        return self.scenario.member(spec.namespace).host if spec.namespace else ""

    def _check_hosts(self) -> None:
        hosts = {member.host for member in self.scenario.members} - {""}
        if self.host and self.host not in hosts:
            raise BadInput(f"no vehicle runs on '{self.host}'; {suggestion(self.host, hosts)}")
        if hosts and not network.is_open():
            raise BadInput(
                f"this scenario uses other machines; set {network.SWITCH}=open on each, knowing"
                " that anyone on the network can then drive the vehicles"
            )


def from_launch_arguments(given: Mapping[str, str]) -> Deployment:
    def choice(name: str, choices: Iterable[str]) -> str:
        if given[name].lower() not in (known := list(choices)):
            raise BadInput(f"{name} is '{given[name]}'; {suggestion(given[name], known)}")
        return given[name].lower()

    if not given["seed"].lstrip("-").isdecimal():
        raise BadInput(f"seed is '{given['seed']}'; give a whole number")
    scenario, backend = load_scenario(given["scenario"]), Backend(choice("backend", Backend))
    events = choice("events", ("auto", "true", "false"))
    if events == "false" or (events == "auto" and backend is Backend.HARDWARE):
        scenario = scenario.without_events()
    grouping = Grouping(choice("processes", Grouping))
    return Deployment(scenario, backend, int(given["seed"]), grouping, given["host"])
