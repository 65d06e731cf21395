"""Starts processes, restarts those that die, and leaves none behind."""

import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from typing import Self

from minifleet.errors import BadInput, JobFailed
from minifleet.ros import network
from minifleet.ros.launch.deployment import Process

RESTART_DELAY = 1.0  # s
MAX_RESTARTS = 5
GRACE = 5.0  # s between asking a process to end and killing it
_SUPERVISED = ("--end-with-parent", "--ros-args", "--log-level", "warn")

# One thread each: on small matrices more only spin, and take the other nodes' time.
_QUIET_LIBRARIES = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def child_environment() -> dict[str, str]:
    """What to set for every process that we start, on top of our own environment."""
    quiet = {name: os.environ.get(name, value) for name, value in _QUIET_LIBRARIES.items()}
    return quiet | network.environment()


def check_restartable(process: Process, status: int, restarts: int) -> None:
    """Raises if the run cannot go on after this death."""
    if status == BadInput.exit_status:
        raise BadInput(f"{process.name} could not start")
    if process.vital or restarts >= MAX_RESTARTS:
        raise JobFailed(f"{process.name} has died, with status {status}")


class _Child:
    def __init__(self, process: Process) -> None:
        self.process, self.restarts = process, 0
        self.start()

    def start(self) -> None:
        command = [*self.process.command, *(_SUPERVISED if self.process.nodes else ())]
        environment = os.environ | child_environment()
        # Its own session, so that Ctrl-C reaches us first and the vehicles stop in order.
        self.popen = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
        )
        self.restart_at: float | None = None
        self.thaw_at = math.inf

    def signal(self, number: int) -> None:
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, number)


class Supervisor:
    def __init__(self, processes: Iterable[Process]) -> None:
        self._processes = list(processes)
        self.children: list[_Child] = []

    def __enter__(self) -> Self:
        try:
            self.children.extend(map(_Child, self._processes))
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
            try:
                child.popen.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.signal(signal.SIGKILL)
                child.popen.wait()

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
        message = f"{child.process.name} has died, with status {status}; restarting it"
        print(f"minifleet: {message}", file=sys.stderr)
