"""A lens, as a ROS camera calibration describes it.

A *ray* is a direction from the lens, as (right / forward, down / forward). With r its length,
the lens moves a ray to `ray * radial(r) + tangential(ray)`, and the camera matrix then scales
that to pixels. The models are OpenCV's: Brown and Conrady's, its rational form, and Kannala and
Brandt's for fisheyes.
"""

import math
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from minifleet.errors import BadInput
from minifleet.files.document import Document, read_yaml, write_yaml
from minifleet.files.spec import Spec, fault_at, named_path
from minifleet.model.arrays import Floats

Side = Annotated[int, Field(ge=48, le=8192)]  # of an image, in pixels

_WIDEST = math.radians(88)  # from the axis
_TERMS = {"plumb_bob": 8, "rational_polynomial": 8, "equidistant": 4}


def _flat(matrix: Any) -> Any:
    return matrix["data"] if isinstance(matrix, dict) and "data" in matrix else matrix


_Matrix = Annotated[tuple[float, ...], BeforeValidator(_flat)]


class Lens(Spec):
    """It has the keys of the file that ROS's `camera_calibration` writes."""

    model_config = ConfigDict(extra="ignore")

    image_width: Side
    image_height: Side
    camera_matrix: Annotated[_Matrix, Field(min_length=9, max_length=9)]
    distortion_model: Literal["plumb_bob", "rational_polynomial", "equidistant"] = "plumb_bob"
    distortion_coefficients: _Matrix
    origin: str = "the calibration"
    """What messages call it."""

    @model_validator(mode="after")
    def _is_a_lens(self) -> Self:
        (fx, fy), (cx, cy) = self.focal_lengths, self.centre
        if min(fx, fy) <= 0:
            raise fault_at(("camera_matrix",), "the focal length is zero; calibrate the camera")
        if not (0 < cx < self.image_width and 0 < cy < self.image_height):
            message = f"the lens's centre ({cx:g}, {cy:g}) is outside the image; is its size right?"
            raise fault_at(("camera_matrix",), message)
        if any(self.distortion_coefficients[(terms := _TERMS[self.distortion_model]) :]):
            message = f"{self.distortion_model} has at most {terms} coefficients"
            raise fault_at(("distortion_coefficients",), message)
        return self

    @classmethod
    def pinhole(cls, width: int, height: int, horizontal_fov: float) -> "Lens":
        f = width / 2 / math.tan(horizontal_fov / 2)
        return cls.model_construct(
            image_width=width,
            image_height=height,
            camera_matrix=(f, 0, (width - 1) / 2, 0, f, (height - 1) / 2, 0, 0, 1),
            distortion_coefficients=(),
        )

    @property
    def size(self) -> tuple[int, int]:
        return self.image_width, self.image_height

    @property
    def focal_lengths(self) -> tuple[float, float]:
        return self.camera_matrix[0], self.camera_matrix[4]

    @property
    def centre(self) -> tuple[float, float]:
        return self.camera_matrix[2], self.camera_matrix[5]

    @property
    def horizontal_fov(self) -> float:
        """Of a pinhole with the same focal length."""
        return 2 * math.atan(self.image_width / 2 / self.focal_lengths[0])

    def scaled(self, width: int, height: int) -> "Lens":
        """For the same view in more or fewer pixels."""
        (fx, fy), (cx, cy) = self.focal_lengths, self.centre
        x, y = width / self.image_width, height / self.image_height
        matrix = (x * fx, 0, x * (cx + 0.5) - 0.5, 0, y * fy, y * (cy + 0.5) - 0.5, 0, 0, 1)
        changes = {"image_width": width, "image_height": height, "camera_matrix": matrix}
        return self.model_copy(update=changes)

    def check_size(self, width: int, height: int, source: str) -> None:
        """Even the same shape is refused, since a camera's modes crop its sensor differently."""
        if (width, height) != self.size:
            raise BadInput(
                f"{source}: the image is {width} x {height}, but {self.origin} is for "
                f"{self.image_width} x {self.image_height}; set the camera to that size, or "
                "calibrate it again with `minifleet calibrate`"
            )

    def pixels(self, rays: Floats) -> Floats:
        """Where rays (..., 2) appear; NaN for those so far out that the model folds back."""
        if self._bends:
            lengths = np.hypot(rays[..., :1], rays[..., 1:])
            rays = np.where(lengths <= _radial_table(self)[0][-1], rays, np.nan)
            rays = rays * self._radial(lengths) + self._tangential(rays)
        return np.asarray(rays * self.focal_lengths + self.centre)

    def rays(self, pixels: Floats) -> Floats:
        """The inverse of `pixels`. The radial part is looked up, and the small rest iterated."""
        rays = bent = (pixels - np.array(self.centre)) / self.focal_lengths
        if self._bends:
            true, seen = _radial_table(self)
            radial = bent
            for _ in range(5):
                lengths = np.hypot(radial[..., :1], radial[..., 1:]) + 1e-12
                rays = radial * np.interp(lengths, seen, true) / lengths
                radial = bent - self._tangential(rays)
        return np.asarray(rays)

    def map_from(self, source: "Lens") -> Floats:
        """For each of this lens's pixels, the pixel of `source` that has the same ray, or -1."""
        grid = np.meshgrid(np.arange(self.image_width), np.arange(self.image_height))
        return np.nan_to_num(source.pixels(self.rays(np.stack(grid, axis=-1))), nan=-1.0)

    @property
    def _bends(self) -> bool:
        return any(self.distortion_coefficients) or self.distortion_model == "equidistant"

    @property
    def _coefficients(self) -> tuple[float, ...]:
        return (*self.distortion_coefficients, *[0.0] * 8)[:8]

    def _radial(self, r: Floats) -> Floats:
        if self.distortion_model == "equidistant":
            k1, k2, k3, k4, *_ = self._coefficients
            angle = np.arctan(r + 1e-12)
            a = angle**2
            return np.asarray(angle * (1 + a * (k1 + a * (k2 + a * (k3 + a * k4)))) / (r + 1e-12))
        k1, k2, _, _, k3, k4, k5, k6 = self._coefficients
        s = r**2
        return (1 + s * (k1 + s * (k2 + s * k3))) / (1 + s * (k4 + s * (k5 + s * k6)))

    def _tangential(self, rays: Floats) -> Floats | float:
        p1, p2 = self._coefficients[2:4]
        if self.distortion_model == "equidistant" or p1 == p2 == 0:
            return 0.0
        x, y = rays[..., :1], rays[..., 1:]
        return np.asarray(2 * rays * (p2 * x + p1 * y) + (x * x + y * y) * (p2, p1))


@lru_cache(maxsize=16)
def _radial_table(lens: Lens) -> tuple[Floats, Floats]:
    """Lengths of rays before and after the lens, as far out as the second keeps growing."""
    true = np.tan(np.linspace(0, _WIDEST, 4000))
    seen = true * lens._radial(true)
    growing = np.r_[True, np.logical_and.accumulate(np.diff(seen) > 0)]
    return true[growing], seen[growing]


def is_calibration(document: Document) -> bool:
    return "camera_matrix" in document.data


def load_lens(path: Path) -> Lens:
    document = read_yaml(path)
    if not is_calibration(document):
        raise BadInput(
            f"{path}: not a ROS camera calibration, since it has no 'camera_matrix'; "
            "`minifleet calibrate` writes one"
        )
    return document.parse_block(Lens, document.data | {"origin": path.name}, ())


def write_lens(path: Path, lens: Lens, comment: str) -> None:
    """With every key that ROS's camera drivers ask for."""

    def matrix(rows: int, values: Any) -> dict[str, Any]:
        data = np.ravel(values).round(7).tolist()
        return {"rows": rows, "cols": len(data) // rows, "data": data}

    projection = np.pad(np.reshape(lens.camera_matrix, (3, 3)), ((0, 0), (0, 1)))
    data = {
        "image_width": lens.image_width,
        "image_height": lens.image_height,
        "camera_name": "camera",
        "camera_matrix": matrix(3, lens.camera_matrix),
        "distortion_model": lens.distortion_model,
        "distortion_coefficients": matrix(1, lens.distortion_coefficients),
        "rectification_matrix": matrix(3, np.eye(3)),
        "projection_matrix": matrix(3, projection),
    }
    write_yaml(path, data, comment)


def named_lens(value: Any, info: ValidationInfo) -> Any:
    """A file names a calibration by its path. A recording holds it whole."""
    if not isinstance(value, str | Path):
        return value
    try:
        return load_lens(named_path(Path(value), info))
    except BadInput as error:
        raise fault_at((), str(error)) from None


Calibration = Annotated[Lens, BeforeValidator(named_lens)]
