"""How much room every body has, at a pose and all along a motion."""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import copy, inner_kernel, lean_kernel, vector_kernel
from minifleet.planning.rig import (
    COS,
    DRAWBAR,
    HALF_LENGTH,
    HALF_WIDTH,
    HITCH_LIMIT,
    HITCH_X,
    HITCH_Y,
    MIDDLE,
    OFFSET,
    SIN,
    Rig,
    X,
    Y,
    closeness_cost,
    driving_cost,
    place,
    roll,
)
from minifleet.planning.scene import ALONG_X, ALONG_Y, HALF, MID_X, MID_Y, Scene, members_near


@vector_kernel
def separation(
    part: Floats, body: Floats, edges: Floats, first: int, end: int, most: float
) -> float:
    """Of a body from a range of edges: at most the distance, and negative on contact.

    From one edge it is the widest gap along any of the three axes that could separate the two.
    """
    x, y, cos, sin = body[X], body[Y], body[COS], body[SIN]
    length, width = part[HALF_LENGTH], part[HALF_WIDTH]
    for edge in range(np.uint64(first), np.uint64(end)):  # unsigned, so that it vectorises
        dx, dy, half = edges[MID_X, edge] - x, edges[MID_Y, edge] - y, edges[HALF, edge]
        along_x, along_y = edges[ALONG_X, edge], edges[ALONG_Y, edge]
        ahead, aside = abs(along_x * cos + along_y * sin), abs(along_y * cos - along_x * sin)
        lengthwise = abs(dx * cos + dy * sin) - half * ahead - length
        sideways = abs(dy * cos - dx * sin) - half * aside - width
        across = abs(dy * along_x - dx * along_y) - length * aside - width * ahead
        most = min(most, max(lengthwise, sideways, across))
    return most


@lean_kernel
def room_at(rig: Rig, scene: Scene, pose: Floats) -> float:
    """The least separation of any body, or -1 if a hitch or the tractor is out of bounds."""
    parts, placed = rig.parts, rig.placed
    for body in range(1, len(parts)):
        if abs(pose[2 + body]) > parts[body, HITCH_LIMIT]:
            return -1.0
    place(parts, pose, placed)
    x, y = placed[0, HITCH_X], placed[0, HITCH_Y]
    if not (scene.left <= x <= scene.right and scene.bottom <= y <= scene.top):
        return -1.0
    room = scene.sight
    for body in range(len(parts)):
        first, end = members_near(scene, placed[body, X], placed[body, Y])
        room = separation(parts[body], placed[body], scene.members, first, end, room)
    return room


@inner_kernel
def _fastest_point(parts: Floats, steer: float) -> float:
    """A bound on how far any point of any body moves while the tractor's axle moves by one."""
    speed, turn, fastest = 1.0, math.tan(steer), 1.0
    for body in range(len(parts)):
        if body > 0:
            speed = math.sqrt(speed**2 + (parts[body, OFFSET] * turn) ** 2)
            turn = speed / parts[body, DRAWBAR]
        overhang = abs(parts[body, MIDDLE]) + parts[body, HALF_LENGTH]
        squared = (speed + turn * parts[body, HALF_WIDTH]) ** 2 + (turn * overhang) ** 2
        fastest = max(fastest, math.sqrt(squared))
    return fastest


@lean_kernel
def drive(
    rig: Rig,
    scene: Scene,
    pose: Floats,
    room: float,
    steer: float,
    steer_end: float,
    length: float,
    least: float,
) -> tuple[float, float, float]:
    """Move `pose` along a step, until it has less room than `least` or would break the margin.

    Each stride is too short to use up the room, so nothing is missed between the checks.
    Returns the share of the step that was driven, its cost, and the room at its end.
    """
    trial, distance = rig.scratch[3], max(abs(length), 1e-12)
    speed = _fastest_point(rig.parts, max(abs(steer), abs(steer_end)))
    done, penalty, change = 0.0, 0.0, steer_end - steer
    while done < 1 and room >= least:
        stride = min(max(room - rig.margin, rig.margin) / speed, rig.step)
        then = min(1.0, done + stride / distance)
        roll(rig, pose, steer + done * change, steer + then * change, (then - done) * length, trial)
        next_room = room_at(rig, scene, trial)
        if next_room < rig.margin:
            break
        penalty += closeness_cost(rig, (room + next_room) / 2) * (then - done) * distance
        copy(trial, pose)
        done, room = then, next_room
    return done, driving_cost(rig, steer, steer + done * change, done * length) + penalty, room
