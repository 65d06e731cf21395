"""The vehicle file."""

import math
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from minifleet.errors import warn
from minifleet.files.bundled import locate
from minifleet.files.document import Document, read_yaml
from minifleet.files.spec import Format, NonNegative, Spec
from minifleet.files.yaml_tree import BLANK
from minifleet.model.equipment import Battery, Link, Motors, Sensors, Steering
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import clamp
from minifleet.model.values import Actuation

ROUNDING = 1e-9  # a wheel that is told less is meant to stand, and gets no push past its dead band

Block = dict[str, Any]  # settings that are checked by the component which takes them


class Vehicle(Spec):
    format: Format
    name: str
    geometry: Geometry
    motors: Motors = Motors()
    steering: Steering = Steering()
    link: Link = Link()
    battery: Battery = Battery()
    sensors: Sensors = Sensors()
    driver: Block = {}
    """`kind` and its settings, for the hardware back end."""
    camera: Block = {}
    """`kind` and its settings, for the hardware back end."""
    components: dict[str, Block | None] = {}
    """Settings by node name. `use` names another component, or a `module:Class` of your own."""
    uncertainty: dict[str, NonNegative] = {}
    """One σ of each identified value, by its dotted path."""

    _source: Document = PrivateAttr(default=Document(Path("vehicle")))

    @property
    def source(self) -> Document:
        """The file that this was read from."""
        return self._source

    @property
    def top_speed(self) -> float:
        return self.motors.top_speed or 1.5 * self.geometry.max_speed

    @property
    def response(self) -> Actuation:
        """How it obeys, if it is just as its file says."""
        lag, steering = self.motors.lag, self.steering
        if self.geometry.steered:
            pairs = (1.0, steering.gain), (0.0, steering.bias), (lag, steering.lag)
        else:
            pairs = (1.0, 1.0), (0.0, 0.0), (lag, lag)
        return Actuation(0.0, self.link.delay, *pairs)

    def efforts(self, speed: float, turn_rate: float = 0.0) -> tuple[float, ...]:
        """From -1 to 1: for the drive motor, or for the left and right one."""
        geometry, motors, top = self.geometry, self.motors, self.top_speed
        dead = motors.dead_band
        if geometry.steered:
            return (_effort(speed / top, dead),)
        across, (left, right) = turn_rate * geometry.track_width / 2, motors.trim
        shares = (speed - across) / (left * top), (speed + across) / (right * top)
        return _effort(shares[0], dead), _effort(shares[1], dead)

    def changed(self, changes: Block, origin: Document | None = None) -> "Vehicle":
        """A copy with these blocks merged in, such as `{"geometry": {"wheelbase": 0.2}}`."""
        source = self.source
        base = source.data or self.model_dump(exclude_unset=True)
        data = merged(base, _with_whole_trailers(base, changes))
        return _from_document(replace(source, data=data).patched(origin))


def _effort(share: float, dead_band: float) -> float:
    effort = math.copysign(dead_band, share) + (1 - dead_band) * share
    return clamp(effort, -1.0, 1.0) if abs(share) > ROUNDING else 0.0


def _with_whole_trailers(base: Block, changes: Block) -> Block:
    """A list replaces a list, unless its trailers are incomplete: those amend the ones there."""
    geometry, old = changes.get("geometry"), list(base["geometry"].get("trailers") or ())
    new = geometry.get("trailers") if isinstance(geometry, dict) else None
    if not isinstance(new, list) or not all(isinstance(trailer, dict) for trailer in new):
        return changes
    if all({"length", "max_angle", "body"} <= set(trailer) for trailer in new):
        return changes
    amended = [merged(*pair) for pair in zip_longest(old, new, fillvalue=Block())]
    return merged(changes, {"geometry": {"trailers": amended}})


def merged(base: Block, changes: Block) -> Block:
    """A block that changes its `kind` starts afresh, since the old kind's settings do not apply."""
    if "kind" in base and changes.get("kind", base["kind"]) != base["kind"]:
        return dict(changes)
    result = dict(base)
    for key, value in changes.items():
        deeper = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if deeper else value
    return result


def nested(changes: dict[str, Any]) -> Block:
    """Blocks from dotted names."""
    blocks: Block = {}
    for name, value in changes.items():
        for key in reversed(name.split(".")):
            value = {key: value}
        blocks = merged(blocks, value)
    return blocks


def load_vehicle(name: str | Path) -> Vehicle:
    """Read a vehicle file, or the bundled vehicle of that name."""
    return _from_document(read_yaml(locate("vehicle", name)))


def blank_sensor(key: str) -> str:
    return f"a blank `{key}:` means that there is none; write `{key}: {{}}` for the usual one"


def _from_document(document: Document) -> Vehicle:
    vehicle = document.parse(Vehicle)
    vehicle._source = document
    for key in vehicle.sensors.model_fields_set:
        if getattr(vehicle.sensors, key) is None and document.holds(("sensors", key, BLANK)):
            warn(f"{document.place(('sensors', key))}: {blank_sensor(key)}")
    return vehicle
