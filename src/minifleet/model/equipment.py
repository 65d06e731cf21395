"""A vehicle's motors and sensors, as its file describes them."""

import math
from statistics import fmean
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from minifleet.files.spec import (
    Angle,
    Length,
    Name,
    NonNegative,
    Offset,
    Positive,
    Share,
    Spec,
    require_unique,
)
from minifleet.model.camera import Camera

FACING = 0.5  # rad within which a range sensor looks ahead, or behind

Mounting = tuple[Offset, Offset, Angle]  # ahead of and left of a body's axle, and turned by

Seconds = Annotated[float, Field(ge=0, le=2)]  # of a delay; more would be milliseconds


class Motors(Spec):
    """The drive: speed follows effort, from -1 to 1, beyond a dead band and with a lag."""

    top_speed: Positive | None = None
    """m/s at full effort on a full battery; 1.5 times `max_speed` if left out."""
    dead_band: Annotated[float, Field(ge=0, lt=1)] = 0.08
    lag: Positive = 0.1
    trim: tuple[Positive, Positive] = (1.0, 1.0)
    """How strong the left and right motor are, against `top_speed`."""
    speed_steps: tuple[float, ...] = ()
    """The only speeds that the board knows, in m/s. The nearest is used."""
    grip: Positive = 6.0
    """m/s² beyond which the tyres slide."""

    def nearest_step(self, speed: float) -> float:
        """The speed that the board will drive. A slow crawl never rounds to standing still."""
        if not self.speed_steps:
            return speed
        same_way = [step for step in self.speed_steps if step * speed > 0]
        return min(same_way, key=lambda step: abs(step - speed), default=0.0)


class Steering(Spec):
    lag: Positive = 0.1
    max_rate: Positive = 3.0
    """rad/s."""
    bias: Angle = 0.0
    gain: Annotated[float, Field(ge=0.25, le=4)] = 1.0
    """The angle that the wheels take, for each radian that they are told."""


class Link(Spec):
    """Between the driver and the motors, each way."""

    delay: Seconds = 0.02
    jitter: Seconds = 0.0
    """A message is later still by up to this much."""
    loss: Annotated[float, Field(ge=0, lt=1)] = 0.01
    """The share of messages that never arrive."""


class MocapQuality(Spec):
    """What a scenario's `mocap` says of any system, besides its `kind` and that kind's settings."""

    rate: Annotated[float, Field(ge=1, le=2000)] = 100.0
    """Frames a second."""
    delay: Seconds = 0.03
    """From the exposure to the frame's arrival."""
    loss: Annotated[float, Field(ge=0, lt=1)] = 0.02
    position_noise: Annotated[float, Field(ge=0, le=0.5)] = 0.001
    """σ, in m."""
    heading_noise: Annotated[float, Field(ge=0, le=0.3)] = 0.0035
    """σ, in rad."""


class WebcamQuality(MocapQuality):
    """The same for an overhead camera with tags."""

    rate: Annotated[float, Field(ge=1, le=2000)] = 30.0
    delay: Seconds = 0.05


class Battery(Spec):
    full: Positive = 8.4
    low: Positive = 6.6
    empty: Positive = 6.0
    run_time: Positive = 3600.0
    """Seconds from full to empty at full effort."""

    def charge(self, volts: float) -> float:
        """From 0 to 1. It is rough, because it takes the voltage to fall evenly."""
        span = self.full - self.empty
        return min(max((volts - self.empty) / span, 0.0), 1.0) if span > 0 else 1.0


class Marker(Spec):
    """The rigid body of motion capture that rides on one body of the vehicle."""

    name: str | None = None
    id: int | None = None
    offset: Mounting = (0.0, 0.0, 0.0)
    height: Annotated[Offset, Field(ge=0)] = 0.0
    """Of a printed tag above the floor."""

    @property
    def key(self) -> str | int:
        """What its rigid body is found by."""
        return self.id if self.id is not None else self.name or ""


class Mocap(Spec):
    bodies: tuple[Marker | None, ...] = ()
    """Tractor first. By default the names are the vehicle's, then with _1, _2 and so on."""


class AngleSensors(Spec):
    """On the steering and on each hitch."""

    resolution: Annotated[Angle, Field(gt=0)] = math.radians(1)


class Encoder(Spec):
    tick: Length = 0.0005
    """m rolled for each tick."""
    signed: bool = True
    """Whether it can tell direction."""
    scale_error: Share = 0.02
    """How far off `tick` may be."""


class LineSensors(Spec):
    positions: Annotated[tuple[tuple[Offset, Offset], ...], Field(min_length=1, max_length=16)]
    """Ahead of and left of the axle, from left to right."""
    radius: Length = 0.008
    """Of the spot that each sees on the floor."""

    @property
    def ahead(self) -> float:
        """From the axle to their middle."""
        return fmean(ahead for ahead, _ in self.positions)


class RangeSensor(Spec):
    name: Name
    kind: Literal["ultrasonic", "infrared"] = "ultrasonic"
    pose: Mounting
    max_range: Length = 2.5
    cone: Annotated[Angle, Field(ge=0)] = 0.5
    """The whole opening angle. An infrared sensor is a single ray."""
    rate: Positive = 20.0
    resolution: NonNegative = 0.001
    servo: bool = False

    @property
    def opening(self) -> float:
        return self.cone if self.kind == "ultrasonic" else 0.0


class Lidar(Spec):
    """A planar scanner. It counts as a ring of range sensors, one for each sector."""

    pose: Mounting = (0.0, 0.0, 0.0)
    field: Annotated[Angle, Field(gt=0)] = math.tau
    """The angle that is used, half of it to either side."""
    sectors: Annotated[int, Field(ge=1, le=90)] = 24
    max_range: Length = 3.0
    rate: Positive = 5.0

    def ring(self) -> tuple[RangeSensor, ...]:
        """From right to left."""
        (x, y, heading), cone = self.pose, self.field / self.sectors
        angles = (heading + (n + 0.5) * cone - self.field / 2 for n in range(self.sectors))
        alike: dict[str, Any] = {"cone": cone, "max_range": self.max_range, "rate": self.rate}
        return tuple(
            RangeSensor(name=f"lidar_{n}", pose=(x, y, math.remainder(angle, math.tau)), **alike)
            for n, angle in enumerate(angles)
        )


class Sensors(Spec):
    rate: Annotated[float, Field(ge=1, le=100)] = 50.0
    """Reports from the board each second."""
    mocap: Mocap | None = None
    angles: AngleSensors | None = None
    encoder: Encoder | None = None
    line: LineSensors | None = None
    lidar: Lidar | None = None
    ranges: Annotated[tuple[RangeSensor, ...], Field(validate_default=True)] = ()
    """The lidar's sectors are added at the end."""
    camera: Camera | None = None
    remote: bool = False
    """Only a note for the reader: a board's remote control is obeyed either way."""

    @field_validator("ranges")
    @classmethod
    def _add_sectors(cls, given: tuple[RangeSensor, ...], info: ValidationInfo) -> Any:
        ring = lidar.ring() if (lidar := info.data.get("lidar")) else ()
        return (*(sensor for sensor in given if sensor not in ring), *ring)

    @model_validator(mode="after")
    def _ranges_differ_in_name(self) -> Self:
        require_unique((sensor.name for sensor in self.ranges), "ranges")
        return self

    @property
    def range_period(self) -> float:
        """Seconds between two readings of the slowest range sensor."""
        return 1 / min([self.rate, *(sensor.rate for sensor in self.ranges)])

    def facing(self, direction: float = 1.0) -> list[RangeSensor]:
        """The range sensors that look ahead (1) or behind (-1), the straightest first."""

        def askew(sensor: RangeSensor) -> float:
            return abs(math.remainder(sensor.pose[2] - math.pi * (direction < 0), math.tau))

        return sorted((sensor for sensor in self.ranges if askew(sensor) < FACING), key=askew)
