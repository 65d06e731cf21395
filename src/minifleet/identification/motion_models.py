"""How motors, steering and hitches explain a log, as a function of what is unknown of them."""

import math

import numpy as np

from minifleet.identification.fitting import Signal, Unknown, Values
from minifleet.identification.motion_log import STEP, MotionLog, held
from minifleet.model.arrays import Floats, kernel
from minifleet.model.vehicle import Vehicle

SIDES = ("left.", "right.")


def _about(value: float, factor: float = 4.0) -> Unknown:
    return Unknown(value, value / factor, value * factor)


def _summed(steps: Floats) -> Floats:
    return np.append(0.0, np.cumsum(steps))


def _middles(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


@kernel
def _wheel_angles(targets: Floats, lag: float, max_rate: float, backlash: float) -> Floats:
    """A servo with a lag and a rate limit, and play between it and the wheels."""
    angles, share = np.zeros(len(targets) + 1), -math.expm1(-STEP / lag)
    servo = 0.0
    for index in range(len(targets)):
        servo += min(max((targets[index] - servo) * share, -max_rate * STEP), max_rate * STEP)
        angles[index + 1] = min(max(angles[index], servo - backlash / 2), servo + backlash / 2)
    return angles


class MotionModel:
    """It holds the unknowns and the signals that this vehicle and this log have."""

    def __init__(self, vehicle: Vehicle, log: MotionLog) -> None:
        self.vehicle, self.log, self.grid = vehicle, log, log.grid
        geometry, motors = vehicle.geometry, vehicle.motors
        self.tracked = log.poses.columns == 3 + len(geometry.trailers)
        self.ranged = bool(log.echoes.columns) and not (self.tracked or geometry.steered)
        self.encoders = min(log.travel.columns, 2) if vehicle.sensors.encoder else 0
        self.sided = log.efforts.columns == 2 and (self.tracked or self.encoders == 2)
        self._supply = np.ones(len(log.efforts.times))
        if log.supply.columns:
            self._supply = np.interp(log.efforts.times, log.supply.times, log.supply.rows[:, 0])
        self.unknowns = {"delay": Unknown(0.02, -0.15, 0.3), "lag": _about(motors.lag, 10)}
        for side, trim in zip(SIDES, motors.trim, strict=True) if self.sided else [("", 1.0)]:
            self.unknowns[f"{side}top_speed"] = _about(vehicle.top_speed * trim)
            self.unknowns[f"{side}dead_band"] = Unknown(min(motors.dead_band, 0.8), -1e-3, 0.9)
        if self.encoders and (self.tracked or self.ranged):
            self.unknowns["tick_scale"] = _about(1.0, 3)
        if self.tracked:
            self.unknowns |= self._shape_unknowns()
            self._read_poses()

    def _shape_unknowns(self) -> dict[str, Unknown]:
        geometry, steering = self.vehicle.geometry, self.vehicle.steering
        if not geometry.steered:
            return {"track_width": _about(geometry.track_width)}
        unknowns = {
            "wheelbase": _about(geometry.wheelbase),
            "bias": Unknown(steering.bias, steering.bias - 0.4, steering.bias + 0.4),
            "steer_lag": _about(steering.lag, 10),
            "max_rate": _about(steering.max_rate),
            "backlash": Unknown(0.01, 0.0, 0.2),
        }
        for index, trailer in enumerate(geometry.trailers):
            offset, length = trailer.hitch_offset, trailer.length
            unknowns[f"offset{index}"] = Unknown(offset, offset - length, offset + length)
            unknowns[f"length{index}"] = _about(length)
        return unknowns

    def _read_poses(self) -> None:
        poses = self.log.poses.rows
        rear, self._hitches = np.unwrap(poses[:, 2]), poses[:, 3:].T
        ahead = np.cumsum(self._hitches[::-1], axis=0)[::-1]
        self._headings = [*(rear + ahead), rear]  # tractor first
        dx, dy, along = np.diff(poses[:, 0]), np.diff(poses[:, 1]), _middles(rear)
        self._rear_steps = dx * np.cos(along) + dy * np.sin(along)

    def __call__(self, values: Values) -> dict[str, Signal]:
        wheels = [self._rolled(values, column) for column in range(self.log.efforts.columns)]
        signals = self._by_motion_capture(values, wheels) if self.tracked else {}
        if self.ranged:
            times, echoes = self.log.echoes
            closing = np.interp(times, self.grid, np.mean(wheels, axis=0))
            signals["travel by the range sensor"] = Signal("m", times, -echoes[:, 0], closing)
        return signals | (self._by_encoders(values, wheels) if self.encoders else {})

    def _rolled(self, values: Values, column: int) -> Floats:
        """lag·v' + v = target, and so the distance is ∫target − lag·v."""
        from scipy.signal import lfilter

        side, (times, efforts) = SIDES[column] if self.sided else "", self.log.efforts
        effort, dead = efforts[:, column], values[f"{side}dead_band"]
        push = np.sign(effort) * np.maximum(np.abs(effort) - dead, 0.0) / (1 - dead)
        speeds = push * self._supply * values[f"{side}top_speed"]
        target, lag = held(times, speeds, self.grid, values["delay"]), values["lag"]
        left = math.exp(-STEP / lag)
        speed = np.append(0.0, lfilter([1 - left], [1, -left], target))
        distance: Floats = _summed(target * STEP) - lag * speed
        return distance

    def _by_encoders(self, values: Values, wheels: list[Floats]) -> dict[str, Signal]:
        assert self.vehicle.sensors.encoder
        if not self.vehicle.sensors.encoder.signed:
            wheels = [_summed(np.abs(np.diff(wheel))) for wheel in wheels]
        both = self.encoders == len(wheels) == 2
        names = ["left encoder", "right encoder"] if both else ["encoder"]
        wheels = wheels if both else [np.mean(wheels, axis=0)]
        (times, travel), scale = self.log.travel, values.get("tick_scale", 1.0)
        return {
            name: Signal("m", times, travel[:, index], np.interp(times, self.grid, wheel) / scale)
            for index, (name, wheel) in enumerate(zip(names, wheels, strict=True))
        }

    def _by_motion_capture(self, values: Values, wheels: list[Floats]) -> dict[str, Signal]:
        times, signals = self.log.poses.times, {}
        rolled = [np.interp(times, self.grid, wheel) for wheel in wheels]
        steps = self._rear_steps
        for index in reversed(range(len(self._hitches))):
            heading, steps = self._trailer(values, index, steps)
            measured = self._headings[index + 1]
            signals[f"heading of trailer {index + 1}"] = Signal("rad", times, measured, heading)
        if self.vehicle.geometry.steered:
            turned = _summed(steps * np.tan(self._steer(values)) / values["wheelbase"])
        else:
            turned = (rolled[-1] - rolled[0]) / values["track_width"]
        return {
            "travel": Signal("m", times, _summed(steps), np.mean(rolled, axis=0)),
            "heading": Signal("rad", times, self._headings[0], turned),
            **dict(reversed(signals.items())),
        }

    def _trailer(self, values: Values, index: int, steps: Floats) -> tuple[Floats, Floats]:
        """Its heading, given that no axle slides, and the steps of the axle ahead of it."""
        offset, length = values[f"offset{index}"], values[f"length{index}"]
        hitch = _middles(self._hitches[index])
        turns_ahead, turns = np.diff(self._headings[index]), np.diff(self._headings[index + 1])
        predicted = (steps * np.sin(hitch) - offset * turns_ahead) / (length * np.cos(hitch))
        return _summed(predicted), steps * np.cos(hitch) + length * turns * np.sin(hitch)

    def _steer(self, values: Values) -> Floats:
        """The wheels' angle between each two poses."""
        (times, steers), stop = self.log.steers, self.vehicle.geometry.max_steer
        targets = held(times, steers[:, 0], self.grid, values["delay"])
        angles = _wheel_angles(targets, values["steer_lag"], values["max_rate"], values["backlash"])
        between = np.interp(_middles(self.log.poses.times), self.grid, angles)
        return np.clip(between + values["bias"], -stop, stop)
