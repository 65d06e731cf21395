"""A family of tags, by OpenCV. Its interface changed in 4.7, and both forms are served here."""

import re
from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.model.arrays import Floats

LEAST_CELL = 1.5  # pixels; a tag with smaller cells is not looked for

_aruco: Any = cv2.aruco
_OLD = not hasattr(_aruco, "ArucoDetector")


class Tag(NamedTuple):
    id: int
    corners: Floats  # pixels of the black square: top left, top right, bottom right, bottom left


class Dictionary:
    def __init__(self, name: str) -> None:
        known = {each.lower(): each for each in dir(_aruco) if each.startswith("DICT_")}
        if name.lower() not in known:
            hint = re.sub(r"dict_\w+", lambda found: known[found[0]], suggestion(name, known))
            raise BadInput(f"OpenCV has no dictionary '{name}'; {hint}")
        self.name = name
        self._codes = _aruco.getPredefinedDictionary(getattr(_aruco, known[name.lower()]))
        self.size = len(self._codes.bytesList)
        self.cells: int = self._codes.markerSize + 2  # along a side, with the black border
        self.pattern = cache(self._pattern)

    def _pattern(self, number: int) -> NDArray[np.bool_]:
        """Which cells are white, from the top row down."""
        draw = _aruco.drawMarker if _OLD else _aruco.generateImageMarker
        return np.asarray(draw(self._codes, number, self.cells) > 0)

    def detect(self, grey: NDArray[np.uint8]) -> list[Tag]:
        """OpenCV's detector. Its corners are good to about a pixel."""
        options = _aruco.DetectorParameters_create() if _OLD else _aruco.DetectorParameters()
        options.minMarkerPerimeterRate = 4 * self.cells * LEAST_CELL / max(grey.shape)
        options.minMarkerDistanceRate = 0.03  # or the paper's edge may be taken for the tag's
        if _OLD:
            corners, ids, _ = _aruco.detectMarkers(grey, self._codes, parameters=options)
        else:
            corners, ids, _ = _aruco.ArucoDetector(self._codes, options).detectMarkers(grey)
        return [
            Tag(int(number), np.reshape(quad, (4, 2)).astype(np.float64))
            for number, quad in zip(() if ids is None else np.ravel(ids), corners, strict=True)
        ]
