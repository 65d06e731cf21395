"""How commands become motion: the one model that every estimator and controller predicts with.

A vehicle has two actuators: a drive and a steering, or a left and a right wheel. Each is a first
order lag behind a dead time. With u the value that it was told `delay` seconds ago,

    a wheel or drive:   lag · v′ = gain · sign(u) · max(|u| − dead band, 0) − v,   |v′| ≤ grip
    the steering:       lag · δ′ = gain · u − δ,                                   |δ′| ≤ max_rate

The driver already allows for the dead band of the vehicle file. The one here is what the real
motor has beyond that, in m/s of the command, and is negative for a motor that is less stiff.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.kinematics import clamp
from minifleet.model.values import Actuation, DriveCommand
from minifleet.model.vehicle import ROUNDING, Vehicle

WATCHDOG = 0.25  # s without a command, after which a board stops by itself
HISTORY = 256  # commands
MAX_STEP = 0.02  # s

# The state. GAIN, DEAD_BAND, LAG and VALUE each have two places, one for each actuator.
# VALUE is a speed or the steering angle. The steering has its bias in place of a dead band.
DELAY, GAIN, DEAD_BAND, LAG, VALUE, DISTANCE, HEADING, SIZE = 0, 1, 3, 5, 7, 9, 10, 11
STEERED, SPAN, GRIP, STEER_RATE, MAX_STEER = range(5)  # what is taken from the file as it is

Pair = tuple[float, float]  # one value for each actuator


class Foresight(NamedTuple):
    """How far the tractor gets over some time, and how it then moves."""

    distance: float  # m, negative in reverse
    turned: float  # rad
    speed: float
    turn_rate: float
    values: Pair  # speed and steering angle, or the left and right wheel's speed


class ActuatorModel:
    """A vehicle's recent commands, and its response to them."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle, geometry = vehicle, vehicle.geometry
        self.steered, self.span = geometry.steered, geometry.span
        limits = vehicle.motors.grip, vehicle.steering.max_rate, geometry.max_steer
        self.constants = np.array([self.steered, self.span, *limits], dtype=np.float64)
        self.state = np.zeros(SIZE)
        self.time = -math.inf  # of the state
        self._history = np.zeros((HISTORY, 3))  # rows of a stamp and what each actuator was told
        self.history = self._history[:0]  # those that are filled
        self._count, self._last = 0, (-math.inf, 0.0, 0.0)
        self._tops = [vehicle.top_speed * trim for trim in vehicle.motors.trim]
        self._nearest_step, self._stepped = vehicle.motors.nearest_step, vehicle.motors.speed_steps
        self._fixed_delay: float | None = None
        self.response = vehicle.response
        self.learn(vehicle.response)
        evolve(self.state.copy(), self.constants, self.history, 0.0, 0.0)  # loads the kernels
        self.targets_at(0.0)

    @property
    def delay(self) -> float:
        """Seconds from a command to the motors."""
        return self.state.item(DELAY)

    @property
    def drive_lag(self) -> float:
        lags = self.response.lags
        return lags[0] if self.steered else max(lags)

    @property
    def turn_lag(self) -> float:
        """Of whatever turns the vehicle: its steering, or its wheels."""
        return self.response.lags[1] if self.steered else self.drive_lag

    def learn(self, response: Actuation | None) -> None:
        """Take over what the arbiter has learnt. None changes nothing."""
        if response is not None and response is not self.response:
            self.response = response
            delay = response.delay if self._fixed_delay is None else self._fixed_delay
            self.state[:VALUE] = delay, *response.gains, *response.dead_bands, *response.lags

    def override_delay(self, delay: float) -> None:
        """A node's own setting. If that differs from the file, it holds whatever is learnt."""
        differs = not math.isclose(delay, self.vehicle.link.delay)
        self._fixed_delay = delay if differs else None
        self.state[DELAY] = delay if differs else self.response.delay

    def told(self, command: DriveCommand) -> Pair:
        """What a command tells each actuator."""
        speed = self._nearest_step(command.speed) if self._stepped else command.speed
        if self.steered:
            return speed, command.steer
        across, (left, right) = command.turn_rate * self.span / 2, self._tops
        return clamp(speed - across, -left, left), clamp(speed + across, -right, right)

    def command(self, command: DriveCommand) -> None:
        row, last = (command.stamp, *self.told(command)), self._last
        if row[0] < last[0]:  # the clock was set back
            self._count = 0
        elif row[1:] == last[1:] and row[0] - last[0] < WATCHDOG / 4:
            return
        if self._count == HISTORY:
            self._count = HISTORY // 2
            self._history[: self._count] = self._history[self._count :]
        self._history[self._count] = self._last = row
        self._count += 1
        self.history = self._history[: self._count]

    def lose(self, since: float, until: float) -> None:
        """The link was down for that time, so the board kept to the command before."""
        first, end = np.searchsorted(self.history[:, 0] + self.delay, (since, until))
        if first:
            self.history[first:end, 1:] = self.history[first - 1, 1:]

    def targets_at(self, time: float) -> Pair:
        """What each actuator is settling towards at that moment."""
        return targets_at(self.state, self.constants, self.history, time)[:2]

    def advance(self, time: float) -> Foresight:
        """Move the state on to that time."""
        if not 0 <= time - self.time < 2.0:  # it is the first time, or the clock jumped
            self.state[VALUE : VALUE + 2 - self.steered], self.time = 0.0, time
        motion = self._run(self.state, time)
        self.time = time
        return motion

    def foresee(self, time: float) -> Foresight:
        """From the state's time to a later one, under the commands so far. Nothing is changed."""
        return self._run(self.state.copy(), time if 0 < time - self.time < 2.0 else self.time)

    def _run(self, x: Floats, until: float) -> Foresight:
        distance, turned, speed, turn_rate = evolve(
            x, self.constants, self.history, self.time, until
        )
        return Foresight(distance, turned, speed, turn_rate, (x.item(VALUE), x.item(VALUE + 1)))


@kernel
def targets_at(
    x: Floats, constants: Floats, history: Floats, time: float
) -> tuple[float, float, float]:
    """Both actuators' targets at a moment, and until when they hold."""
    sent, row = time - x[DELAY] + 1e-6, len(history) - 1
    while row >= 0 and history[row, 0] > sent:
        row -= 1
    until = history[row + 1, 0] + x[DELAY] if row + 1 < len(history) else math.inf
    if row < 0:
        return 0.0, 0.0, until
    obeyed = sent - history[row, 0] < WATCHDOG
    if obeyed:
        until = min(until, history[row, 0] + WATCHDOG + x[DELAY])
    first = _wheel_target(x, 0, history[row, 1]) * obeyed
    if constants[STEERED]:
        return first, x[GAIN + 1] * history[row, 2], until
    return first, _wheel_target(x, 1, history[row, 2]) * obeyed, until


@kernel
def _wheel_target(x: Floats, wheel: int, told: float) -> float:
    beyond = max(abs(told) - x[DEAD_BAND + wheel], 0.0) if abs(told) > ROUNDING else 0.0
    return math.copysign(x[GAIN + wheel] * beyond, told)


@kernel
def twist(x: Floats, constants: Floats) -> Pair:
    """The tractor's speed and turn rate."""
    if constants[STEERED]:
        steer = _limited(x[VALUE + 1] + x[DEAD_BAND + 1], constants[MAX_STEER])
        speed, turn_rate = x[VALUE], x[VALUE] * math.tan(steer) / constants[SPAN]
    else:
        speed, turn_rate = (
            (x[VALUE] + x[VALUE + 1]) / 2,
            (x[VALUE + 1] - x[VALUE]) / constants[SPAN],
        )
    return speed, _limited(turn_rate, constants[GRIP] / max(abs(speed), 1e-9))  # or it slides wide


@kernel
def settle(x: Floats, constants: Floats, first: float, second: float, time: float) -> None:
    """Let the actuators approach these targets for some time."""
    steps = max(1, math.ceil(time / MAX_STEP - 1e-6))
    step, (speed, turn_rate) = time / steps, twist(x, constants)
    for _ in range(steps):
        for index, target in enumerate((first, second)):
            rate = constants[STEER_RATE] if index and constants[STEERED] else constants[GRIP]
            change = (target - x[VALUE + index]) * -math.expm1(-step / x[LAG + index])
            x[VALUE + index] += _limited(change, rate * step)
        before, (speed, turn_rate) = (speed, turn_rate), twist(x, constants)
        x[DISTANCE] += (before[0] + speed) / 2 * step
        x[HEADING] += (before[1] + turn_rate) / 2 * step


@kernel
def evolve(
    x: Floats, constants: Floats, history: Floats, start: float, end: float
) -> tuple[float, float, float, float]:
    """Move `x` on under the commands. Returns the distance, the turn, and the final twist."""
    distance, heading = x[DISTANCE], x[HEADING]
    while start < end:
        first, second, until = targets_at(x, constants, history, start)
        until = min(max(until, start + 1e-5), end)
        settle(x, constants, first, second, until - start)
        start = until
    speed, turn_rate = twist(x, constants)
    return x[DISTANCE] - distance, x[HEADING] - heading, speed, turn_rate


@kernel
def _limited(value: float, most: float) -> float:
    return min(max(value, -most), most)
