"""The shape and limits of a vehicle: the `geometry` block of its file."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from minifleet.errors import BadInput
from minifleet.files.spec import Length, Offset, Positive, Spec, fault_at
from minifleet.model.arrays import Floats

MAX_TRAILERS = 16
PROPORTION = 20  # times the body's length that another length may be
LENGTH_ERROR = 0.025  # the share by which a measured or fitted link may be off
_REQUIRED = {"ackermann": ("wheelbase", "max_steer", "max_speed"), "differential": ("track_width",)}


def _below(limit: float) -> AfterValidator:
    def check(angle: float) -> float:
        if angle >= limit:
            raise ValueError(f"angles are in radians, and this one must be below {limit:.3f}")
        return angle

    return AfterValidator(check)


class Body(Spec):
    """A rectangle, measured from its own axle."""

    front: Offset
    rear: Offset
    width: Length

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if min(self.front, self.rear) < 0 or self.length == 0:
            raise ValueError("a body's front and rear are distances from its axle, not negative")
        return self

    @property
    def length(self) -> float:
        return self.front + self.rear


class Trailer(Spec):
    hitch_offset: Offset = 0.0
    length: Length
    max_angle: Annotated[Positive, _below(math.pi)]
    body: Body


class Geometry(Spec):
    drive: Literal["ackermann", "differential"]
    wheelbase: Length = 0.0
    track_width: Length = 0.0
    max_steer: Annotated[Positive, _below(math.pi / 2)] = 0.0
    max_steer_rate: Positive | None = None
    """Radians per metre driven."""
    max_speed: Positive = 0.3
    max_reverse_speed: Positive = 0.3
    max_turn_rate: Positive | None = None
    """rad/s, for differential drive. By default, that of both wheels at `max_speed`."""
    body: Body
    trailers: Annotated[tuple[Trailer, ...], Field(max_length=MAX_TRAILERS)] = ()

    @model_validator(mode="before")
    @classmethod
    def _reverse_as_fast_as_forward(cls, data: Any) -> Any:
        if isinstance(data, dict) and "max_speed" in data:
            return {"max_reverse_speed": data["max_speed"]} | data
        return data

    @model_validator(mode="after")
    def _fits_its_drive(self) -> Self:
        for key in _REQUIRED[self.drive]:
            if key not in self.model_fields_set:
                raise fault_at((), f"'{key}' is missing; {self.drive} drive needs it")
        return self

    @model_validator(mode="after")
    def _is_in_proportion(self) -> Self:
        """Catches one length that was given in centimetres."""
        body, span = self.body.length, "wheelbase" if self.steered else "track_width"
        lengths: dict[tuple[str | int, ...], float] = {
            (span,): self.span,
            ("body", "width"): self.body.width,
        }
        for index, trailer in enumerate(self.trailers):
            lengths["trailers", index, "length"] = trailer.length
            lengths["trailers", index, "hitch_offset"] = abs(trailer.hitch_offset)
            lengths["trailers", index, "body"] = max(trailer.body.length, trailer.body.width)
        for place, length in lengths.items():
            if length > PROPORTION * body:
                told = f"{place[-1]} is {length / body:.0f} times the length of the vehicle's body"
                raise fault_at(place, f"{told}; lengths are in metres")
        if body > PROPORTION * max(self.span, self.body.width):
            told = f"the body is {body / self.span:.0f} times as long as the {span}"
            raise fault_at(("body",), f"{told}; lengths are in metres")
        return self

    @property
    def steered(self) -> bool:
        return self.drive == "ackermann"

    @property
    def span(self) -> float:
        """The length that sets its scale: the wheelbase, or a differential drive's track width."""
        return self.wheelbase if self.steered else self.track_width

    @property
    def turn_rate_limit(self) -> float:
        return self.max_turn_rate or 2 * self.max_speed / self.span

    @property
    def bodies(self) -> tuple[Body, ...]:
        """Tractor first."""
        return (self.body, *(trailer.body for trailer in self.trailers))

    @property
    def links(self) -> Floats:
        """Rows of hitch offset and length, as the kinematics kernels take them."""
        return np.array([(t.hitch_offset, t.length) for t in self.trailers]).reshape(-1, 2)

    @property
    def boxes(self) -> Floats:
        """Rows of front, rear and width, tractor first."""
        return np.array([(body.front, body.rear, body.width) for body in self.bodies])

    @property
    def extent(self) -> tuple[float, float]:
        """How far the straight vehicle reaches ahead of and behind its rearmost axle."""
        axle, ahead, behind = 0.0, self.bodies[-1].front, self.bodies[-1].rear
        for trailer, body in zip(self.trailers[::-1], self.bodies[-2::-1], strict=True):
            axle += trailer.length + trailer.hitch_offset
            ahead, behind = max(ahead, axle + body.front), max(behind, body.rear - axle)
        return ahead, behind

    @property
    def length(self) -> float:
        return sum(self.extent)

    @property
    def misplacement(self) -> float:
        """Metres by which the tractor may stand elsewhere than the pose and the links say."""
        return LENGTH_ERROR * float(np.abs(self.links).sum())

    @property
    def width(self) -> float:
        return max(body.width for body in self.bodies)

    def full_pose(self, pose: Sequence[float] | Floats) -> Floats:
        """x, y, heading and every hitch angle; those left out are zero."""
        size = 3 + len(self.trailers)
        if not 3 <= len(pose) <= size or not np.isfinite(pose).all():
            hitches = f", then at most {size - 3} hitch angles" if self.trailers else ""
            raise BadInput(f"{[float(v) for v in pose]} is not a pose: give x, y, heading{hitches}")
        return np.concatenate([np.asarray(pose, dtype=np.float64), np.zeros(size - len(pose))])
