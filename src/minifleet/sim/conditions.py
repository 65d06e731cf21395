"""The lab that the simulator builds: as the files say, or in `rough` conditions a harsher one.

Rough conditions are drawn from the seed, on top of the default imperfections. No component is
told of them.
"""

import math
from dataclasses import dataclass

from minifleet.model.equipment import MocapQuality
from minifleet.model.vehicle import Vehicle
from minifleet.sim.chance import Chance
from minifleet.stack.scenario import Conditions, Member, Scenario

LINK_DELAY, LINK_JITTER = (0.01, 0.1), (0.0, 0.03)  # s
DRIVE_GAIN, DRIVE_LAG, DEAD_BAND = (0.75, 1.25), (0.5, 3.0), (0.5, 2.0)  # times the file's
STEERING_GAIN, STEERING_LAG = (0.9, 1.1), (0.5, 2.0)
MOCAP_RATE, MOCAP_DELAY = (30.0, 120.0), (0.02, 0.08)  # Hz, s
MOCAP_NOISE = 0.003, math.radians(0.7)  # the largest σ
MOUNTING_ERROR = 0.002, math.radians(0.5)


@dataclass(frozen=True)
class Outage:
    """Now and then nothing gets through."""

    every: float = math.inf  # s, on average
    shortest: float = 0.0
    longest: float = 0.0


@dataclass(frozen=True)
class BuiltVehicle:
    vehicle: Vehicle
    link_outage: Outage = Outage()
    mounting_error: tuple[float, float] = 0.0, 0.0  # m and rad that markers may be off
    line_step: float = 0.0  # of full scale
    voltage_step: float = 0.0


@dataclass(frozen=True)
class BuiltMocap:
    quality: MocapQuality
    outage: Outage = Outage()
    unevenness: float = 0.0  # the share by which the time between frames varies


def built_vehicle(scenario: Scenario, member: Member, seed: int) -> BuiltVehicle:
    vehicle = member.really or member.vehicle
    if scenario.conditions is Conditions.DEFAULT:
        return BuiltVehicle(vehicle)
    draw, motors, steering = (
        Chance(seed, member.name, "rough").uniform,
        vehicle.motors,
        vehicle.steering,
    )
    changes = {
        "link": {"delay": draw(*LINK_DELAY), "jitter": draw(*LINK_JITTER)},
        "motors": {
            "top_speed": vehicle.top_speed * draw(*DRIVE_GAIN),
            "lag": motors.lag * draw(*DRIVE_LAG),
            "dead_band": min(motors.dead_band * draw(*DEAD_BAND), 0.9),
        },
        "steering": {
            "gain": steering.gain * draw(*STEERING_GAIN),
            "lag": steering.lag * draw(*STEERING_LAG),
        },
    }
    blocks = {key: getattr(vehicle, key).model_copy(update=new) for key, new in changes.items()}
    harsher = vehicle.model_copy(update=blocks)
    return BuiltVehicle(harsher, Outage(60.0, 0.0, 0.2), MOUNTING_ERROR, 0.01, 0.1)


def built_mocap(scenario: Scenario, seed: int) -> BuiltMocap:
    quality = scenario.real_mocap or scenario.mocap_quality
    # Tags are drawn where they are, and their noise comes from the pictures.
    exact = {"position_noise": 1e-7, "heading_noise": 1e-7} if scenario.sees_tags else {}
    if scenario.conditions is Conditions.DEFAULT:
        return BuiltMocap(quality.model_copy(update=exact))
    draw, default = Chance(seed, "mocap", "rough").uniform, MocapQuality()
    changes = {
        "rate": draw(*MOCAP_RATE),
        "delay": draw(*MOCAP_DELAY),
        "position_noise": draw(default.position_noise, MOCAP_NOISE[0]),
        "heading_noise": draw(default.heading_noise, MOCAP_NOISE[1]),
    }
    return BuiltMocap(quality.model_copy(update=changes | exact), Outage(120.0, 0.3, 0.3), 0.3)


class Outages:
    """A Poisson process of outages."""

    def __init__(self, outage: Outage, chance: Chance) -> None:
        self._outage, self._chance = outage, chance
        self._begins = self._ends = -math.inf

    def silences(self, now: float) -> bool:
        outage = self._outage
        if outage.every == math.inf:
            return False
        if now >= self._ends:
            self._begins = now + self._chance.expovariate(1 / outage.every)
            self._ends = self._begins + self._chance.uniform(outage.shortest, outage.longest)
        return now >= self._begins
