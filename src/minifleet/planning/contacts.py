"""Where a moving body comes closest to the obstacles, in a form that has a gradient.

Each corner of the body has one contact with the edges that it faces, and one with the obstacles'
own corners on its quarter of the outline.
"""

import math

from minifleet.model.arrays import Floats
from minifleet.planning.collision import separation
from minifleet.planning.compiled import inner_kernel
from minifleet.planning.rig import COS, HALF_LENGTH, HALF_WIDTH, SIN, X, Y
from minifleet.planning.scene import ALONG_X, ALONG_Y, HALF, MID_X, MID_Y, Scene, members_near

CONTACTS = 8
# Columns of a contact. The normal is the way in which the body gains room; WHEN runs from 0 to 1.
GAP, WHEN, AT_X, AT_Y, NORMAL_X, NORMAL_Y = range(6)


@inner_kernel
def find_contacts(
    scene: Scene, part: Floats, before: Floats, after: Floats, reach: float, contacts: Floats
) -> bool:
    """Those nearer than `reach` while a body moves from one placing to the next, if any may be."""
    travel = abs(after[X] - before[X]) + abs(after[Y] - before[Y])
    travel += (abs(after[COS] - before[COS]) + abs(after[SIN] - before[SIN])) * part[HALF_LENGTH]
    first, end = members_near(scene, after[X], after[Y])
    near = reach + travel
    if separation(part, after, scene.members, first, end, near) >= near:
        return False
    for slot in range(CONTACTS):
        contacts[slot, GAP] = reach
    for member in range(first, end):
        if separation(part, after, scene.members, member, member + 1, near) >= near:
            continue
        edge = scene.members[:, member]
        _corners_against_edge(part, after, edge, contacts)
        for half in (-edge[HALF], edge[HALF]):
            x, y = edge[MID_X] + half * edge[ALONG_X], edge[MID_Y] + half * edge[ALONG_Y]
            _vertex_against_body(part, before, after, x, y, contacts)
    return True


@inner_kernel
def _corners_against_edge(part: Floats, body: Floats, edge: Floats, contacts: Floats) -> None:
    dx, dy, along_x, along_y = (
        body[X] - edge[MID_X],
        body[Y] - edge[MID_Y],
        edge[ALONG_X],
        edge[ALONG_Y],
    )
    side = math.copysign(1.0, dy * along_x - dx * along_y)
    normal_x, normal_y = -side * along_y, side * along_x
    centre_gap = dx * normal_x + dy * normal_y
    for corner in range(4):
        ahead, left = (
            part[HALF_LENGTH] * (1 - 2 * (corner & 1)),
            part[HALF_WIDTH] * (1 - (corner & 2)),
        )
        x, y = ahead * body[COS] - left * body[SIN], ahead * body[SIN] + left * body[COS]
        gap, contact = centre_gap + x * normal_x + y * normal_y, contacts[corner]
        if gap >= contact[GAP] or gap >= centre_gap:
            continue
        share = 1.0 if gap >= 0 else centre_gap / (centre_gap - gap)  # where it went through
        if abs((dx + share * x) * along_x + (dy + share * y) * along_y) <= edge[HALF]:
            contact[GAP], contact[WHEN] = gap, 1.0
            contact[AT_X], contact[AT_Y] = body[X] + x, body[Y] + y
            contact[NORMAL_X], contact[NORMAL_Y] = normal_x, normal_y


@inner_kernel
def _vertex_against_body(
    part: Floats, before: Floats, after: Floats, x: float, y: float, contacts: Floats
) -> None:
    """Seen from the body the vertex moves along a line, which may cut one of its corners."""
    ahead0 = (x - before[X]) * before[COS] + (y - before[Y]) * before[SIN]
    left0 = (y - before[Y]) * before[COS] - (x - before[X]) * before[SIN]
    ahead = (x - after[X]) * after[COS] + (y - after[Y]) * after[SIN]
    left = (y - after[Y]) * after[COS] - (x - after[X]) * after[SIN]
    front, side = math.copysign(1.0, ahead), math.copysign(1.0, left)
    # From here on, all is mirrored onto the front left corner and measured from it.
    u, v = front * ahead - part[HALF_LENGTH], side * left - part[HALF_WIDTH]
    du, dv = front * (ahead - ahead0), side * (left - left0)
    if u > 0 and v > 0:
        gap = math.sqrt(u * u + v * v)
        out_u, out_v = u / gap, v / gap
    else:
        gap, out_u, out_v = (u, 1.0, 0.0) if u > v else (v, 0.0, 1.0)
    when = 1.0
    back = (u * du + v * dv) / (du * du + dv * dv) if du * dv < 0 else 0.0
    if 0 < back < 1:
        moved = math.sqrt(du * du + dv * dv)
        across_u, across_v = abs(dv) / moved, abs(du) / moved
        passing = u * across_u + v * across_v
        if passing < gap:
            gap, out_u, out_v, when = passing, across_u, across_v, 1 - back
    contact = contacts[4 + (front < 0) + 2 * (side < 0)]
    if gap < contact[GAP]:
        out_u, out_v = front * out_u, side * out_v
        contact[GAP], contact[WHEN], contact[AT_X], contact[AT_Y] = gap, when, x, y
        contact[NORMAL_X] = out_v * after[SIN] - out_u * after[COS]
        contact[NORMAL_Y] = -out_u * after[SIN] - out_v * after[COS]
