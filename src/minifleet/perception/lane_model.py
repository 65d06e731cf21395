"""What is believed about a lane: an extended Kalman filter on its shape near the vehicle.

The centre line is a chain of short arcs that stay put on the road while the vehicle moves along
them, so a bend that was seen ahead is still known when it is under the wheels.
"""

import copy
import math

import numpy as np

from minifleet.estimation import kalman
from minifleet.model.arrays import Floats, kernel
from minifleet.perception.markings import DIRECTION, STRAIGHTNESS, WEIGHT, X, Y, thinned

# The state. SPREAD is how lines fan out with distance when the pitch is off, in 1/m.
# BIAS (1/m) and GAIN turn the curvature that was steered into the one that is driven.
OFFSET, HEADING, WIDTH, SPREAD, BIAS, GAIN, BENDS = range(7)
BEHIND, AHEAD = 6, 14  # arcs
NODES_PER_ARC = 3
ARC = 0.375  # lane widths
BEND_CHANGE = 0.07  # σ of the change in curvature from arc to arc, in 1 / lane width
SHARP_CHANGE = 0.25  # the same, where a tight bend begins or ends
MAX_SKEW = 0.45  # rad between a mark and the line that it belongs to
DIRECTION_NOISE = 0.25  # rad; neighbouring marks err alike, so each counts for little
SMEARED = 3.3  # lane widths away, from where blur turns every mark towards the camera
UNCLEAR = 0.13  # lane widths of doubt from which a mark may belong to either line

STATION, LEFT, TANGENT = range(3)  # the columns of a table of places


class LaneModel:
    """Everything is in the frame of a point on the vehicle, `camera_x` behind the camera."""

    def __init__(self, arc: tuple[float, float, float], width: float, camera_x: float = 0) -> None:
        """Start from a rough offset, heading and curvature at the camera."""
        offset, heading, curvature = arc
        self.camera_x = float(camera_x)  # a whole number would compile the kernels once more
        self.station = 0.0  # m along the lane since it was found
        self._scale = width
        self._arc = ARC * width
        self._first = -BEHIND * self._arc  # the station where the chain begins
        heading -= curvature * camera_x
        offset -= camera_x * math.sin(heading + curvature * camera_x / 2)
        self.mean = np.array([offset, heading, width, 0, 0, 1, *[curvature] * (BEHIND + AHEAD)])
        rough = 1 + 8 * max(0.0, abs(curvature) * width - 0.6)  # little of a tight bend is in view
        spread = [0.1 * width * rough, 0.05 * rough, 0.07 * width, 0.015 / width, 0.0, 0.07]
        self.covariance = np.diag(np.square([*spread, *[0.0] * (BEHIND + AHEAD)]))
        # One arc nearby, so that a kerb that curls away at a junction cannot bend the lane.
        beyond = (np.arange(BEHIND + AHEAD) - BEHIND - 4 - round(camera_x / self._arc)).clip(0)
        wander = np.minimum.outer(beyond, beyond) * BEND_CHANGE**2
        self.covariance[BENDS:, BENDS:] = ((0.03 * rough) ** 2 + wander) / width**2
        self.expect_bias(0.024 / width)
        self._trace()

    @property
    def width(self) -> float:
        return float(self.mean[WIDTH])

    def expect_bias(self, spread: float) -> None:
        """Before any driving: the σ of BIAS, which also sets how fast that and HEADING drift."""
        self.covariance[BIAS, BIAS], self._bias_spread = spread**2, spread

    def bend(self, ahead: float, length: float) -> float:
        """The mean curvature of a stretch that begins `ahead` of the vehicle."""
        first, last = np.interp([ahead, ahead + length], self.nodes[:, 3], self.nodes[:, 2])
        return float(last - first) / length

    def point(self, ahead: Floats, left: Floats | float = 0.0) -> Floats:
        """x and y of places on the lane."""
        x, y, heading = (np.interp(ahead, self.nodes[:, 3], self.nodes[:, i]) for i in range(3))
        return np.stack([x - left * np.sin(heading), y + left * np.cos(heading)], axis=-1)

    def places(self, points: Floats) -> Floats:
        """For rows of x and y: how far along and left of the lane, and its heading there."""
        return _places(self.nodes, np.ascontiguousarray(points[:, :2]))

    def drive(self, distance: float, steered: float) -> None:
        """Move by a signed distance, with the wheels set for this curvature."""
        mean, here = self.mean, BENDS + self._arc_at(self.station + distance / 2)
        turn = distance * (mean[GAIN] * steered + mean[BIAS])
        heading = mean[HEADING] + (distance * mean[here] - turn) / 2
        along = distance * math.cos(heading) / max(0.3, 1 + mean[here] * mean[OFFSET])
        mean[OFFSET] += distance * math.sin(heading)
        mean[HEADING] += along * mean[here] - turn
        change = np.eye(len(mean))
        change[OFFSET, HEADING] = distance * math.cos(heading)
        change[HEADING, [here, BIAS, GAIN]] = along, -distance, -distance * steered
        self.covariance = change @ self.covariance @ change.T
        self.covariance += np.diag(self._drift(heading) ** 2 * abs(distance) / self._scale)
        self.station += along
        while self._arc_at(self.station) > BEHIND:
            self._slide(1)
        while self._arc_at(self.station) < BEHIND // 3:
            self._slide(-1)
        self._trace()

    def fit(self, marks: Floats, rounds: int) -> None:
        """Correct the belief with one image. Each round reaches as far as the last made sure."""
        prior, doubt, marks = self.mean, self.covariance, thinned(marks)
        for _ in range(rounds):
            points = self.levelled(marks)
            information, pull = _evidence(
                self.mean, self.covariance, self.nodes, points, self.camera_x, self._scale
            )
            self.covariance = kalman.update_many(doubt, information)
            self.mean = prior + self.covariance @ (pull + information @ (self.mean - prior))
            self._trace()

    def loosened(self) -> "LaneModel":
        """A copy that expects a tight bend to begin or end anywhere ahead."""
        loose = copy.copy(self)
        beyond = (np.arange(BEHIND + AHEAD) - self._arc_at(self.station + self.camera_x)).clip(0)
        loose.mean, loose.covariance = self.mean.copy(), self.covariance.copy()
        wander = np.minimum.outer(beyond, beyond) * (SHARP_CHANGE / self._scale) ** 2
        loose.covariance[BENDS:, BENDS:] += wander
        return loose

    def levelled(self, marks: Floats) -> Floats:
        """Marks in the vehicle's frame, with the error in the camera's pitch taken out."""
        points = marks.copy()
        points[:, :2] /= np.maximum(0.5, 1 + self.mean[SPREAD] * marks[:, X, None])
        points[:, X] += self.camera_x
        return points

    def shift(self, lanes: int) -> None:
        """Take the lane that many to the left as the one that is followed."""
        left = lanes * self.width
        self.mean[OFFSET] += left
        self.mean[BENDS:] /= np.maximum(0.3, 1 - left * self.mean[BENDS:])
        self._trace()

    def take_over(self, lost: "LaneModel") -> None:
        """Stand for the same lane as a model that has lost it, and keep what that has learnt."""
        self.shift(round((lost.mean[OFFSET] - self.mean[OFFSET]) / self.width))
        self.mean[[BIAS, GAIN]] = lost.mean[[BIAS, GAIN]]
        self._first += lost.station - self.station
        self.station = lost.station

    def _drift(self, heading: float) -> Floats:
        """The process noise: σ of each element of the state, after driving one lane width."""
        lane = self._scale
        drift = np.full(len(self.mean), 0.025 / lane)
        drift[OFFSET] = 0.0063 * lane * (1 + 10 * abs(math.sin(heading)))
        drift[HEADING] = max(0.016, 0.2 * self._bias_spread * lane)
        drift[WIDTH], drift[SPREAD] = 0.0047 * lane, 0.0013 / lane
        drift[BIAS], drift[GAIN] = 0.032 * self._bias_spread, 0.002
        return drift

    def _arc_at(self, station: float) -> int:
        return min(max(0, int((station - self._first) / self._arc)), BEHIND + AHEAD - 1)

    def _slide(self, way: int) -> None:
        """Forget the arc at one end, and add one at the other that is much like its neighbour."""
        last = len(self.mean) - 1
        kept = np.r_[:BENDS, np.clip(np.arange(BENDS, last + 1) + way, BENDS, last)]
        new = last if way > 0 else BENDS
        self.mean, self.covariance = self.mean[kept], self.covariance[np.ix_(kept, kept)]
        self.covariance[new, new] += (BEND_CHANGE / self._scale) ** 2
        self._first += way * self._arc

    def _trace(self) -> None:
        self.nodes = _trace(self.mean, self._first - self.station, self._arc / NODES_PER_ARC)


@kernel
def _trace(mean: Floats, first: float, step: float) -> Floats:
    """Rows of x, y, heading and distance ahead, along the centre line."""
    nodes = np.zeros(((len(mean) - BENDS) * NODES_PER_ARC + 1, 4))
    nodes[:, 3] = first + step * np.arange(len(nodes))
    for i in range(1, len(nodes)):
        turn = step * mean[BENDS + (i - 1) // NODES_PER_ARC]
        nodes[i, 0] = nodes[i - 1, 0] + step * math.cos(nodes[i - 1, 2] + turn / 2)
        nodes[i, 1] = nodes[i - 1, 1] + step * math.sin(nodes[i - 1, 2] + turn / 2)
        nodes[i, 2] = nodes[i - 1, 2] + turn
    i = min(max(0, int(-first / step)), len(nodes) - 2)
    foot = nodes[i] - nodes[i, 3] / step * (nodes[i + 1] - nodes[i])
    turn = mean[HEADING] - foot[2]
    x, y = nodes[:, 0] - foot[0], nodes[:, 1] - foot[1]
    nodes[:, 0] = x * math.cos(turn) - y * math.sin(turn) - mean[OFFSET] * math.sin(mean[HEADING])
    nodes[:, 1] = x * math.sin(turn) + y * math.cos(turn) + mean[OFFSET] * math.cos(mean[HEADING])
    nodes[:, 2] += turn
    return nodes


@kernel
def _places(nodes: Floats, points: Floats) -> Floats:
    places = np.empty((len(points), 3))
    cos, sin = np.cos(nodes[:, 2]), np.sin(nodes[:, 2])
    # In a tight bend the chain comes full circle, and its ends would claim each other's marks.
    first = last = min(int(np.searchsorted(nodes[:, 3], 0.0)), len(nodes) - 1)
    here = nodes[first, 2]
    while first > 0 and abs(nodes[first - 1, 2] - here) < math.pi / 2:
        first -= 1
    while last + 1 < len(nodes) and abs(nodes[last + 1, 2] - here) < math.pi:
        last += 1
    for row in range(len(points)):
        nearest, least = 0, math.inf
        for i in range(first, last + 1):
            gap = (points[row, X] - nodes[i, 0]) ** 2 + (points[row, Y] - nodes[i, 1]) ** 2
            if gap < least:
                nearest, least = i, gap
        dx, dy = points[row, X] - nodes[nearest, 0], points[row, Y] - nodes[nearest, 1]
        places[row, STATION] = nodes[nearest, 3] + dx * cos[nearest] + dy * sin[nearest]
        places[row, LEFT] = dy * cos[nearest] - dx * sin[nearest]
        places[row, TANGENT] = nodes[nearest, 2]
    return places


@kernel
def _evidence(
    mean: Floats, covariance: Floats, nodes: Floats, marks: Floats, camera_x: float, scale: float
) -> tuple[Floats, Floats]:
    """The normal equations of the marks that lie along a line, robustly weighted.

    Beyond a gap in the paint it may be unclear which line a mark belongs to. All lines run the
    same way, so there only its direction is used, until that has made it clear.
    """
    places = _places(nodes, np.ascontiguousarray(marks[:, :2]))
    shifts, turns = _slopes(mean, nodes, marks, places, camera_x)
    doubts = np.sqrt(np.abs((shifts @ covariance * shifts).sum(axis=1)))
    rows, misses = np.zeros_like(shifts), np.zeros(len(marks))
    for i in range(len(marks)):
        station, left, tangent = places[i]
        line = math.floor(left / mean[WIDTH]) + 0.5
        if abs(line) > 2 or not 0 < station < nodes[-1, 3]:
            continue
        skew = (marks[i, DIRECTION] - tangent + math.pi / 2) % math.pi - math.pi / 2
        weight = math.sqrt(marks[i, WEIGHT]) * marks[i, STRAIGHTNESS]
        squared_range = (marks[i, X] - camera_x) ** 2 + marks[i, Y] ** 2
        if doubts[i] > UNCLEAR * scale and station > camera_x + 2 * scale:
            weight *= max(0.0, 1 - (squared_range / (SMEARED * scale) ** 2) ** 2)
            weight *= max(0.0, 1 - (skew / (2 * MAX_SKEW)) ** 2) / DIRECTION_NOISE
            rows[i], misses[i] = weight * turns[i], weight * skew
            continue
        lanes_away = abs(line + mean[OFFSET] / mean[WIDTH])
        noise = (0.03 * scale + 0.005 * squared_range / scale) * max(1.0, lanes_away)
        miss, gate = left - line * mean[WIDTH], 0.05 * scale + noise + 2.5 * doubts[i]
        weight *= max(0.0, 1 - (miss / gate) ** 2) * max(0.0, 1 - (skew / MAX_SKEW) ** 2) / noise
        rows[i], misses[i] = weight * shifts[i], weight * miss
    return rows.T @ rows, rows.T @ misses


@kernel
def _slopes(
    mean: Floats, nodes: Floats, marks: Floats, places: Floats, camera_x: float
) -> tuple[Floats, Floats]:
    """How far each element of the state shifts, and turns, the line at each mark."""
    shifts, turns = np.zeros((len(marks), len(mean))), np.zeros((len(marks), len(mean)))
    for i in range(len(marks)):
        x, y = marks[i, X], marks[i, Y]
        station, left, tangent = places[i]
        cos, sin = math.cos(tangent), math.sin(tangent)
        shifts[i, OFFSET] = math.cos(tangent - mean[HEADING])
        shifts[i, HEADING], turns[i, HEADING] = x * cos + y * sin, 1.0
        shifts[i, WIDTH] = math.floor(left / mean[WIDTH]) + 0.5
        shifts[i, SPREAD] = (x - camera_x) * (y * cos - (x - camera_x) * sin)
        for arc in range(len(mean) - BENDS):
            start, end = nodes[arc * NODES_PER_ARC], nodes[(arc + 1) * NODES_PER_ARC]
            low, high = max(start[3], 0.0), min(end[3], station)
            if high > low:
                share = ((low + high) / 2 - start[3]) / (end[3] - start[3])
                lever_x = x - start[0] - share * (end[0] - start[0])
                lever_y = y - start[1] - share * (end[1] - start[1])
                turns[i, BENDS + arc] = high - low
                shifts[i, BENDS + arc] = (high - low) * (lever_x * cos + lever_y * sin)
    return shifts, turns
