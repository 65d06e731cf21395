"""How much room every body has, at a pose and all along a motion."""

import math

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import copy, lean_kernel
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


@lean_kernel
def separation(part: Floats, body: Floats, edge: Floats) -> float:
    """The widest gap along a separating axis: at most the distance, and negative on contact."""
    cos, sin, half_length, half_width = body[COS], body[SIN], part[HALF_LENGTH], part[HALF_WIDTH]
    dx, dy = edge[MID_X] - body[X], edge[MID_Y] - body[Y]
    ahead = abs(edge[ALONG_X] * cos + edge[ALONG_Y] * sin)
    aside = abs(edge[ALONG_Y] * cos - edge[ALONG_X] * sin)
    lengthwise = abs(dx * cos + dy * sin) - edge[HALF] * ahead - half_length
    sideways = abs(dy * cos - dx * sin) - edge[HALF] * aside - half_width
    across = abs(dy * edge[ALONG_X] - dx * edge[ALONG_Y]) - half_length * aside - half_width * ahead
    return float(max(lengthwise, sideways, across))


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
        for member in range(first, end):
            edge = scene.edges[scene.members[member]]
            room = min(room, separation(parts[body], placed[body], edge))
    return room


@lean_kernel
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
    rig: Rig, scene: Scene, pose: Floats, room: float, steer: float, steer_end: float, length: float
) -> tuple[float, float, float]:
    """Move `pose` along a step until it would come within the margin of something.

    Each stride is too short to use up the room, so nothing is missed between the checks.
    Returns the share of the step that was driven, its cost, and the room at its end.
    """
    trial, distance = rig.scratch[3], max(abs(length), 1e-12)
    speed = _fastest_point(rig.parts, max(abs(steer), abs(steer_end)))
    done, penalty, change = 0.0, 0.0, steer_end - steer
    while done < 1:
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
