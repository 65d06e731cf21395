"""The last check on a command: slow down or stop before any predicted contact or jackknife."""

import math

import numpy as np

from minifleet.model.arrays import Floats, kernel
from minifleet.model.contact import nearest_edge, outline_edges, within_box
from minifleet.model.footprint import box_corners
from minifleet.model.kinematics import advance, axles
from minifleet.model.navigation import Traffic
from minifleet.model.values import DriveCommand, State
from minifleet.model.vehicle import Vehicle

REACTION = 0.2  # s from something moving to our motors knowing
MARGIN = 0.08  # of the vehicle's width
FASTEST_OTHER = 2.0  # m/s
HITCH_RESERVE = 0.03  # rad
_SHARES = (1.0, 0.7, 0.4)  # of the commanded speed, tried in turn
_SLICES = 3


@kernel
def _gap_at(
    pose: Floats, links: Floats, boxes: Floats, others: Floats, within: float
) -> tuple[float, int]:
    own = box_corners(axles(pose, links).reshape(1, -1, 3), boxes, 0.0)[0]
    gap, edge = nearest_edge(own, outline_edges(others), within)
    return gap, edge // 4


@kernel
def _struck(
    pose: Floats,
    speed: float,
    turn_rate: float,
    horizon: float,
    links: Floats,
    boxes: Floats,
    others: Floats,
    velocities: Floats,
    margin: float,
) -> int:
    """The outline that this motion comes too close to, and closer than standing would; or -1."""
    moved, others = pose, others.copy()
    for _ in range(_SLICES):
        moved = advance(moved, speed, turn_rate, links, horizon / _SLICES)
        # Whatever moves away may stop at any moment, so only approaching counts.
        for row in range(len(others)):
            dx, dy = pose[0] - others[row, 0, 0], pose[1] - others[row, 0, 1]
            if dx * velocities[row, 0] + dy * velocities[row, 1] > 0:
                for corner in range(4):
                    for axis in range(2):
                        others[row, corner, axis] += velocities[row, axis] * horizon / _SLICES
        gap, row = _gap_at(moved, links, boxes, others, margin)
        if row >= 0 and gap <= _gap_at(pose, links, boxes, others, margin)[0]:
            return row
    return -1


class Guard:
    def __init__(self, name: str, vehicle: Vehicle) -> None:
        self.name, self.vehicle, self.geometry = name, vehicle, vehicle.geometry
        self._links, self._boxes = self.geometry.links, self.geometry.boxes
        self._margin = MARGIN * self.geometry.width
        horizon = self._horizon(vehicle.top_speed)
        self._reach = self.geometry.length + (vehicle.top_speed + FASTEST_OTHER) * horizon
        self._near: tuple[Traffic | None, list[int]] = None, []

    def allowed_share(
        self, command: DriveCommand, state: State, traffic: Traffic
    ) -> tuple[float, str]:
        """How much of the commanded speed is safe, and why not all of it."""
        pose, turn_rate = np.array(state.pose), command.turn_rate
        if self.geometry.steered:
            turn_rate = command.speed * math.tan(command.steer) / self.geometry.wheelbase
        if self._folds(pose, command.speed, turn_rate):
            return 0.0, "a hitch is at its limit; drive the other way"
        if not (rows := self._nearby(state, traffic)):
            return 1.0, ""
        others, velocities, reason = traffic.outlines[rows], traffic.velocities[rows], ""
        for share in _SHARES:
            speed = share * command.speed
            if state.speed * speed > speed**2:  # it is still rolling faster than that
                speed = (speed + state.speed) / 2
            motion = speed, share * turn_rate, self._horizon(speed)
            row = _struck(pose, *motion, self._links, self._boxes, others, velocities, self._margin)
            if row < 0:
                return share, reason
            reason = f"braking for {traffic.names[rows[row]]}"
        return 0.0, reason

    def _nearby(self, state: State, traffic: Traffic) -> list[int]:
        if self._near[0] is not traffic:
            (x, y), reach = state.pose[:2], self._reach
            rows = within_box(traffic.outlines, x - reach, y - reach, x + reach, y + reach).tolist()
            self._near = traffic, [row for row in rows if traffic.names[row] != self.name]
        return self._near[1]

    def _horizon(self, speed: float) -> float:
        motors = self.vehicle.motors
        return REACTION + 1.5 * motors.lag + abs(speed) / (2 * motors.grip)

    def _folds(self, pose: Floats, speed: float, turn_rate: float) -> bool:
        trailers = self.geometry.trailers
        if all(
            abs(a) < 0.7 * t.max_angle for a, t in zip(pose[3:].tolist(), trailers, strict=True)
        ):
            return False
        later = np.abs(advance(pose, speed, turn_rate, self._links, self._horizon(speed))[3:])
        limits = [trailer.max_angle - HITCH_RESERVE for trailer in trailers]
        return bool(((later > limits) & (later > np.abs(pose[3:]))).any())
