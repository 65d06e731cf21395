"""Lets a process that is asked to end finish what it is doing, and stop its vehicles."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


def note_signals(*others: int) -> list[int]:
    """From now on Ctrl-C, SIGTERM and those others only land in the list that is returned."""
    caught: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, *others):
        signal.signal(number, lambda number, _: caught.append(number))
    return caught


@contextmanager
def interruptions() -> Iterator[list[int]]:
    """The same for a while, in a command whose terminal may also be closed."""
    before = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    try:
        yield note_signals(signal.SIGHUP)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
