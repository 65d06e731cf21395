"""Where a moving body comes closest to the obstacles, in a form that has a gradient.

Each corner of the body has one contact with the edges that it faces, and one with the obstacles'
own corners on its quarter of the outline.
"""

import math

from minifleet.model.arrays import Records
from minifleet.model.contact import Box, Edge, separation
from minifleet.planning.collision import box_clearance
from minifleet.planning.compiled import inline_kernel, lean_kernel, on_stack, record
from minifleet.planning.scene import Scene, edge_at, members_near

CONTACTS = 8  # of one body
CONTACT = record(
    gap=float,
    when=float,  # from 0 to 1, during the motion
    x=float,
    y=float,
    normal_x=float,  # the way in which the body gains clearance
    normal_y=float,
)
local_contacts = on_stack(CONTACT, CONTACTS)


@inline_kernel
def travel(before: Box, after: Box) -> float:
    """A bound on how far any point of a body is from where it was."""
    moved = math.sqrt((after.x - before.x) ** 2 + (after.y - before.y) ** 2)
    turned = (after.cos - before.cos) ** 2 + (after.sin - before.sin) ** 2
    return moved + math.sqrt(turned * (after.half_length**2 + after.half_width**2))


@lean_kernel
def find_contacts(scene: Scene, before: Box, after: Box, reach: float, contacts: Records) -> bool:
    """Those nearer than `reach` while a body moves from one place to the next, if any may be."""
    near = reach + travel(before, after)
    if box_clearance(scene, after, near) >= near:
        return False
    for contact in contacts:
        contact.gap = reach
    first, end = members_near(scene, after.x, after.y)
    for member in range(first, end):
        edge = edge_at(scene.members, member)
        if separation(after, edge) >= near:
            continue
        _corners_against_edge(after, edge, contacts)
        for half in (-edge.half_length, edge.half_length):
            x, y = edge.x + half * edge.cos, edge.y + half * edge.sin
            _vertex_against_body(before, after, x, y, contacts)
    return True


@inline_kernel
def _corners_against_edge(body: Box, edge: Edge, contacts: Records) -> None:
    dx, dy = body.x - edge.x, body.y - edge.y
    side = math.copysign(1.0, dy * edge.cos - dx * edge.sin)
    normal_x, normal_y = -side * edge.sin, side * edge.cos
    centre_gap = dx * normal_x + dy * normal_y
    for corner in range(4):
        ahead = body.half_length * (1 - 2 * (corner & 1))
        left = body.half_width * (1 - (corner & 2))
        x, y = ahead * body.cos - left * body.sin, ahead * body.sin + left * body.cos
        gap, contact = centre_gap + x * normal_x + y * normal_y, contacts[corner]
        if gap >= contact.gap or gap >= centre_gap:
            continue
        share = 1.0 if gap >= 0 else centre_gap / (centre_gap - gap)  # where it went through
        if abs((dx + share * x) * edge.cos + (dy + share * y) * edge.sin) <= edge.half_length:
            contact.gap, contact.when, contact.x, contact.y = gap, 1.0, body.x + x, body.y + y
            contact.normal_x, contact.normal_y = normal_x, normal_y


@inline_kernel
def _vertex_against_body(before: Box, after: Box, x: float, y: float, contacts: Records) -> None:
    """Seen from the body the vertex moves along a line, which may cut one of its corners."""
    ahead0 = (x - before.x) * before.cos + (y - before.y) * before.sin
    left0 = (y - before.y) * before.cos - (x - before.x) * before.sin
    ahead = (x - after.x) * after.cos + (y - after.y) * after.sin
    left = (y - after.y) * after.cos - (x - after.x) * after.sin
    front, side = math.copysign(1.0, ahead), math.copysign(1.0, left)
    # From here on, all is mirrored onto the front left corner and measured from it.
    u, v = front * ahead - after.half_length, side * left - after.half_width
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
    if gap < contact.gap:
        out_u, out_v = front * out_u, side * out_v
        contact.gap, contact.when, contact.x, contact.y = gap, when, x, y
        contact.normal_x = out_v * after.sin - out_u * after.cos
        contact.normal_y = -out_u * after.sin - out_v * after.cos
