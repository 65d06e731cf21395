"""The cheapest way between two poses of a car that steers at once, with nothing in the way.

Reeds and Shepp ("Optimal paths for a car that goes both forwards and backwards", 1990) showed that
a shortest way is one of 48 words of arcs and lines. All follow from eight formulas, by mirroring
the word, driving it in reverse, or driving it back to front.
"""

import math

from minifleet.model.arrays import Floats, Records
from minifleet.planning.compiled import (
    inline_kernel,
    lean_kernel,
    on_stack,
    record,
    sincos,
    wrapped,
)
from minifleet.planning.vehicle_model import VehicleModel

PIECES = 5  # of a curve; those that it does not need have no length
PIECE = record(length=float, steer=float)
local_curve = on_stack(PIECE, PIECES)

Word = tuple[float, float, float, float, float]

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


@inline_kernel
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
def reeds_shepp(
    model: VehicleModel, start: Floats, goal: Floats, before: float, after: float, curve: Records
) -> float:
    """Write the word that costs least in time and cusps into `curve`, and return that cost.

    `before` and `after` are the directions of the adjoining motions, or zero for none.
    """
    sin, cos = sincos(start[2])
    dx, dy = (goal[0] - start[0]) / model.radius, (goal[1] - start[1]) / model.radius
    ahead, aside, turned = dx * cos + dy * sin, dy * cos - dx * sin, wrapped(goal[2] - start[2])
    sin, cos = sincos(turned)
    best, steer, on_arcs = math.inf, model.max_steer, 1.0  # units driven for each of the axle's
    if model.differential:
        steer, on_arcs = math.atan(1 / model.radius), math.sqrt(1 + model.radius**-2)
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
            word, turns = _word(formula, apart, bearing, way * side * turned), _TURNS[formula]
            if word[0] == math.inf:
                continue
            cost, direction = 0.0, before
            for place in range(PIECES):
                letter = PIECES - 1 - place if flipped else place
                length = way * model.radius * word[letter]
                if abs(length) > 1e-9:
                    cost += abs(length) * (on_arcs if turns[letter] else 1.0)
                    cost -= min(length, 0.0) * (model.reverse_cost - 1)
                    cost += model.cusp_cost if length * direction < 0 else 0.0
                    direction = length
            cost += model.cusp_cost if after * direction < 0 else 0.0
            if cost < best:
                best = cost
                for letter in range(PIECES):
                    piece = curve[PIECES - 1 - letter if flipped else letter]
                    piece.length = way * model.radius * word[letter]
                    piece.length *= on_arcs if turns[letter] else 1.0
                    piece.steer = side * turns[letter] * steer
    return best
