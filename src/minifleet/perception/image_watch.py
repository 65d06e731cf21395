"""Notices a camera that has frozen or fallen silent."""

import math

import numpy as np

from minifleet.model.values import Image

LEAST_GAP = 0.069  # s without a new image that are always borne
FRAMES = 1.3  # and for a slower camera, this many periods


class ImageWatch:
    def __init__(self, rate: float) -> None:
        self._period, self._gap = 1 / rate, max(LEAST_GAP, FRAMES / rate)
        self._last: Image | None = None
        self._due = -math.inf

    def is_new(self, now: float, image: Image) -> bool:
        """A real sensor's noise never repeats, so the same pixels mean a frozen camera."""
        if self._last and np.array_equal(image.pixels, self._last.pixels):
            if now + self._period > self._due:  # the next one would be too late
                self._due = -math.inf
            return False
        self._last, self._due = image, now + self._gap
        return True

    def is_live(self, now: float) -> bool:
        return now <= self._due <= now + self._gap
