"""The shape of a lap, as a racer has learnt it, and the file that keeps it."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from minifleet.files.document import read_yaml, write_yaml
from minifleet.files.spec import FORMAT, Format, Spec, fault_at
from minifleet.model.arrays import Floats

MAX_LENGTH = 500.0  # m
MAX_CURVATURE = 200.0  # 1/m


@dataclass(frozen=True, eq=False)
class Lap:
    length: float
    curvatures: Floats  # of equally long pieces, left positive

    @property
    def spacing(self) -> float:
        return self.length / len(self.curvatures)

    @cached_property
    def stations(self) -> Floats:
        """Where each piece begins, and where the last one ends."""
        return np.linspace(0.0, self.length, len(self.curvatures) + 1)

    @cached_property
    def _headings(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.curvatures) * self.spacing])

    def heading(self, station: ArrayLike) -> Floats:
        """Counted on from lap to lap."""
        laps, rest = np.divmod(station, self.length)
        return np.asarray(
            laps * self._headings[-1] + np.interp(rest, self.stations, self._headings)
        )

    def save(self, path: Path) -> None:
        data = {
            "format": FORMAT,
            "length": round(float(self.length), 4),
            "curvature": np.round(self.curvatures, 3).tolist(),
        }
        write_yaml(path, data, "A learnt lap. Delete this file to learn afresh.")


class _LapFile(Spec):
    format: Format
    length: Annotated[float, Field(ge=0.5, le=MAX_LENGTH)]
    curvature: Annotated[
        tuple[Annotated[float, Field(ge=-MAX_CURVATURE, le=MAX_CURVATURE)], ...],
        Field(min_length=10),
    ]

    @model_validator(mode="after")
    def _comes_round(self) -> Self:
        turns = self.length * float(np.mean(self.curvature)) / math.tau
        if abs(turns - round(turns)) > 0.02:
            message = f"the lap turns {turns:.2f} times, so it is not whole; delete the file"
            raise fault_at(("curvature",), message)
        return self


def load_lap(path: Path) -> Lap:
    file = read_yaml(path).parse(_LapFile)
    return Lap(file.length, np.array(file.curvature))
