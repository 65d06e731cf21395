"""The camera file: a camera that looks forward and down at a flat floor."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, ValidationInfo, model_validator

from minifleet.errors import BadInput
from minifleet.files.document import read_yaml
from minifleet.files.spec import Angle, Format, Length, NonNegative, Offset, Spec, fault_at
from minifleet.model.arrays import Floats
from minifleet.model.lens import Calibration, Lens, Side, is_calibration

ASPECT_TOLERANCE = 0.02  # resizing rounds to whole pixels
DEFAULT_SIZE = 320, 240  # of a simulated camera's images


class _Calibrated(Spec):
    model_config = ConfigDict(extra="ignore")

    calibration: Calibration


class Camera(Spec):
    """A camera file, or the `sensors.camera` block of a vehicle file.

    The camera's ground frame has its origin on the floor under the lens, x forward and y left.
    """

    format: Format = 1
    height: Annotated[Length, Field(gt=0.02, le=3)]
    """Of the lens above the floor."""
    pitch: Annotated[Angle, Field(gt=-0.5, lt=1.5)]
    """Positive downwards."""
    calibration: Calibration | None = None
    """A ROS camera calibration, in place of `horizontal_fov`."""
    horizontal_fov: Annotated[Angle, Field(gt=0.2, lt=2.8)]
    lane_width: Annotated[Length, Field(ge=0.1, le=5)] = 0.4
    """Between the middles of the lines."""
    markings: Literal["light", "dark", "auto"] = "auto"
    image_size: tuple[Side, Side] | None = None
    """Width and height."""
    x: Offset = 0.0
    """Of the lens, ahead of the vehicle's rear axle."""
    blind: NonNegative = 0.0
    """Metres of floor ahead of the lens that are ignored, where the vehicle's nose hides them."""
    rate: Annotated[float, Field(ge=5, le=120)] = 20.0

    @model_validator(mode="before")
    @classmethod
    def _take_from_the_calibration(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or data.get("calibration") is None:
            return data
        lens = _Calibrated.model_validate(data, context=info.context).calibration
        known = {"calibration": lens, "horizontal_fov": lens.horizontal_fov}
        return {"image_size": lens.size} | data | known

    @model_validator(mode="after")
    def _fits_its_calibration(self) -> Self:
        lens, size = self.calibration, self.image_size
        if lens and size and not _same_shape(size, lens.size):
            shapes = (
                f"{size[0]} x {size[1]} is not a scaled copy of {lens.size[0]} x {lens.size[1]}"
            )
            raise fault_at(("image_size",), f"{shapes}, which {lens.origin} is for")
        return self

    def lens(self, width: int, height: int) -> Lens:
        if self.calibration:
            return self.calibration.scaled(width, height)
        return Lens.pinhole(width, height, self.horizontal_fov)

    def focal_length(self, width: int) -> float:
        """Focal length in pixels, for an image of this width."""
        return width / 2 / math.tan(self.horizontal_fov / 2)

    def projection(self, width: int, height: int) -> Floats:
        """The 3 x 4 matrix that takes (x, y, z, 1) in the ground frame to homogeneous pixels.

        It leaves out the lens's distortion.
        """
        return np.asarray(np.reshape(self.lens(width, height).camera_matrix, (3, 3)) @ self._view)

    def pixels(self, floor: Floats, width: int, height: int) -> Floats:
        """Where floor points (..., 2) appear in the image; NaN for those behind the lens."""
        view = self._view
        seen = floor @ view[:, :2].T + view[:, 3]
        depth = seen[..., 2:]
        return self.lens(width, height).pixels(
            seen[..., :2] / np.where(depth > 1e-3, depth, np.nan)
        )

    @property
    def _view(self) -> Floats:
        """From the ground frame to right, down and forward of the lens."""
        sin, cos = math.sin(self.pitch), math.cos(self.pitch)
        right, down = [0, -1, 0, 0], [-sin, 0, -cos, self.height * cos]
        return np.array([right, down, [cos, 0, -sin, self.height * sin]])

    def check_size(self, width: int, height: int, source: str) -> None:
        """Refuse an image of another shape than `image_size`; a scaled copy is fine.

        A calibration holds for its own size, and for `image_size`.
        """
        if self.calibration and (width, height) != self.image_size:
            self.calibration.check_size(width, height, source)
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
        if not _same_shape((width, height), self.image_size):
            raise BadInput(
                f"{source}: the image is {width} x {height}, but the camera file is for "
                f"{known_width} x {known_height}; use an uncropped image, or estimate a new file "
                "with `minifleet camera-file`"
            )


def _same_shape(size: tuple[int, int], known: tuple[int, int]) -> bool:
    return abs(size[0] * known[1] / (size[1] * known[0]) - 1) <= ASPECT_TOLERANCE


def load_camera(path: str | Path) -> Camera:
    document = read_yaml(Path(path))
    if is_calibration(document):
        raise BadInput(
            f"{path}: this is a ROS camera calibration, which does not say how the camera is "
            f"mounted; write a camera file that names it, such as {{format: 1, calibration: "
            f"{document.path.name}, height: 0.2, pitch: 0.3}}, or let `minifleet camera-file "
            "--calibration` estimate one"
        )
    return document.parse(Camera)
