"""Starts processes, restarts those that die, and leaves none behind."""

import math
import os
import signal
import subprocess
import time
from collections.abc import Iterable
from typing import Self

from minifleet.errors import BadInput, JobFailed, tell
from minifleet.frugality import ONE_THREAD
from minifleet.ros import network
from minifleet.ros.launch.deployment import Process
from minifleet.ros.launch.forking import Forked, fork_nodes

RESTART_DELAY = 1.0  # s
MAX_RESTARTS = 5
FORK_FROM = 4  # processes; fewer save little, and forks are hard to tell apart in `ps`
GRACE = 5.0  # s between asking a process to end and killing it
_SUPERVISED = ("--end-with-parent", "--ros-args", "--log-level", "warn")


def child_environment() -> dict[str, str]:
    """What to set for every process that we start, on top of our own environment."""
    quiet = {name: os.environ.get(name, value) for name, value in ONE_THREAD.items()}
    return quiet | network.environment()


def check_restartable(process: Process, status: int, restarts: int) -> None:
    """Raises if the run cannot go on after this death."""
    if status == BadInput.exit_status:
        raise BadInput(f"{process.name} could not start")
    if process.vital or restarts >= MAX_RESTARTS:
        raise JobFailed(f"{process.name} has died, with status {status}")


class _Child:
    def __init__(self, process: Process, forked: Forked | None = None) -> None:
        self.process, self.restarts = process, 0
        self.start(forked)

    def start(self, forked: Forked | None = None) -> None:
        command = [*self.process.command, *(_SUPERVISED if self.process.nodes else ())]
        environment = os.environ | child_environment()
        # Its own session, so that Ctrl-C reaches us first and the vehicles stop in order.
        self.popen = forked or subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
        )
        self.restart_at: float | None = None
        self.thaw_at = math.inf

    def signal(self, number: int) -> None:
        if self.popen.poll() is None:
            try:
                os.killpg(self.popen.pid, number)
            except ProcessLookupError:  # a fork that has no session of its own yet
                os.kill(self.popen.pid, number)


class Supervisor:
    def __init__(self, processes: Iterable[Process]) -> None:
        self._processes = list(processes)
        self.children: list[_Child] = []

    def __enter__(self) -> Self:
        try:
            alike = [process for process in self._processes if process.may_fork]
            arguments = [[*process.command[3:], *_SUPERVISED] for process in alike]
            forked = (
                fork_nodes(arguments, os.environ | child_environment())
                if len(alike) >= FORK_FROM
                else []
            )
            self.children += map(_Child, alike, forked)
            self.children.extend(
                _Child(p) for p in self._processes if p not in alike[: len(forked)]
            )
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for child in self.children:
            child.signal(signal.SIGTERM)
            child.signal(signal.SIGCONT)
        deadline = time.monotonic() + GRACE
        for child in self.children:
            while child.popen.poll() is None:
                if time.monotonic() > deadline:
                    child.signal(signal.SIGKILL)
                time.sleep(0.01)

    def check(self) -> None:
        """Call often. Raises if the run cannot go on."""
        now = time.monotonic()
        for child in self.children:
            if now >= child.thaw_at:
                child.thaw_at = math.inf
                child.signal(signal.SIGCONT)
            if (status := child.popen.poll()) is None:
                continue
            if child.restart_at is None:
                self._mourn(child, status)
                child.restart_at = now + RESTART_DELAY
            elif now >= child.restart_at:
                child.restarts += 1
                child.start()

    def strike(self, node: str, freeze_for: float | None) -> None:
        """A simulated fault: kill the process that runs this node, or freeze it for a while."""
        for child in self.children:
            if node in child.process.nodes:
                child.signal(signal.SIGKILL if freeze_for is None else signal.SIGSTOP)
                child.thaw_at = time.monotonic() + (freeze_for or math.inf)

    def _mourn(self, child: _Child, status: int) -> None:
        check_restartable(child.process, status, child.restarts)
        tell(f"{child.process.name} has died, with status {status}; restarting it")
