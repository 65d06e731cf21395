"""The base of the small interfaces behind which a user writes an algorithm and nothing else."""

import math
from numbers import Real
from typing import Any, ClassVar

from minifleet.errors import JobFailed
from minifleet.files.spec import Spec
from minifleet.model.vehicle import Vehicle


class Algorithm:
    node: ClassVar[str]
    """The component that runs it."""
    settings_type: ClassVar[type[Spec]] = Spec
    """Its own settings. They join that component's, in the file and as ROS parameters."""

    def __init__(self, vehicle: Vehicle, settings: Any) -> None:
        """`self.settings` is replaced whenever a value is changed while driving."""
        self.vehicle, self.settings = vehicle, settings


def number_from(algorithm: Algorithm, method: str, answer: Any, meaning: str) -> float:
    """What that method returned, if it is a finite number."""
    if isinstance(answer, float | Real) and math.isfinite(answer):
        return float(answer)
    raise wrong_answer(algorithm, method, answer, meaning)


def wrong_answer(algorithm: Algorithm, method: str, answer: Any, meaning: str) -> JobFailed:
    name = f"{type(algorithm).__name__}.{method}"
    return JobFailed(f"{name} returned {answer!r:.60}; it must return {meaning}")
