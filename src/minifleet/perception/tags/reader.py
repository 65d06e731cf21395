"""Follows tags from frame to frame, so that OpenCV's detector need not search whole images.

Each tag is fitted where its last motion leads. One that is not there is searched for nearby.
The detector also sweeps the image, a tile at a time, for tags that are new or there twice.
"""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from minifleet.model.arrays import Floats
from minifleet.perception.tags.dictionary import Dictionary, Tag
from minifleet.perception.tags.edges import fit_tag

TILE = 360  # pixels along a side, before the overlap
IDLE_SWEEP = 3  # frames for each tile, while no tag is missing
NEARBY_SEARCHES = 3  # frames in which a tag that has vanished is searched for nearby
NEARBY = 2.0  # of its sides, in every direction

Grey = NDArray[np.uint8]


@dataclass
class _Track:
    id: int
    corners: Floats
    stamp: float
    velocity: Floats | float = 0.0  # of each corner, in pixels a second
    misses: int = 0

    @property
    def side(self) -> float:
        return math.dist(self.corners[0], self.corners[2]) / math.sqrt(2)

    def is_at(self, corners: Floats) -> bool:
        return math.dist(self.corners.mean(axis=0), corners.mean(axis=0)) < self.side / 2

    def move(self, stamp: float, corners: Floats) -> None:
        steady = stamp > self.stamp and self.misses <= NEARBY_SEARCHES
        self.velocity = (corners - self.corners) / (stamp - self.stamp) if steady else 0.0
        self.corners, self.stamp, self.misses = corners, stamp, 0


def in_grey(image: NDArray[np.uint8]) -> Grey:
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
    return np.ascontiguousarray(grey, dtype=np.uint8)


def find_tags(dictionary: Dictionary, grey: Grey, around: Floats | None = None) -> list[Tag]:
    """Every tag in an image, or in the box `around`: its least and its greatest pixel."""
    size = np.array(grey.shape[::-1])
    box = np.array([(0, 0), size]) if around is None else around.clip(0, size).astype(int)
    (left, top), (right, bottom) = box
    if min(right - left, bottom - top) < 2 * dictionary.cells:
        return []
    found: list[Tag] = []
    for number, rough in dictionary.detect(grey[top:bottom, left:right]):
        corners = rough + box[0]
        fitted = fit_tag(grey, corners, dictionary.pattern(number))
        if fitted and not any(_Track(*tag, 0.0).is_at(corners) for tag in found):
            found.append(Tag(number, corners))
    return found


class TagReader:
    def __init__(self, dictionary: Dictionary, wanted: Collection[int]) -> None:
        self.dictionary, self._wanted = dictionary, set(wanted)
        self._tracks: list[_Track] = []
        self._frames, self._tiles = 0, itertools.count()
        blank = np.zeros((8, 8), np.uint8)
        fit_tag(blank, np.zeros((4, 2)), dictionary.pattern(0))  # so that no frame waits for Numba

    def read(self, stamp: float, grey: Grey, urgent: Collection[int] = ()) -> list[Tag]:
        """The wanted tags in the next frame. It sweeps faster while an `urgent` one is missing."""
        for track in self._tracks:
            self._follow(track, stamp, grey)
        seen = {track.id for track in self._tracks if not track.misses}
        if not self._frames:
            self._take_up(stamp, find_tags(self.dictionary, grey))
        elif self._frames % IDLE_SWEEP == 0 or not seen.issuperset(urgent):
            self._take_up(stamp, find_tags(self.dictionary, grey, self._next_tile(grey)))
        self._frames += 1
        tags = [Tag(track.id, track.corners) for track in self._tracks if not track.misses]
        seen = {tag.id for tag in tags}
        self._tracks = [each for each in self._tracks if not (each.misses and each.id in seen)]
        return tags

    def _follow(self, track: _Track, stamp: float, grey: Grey) -> None:
        recent = track.misses < NEARBY_SEARCHES
        expected = track.corners + recent * (stamp - track.stamp) * track.velocity
        if fit_tag(grey, corners := expected.copy(), self.dictionary.pattern(track.id)):
            track.move(stamp, corners)
            return
        if recent:
            box = expected.mean(axis=0) + NEARBY * track.side * np.array([[-1], [1]])
            for tag in find_tags(self.dictionary, grey, box):
                if tag.id == track.id and not self._is_followed(tag, besides=track):
                    track.move(stamp, tag.corners)
                    return
        track.misses += 1

    def _take_up(self, stamp: float, tags: list[Tag]) -> None:
        for tag in tags:
            if tag.id in self._wanted and not self._is_followed(tag):
                self._tracks.append(_Track(tag.id, tag.corners, stamp))

    def _is_followed(self, tag: Tag, besides: _Track | None = None) -> bool:
        alike = (each for each in self._tracks if each.id == tag.id and each is not besides)
        return any(not each.misses and each.is_at(tag.corners) for each in alike)

    def _next_tile(self, grey: Grey) -> Floats:
        """Tiles overlap by enough to hold any tag whole."""
        size = np.array(grey.shape[::-1])
        columns, rows = np.ceil(size / TILE).astype(int)
        row, column = divmod(next(self._tiles) % (columns * rows), columns)
        margin = 8 + max((track.side for track in self._tracks), default=TILE / 3)
        corners = np.array([(column, row), (column + 1, row + 1)]) * size / (columns, rows)
        return np.asarray(corners + margin * np.array([[-1], [1]]))
