"""From a log to the values of a vehicle file, each with its uncertainty or the reason for none."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from minifleet.identification.fitting import Check, Fit, Values, active_windows, fit
from minifleet.identification.motion_log import MotionLog
from minifleet.identification.motion_models import SIDES, MotionModel
from minifleet.identification.pose_quality import quality_of
from minifleet.model.equipment import Marker, MocapQuality
from minifleet.model.vehicle import Block, Vehicle

# A value counts as determined if its σ is below these shares of it, or these amounts.
LENGTH_SHARE, GAIN_SHARE, LAG_SHARE = 0.02, 0.05, 0.2
DEAD_BAND, BIAS, RESPONSE, SKEW = 0.03, 0.005, 0.02, 0.004
EARLY = -0.015  # s of delay, below which the clocks must differ
BODIES = "sensors.mocap.bodies"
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
    remarks: list[str] = field(default_factory=list)  # what has no key in a vehicle file
    poses: MocapQuality | None = None

    @property
    def determined(self) -> dict[str, Finding]:
        return {finding.path: finding for finding in self.findings if not finding.doubt}

    def applied_to(self, data: Block, vehicle: Vehicle) -> Block:
        """The data of that vehicle's file, with what was determined."""
        data = deepcopy(data)
        if "motors.trim.0" in self.determined:
            data["motors"] = (data.get("motors") or {}) | {"trim": list(vehicle.motors.trim)}
        if vehicle.sensors.mocap and any(path.startswith(BODIES) for path in self.determined):
            data["sensors"]["mocap"] = {"bodies": list(map(_entry, _markers_of(vehicle)))}
        for path, finding in self.determined.items():
            if path.startswith(BODIES) and not vehicle.sensors.mocap:
                continue  # it wore markers only for the test
            *parents, last = (int(key) if key.isdecimal() else key for key in path.split("."))
            block: Any = data
            for key in parents:
                if isinstance(block, dict) and not block.get(key):
                    block[key] = {}
                block = block[key]
            block[last] = float(f"{finding.value:.4g}")
        known = {path: float(f"{f.deviation:.2g}") for path, f in self.determined.items()}
        return data | {"uncertainty": vehicle.uncertainty | known}


def _markers_of(vehicle: Vehicle) -> list[Marker | None]:
    """One for each body, as its file has them."""
    given = vehicle.sensors.mocap.bodies if vehicle.sensors.mocap else ()
    return [*given, *[Marker()] * (len(vehicle.geometry.bodies) - len(given))]


def _entry(marker: Marker | None) -> Block | None:
    if marker is None:
        return None
    return marker.model_dump(exclude_unset=True) | {"offset": list(marker.offset)}


@dataclass(frozen=True)
class _Quantity:
    path: str
    unit: str
    before: float
    tolerance: float
    of: Callable[[Values], float]
    lacks: str = ""  # what the log would need
    lags: tuple[str, ...] = ()
    """A delay trades against a lag. It is enough if its sum with one of these is determined."""

    def judged(self, result: Fit | None, nothing: str) -> Finding:
        if self.lacks or result is None:
            return Finding(self.path, self.unit, self.before, doubt=nothing or self.lacks)
        value, deviation = self.of(result.values), result.deviation(self.of)
        doubt = ""
        sums = [result.deviation(partial(_response, lag)) for lag in self.lags]
        if not deviation <= self.tolerance and min(sums, default=math.inf) > RESPONSE:
            doubt = f"σ is {deviation:.2g}: the drive was too short, too even or too noisy"
        return Finding(self.path, self.unit, self.before, value, deviation, doubt)


def _response(lag: str, values: Values) -> float:
    return values["delay"] + values[lag]


def identify(vehicle: Vehicle, log: MotionLog) -> Identification:
    """It starts from the values of `vehicle`."""
    model = MotionModel(vehicle, log)
    active = active_windows(log.efforts.times[log.efforts.rows.any(axis=1)])
    nothing = ""
    if not (model.tracked or model.ranged or model.encoders):
        nothing = "nothing measured the motion: it needs motion capture, a sonar or an encoder"
    elif len(active) < 3:
        nothing = "the vehicle was not driven for long enough"
    result = None if nothing else fit(model, model.unknowns, active, not log.regulated)
    quantities = [_delay(model, result), *_drive_quantities(model), *_shape_quantities(model)]
    quantities += _marker_quantities(model) if model.tracked else ()
    if result and (rate := _unknown_rate(quantities, result)):
        # Left free, it would take up some of the steering's lag, and then not be written.
        del model.unknowns["max_rate"]
        quantities = [rate if each.path == rate.path else each for each in quantities]
        result = fit(model, model.unknowns, active, not log.regulated)
        quantities[0] = _delay(model, result)
    findings = [quantity.judged(result, nothing) for quantity in quantities]
    if result is None:
        return Identification(findings)
    curves = list(_curves(result)) if model.sided else []
    remarks = list(_gains(model, result)) if log.regulated else []
    return Identification(findings, result.checks, curves, remarks, quality_of(log.poses))


def _unknown_rate(quantities: list[_Quantity], result: Fit) -> _Quantity | None:
    rate = next((q for q in quantities if q.path == "steering.max_rate" and not q.lacks), None)
    doubt = rate.judged(result, "").doubt if rate else ""
    return replace(rate, lacks=doubt) if rate and doubt else None


def _delay(model: MotionModel, result: Fit | None) -> _Quantity:
    lacks = "" if model.log.timed else "the log does not say when each command was sent"
    if result and result.values["delay"] < EARLY - 2 * result.deviation(itemgetter("delay")):
        lacks = lacks or "the motion comes before its command, so the two clocks differ"
    lags = tuple(lag for lag in ("lag", "steer_lag") if lag in model.unknowns)
    before = model.vehicle.link.delay
    return _Quantity("link.delay", "s", before, RESPONSE, lambda v: max(v["delay"], 0), lacks, lags)


def _gains(model: MotionModel, result: Fit) -> Iterator[str]:
    """Of a robot that regulates its own speed. The arbiter learns them anew while it drives."""
    gains: dict[str, Callable[[Values], float]] = {"drives": itemgetter("gain")}
    if "track_width" in result.values:
        track = model.vehicle.geometry.track_width
        gains["turns"] = lambda values: values["gain"] * track / values["track_width"]
    for verb, gain in gains.items():
        if (deviation := result.deviation(gain)) <= GAIN_SHARE:
            found = f"{gain(result.values):.3f} ± {deviation:.2g}"
            yield f"it {verb} {found} times as fast as it is told"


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

    if not model.log.regulated:
        yield _Quantity("motors.top_speed", "m/s", top, GAIN_SHARE * top, mean("top_speed"))
        yield _Quantity("motors.dead_band", "", motors.dead_band, DEAD_BAND, mean("dead_band"))
    tolerance, lags = LAG_SHARE * motors.lag, ("lag",) * model.log.timed
    yield _Quantity("motors.lag", "s", motors.lag, tolerance, itemgetter("lag"), lags=lags)
    for index, side in enumerate(() if vehicle.geometry.steered or model.log.regulated else SIDES):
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
        if not model.log.regulated:  # that one is told a turn rate, whatever its track
            track = geometry.track_width
            yield length("track_width", track, "track_width", track, lacks)
        return
    yield length("wheelbase", geometry.wheelbase, "wheelbase", geometry.wheelbase, lacks)
    for index, trailer in enumerate(geometry.trailers):
        stiff = not lacks and np.ptp(model.log.poses.rows[:, 3 + index]) < LEAST_SWING
        why, path = "the hitch hardly bent" if stiff else lacks, f"trailers.{index}"
        offset = trailer.hitch_offset
        yield length(f"{path}.hitch_offset", offset, f"offset{index}", trailer.length, why)
        yield length(f"{path}.length", trailer.length, f"length{index}", trailer.length, why)
    yield _Quantity("steering.bias", "rad", steering.bias, BIAS, itemgetter("bias"), lacks)
    lag, rate, gain = steering.lag, steering.max_rate, steering.gain
    of_lag = itemgetter("steer_lag")
    yield _Quantity("steering.lag", "s", lag, LAG_SHARE * lag, of_lag, lacks, ("steer_lag",))
    yield _Quantity(
        "steering.max_rate", "rad/s", rate, LAG_SHARE * rate, itemgetter("max_rate"), lacks
    )
    if "steer_gain" in model.unknowns:
        yield _Quantity("steering.gain", "", gain, GAIN_SHARE * gain, itemgetter("steer_gain"))


def _marker_quantities(model: MotionModel) -> Iterator[_Quantity]:
    def corrected(filed: float, name: str) -> Callable[[Values], float]:
        return lambda values: filed + values[name]

    markers, span = _markers_of(model.vehicle), model.vehicle.geometry.span
    for body, marker in enumerate(markers):
        (ahead, _, turned), path = (marker or Marker()).offset, f"{BODIES}.{body}.offset"
        if marker and body == len(markers) - 1:
            yield _Quantity(f"{path}.0", "m", ahead, LENGTH_SHARE * span, corrected(ahead, "ahead"))
        if marker:
            yield _Quantity(f"{path}.2", "rad", turned, SKEW, corrected(turned, f"skew{body}"))
