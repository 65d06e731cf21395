"""The learnt response in the vehicle file's own terms: to keep it, and to say how they differ."""

from pathlib import Path

from minifleet.estimation.actuator import DEAD_BAND, DELAY, GAIN, LAG
from minifleet.files.document import read_yaml, write_yaml
from minifleet.files.spec import FORMAT, Format, NonNegative, Positive, Spec
from minifleet.model.arrays import Floats
from minifleet.model.values import Actuation
from minifleet.model.vehicle import Vehicle

LATE = 0.03  # s beyond the file's delay that are worth telling
SLUGGISH = 1.6  # times the file's lag
WEAK, STRONG = 0.72, 1.25  # times the file's top speed
STIFF = 0.04  # beyond the file's dead band, or 40 % of it


class Motor(Spec):
    top_speed: Positive
    dead_band: float
    lag: Positive


class Learnt(Spec):
    """`actuators.yaml`. Its values are physical, so they outlast a change of the vehicle file."""

    format: Format
    delay: NonNegative
    motors: tuple[Motor, ...]
    steering_gain: Positive = 1.0
    steering_lag: Positive = 0.1


def _tops(vehicle: Vehicle) -> list[float]:
    trims = (1.0,) if vehicle.geometry.steered else vehicle.motors.trim
    return [vehicle.top_speed * trim for trim in trims]


def motors_of(vehicle: Vehicle, response: Actuation) -> list[Motor]:
    """The driver turns u into the effort b + (1 − b) · u / top, with the file's dead band b."""
    filed = vehicle.motors.dead_band
    parts = zip(_tops(vehicle), response.gains, response.dead_bands, response.lags, strict=False)
    return [
        Motor(top_speed=gain * (top - lost), dead_band=filed + (1 - filed) * lost / top, lag=lag)
        for top, gain, lost, lag in parts
    ]


def save_response(path: Path, vehicle: Vehicle, response: Actuation) -> None:
    motors = [
        {key: round(value, 5) for key, value in motor.model_dump().items()}
        for motor in motors_of(vehicle, response)
    ]
    data = {"format": FORMAT, "delay": round(response.delay, 4), "motors": motors}
    if vehicle.geometry.steered:
        data["steering_gain"] = round(response.gains[1], 4)
        data["steering_lag"] = round(response.lags[1], 4)
    write_yaml(path, data, "Learnt while driving. Delete this file to start afresh.")


def load_response(path: Path, vehicle: Vehicle) -> Actuation | None:
    """None if there is no such file, or if it is of another kind of drive."""
    learnt = read_yaml(path).parse(Learnt) if path.exists() else None
    if learnt is None or len(learnt.motors) != len(_tops(vehicle)):
        return None
    filed, rows = vehicle.motors.dead_band, []
    for top, motor in zip(_tops(vehicle), learnt.motors, strict=True):
        lost = top * (min(motor.dead_band, 0.95) - filed) / (1 - filed)
        rows.append((motor.top_speed / (top - lost), lost, motor.lag))
    if vehicle.geometry.steered:
        rows.append((learnt.steering_gain, vehicle.steering.bias, learnt.steering_lag))
    gains, dead_bands, lags = zip(*rows, strict=True)
    return Actuation(0.0, learnt.delay, gains, dead_bands, lags)


def mismatches(vehicle: Vehicle, response: Actuation, deviation: Floats) -> list[str]:
    """Where the vehicle is surely unlike its file, each with the key to change."""
    filed, motors, found = vehicle.response, motors_of(vehicle, response), []

    def differs(text: str, said: float, key: str, beyond: float, doubt: float) -> None:
        if beyond > max(doubt, 0.0):
            found.append(f"{text}; the file says {said:.3g} ({key})")

    delay, said = response.delay, filed.delay
    doubt = min(deviation[DELAY], LATE / 3)
    differs(f"commands take {delay:.2f} s to act", said, "link.delay", delay - said - LATE, doubt)
    lag, said = max(motor.lag for motor in motors), vehicle.motors.lag
    differs(
        f"the motors lag by {lag:.2f} s", said, "motors.lag", lag - SLUGGISH * said, deviation[LAG]
    )
    dead, said = max(motor.dead_band for motor in motors), vehicle.motors.dead_band
    beyond, doubt = dead - said - max(STIFF, 0.4 * said), deviation[DEAD_BAND] / vehicle.top_speed
    differs(f"the dead band is {dead:.2f}", said, "motors.dead_band", beyond, doubt)
    top, said = sum(motor.top_speed for motor in motors) / len(motors), vehicle.top_speed
    beyond = max(WEAK - top / said, top / said - STRONG)
    differs(f"the top speed is {top:.2f} m/s", said, "motors.top_speed", beyond, deviation[GAIN])
    if vehicle.geometry.steered:
        lag, said, doubt = response.lags[1], filed.lags[1], deviation[LAG + 1]
        differs(
            f"the steering lags by {lag:.2f} s", said, "steering.lag", lag - SLUGGISH * said, doubt
        )
    return found
