"""Which processes a scenario needs on this machine. `minifleet run` and launch files start them."""

import sys
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.ros import network
from minifleet.ros.launch import programs
from minifleet.stack.composition import NodeSpec, compose
from minifleet.stack.scenario import Backend, Conditions, Scenario

PROCESSES_PER_CORE = 10  # beyond this, nodes run late and vehicles stop for want of their inputs


class Grouping(StrEnum):
    """What gets a process of its own."""

    NODE = "node"
    VEHICLE = "vehicle"
    MACHINE = "machine"

    def process_of(self, spec: NodeSpec) -> str:
        if self is Grouping.VEHICLE:
            return f"/{spec.namespace or 'room'}"
        return spec.path if self is Grouping.NODE else "/fleet"


@dataclass(frozen=True)
class Process:
    name: str
    command: tuple[str, ...]
    nodes: tuple[str, ...] = ()
    vital: bool = False  # the run cannot go on without it, so it is not restarted
    may_fork: bool = False  # it may share its memory with others, and then shows their command


@dataclass(frozen=True)
class Deployment:
    scenario: Scenario
    backend: Backend = Backend.SIM
    seed: int = 0
    grouping: Grouping = Grouping.NODE
    host: str = ""  # this machine's name in the scenario; empty for the one with the room's nodes
    files: str = ""  # of the scenario, if it was combined from several

    def processes(self, leave_out: tuple[str, ...] = ()) -> list[Process]:
        self._check_hosts()
        if self.scenario.conditions is not Conditions.DEFAULT and self.backend is not Backend.SIM:
            raise BadInput("only the sim backend and `minifleet rig` can make the conditions rough")
        specs = [
            spec
            for spec in compose(self.scenario, self.backend)
            if self._host_of(spec) == self.host and spec.path not in leave_out
        ]
        groups = groupby(specs, self.grouping.process_of)
        nodes = [self._process(name, tuple(spec.path for spec in group)) for name, group in groups]
        if self.host:
            return nodes
        return [*(self.gazebo() if self.backend is Backend.GAZEBO else ()), *nodes, self._display()]

    def crowding(self, cores: int) -> str:
        """Advice, if there are more processes than so many cores can keep on time."""
        if (count := len(self.processes())) <= PROCESSES_PER_CORE * cores:
            return ""
        fewer = Grouping.VEHICLE if self.grouping is Grouping.NODE else Grouping.MACHINE
        return f"{count} processes may not keep time on {cores} cores; try --processes {fewer}"

    def gazebo(self) -> list[Process]:
        commands = programs.gazebo(self.scenario)
        return [Process(name, command, vital=True) for name, command in commands.items()]

    @property
    def _files(self) -> str:
        return self.files or str(self.scenario.source.path.resolve())

    def _display(self) -> Process:
        """Always in a process of its own, so that drawing never delays driving."""
        module = "minifleet.ros.display"
        command = (sys.executable, "-m", module, self._files, "--backend", self.backend.value)
        return Process("/display", command, ("/display",))

    def _process(self, name: str, nodes: tuple[str, ...]) -> Process:
        options = ["--backend", self.backend.value, f"--seed={self.seed}"]
        options += [f"--conditions={self.scenario.conditions.value}"]
        options += [] if self.scenario.events else ["--no-events"]
        command = (sys.executable, "-m", "minifleet.ros.node", self._files, *nodes, *options)
        vital = bool({"/simulator", "/director"} & set(nodes))
        return Process(name, command, nodes, vital, may_fork=self.grouping is Grouping.VEHICLE)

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
