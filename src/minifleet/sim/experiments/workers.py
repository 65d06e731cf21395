"""Runs many jobs on several processes, and outlives a job that crashes one."""

import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

from minifleet.errors import JobFailed, MinifleetError
from minifleet.frugality import be_frugal, end_with_parent

Case = TypeVar("Case")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Crash:
    """In place of a job's answer."""

    message: str


def _guarded(job: Callable[[Case], Answer], case: Case) -> Answer | Crash:
    try:
        return job(case)
    except MinifleetError as error:
        return Crash(str(error))
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Crash(f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})")


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    end_with_parent()
    be_frugal()


class Workers:
    """A given executor is used and left open. Otherwise it has processes of its own."""

    def __init__(self, executor: Executor | None = None, processes: int | None = None) -> None:
        self._given, self._processes = executor, processes or os.cpu_count() or 1
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_pool()

    def each(
        self, job: Callable[[Case], Answer], cases: Sequence[Case]
    ) -> Iterator[tuple[int, Answer | Crash]]:
        """Each case's index and answer, as they come."""
        waiting = dict(enumerate(cases))
        while waiting:
            try:
                yield from self._until_broken(job, waiting, list(waiting))
            except BrokenProcessPool:
                # One of the first few that are left has killed its process. Alone, it shows.
                self._end_pool()
                for index in list(waiting)[: self._processes + 1]:
                    try:
                        yield from self._until_broken(job, waiting, [index])
                    except BrokenProcessPool:
                        self._end_pool()
                        del waiting[index]
                        yield index, Crash("its process died")

    def map(
        self,
        job: Callable[[Case], Answer],
        cases: Sequence[Case],
        count: Callable[[], object] = lambda: None,
    ) -> list[Answer]:
        """The answers in the cases' order. `count` is called after each. A crash ends them all."""
        answers: dict[int, Answer] = {}
        for index, answer in self.each(job, cases):
            if isinstance(answer, Crash):
                raise JobFailed(answer.message)
            answers[index] = answer
            count()
        return [answers[index] for index in range(len(cases))]

    def _until_broken(
        self, job: Callable[[Case], Answer], waiting: dict[int, Case], indices: list[int]
    ) -> Iterator[tuple[int, Answer | Crash]]:
        executor = self._given or self._own_pool()
        futures = {executor.submit(partial(_guarded, job), waiting[i]): i for i in indices}
        try:
            for future in as_completed(futures):
                if isinstance(error := future.exception(), BrokenProcessPool):
                    if self._given:
                        raise JobFailed(
                            "a run killed a process of the executor, which is now broken"
                        )
                    raise error
                del waiting[futures[future]]
                yield futures[future], Crash(repr(error)) if error else future.result()
        finally:
            for future in futures if self._given else ():
                future.cancel()

    def _own_pool(self) -> ProcessPoolExecutor:
        spawning = multiprocessing.get_context("spawn")
        self._pool = self._pool or ProcessPoolExecutor(self._processes, spawning, _prepare)
        return self._pool

    def _end_pool(self) -> None:
        pool: Any = self._pool
        if pool:
            for process in list((pool._processes or {}).values()):  # public from Python 3.14
                process.kill()
            pool.shutdown()
        self._pool = None
