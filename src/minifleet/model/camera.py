"""The camera file: a pinhole camera that looks forward and down at a flat floor."""

import math
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from minifleet.errors import BadInput
from minifleet.files.document import read_yaml
from minifleet.files.spec import Angle, Format, Length, Offset, Spec
from minifleet.model.arrays import Floats

ASPECT_TOLERANCE = 0.02  # resizing rounds to whole pixels

Pixels = Annotated[int, Field(ge=48, le=8192)]


class Camera(Spec):
    """A camera file, or the `sensors.camera` block of a vehicle file.

    The camera's ground frame has its origin on the floor under the lens, x forward and y left.
    """

    format: Format = 1
    height: Annotated[Length, Field(gt=0.02, le=3)]
    """Of the lens above the floor."""
    pitch: Annotated[Angle, Field(gt=-0.5, lt=1.5)]
    """Positive downwards."""
    horizontal_fov: Annotated[Angle, Field(gt=0.2, lt=2.8)]
    lane_width: Annotated[Length, Field(ge=0.1, le=5)] = 0.4
    """Between the middles of the lines."""
    markings: Literal["light", "dark", "auto"] = "auto"
    image_size: tuple[Pixels, Pixels] | None = None
    """Width and height."""
    x: Offset = 0.0
    """Of the lens, ahead of the vehicle's rear axle."""
    rate: Annotated[float, Field(ge=5, le=120)] = 20.0

    def focal_length(self, width: int) -> float:
        """Focal length in pixels, for an image of this width."""
        return width / 2 / math.tan(self.horizontal_fov / 2)

    def projection(self, width: int, height: int) -> Floats:
        """The 3 x 4 matrix that takes (x, y, z, 1) in the ground frame to homogeneous pixels."""
        f, sin, cos = self.focal_length(width), math.sin(self.pitch), math.cos(self.pitch)
        lens = np.array([[f, 0, (width - 1) / 2], [0, f, (height - 1) / 2], [0, 0, 1]])
        right, down = [0, -1, 0, 0], [-sin, 0, -cos, self.height * cos]
        forward = [cos, 0, -sin, self.height * sin]
        return np.asarray(lens @ np.array([right, down, forward]))

    def homography(self, width: int, height: int) -> Floats:
        """The 3 x 3 matrix that takes (x, y, 1) on the floor to homogeneous pixels."""
        return self.projection(width, height)[:, [0, 1, 3]]

    def pixels(self, floor: Floats, width: int, height: int) -> Floats:
        """Where floor points (..., 2) appear in the image; NaN for those behind the lens."""
        matrix = self.homography(width, height)
        projected = floor @ matrix[:, :2].T + matrix[:, 2]
        depth = projected[..., 2:]
        return np.asarray(projected[..., :2] / np.where(depth > 1e-3, depth, np.nan))

    def check_size(self, width: int, height: int, source: str) -> None:
        """Refuse an image of another shape than `image_size`; a scaled copy is fine."""
        if min(width, height) < 48:
            raise BadInput(f"{source}: {width} x {height} pixels is too small to find a lane in")
        if self.image_size is None:
            if height > width:
                raise BadInput(
                    f"{source}: the image is upright ({width} x {height}); turn it, or give "
                    f"image_size: [{width}, {height}] in the camera file"
                )
            return
        known_width, known_height = self.image_size
        if abs(width * known_height - height * known_width) > (
            ASPECT_TOLERANCE * height * known_width
        ):
            raise BadInput(
                f"{source}: the image is {width} x {height}, but the camera file is for "
                f"{known_width} x {known_height}; use an uncropped image, or estimate a new file "
                "with `minifleet camera-file`"
            )


def load_camera(path: str | Path) -> Camera:
    return read_yaml(Path(path)).parse(Camera)
