"""Settings for a process of our own, which spare it work that does it no good."""

import atexit
import ctypes
import gc
import os
import signal
import sys

# On small matrices further threads only spin, and take the other processes' time.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_PR_SET_PDEATHSIG = 1


def be_frugal() -> None:
    """Call this before numpy is imported."""
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(50_000)  # our values hold no cycles, so most collections find nothing
    atexit.register(gc.freeze)  # nor is there any use in one at the end


def end_with_parent() -> None:
    """For a child to call, so that it is not left behind when its parent is killed."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
