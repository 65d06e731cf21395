"""The cheapest way between two poses of a car that steers at once, with nothing in the way.

Reeds and Shepp showed that a shortest way is one of 48 words of arcs and lines. All follow from
eight formulas, by mirroring the word, driving it in reverse, or driving it back to front.
"""

import math

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.planning.compiled import inner_kernel, lean_kernel, wrapped
from minifleet.planning.rig import Rig

PIECES = 5
Word = tuple[float, float, float, float, float]

_TABLE_CELLS, _TABLE_REACH, _TABLE_HEADINGS = 24, 4.0, 36  # to each side, in radii, and all round
_QUARTER = math.pi / 2
_NO_WORD = (math.inf, 0.0, 0.0, 0.0, 0.0)
_TURNS = (  # left is 1 and right is -1
    (1.0, 0.0, 1.0, 0.0, 0.0),
    (1.0, -1.0, 1.0, 0.0, 0.0),
    (1.0, -1.0, 0.0, 1.0, 0.0),
    (1.0, 0.0, -1.0, 0.0, 0.0),
    (1.0, -1.0, 1.0, -1.0, 0.0),
    (1.0, -1.0, 1.0, -1.0, 0.0),
    (1.0, -1.0, 0.0, -1.0, 0.0),
    (1.0, -1.0, 0.0, 1.0, -1.0),
)
_ENDING_LEFT = 3  # so many of the formulas, which come first


@inner_kernel
def _word(formula: int, apart: float, bearing: float, turn: float) -> Word:
    """Signed lengths at unit radius, from how the last circle's centre lies from the first's."""
    if formula == 0:
        return wrapped(bearing), apart, wrapped(turn - bearing), 0.0, 0.0
    if formula == 1 and apart <= 4:
        middle = -2 * math.asin(apart / 4)
        first = wrapped(bearing + middle / 2 + math.pi)
        return first, middle, wrapped(turn - first + middle), 0.0, 0.0
    if formula == 4 and apart <= 2:
        middle = math.acos((2 + apart) / 4)
        first = wrapped(bearing + _QUARTER + middle)
        return first, middle, -middle, wrapped(first - 2 * middle - turn), 0.0
    if apart < 2:
        return _NO_WORD
    tangent = math.sqrt(apart**2 - 4)
    if formula == 2:
        first = wrapped(bearing + math.atan2(tangent, -2.0))
        return first, -_QUARTER, 2 - tangent, wrapped(turn - _QUARTER - first), 0.0
    if formula == 3:
        first = wrapped(bearing + math.atan2(2.0, tangent))
        return first, tangent, wrapped(first - turn), 0.0, 0.0
    if formula == 5 and apart**2 <= 20:
        middle = -math.acos(min(1.0, (20 - apart**2) / 16))
        first = wrapped(bearing + _QUARTER - math.atan2(math.sin(middle), 2 - math.cos(middle)))
        return first, middle, middle, wrapped(first - turn), 0.0
    if formula == 6:
        first = wrapped(bearing + _QUARTER)
        return first, -_QUARTER, 2 - apart, wrapped(first + _QUARTER - turn), 0.0
    if formula == 7 and tangent >= 4:
        first = wrapped(bearing + math.atan2(tangent, -2.0))
        return first, -_QUARTER, 4 - tangent, -_QUARTER, wrapped(first - turn)
    return _NO_WORD


@lean_kernel
def cheapest_curve(
    rig: Rig, start: Floats, goal: Floats, before: float, after: float, curve: Floats
) -> float:
    """Its cost in time and cusps; `curve` gets rows of signed length and turn.

    `before` and `after` are the directions of the adjoining motions, or zero for none.
    """
    cos, sin = math.cos(start[2]), math.sin(start[2])
    dx, dy = (goal[0] - start[0]) / rig.radius, (goal[1] - start[1]) / rig.radius
    ahead, aside, turned = dx * cos + dy * sin, dy * cos - dx * sin, wrapped(goal[2] - start[2])
    cos, sin, best = math.cos(turned), math.sin(turned), math.inf
    for variant in range(8):
        way, side, flipped = 1.0 - 2 * (variant & 1), 1.0 - (variant & 2), variant >= 4
        x = way * (ahead * cos + aside * sin if flipped else ahead)
        y = side * (ahead * sin - aside * cos if flipped else aside)
        apart = bearing = 0.0
        for formula in range(len(_TURNS)):
            if formula == 0 or formula == _ENDING_LEFT:
                last = 1.0 if formula == 0 else -1.0
                to_x, to_y = x - last * way * side * sin, y - 1 + last * cos
                apart, bearing = math.sqrt(to_x**2 + to_y**2), math.atan2(to_y, to_x)
            if flipped and formula != 1 and formula != 2 and formula != 6:
                continue  # the others read the same from both ends
            word = _word(formula, apart, bearing, way * side * turned)
            cost, direction = 0.0, before
            for piece in range(PIECES):
                length = way * rig.radius * word[PIECES - 1 - piece if flipped else piece]
                if abs(length) > 1e-9:
                    cost += length if length > 0 else -length * rig.reverse_cost
                    cost += rig.cusp_cost if length * direction < 0 else 0.0
                    direction = length
            cost += rig.cusp_cost if after * direction < 0 else 0.0
            if cost < best:
                best = cost
                for piece in range(PIECES):
                    row = PIECES - 1 - piece if flipped else piece
                    curve[row, 0] = way * rig.radius * word[piece]
                    curve[row, 1] = side * _TURNS[formula][piece]
    return best


def cost_table(rig: Rig) -> Floats:
    """The cost of the cheapest curve, by how far ahead, how far left and how turned its end is."""
    table = np.empty((2 * _TABLE_CELLS + 1, _TABLE_CELLS + 1, _TABLE_HEADINGS))
    _tabulate(rig, table, np.zeros(3), np.zeros(3), np.empty((PIECES, 2)))
    return table


@lean_kernel
def _tabulate(rig: Rig, table: Floats, start: Floats, goal: Floats, curve: Floats) -> None:
    cell = _TABLE_REACH * rig.radius / _TABLE_CELLS
    for ahead in range(table.shape[0]):
        for left in range(table.shape[1]):
            for turn in range(_TABLE_HEADINGS):
                goal[0], goal[1] = (ahead - _TABLE_CELLS) * cell, left * cell
                goal[2] = turn * 2 * math.pi / _TABLE_HEADINGS
                table[ahead, left, turn] = cheapest_curve(rig, start, goal, 0.0, 0.0, curve)


@inner_kernel
def tabulated_cost(rig: Rig, table: Floats, start: Floats, goal: Floats) -> float:
    """Roughly what `cheapest_curve` gives. Beyond the table, the rest of the way is straight."""
    cos, sin, dx, dy = (
        math.cos(start[2]),
        math.sin(start[2]),
        goal[0] - start[0],
        goal[1] - start[1],
    )
    ahead, left, reach = dx * cos + dy * sin, dy * cos - dx * sin, _TABLE_REACH * rig.radius
    turned = math.copysign(1.0, left) * (goal[2] - start[2])
    distance = math.sqrt(dx * dx + dy * dy)
    scale = _TABLE_CELLS / max(reach, distance)
    turn = int(np.floor(turned * _TABLE_HEADINGS / (2 * math.pi) + 0.5)) % _TABLE_HEADINGS
    near = table[int(ahead * scale + _TABLE_CELLS + 0.5), int(abs(left) * scale + 0.5), turn]
    return float(near + max(0.0, distance - reach) * min(1.0, rig.reverse_cost))
