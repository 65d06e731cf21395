"""From a log to the values of a vehicle file, each with its uncertainty or the reason for none."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np

from minifleet.identification.fitting import Check, Fit, Values, active_windows, fit
from minifleet.identification.motion_log import MotionLog
from minifleet.identification.motion_models import SIDES, MotionModel
from minifleet.model.vehicle import Block, Vehicle

# A value counts as determined if its σ is below these shares of it, or these amounts.
LENGTH_SHARE, GAIN_SHARE, LAG_SHARE = 0.02, 0.05, 0.2
DEAD_BAND, BIAS = 0.03, 0.005
LEAST_SWING = 0.15  # rad of a hitch


@dataclass(frozen=True)
class Finding:
    path: str  # dotted, in the vehicle file
    unit: str
    before: float
    value: float = math.nan
    deviation: float = math.nan
    doubt: str = ""  # why the data cannot determine it


@dataclass(frozen=True)
class MotorCurve:
    """speed = top_speed · (effort − dead_band) / (1 − dead_band); each with its σ."""

    side: str
    top_speed: tuple[float, float]
    dead_band: tuple[float, float]


@dataclass(frozen=True)
class Identification:
    findings: list[Finding]
    checks: dict[str, Check] = field(default_factory=dict)
    curves: list[MotorCurve] = field(default_factory=list)

    @property
    def determined(self) -> dict[str, Finding]:
        return {finding.path: finding for finding in self.findings if not finding.doubt}

    def applied_to(self, data: Block, vehicle: Vehicle) -> Block:
        """The data of that vehicle's file, with what was determined."""
        data = deepcopy(data)
        if "motors.trim.0" in self.determined:
            data["motors"] = (data.get("motors") or {}) | {"trim": list(vehicle.motors.trim)}
        for path, finding in self.determined.items():
            *parents, last = (int(key) if key.isdecimal() else key for key in path.split("."))
            block: Any = data
            for key in parents:
                if isinstance(block, dict) and not block.get(key):
                    block[key] = {}
                block = block[key]
            block[last] = float(f"{finding.value:.4g}")
        known = {path: float(f"{f.deviation:.2g}") for path, f in self.determined.items()}
        return data | {"uncertainty": vehicle.uncertainty | known}


@dataclass(frozen=True)
class _Quantity:
    path: str
    unit: str
    before: float
    tolerance: float
    of: Callable[[Values], float]
    lacks: str = ""  # what the log would need

    def judged(self, result: Fit | None, nothing: str) -> Finding:
        if self.lacks or result is None:
            return Finding(self.path, self.unit, self.before, doubt=nothing or self.lacks)
        value, deviation = self.of(result.values), result.deviation(self.of)
        doubt = ""
        if not deviation <= self.tolerance:
            doubt = f"σ is {deviation:.2g}: the drive was too short, too even or too noisy"
        return Finding(self.path, self.unit, self.before, value, deviation, doubt)


def identify(vehicle: Vehicle, log: MotionLog) -> Identification:
    """It starts from the values of `vehicle`."""
    model = MotionModel(vehicle, log)
    active = active_windows(log.efforts.times[log.efforts.rows.any(axis=1)])
    nothing = ""
    if not (model.tracked or model.ranged or model.encoders):
        nothing = "nothing measured the motion: it needs motion capture, a sonar or an encoder"
    elif len(active) < 3:
        nothing = "the vehicle was not driven for long enough"
    result = None if nothing else fit(model, model.unknowns, active)
    quantities = [*_drive_quantities(model), *_shape_quantities(model)]
    findings = [quantity.judged(result, nothing) for quantity in quantities]
    if result is None:
        return Identification(findings)
    return Identification(findings, result.checks, list(_curves(result)) if model.sided else [])


def _curves(result: Fit) -> Iterable[MotorCurve]:
    for side in SIDES:
        names = f"{side}top_speed", f"{side}dead_band"
        top, dead = ((result.values[n], result.deviation(itemgetter(n))) for n in names)
        if top[1] <= GAIN_SHARE * top[0] and dead[1] <= DEAD_BAND:
            yield MotorCurve(side.rstrip("."), top, dead)


def _drive_quantities(model: MotionModel) -> Iterator[_Quantity]:
    vehicle, sides = model.vehicle, SIDES if model.sided else ("",)
    motors, top = vehicle.motors, vehicle.top_speed

    def mean(name: str) -> Callable[[Values], float]:
        return lambda values: max(0.0, sum(values[side + name] for side in sides) / len(sides))

    def trim(side: str) -> Callable[[Values], float]:
        return lambda values: values[f"{side}top_speed"] / mean("top_speed")(values)

    yield _Quantity("motors.top_speed", "m/s", top, GAIN_SHARE * top, mean("top_speed"))
    yield _Quantity("motors.dead_band", "", motors.dead_band, DEAD_BAND, mean("dead_band"))
    yield _Quantity("motors.lag", "s", motors.lag, LAG_SHARE * motors.lag, itemgetter("lag"))
    for index, side in enumerate(() if vehicle.geometry.steered else SIDES):
        lacks = "" if model.sided else "it needs motion capture, or an encoder on each side"
        before = motors.trim[index]
        yield _Quantity(f"motors.trim.{index}", "", before, GAIN_SHARE, trim(side), lacks)
    if encoder := vehicle.sensors.encoder:
        tick = encoder.tick
        lacks = "" if "tick_scale" in model.unknowns else "it needs a second measure of distance"
        path, tolerance = "sensors.encoder.tick", LENGTH_SHARE * tick
        yield _Quantity(path, "m", tick, tolerance, lambda v: tick * v["tick_scale"], lacks)


def _shape_quantities(model: MotionModel) -> Iterator[_Quantity]:
    geometry, steering = model.vehicle.geometry, model.vehicle.steering
    lacks = "" if model.tracked else "it needs motion capture of every body"

    def length(path: str, before: float, name: str, scale: float, lacks: str) -> _Quantity:
        tolerance = LENGTH_SHARE * scale
        return _Quantity(f"geometry.{path}", "m", before, tolerance, itemgetter(name), lacks)

    if not geometry.steered:
        yield length(
            "track_width", geometry.track_width, "track_width", geometry.track_width, lacks
        )
        return
    yield length("wheelbase", geometry.wheelbase, "wheelbase", geometry.wheelbase, lacks)
    for index, trailer in enumerate(geometry.trailers):
        stiff = not lacks and np.ptp(model.log.poses.rows[:, 3 + index]) < LEAST_SWING
        why, path = "the hitch hardly bent" if stiff else lacks, f"trailers.{index}"
        offset = trailer.hitch_offset
        yield length(f"{path}.hitch_offset", offset, f"offset{index}", trailer.length, why)
        yield length(f"{path}.length", trailer.length, f"length{index}", trailer.length, why)
    yield _Quantity("steering.bias", "rad", steering.bias, BIAS, itemgetter("bias"), lacks)
    for key, unit, name in (("lag", "s", "steer_lag"), ("max_rate", "rad/s", "max_rate")):
        before = getattr(steering, key)
        yield _Quantity(
            f"steering.{key}", unit, before, LAG_SHARE * before, itemgetter(name), lacks
        )
