"""How much clearance the vehicle has in a scene, at a pose and all along a motion."""

import math

import numpy as np

from minifleet.model.arrays import Floats, Records
from minifleet.model.contact import Box, separation
from minifleet.planning.compiled import copy, inline_kernel, lean_kernel, vector_kernel
from minifleet.planning.scene import Scene, edge_at, members_near
from minifleet.planning.vehicle_model import (
    VehicleModel,
    box_of,
    closeness_cost,
    driving_cost,
    local_placing,
    local_pose,
    place,
    roll,
    speed_and_turn,
)


@vector_kernel
def box_clearance(scene: Scene, box: Box, most: float) -> float:
    """Its least separation from any edge, if that is below `most`."""
    first, end = members_near(scene, box.x, box.y)
    for member in range(np.uint64(first), np.uint64(end)):  # unsigned, so that it vectorises
        most = min(most, separation(box, edge_at(scene.members, member)))
    return most


@inline_kernel
def placing_clearance(model: VehicleModel, scene: Scene, placing: Records) -> float:
    clearance = scene.sight
    for body in range(len(placing)):
        clearance = box_clearance(scene, box_of(model.bodies[body], placing[body]), clearance)
    return clearance


@inline_kernel
def inside_bounds(scene: Scene, placing: Records) -> float:
    """How far the tractor's axle is inside its bounds."""
    x, y = placing[0].hitch_x, placing[0].hitch_y
    return float(min(x - scene.left, scene.right - x, y - scene.bottom, scene.top - y))


@lean_kernel
def clearance_at(model: VehicleModel, scene: Scene, pose: Floats) -> float:
    """The least separation of any body, or -1 if a hitch or the tractor is out of bounds."""
    for body in range(1, len(model.bodies)):
        if abs(pose[2 + body]) > model.bodies[body].hitch_limit:
            return -1.0
    placing = local_placing(len(model.bodies))
    place(model.bodies, pose, placing)
    return placing_clearance(model, scene, placing) if inside_bounds(scene, placing) >= 0 else -1.0


@inline_kernel
def _fastest_point(model: VehicleModel, steer: float) -> float:
    """A bound on how far any point of any body moves for each unit driven."""
    speed, turn, fastest = 1.0, speed_and_turn(model, steer)[1], 1.0
    for index in range(len(model.bodies)):
        body = model.bodies[index]
        if index > 0:
            speed = math.sqrt(speed**2 + (body.hitch_offset * turn) ** 2)
            turn = speed / body.drawbar
        overhang = abs(body.middle) + body.half_length
        fastest = max(fastest, (speed + turn * body.half_width) ** 2 + (turn * overhang) ** 2)
    return math.sqrt(fastest)


@lean_kernel
def drive(
    model: VehicleModel,
    scene: Scene,
    pose: Floats,
    clearance: float,
    steer: float,
    steer_end: float,
    length: float,
    least: float,
) -> tuple[float, float, float]:
    """Move `pose` along a step, until its clearance is below `least` or would break the margin.

    This is conservative advancement: each stride is too short to use up the clearance, so nothing
    is missed between the checks. Returns the share of the step that was driven, its cost, and the
    clearance at its end.
    """
    trial, distance = local_pose(len(pose)), max(abs(length), 1e-12)
    fastest = _fastest_point(model, max(abs(steer), abs(steer_end)))
    done, penalty, change = 0.0, 0.0, steer_end - steer
    while done < 1 and clearance >= least:
        stride = min(max(clearance - model.margin, model.margin) / fastest, model.step)
        then = min(1.0, done + stride / distance)
        share = then - done
        roll(model, pose, steer + done * change, steer + then * change, share * length, trial)
        following = clearance_at(model, scene, trial)
        if following < model.margin:
            break
        penalty += closeness_cost(model, (clearance + following) / 2) * share * distance
        copy(trial, pose)
        done, clearance = then, following
    cost = driving_cost(model, steer, steer + done * change, done * length) + penalty
    return done, cost, clearance
