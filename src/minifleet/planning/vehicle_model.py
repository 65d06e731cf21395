"""The vehicle as the kernels see it: shape, kinematics, limits and costs.

The unit of length is the vehicle's span: its wheelbase, or a differential drive's track width.
The unit of cost is the time that it takes to drive one span forwards.

Both drives have one control, the steering angle φ. For each unit driven, the tractor's axle
moves and turns by

    steered:       (1,     tan φ)
    differential:  (cos φ, sin φ)

So the curvature is tan φ for both, and at φ = ±π/2 a differential drive turns on the spot. What it
"drives" is then the way of a point one span ahead of its axle.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.model.contact import Box
from minifleet.model.geometry import MAX_TRAILERS, Geometry
from minifleet.planning.compiled import (
    Record,
    inline_kernel,
    lean_kernel,
    on_stack,
    record,
    sincos,
)
from minifleet.planning.settings import PlannerSettings

SPIN = math.pi / 2  # the steering angle of a turn on the spot
MAX_POSE = 3 + MAX_TRAILERS

# The hitch of a body is the one by which it is pulled.
BODY = record(
    middle=float,  # how far its centre is ahead of its axle
    half_length=float,
    half_width=float,
    hitch_offset=float,  # behind the axle in front
    drawbar=float,  # from the hitch to its own axle
    hitch_limit=float,
    hitch_easy=float,  # the angle beyond which bending costs extra
)
# Where a body stands: its centre, the way that it faces, and its hitch (the tractor's axle).
PLACED = record(x=float, y=float, cos=float, sin=float, hitch_x=float, hitch_y=float)

local_pose = on_stack(float, MAX_POSE)
local_placing = on_stack(PLACED, 1 + MAX_TRAILERS)


class VehicleModel(NamedTuple):
    bodies: Records  # tractor first
    differential: bool
    ramps: bool  # whether the steering changes gradually while the vehicle moves
    simple: bool  # no trailers and no ramps, so that exact curves join any two poses
    max_steer: float
    steer_rate: float  # infinite if the steering may jump
    reverse_cost: float
    cusp_cost: float
    steer_cost: float
    change_cost: float
    closeness_cost: float
    clearance: float  # to keep where possible
    margin: float  # the clearance to keep always
    run_in: float
    length: float
    radius: float  # of a tight turn, counting the way that it takes to bend and straighten
    step: float  # the longest that one Runge-Kutta step may be

    @property
    def trailers(self) -> int:
        return len(self.bodies) - 1


def make_model(geometry: Geometry, settings: PlannerSettings) -> VehicleModel:
    unit, bodies = geometry.span, _bodies_of(geometry, settings.hitch_margin)
    max_steer, steer_rate = _steering_limits(geometry, settings)
    lock, length = geometry.max_steer if geometry.steered else SPIN, geometry.length / unit
    if geometry.steered or geometry.trailers:
        steady = tightest_steady_steer(bodies, max_steer)
        bending = bodies["drawbar"].sum() + steady / steer_rate
        radius = float(steady_turn(bodies, steady)[0] + bending / 2)
    else:  # it has no tightest turn, so take one that is smooth and fits where the body does
        radius = max(1.0, 0.75 * length)
    # A step turns the tractor by half a radian at most, and a trailer by little more.
    turn = max(1.0, math.tan(max_steer)) if geometry.steered else 1.0
    return VehicleModel(
        bodies=bodies,
        differential=not geometry.steered,
        ramps=steer_rate < math.inf,
        simple=steer_rate == math.inf and not geometry.trailers,
        max_steer=max_steer,
        steer_rate=steer_rate,
        reverse_cost=geometry.max_speed / geometry.max_reverse_speed,
        cusp_cost=settings.cusp_penalty,
        steer_cost=settings.steering_penalty / lock**2,
        change_cost=settings.steering_change_penalty / lock**2,
        closeness_cost=settings.closeness_penalty,
        clearance=max(settings.clearance, settings.min_clearance) * geometry.width / unit,
        margin=settings.min_clearance * geometry.width / unit,
        run_in=settings.run_in * length,
        length=length,
        radius=radius,
        step=float(min([0.5 / turn, *(0.6 * bodies["drawbar"][1:])])),
    )


def _bodies_of(geometry: Geometry, hitch_margin: float) -> Records:
    bodies = np.zeros(len(geometry.bodies), BODY)
    front, rear, width = geometry.boxes.T / geometry.span
    bodies["middle"], bodies["half_length"] = (front - rear) / 2, (front + rear) / 2
    bodies["half_width"] = width / 2
    bodies["hitch_offset"][1:], bodies["drawbar"][1:] = geometry.links.T / geometry.span
    limits = [hitch_margin * trailer.max_angle for trailer in geometry.trailers]
    bodies["hitch_limit"][1:] = bodies["hitch_easy"][1:] = limits
    return bodies


def _steering_limits(geometry: Geometry, settings: PlannerSettings) -> tuple[float, float]:
    """The greatest angle, and its greatest change for each unit driven."""
    if not geometry.steered:
        return SPIN, math.inf
    max_steer = settings.steering_margin * geometry.max_steer
    if geometry.max_steer_rate:
        return max_steer, settings.steering_margin * geometry.max_steer_rate * geometry.span
    return max_steer, max_steer / settings.lock_distance if settings.lock_distance else math.inf


def steady_turn(bodies: Records, steer: float) -> tuple[float, Floats]:
    """The rearmost axle's radius and the hitch angles on a circle; NaN if they never settle."""
    radius, hitches = 1 / max(math.tan(abs(steer)), 1e-9), []
    for offset, drawbar in bodies[["hitch_offset", "drawbar"]][1:].tolist():
        square = radius**2 + offset**2 - drawbar**2
        behind = math.sqrt(square) if square > 0 else math.nan
        hitches.append(math.atan(offset / radius) + math.atan(drawbar / behind))
        radius = behind
    return radius, math.copysign(1, steer) * np.array(hitches)


def tightest_steady_steer(bodies: Records, max_steer: float) -> float:
    """The most steering that can be held for ever, with the hitches within their limits."""
    limits = np.minimum(bodies["hitch_easy"][1:], 1.2)
    steer = max_steer
    while not (np.abs(steady_turn(bodies, steer)[1]) <= limits).all():
        steer *= 0.97
    return steer


@inline_kernel
def speed_and_turn(model: VehicleModel, steer: float) -> tuple[float, float]:
    """Of the tractor's axle, for each unit driven."""
    sin, cos = sincos(steer)
    return (cos, sin) if model.differential else (1.0, sin / cos)


@inline_kernel
def _pose_rate(bodies: Records, pose: Floats, speed: float, turn: float, rate: Floats) -> None:
    """`kinematics.fill_pose_rate`, repeated here for the sake of the quicker `sincos`."""
    for index in range(1, len(bodies)):
        sin, cos = sincos(pose[2 + index])
        swing = bodies[index].hitch_offset * turn
        behind = (speed * sin - swing * cos) / bodies[index].drawbar
        rate[2 + index] = turn - behind
        speed, turn = speed * cos + swing * sin, behind
    sin, cos = sincos(pose[2])
    rate[0], rate[1], rate[2] = speed * cos, speed * sin, turn


@lean_kernel
def roll(
    model: VehicleModel, pose: Floats, steer: float, steer_end: float, length: float, to: Floats
) -> None:
    """Drive one Runge-Kutta step, steering evenly between two angles. `to` may be `pose`."""
    size, first = len(pose), speed_and_turn(model, steer)
    if size == 3 and steer == steer_end:  # an arc, which is exact at any length
        half = first[1] * length / 2
        chord = first[0] * length * (sincos(half)[0] / half if abs(half) > 1e-9 else 1.0)
        sin, cos = sincos(pose[2] + half)
        to[0], to[1], to[2] = pose[0] + chord * cos, pose[1] + chord * sin, pose[2] + 2 * half
        return
    middle = last = first
    if steer != steer_end:
        middle = speed_and_turn(model, (steer + steer_end) / 2)
        last = speed_and_turn(model, steer_end)
    rate, trial, total = local_pose(size), local_pose(size), local_pose(size)
    for index in range(size):
        trial[index] = total[index] = pose[index]
    for stage in range(4):
        speed, turn = first if stage == 0 else last if stage == 3 else middle
        _pose_rate(model.bodies, trial, speed, turn, rate)
        weight = length / 3 if 0 < stage < 3 else length / 6
        ahead = length if stage == 2 else length / 2
        for index in range(size):
            total[index] += weight * rate[index]
            trial[index] = pose[index] + ahead * rate[index]
    for index in range(size):
        to[index] = total[index]


@lean_kernel
def place(bodies: Records, pose: Floats, placing: Records) -> None:
    """Where each body stands at this pose."""
    x, y, heading = pose[0], pose[1], pose[2]
    sin, cos = sincos(heading)
    for index in range(len(bodies) - 1, -1, -1):
        body, placed = bodies[index], placing[index]
        placed.x, placed.y = x + body.middle * cos, y + body.middle * sin
        placed.cos, placed.sin = cos, sin
        x, y = x + body.drawbar * cos, y + body.drawbar * sin
        placed.hitch_x, placed.hitch_y = x, y
        if index > 0:
            heading += pose[2 + index]
            sin, cos = sincos(heading)
            x, y = x + body.hitch_offset * cos, y + body.hitch_offset * sin


def placing_at(model: VehicleModel, pose: Floats) -> Records:
    placing = np.empty(len(model.bodies), PLACED)
    place(model.bodies, pose, placing)
    return placing


@inline_kernel
def box_of(body: Record, placed: Record) -> Box:
    return Box(placed.x, placed.y, placed.cos, placed.sin, body.half_length, body.half_width)


@inline_kernel
def driving_time(model: VehicleModel, steer: float, length: float) -> float:
    """Reversing is slower, but turning on the spot takes as long either way."""
    if length >= 0:
        return length
    speed = sincos(steer)[1] if model.differential else 1.0
    return -length * (1 + (model.reverse_cost - 1) * speed)


@inline_kernel
def driving_cost(model: VehicleModel, steer: float, steer_end: float, length: float) -> float:
    """What a step costs in free space: its time, plus ∫ steer_cost φ² + change_cost φ'² ds."""
    distance = abs(length)
    mean_square = (steer**2 + steer * steer_end + steer_end**2) / 3
    change = (steer_end - steer) ** 2 / max(distance, 1e-9)
    steering = model.steer_cost * mean_square * distance + model.change_cost * change
    return driving_time(model, steer, length) + steering


@inline_kernel
def closeness_cost(model: VehicleModel, clearance: float) -> float:
    """What it costs, for each unit driven, to have only this much clearance."""
    return model.closeness_cost * max(0.0, 1 - clearance / model.clearance) ** 2
