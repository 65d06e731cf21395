"""The line follower's settings, and the defaults that follow from a vehicle's file."""

from typing import Any

from minifleet.control.motion import tightest_curvature
from minifleet.control.pid import CROSSOVER, RATE_SMOOTHING, Laws, default_gains
from minifleet.files.spec import Angle, Length, NonNegative, Positive
from minifleet.model.equipment import Link
from minifleet.model.kinematics import clamp
from minifleet.model.vehicle import Block, Vehicle, merged
from minifleet.perception.line_sensing import Calibration, LineFinder
from minifleet.world.lines import TAPE_WIDTH

USUAL_DELAY = Link().delay  # s; gains and speeds are meant for this, and shrink on a slower link
TOLERATED = 1.2  # times the usual loop's delay, up to which they stay as they are
TIGHTEST_BEND = 4.0  # levers: the radius that the default speed allows for


class LineSettings(Laws):
    speed: Positive = 0.25
    """In m/s, for an order that names none."""
    acceleration: Positive = 0.5
    """In m/s²."""
    tape_width: Length = TAPE_WIDTH
    """In m. By default, that of the line nearest to the vehicle's start."""
    calibration: Calibration | None = None
    """Such as `{tape: [0.1, 0.1], floor: [0.8, 0.8]}`: what each sensor reads. Without it the
    vehicle first swings its sensors over the tape. Light tape on a dark floor needs it."""
    search_angle: Angle = 1.9
    """How far it turns to each side for a lost line, in rad. A steered vehicle turns 0.7 at
    most."""
    stop_distance: Length = 0.15
    """Metres before an obstacle at which it waits."""
    delay: NonNegative = USUAL_DELAY
    """Seconds from a command to the motors, in place of what is learnt."""


def lever_of(vehicle: Vehicle) -> float:
    """How far the line sensors are ahead of the axle. Those on it count as a little ahead."""
    assert vehicle.sensors.line
    return max(vehicle.sensors.line.ahead, 0.3 * vehicle.geometry.span)


def loop_delay(vehicle: Vehicle, link_delay: float) -> float:
    """From the tape to the motors: the link both ways, the sampling and the smoothing."""
    return 2 * link_delay + 0.5 / vehicle.sensors.rate + RATE_SMOOTHING


def agility_of(vehicle: Vehicle, link_delay: float, lag: float) -> float:
    """The share of its gains and its speed that the loop's delay leaves the vehicle.

    The law makes up for a longer lag than the file's, but motors saturate, so some of it counts.
    """
    sluggish = 0.15 * max(lag - vehicle.response.lags[1], 0.0)
    slower = (loop_delay(vehicle, link_delay) + sluggish) / loop_delay(vehicle, USUAL_DELAY)
    return 1 / clamp(1 + 2 * (slower - TOLERATED), 1.0, max(slower, 1.0))


def default_settings(vehicle: Vehicle, tape_width: float) -> Block:
    assert vehicle.sensors.line
    geometry, lever, delay = vehicle.geometry, lever_of(vehicle), loop_delay(vehicle, USUAL_DELAY)
    lag = vehicle.steering.lag if geometry.steered else vehicle.motors.lag
    sight = LineFinder(vehicle.sensors.line, tape_width).sight
    # In a bend the offset settles at speed · curvature / kp, which is to be a third of the sight.
    speeds = [0.8 * geometry.max_speed, TIGHTEST_BEND * CROSSOVER * sight / (2.85 * delay)]
    speeds.append(0.5 * CROSSOVER * lever / delay)  # any faster, and the heading's lag counts too
    if geometry.steered:
        speeds.append(0.4 * lever * vehicle.steering.max_rate / geometry.max_steer)
    speed, bend = min(speeds), min(0.375 / lever, tightest_curvature(geometry))
    settings = {
        "speed": speed,
        "acceleration": min(2 * speed, 0.3 * vehicle.motors.grip),
        "tape_width": tape_width,
        "stop_distance": 0.75 * geometry.body.length,
        "delay": vehicle.link.delay,
        "bang_bang": {"curvature": bend, "max_speed": 0.6 * speed},
        "fuzzy": {"full_error": 0.01 * tape_width / TAPE_WIDTH},
    }
    rounded: Block = _rounded(merged(settings, default_gains(lever, lag, delay)))
    return rounded


def _rounded(value: Any) -> Any:
    """To three digits, since people read and save these."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return [_rounded(item) for item in value] if isinstance(value, list) else float(f"{value:.3g}")
