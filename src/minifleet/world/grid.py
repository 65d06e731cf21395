"""A floor divided into free and blocked cells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Grid:
    blocked: NDArray[np.bool_]  # row 0 is at the bottom; unknown cells are blocked
    resolution: float  # m
    origin: tuple[float, float, float]  # x, y and yaw of the bottom-left corner

    def to_world(self, cells: Floats) -> Floats:
        """Points from columns and rows, counted from the bottom-left corner."""
        x, y, yaw = self.origin
        turn = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
        points: Floats = self.resolution * cells @ turn + (x, y)
        return points

    @property
    def outline(self) -> Floats:
        rows, columns = self.blocked.shape
        return self.to_world(np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]], float))

    def rectangles(self) -> Floats:
        """Corners of rectangles that cover exactly the blocked cells."""
        edges = np.diff(np.pad(self.blocked, ((0, 0), (1, 1))).astype(np.int8), axis=1)
        (row, left), (_, right) = np.nonzero(edges == 1), np.nonzero(edges == -1)
        if len(row) == 0:
            return np.empty((0, 4, 2))
        order = np.lexsort((row, right, left))
        row, left, right = row[order], left[order], right[order]
        stacked = (np.diff(row) == 1) & (np.diff(left) == 0) & (np.diff(right) == 0)
        first, last = np.r_[True, ~stacked], np.r_[~stacked, True]
        left, right, bottom, top = left[first], right[first], row[first], row[last] + 1
        corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]], float)
        return self.to_world(corners.transpose(2, 0, 1))
