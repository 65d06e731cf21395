"""The vehicle as the kernels see it: shape, limits and costs, with the wheelbase as unit length.

The unit of cost is the time that it takes to drive one wheelbase forwards.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.errors import BadInput
from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.planning.compiled import inner_kernel, lean_kernel
from minifleet.planning.settings import PlannerSettings

# Columns of `Rig.parts`. The hitch of a body is the one by which it is pulled.
MIDDLE, HALF_LENGTH, HALF_WIDTH, OFFSET, DRAWBAR, HITCH_LIMIT, HITCH_EASY = range(7)
# Columns of a placed body: its centre, the way that it faces, and its hitch.
X, Y, COS, SIN, HITCH_X, HITCH_Y = range(6)


class Rig(NamedTuple):
    parts: Floats  # a row for each body, tractor first
    scratch: Floats
    placed: Floats  # scratch for `place`
    max_steer: float
    steer_rate: float  # infinite if the steering may jump
    reverse_cost: float
    cusp_cost: float
    steer_cost: float
    change_cost: float
    closeness_cost: float
    clearance: float  # to keep where possible
    margin: float  # to keep always
    run_in: float
    length: float
    radius: float  # of a tight turn, counting the way that it takes to bend and straighten
    step: float  # the longest that one Runge-Kutta step may be

    @property
    def trailers(self) -> int:
        return len(self.parts) - 1

    @property
    def ramps(self) -> bool:
        """Whether the steering changes gradually while the vehicle moves."""
        return math.isfinite(self.steer_rate)

    @property
    def simple(self) -> bool:
        """Whether Reeds-Shepp curves join any two poses exactly."""
        return not self.trailers and not self.ramps


def make_rig(geometry: Geometry, settings: PlannerSettings) -> Rig:
    if not geometry.steered:
        raise BadInput("the planner needs a vehicle with 'drive: ackermann'")
    unit, bodies = geometry.wheelbase, len(geometry.bodies)
    front, rear, width = geometry.boxes.T / unit
    parts = np.zeros((bodies, 7))
    parts[:, :OFFSET] = np.column_stack([front - rear, front + rear, width]) / 2
    parts[1:, [OFFSET, DRAWBAR]] = geometry.links / unit
    for part, trailer in zip(parts[1:], geometry.trailers, strict=True):
        part[HITCH_LIMIT] = part[HITCH_EASY] = settings.hitch_margin * trailer.max_angle
    max_steer, steer_rate = settings.steering_margin * geometry.max_steer, math.inf
    if geometry.max_steer_rate:
        steer_rate = settings.steering_margin * geometry.max_steer_rate * unit
    elif settings.lock_distance:
        steer_rate = max_steer / settings.lock_distance
    steady = tightest_steady_steer(parts, max_steer)
    bending = parts[:, DRAWBAR].sum() + steady / steer_rate
    return Rig(
        parts=parts,
        scratch=np.zeros((8, bodies + 2)),
        placed=np.zeros((bodies, 6)),
        max_steer=max_steer,
        steer_rate=steer_rate,
        reverse_cost=geometry.max_speed / geometry.max_reverse_speed,
        cusp_cost=settings.cusp_penalty,
        steer_cost=settings.steering_penalty / geometry.max_steer**2,
        change_cost=settings.steering_change_penalty / geometry.max_steer**2,
        closeness_cost=settings.closeness_penalty,
        clearance=max(settings.clearance, settings.min_clearance) * geometry.width / unit,
        margin=settings.min_clearance * geometry.width / unit,
        run_in=settings.run_in * geometry.length / unit,
        length=geometry.length / unit,
        radius=float(steady_turn(parts, steady)[0] + bending / 2),
        step=float(min([0.5 / max(1.0, math.tan(max_steer)), *(0.6 * parts[1:, DRAWBAR])])),
    )


def steady_turn(parts: Floats, steer: float) -> tuple[float, Floats]:
    """The rearmost axle's radius and the hitch angles on a circle; NaN if they never settle."""
    radius, hitches = 1 / max(math.tan(abs(steer)), 1e-9), []
    for offset, drawbar in parts[1:, [OFFSET, DRAWBAR]]:
        square = radius**2 + offset**2 - drawbar**2
        behind = math.sqrt(square) if square > 0 else math.nan
        hitches.append(math.atan(offset / radius) + math.atan(drawbar / behind))
        radius = behind
    return radius, math.copysign(1, steer) * np.array(hitches)


def tightest_steady_steer(parts: Floats, max_steer: float) -> float:
    """The most steering that can be held for ever, with the hitches within their limits."""
    limits = np.minimum(parts[1:, HITCH_EASY], 1.2)
    steer = max_steer
    while not (np.abs(steady_turn(parts, steer)[1]) <= limits).all():
        steer *= 0.97
    return steer


@inner_kernel
def _pose_rate(parts: Floats, pose: Floats, bend: float, rate: Floats) -> None:
    """`kinematics.fill_pose_rate` per unit driven.

    It is repeated here because the fingerprint that renews these kernels covers only this package.
    """
    speed, turn = 1.0, bend
    for body in range(1, len(parts)):
        sin, cos = math.sin(pose[2 + body]), math.cos(pose[2 + body])
        swing = parts[body, OFFSET] * turn
        behind = (speed * sin - swing * cos) / parts[body, DRAWBAR]
        rate[2 + body] = turn - behind
        speed, turn = speed * cos + swing * sin, behind
    rate[0], rate[1], rate[2] = speed * math.cos(pose[2]), speed * math.sin(pose[2]), turn


@lean_kernel
def roll(rig: Rig, pose: Floats, steer: float, steer_end: float, length: float, to: Floats) -> None:
    """Drive one step, steering evenly from one angle to the other. `to` may be `pose`."""
    bend = math.tan(steer)
    if len(pose) == 3 and steer == steer_end:  # an arc, which is exact at any length
        half = bend * length / 2
        chord = length * math.sin(half) / half if abs(half) > 1e-9 else length
        to[0] = pose[0] + chord * math.cos(pose[2] + half)
        to[1] = pose[1] + chord * math.sin(pose[2] + half)
        to[2] = pose[2] + 2 * half
        return
    middle = bend if steer == steer_end else math.tan((steer + steer_end) / 2)
    bends = (bend, middle, middle, bend if steer == steer_end else math.tan(steer_end))
    rate, trial, total = rig.scratch[0], rig.scratch[1], rig.scratch[2]
    for index in range(len(pose)):
        trial[index] = total[index] = pose[index]
    for stage in range(4):
        _pose_rate(rig.parts, trial, bends[stage], rate)
        weight = length / 3 if 0 < stage < 3 else length / 6
        ahead = length if stage == 2 else length / 2
        for index in range(len(pose)):
            total[index] += weight * rate[index]
            trial[index] = pose[index] + ahead * rate[index]
    for index in range(len(pose)):
        to[index] = total[index]


@lean_kernel
def place(parts: Floats, pose: Floats, placed: Floats) -> None:
    """Where each body stands at this pose."""
    x, y, heading = pose[0], pose[1], pose[2]
    cos, sin = math.cos(heading), math.sin(heading)
    for body in range(len(parts) - 1, -1, -1):
        placed[body, X] = x + parts[body, MIDDLE] * cos
        placed[body, Y] = y + parts[body, MIDDLE] * sin
        placed[body, COS], placed[body, SIN] = cos, sin
        x, y = x + parts[body, DRAWBAR] * cos, y + parts[body, DRAWBAR] * sin
        placed[body, HITCH_X], placed[body, HITCH_Y] = x, y  # for the tractor, its axle
        if body > 0:
            heading += pose[2 + body]
            cos, sin = math.cos(heading), math.sin(heading)
            x, y = x + parts[body, OFFSET] * cos, y + parts[body, OFFSET] * sin


@inner_kernel
def driving_cost(rig: Rig, steer: float, steer_end: float, length: float) -> float:
    """What a step costs in free space."""
    distance = abs(length)
    squared = (steer**2 + steer * steer_end + steer_end**2) / 3
    change = (steer_end - steer) ** 2 / max(distance, 1e-9)
    time = distance if length > 0 else distance * rig.reverse_cost
    return time + rig.steer_cost * squared * distance + rig.change_cost * change


@inner_kernel
def closeness_cost(rig: Rig, room: float) -> float:
    """What it costs, per unit driven, to have only this much room."""
    return rig.closeness_cost * max(0.0, 1 - room / rig.clearance) ** 2
