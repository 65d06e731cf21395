"""How motors, steering and hitches explain a log, as a function of what is unknown of them."""

import math

import numpy as np

from minifleet.estimation.actuator_learning import MAX_DELAY
from minifleet.identification.fitting import Signal, Unknown, Values
from minifleet.identification.motion_log import STEP, MotionLog, held
from minifleet.model.arrays import Floats, kernel
from minifleet.model.vehicle import Vehicle

SIDES = ("left.", "right.")
SLIP = "sideways slip"


def _about(value: float, factor: float = 4.0) -> Unknown:
    return Unknown(value, value / factor, value * factor)


def _summed(steps: Floats) -> Floats:
    return np.append(0.0, np.cumsum(steps))


def _middles(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


@kernel
def _servo_and_wheels(targets: Floats, lag: float, max_rate: float, backlash: float) -> Floats:
    """The angles of a servo with a lag and a rate limit, and of wheels that have some play."""
    angles, share = np.zeros((2, len(targets) + 1)), -math.expm1(-STEP / lag)
    servo = 0.0
    for index in range(len(targets)):
        servo += min(max((targets[index] - servo) * share, -max_rate * STEP), max_rate * STEP)
        angles[0, index + 1] = servo
        angles[1, index + 1] = min(
            max(angles[1, index], servo - backlash / 2), servo + backlash / 2
        )
    return angles


class MotionModel:
    """It holds the unknowns and the signals that this vehicle and this log have."""

    def __init__(self, vehicle: Vehicle, log: MotionLog) -> None:
        self.vehicle, self.log, self.grid = vehicle, log, log.grid
        geometry, motors = vehicle.geometry, vehicle.motors
        self.tracked = log.poses.columns == 3 + len(geometry.trailers)
        self.ranged = bool(log.echoes.columns) and not (self.tracked or geometry.steered)
        self.encoders = min(log.travel.columns, 2) if vehicle.sensors.encoder else 0
        two_sides = log.efforts.columns == 2 and (self.tracked or self.encoders == 2)
        self.sided = two_sides and not log.regulated
        self._supply = np.ones(len(log.efforts.times))
        if log.supply.columns:
            self._supply = np.interp(log.efforts.times, log.supply.times, log.supply.rows[:, 0])
        delay = Unknown(min(vehicle.link.delay, MAX_DELAY / 2), -0.15, MAX_DELAY)
        self.unknowns = {"delay": delay, "lag": _about(motors.lag, 10)}
        sides = zip(SIDES, motors.trim, strict=True) if self.sided else [("", 1.0)]
        if log.regulated:
            sides, self.unknowns["gain"] = [], _about(1.0)
        for side, trim in sides:
            self.unknowns[f"{side}top_speed"] = _about(vehicle.top_speed * trim)
            self.unknowns[f"{side}dead_band"] = Unknown(min(motors.dead_band, 0.8), -1e-3, 0.9)
        if self.encoders and (self.tracked or self.ranged):
            self.unknowns["tick_scale"] = _about(1.0, 3)
        if self.tracked:
            self.unknowns |= self._shape_unknowns() | self._marker_unknowns()
            self._read_poses()

    def _shape_unknowns(self) -> dict[str, Unknown]:
        geometry, steering = self.vehicle.geometry, self.vehicle.steering
        if not geometry.steered:
            slowing = {"slowing": Unknown(0.0, -1.0, 1.0)} if self.log.regulated else {}
            return {"track_width": _about(geometry.track_width)} | slowing
        unknowns = {
            "wheelbase": _about(geometry.wheelbase),
            "bias": Unknown(steering.bias, steering.bias - 0.4, steering.bias + 0.4),
            "steer_lag": _about(steering.lag, 10),
            "max_rate": _about(steering.max_rate),
        }
        if not self.log.regulated:  # another's robot is described by how it turns, play and all
            unknowns["backlash"] = Unknown(0.01, 0.0, 0.2)
        if self.log.servo.columns:  # else a weak servo cannot be told from a long wheelbase
            unknowns["steer_gain"] = _about(steering.gain, 2)
        for index, trailer in enumerate(geometry.trailers):
            offset, length = trailer.hitch_offset, trailer.length
            unknowns[f"offset{index}"] = Unknown(offset, offset - length, offset + length)
            unknowns[f"length{index}"] = _about(length)
        return unknowns

    def _marker_unknowns(self) -> dict[str, Unknown]:
        """Beyond the file: how each body's markers are turned, and the last one's lie ahead."""
        geometry = self.vehicle.geometry
        skews = {f"skew{body}": Unknown(0.0, -0.3, 0.3) for body in range(len(geometry.bodies))}
        return skews | {"ahead": Unknown(0.0, -geometry.length, geometry.length)}

    def _read_poses(self) -> None:
        poses = self.log.poses.rows
        rear = np.unwrap(poses[:, 2])
        ahead = np.cumsum(poses[:, 3:].T[::-1], axis=0)[::-1]
        self._headings = [*(rear + ahead), rear]  # tractor first
        self._turns = [np.diff(heading) for heading in self._headings]
        self._hitches = [_middles(angles) for angles in poses[:, 3:].T]
        dx, dy, along = np.diff(poses[:, 0]), np.diff(poses[:, 1]), _middles(rear)
        self._rear_steps = dx * np.cos(along) + dy * np.sin(along)
        self._travel = _summed(self._rear_steps)
        self._slip = _summed(dy * np.cos(along) - dx * np.sin(along))

    def __call__(self, values: Values) -> dict[str, Signal]:
        wheels = self._regulated(values) if self.log.regulated else self._driven(values)
        signals = self._by_motion_capture(values, wheels) if self.tracked else {}
        if self.ranged:
            times, echoes = self.log.echoes
            closing = np.interp(times, self.grid, np.mean(wheels, axis=0))
            signals["travel by the range sensor"] = Signal("m", times, -echoes[:, 0], closing)
        return signals | (self._by_encoders(values, wheels) if self.encoders else {})

    def _driven(self, values: Values) -> list[Floats]:
        """How far each wheel has rolled, if its motor gets the efforts."""
        wheels = []
        for column, effort in enumerate(self.log.efforts.rows.T):
            side = SIDES[column] if self.sided else ""
            dead, top = values[f"{side}dead_band"], values[f"{side}top_speed"]
            push = np.sign(effort) * np.maximum(np.abs(effort) - dead, 0.0) / (1 - dead)
            wheels.append(self._rolled(push * self._supply * top, values["delay"], values["lag"]))
        return wheels

    def _regulated(self, values: Values) -> list[Floats]:
        """The same if the robot holds its own speed. Many give some of it up in a turn."""
        told, delay, lag = values["gain"] * self.log.efforts.rows, values["delay"], values["lag"]
        speed, across = told.mean(axis=1), (told[:, -1] - told[:, 0]) / 2
        speed -= values.get("slowing", 0.0) * np.abs(across) * np.sign(speed)
        ahead = self._rolled(speed, delay, lag)
        if self.vehicle.geometry.steered:
            return [ahead]
        apart = self._rolled(across, delay, lag)
        return [ahead - apart, ahead + apart]

    def _rolled(self, speeds: Floats, delay: float, lag: float) -> Floats:
        """lag·v' + v = target, and so the distance is ∫target − lag·v."""
        from scipy.signal import lfilter

        target, left = held(self.log.efforts.times, speeds, self.grid, delay), math.exp(-STEP / lag)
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
        steps, last = self._rear_steps, len(self._hitches)
        # An axle does not slide, so what seems to is the mounting of its markers.
        slip = values["ahead"] * self._headings[last] - values[f"skew{last}"] * self._travel
        signals[SLIP] = Signal("m", times, self._slip, slip)
        for index in reversed(range(len(self._hitches))):
            heading, steps = self._trailer(values, index, steps)
            measured = self._headings[index + 1]
            signals[f"heading of trailer {index + 1}"] = Signal("rad", times, measured, heading)
        if self.vehicle.geometry.steered:
            servo, wheels_angle = self._steering(values)
            turned = _summed(steps * np.tan(wheels_angle) / values["wheelbase"])
            if "steer_gain" in values:
                stamps, angles = self.log.servo
                predicted = np.interp(stamps, self.grid, servo)
                signals["steering angle"] = Signal("rad", stamps, angles[:, 0], predicted)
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
        hitch = self._hitches[index] - values[f"skew{index}"] + values[f"skew{index + 1}"]
        sin, cos, (turns_ahead, turns) = (
            np.sin(hitch),
            np.cos(hitch),
            self._turns[index : index + 2],
        )
        predicted = (steps * sin - offset * turns_ahead) / (length * cos)
        return _summed(predicted), steps * cos + length * turns * sin

    def _steering(self, values: Values) -> tuple[Floats, Floats]:
        """The servo's angle on the grid, and the wheels' between each two poses."""
        (times, steers), steering = self.log.steers, self.vehicle.steering
        gain, stop = values.get("steer_gain", steering.gain), self.vehicle.geometry.max_steer
        targets = gain * held(times, steers[:, 0], self.grid, values["delay"])
        filed = steering.max_rate if "max_rate" in steering.model_fields_set else math.inf
        limits = values.get("max_rate", filed), values.get("backlash", 0.0)
        servo, wheels = _servo_and_wheels(targets, values["steer_lag"], *limits)
        between = np.interp(_middles(self.log.poses.times), self.grid, wheels)
        return servo, np.clip(between + values["bias"], -stop, stop)
