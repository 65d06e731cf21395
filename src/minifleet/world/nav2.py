"""Maps as Nav2's map server reads them."""

import io
import os
import warnings
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from minifleet.errors import BadInput, warn
from minifleet.files.document import Document
from minifleet.files.spec import Length, PlanarPose, RelativePath, Share, Spec
from minifleet.files.text import read_bytes
from minifleet.world.grid import Grid

MAX_CELLS = 64_000_000
UNMAPPED = 205  # the grey in which Nav2's map saver writes what was never seen
_OPAQUE = 255


class _MapFile(Spec):
    image: RelativePath
    resolution: Length
    origin: PlanarPose
    negate: bool = False
    occupied_thresh: Share = 0.65
    free_thresh: Share
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def read_nav2(document: Document) -> Grid:
    """Every cell that is not known to be free is blocked."""
    file = document.parse(_MapFile)
    with document.blamed("image"):
        grey, alpha = _read_image(_find_image(document, file.image))
    shade = np.arange(256)
    if file.mode == "raw":
        occupancy = shade / 100  # a percentage; anything above is unknown
    else:
        occupancy = shade / 255 if file.negate else 1 - shade / 255
    blocked = (occupancy >= file.free_thresh)[grey] | (alpha < _OPAQUE)
    if file.mode != "raw" and (unmapped := np.count_nonzero((grey == UNMAPPED) & ~blocked)):
        warn(
            f"{document.place(('free_thresh',))}: free_thresh {file.free_thresh:g} makes grey "
            f"{UNMAPPED} free, as it does in Nav2, so {unmapped * file.resolution**2:.3g} m² of "
            "unmapped floor may be driven on; write 0.196 to keep out of it"
        )
    return Grid(np.ascontiguousarray(blocked[::-1]), file.resolution, file.origin)


def _find_image(document: Document, named: Path) -> Path:
    """A map saver writes the path as it was typed, which is wrong once the map has moved."""
    beside = document.path.parent / named.name
    if os.path.isfile(named) or not os.path.isfile(beside):  # noqa: PTH113, since Path's may raise
        return named
    warn(f"{document.place(('image',))}: there is no {named}; using {beside}, beside this file")
    return beside


def _read_image(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    too_large = BadInput(f"{path}: more than the limit of {MAX_CELLS:,} cells")
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(read_bytes(path, 2 * MAX_CELLS)))
        if image.width * image.height > MAX_CELLS:
            raise too_large
        if image.mode.startswith("I"):  # 16 bits
            return (np.asarray(image) >> 8).astype(np.uint8), np.array(_OPAQUE, np.uint8)
        if image.mode == "L" and "transparency" not in image.info:
            return np.asarray(image), np.array(_OPAQUE, np.uint8)
        colours = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError):
        raise BadInput(f"{path}: not a whole image; use PGM, PNG or BMP") from None
    return (colours[..., :3].sum(axis=2, dtype=np.uint16) // 3).astype(np.uint8), colours[..., 3]
