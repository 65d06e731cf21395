"""Settings for a process of our own, which spare it work that does it no good."""

import atexit
import gc
import os

# On small matrices further threads only spin, and take the other processes' time.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def be_frugal() -> None:
    """Call this before numpy is imported."""
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(50_000)  # our values hold no cycles, so most collections find nothing
    atexit.register(gc.freeze)  # nor is there any use in one at the end
