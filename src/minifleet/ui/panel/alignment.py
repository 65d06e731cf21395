"""Where four known points of the floor appear in the projector's picture."""

from itertools import combinations
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import model_validator

from minifleet.files.document import read_yaml, write_yaml
from minifleet.files.spec import FORMAT, Format, Point, Spec
from minifleet.files.store import state_dir
from minifleet.model.arrays import Floats
from minifleet.world.world import Bounds

Four = tuple[Point, Point, Point, Point]


def _turns(points: Four) -> Floats:
    """For each three of the points, twice the signed area between them."""
    return np.array(
        [np.linalg.det([(*p, 1.0) for p in three]) for three in combinations(points, 3)]
    )


class Alignment(Spec):
    format: Format
    floor: Four
    """In metres."""
    picture: Four
    """As shares of the picture's width and height, from its top left."""

    @model_validator(mode="after")
    def _is_a_view(self) -> Self:
        agreement = _turns(self.floor) * _turns(self.picture)
        if not ((agreement > 1e-9).all() or (agreement < -1e-9).all()):
            raise ValueError(
                "no three of the points may lie on a line, and they must go round in the same"
                " sequence on the floor and in the picture"
            )
        return self

    @classmethod
    def around(cls, extent: Bounds, aspect: float) -> Self:
        """The room's corners, undistorted on a picture of that width over height."""
        left, bottom, right, top = extent
        right, top = max(right, left + 0.5), max(top, bottom + 0.5)
        shape = (right - left) / (top - bottom) / aspect
        x, y = 0.42 * min(shape, 1.0), 0.42 * min(1 / shape, 1.0)
        return cls(
            format=FORMAT,
            floor=((left, bottom), (right, bottom), (right, top), (left, top)),
            picture=(
                (0.5 - x, 0.5 + y),
                (0.5 + x, 0.5 + y),
                (0.5 + x, 0.5 - y),
                (0.5 - x, 0.5 - y),
            ),
        )

    def homography(self, width: float, height: float) -> Floats:
        """The 3 x 3 matrix that takes (x, y, 1) on the floor to homogeneous pixels."""

        def from_basis(points: Floats) -> Floats:
            columns = np.vstack([points.T, np.ones(4)])
            return np.asarray(columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3]))

        pixels = np.array(self.picture) * (width, height)
        return np.asarray(from_basis(pixels) @ np.linalg.inv(from_basis(np.array(self.floor))))


def alignment_file() -> Path:
    return state_dir() / "projector.yaml"


def load_alignment() -> Alignment | None:
    return read_yaml(alignment_file()).parse(Alignment) if alignment_file().exists() else None


def save_alignment(alignment: Alignment) -> None:
    note = "Four points on the floor, in metres, and where the projector's picture has them."
    write_yaml(alignment_file(), alignment.model_dump(mode="json"), note)
