"""Starts several node processes as forks of one, so that they share its memory and start-up.

Python, the libraries and the compiled kernels are most of a node's memory, and a fork copies only
the pages that it changes. The first process ends at once, and the supervisor adopts its children.
"""

import ctypes
import gc
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence

from minifleet.errors import MinifleetError
from minifleet.frugality import be_frugal

_PR_SET_CHILD_SUBREAPER = 36


class Forked:
    """As much of `subprocess.Popen` as the supervisor needs."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._status: int | None = None

    def poll(self) -> int | None:
        if self._status is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self._status = os.waitstatus_to_exitcode(ended[1])
        return self._status


def fork_nodes(arguments: Sequence[Sequence[str]], environment: Mapping[str, str]) -> list[Forked]:
    """One for each list of arguments of `ros.node`; or none, if they must be started apart."""
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    if not prctl or prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0):
        return []
    try:
        command, text = [sys.executable, "-m", __name__], json.dumps(arguments)
        done = subprocess.run(
            command, input=text, stdout=subprocess.PIPE, text=True, env=environment
        )
    finally:
        prctl(_PR_SET_CHILD_SUBREAPER, 0, 0, 0, 0)
    if done.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    return [Forked(int(pid)) for pid in done.stdout.split()]


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    be_frugal()
    from minifleet.ros import node

    arguments, launcher, pids = json.load(sys.stdin), os.getpid(), os.dup(1)
    os.dup2(2, 1)
    try:
        node.preload(arguments[0])
    except MinifleetError:
        return  # each node says so itself
    gc.freeze()  # or a collection would touch, and so copy, every page
    for words in arguments:
        if not (pid := os.fork()):
            os.close(pids)
            os.setsid()
            while os.getppid() == launcher:
                time.sleep(0.01)
            node.main(words)
            return
        os.write(pids, b"%d\n" % pid)


if __name__ == "__main__":
    main()
