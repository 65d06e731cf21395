"""One named error for each way in which planning fails."""

import math
import time

from minifleet.errors import BadInput, JobFailed


class StartInCollision(JobFailed):
    """The vehicle cannot stand at the start."""


class GoalInCollision(JobFailed):
    """The vehicle cannot stand at the goal."""


class Unreachable(JobFailed):
    """No plan leads to the goal. Unless this is a `SearchGaveUp`, that has been proved."""


class SearchGaveUp(Unreachable):
    """The search ran out of poses. There may be a way all the same."""


class PlanningTimedOut(JobFailed):
    """The time ran out before a way was found."""


class Deadline:
    def __init__(self, timeout: float) -> None:
        if math.isnan(timeout) or timeout <= 0:
            raise BadInput(f"the time-out is {timeout:g}; give a number of seconds above zero")
        self._timeout, self._began = timeout, time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        return self._timeout - self.elapsed

    def check(self) -> None:
        if self.remaining <= 0:
            raise PlanningTimedOut(
                f"no plan was found within {self._timeout:g} s; allow more time, "
                "or give the vehicle more room"
            )
