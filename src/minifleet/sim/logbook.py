"""Collects what happened in a run: each vehicle's track, its plans and its nodes' figures."""

from array import array
from dataclasses import dataclass, field

import numpy as np

from minifleet.files.spec import Spec
from minifleet.model.arrays import Floats
from minifleet.model.kinematics import all_axles
from minifleet.model.navigation import PlanReply
from minifleet.sim.truth import TRUTH, VehicleTruth
from minifleet.stack import topics
from minifleet.stack.component import Component, Context
from minifleet.stack.room.director import RUN
from minifleet.stack.scenario import Backend, Member

MAX_KEPT = 100  # plans, and warnings, of each vehicle


@dataclass
class Track:
    """One vehicle's run. Times count from the scenario's zero."""

    member: Member
    timed_plans: list[tuple[float, PlanReply]] = field(default_factory=list)  # each with its time
    figures: dict[str, float] = field(default_factory=dict)  # the last that its nodes gave
    warnings: dict[str, float] = field(default_factory=dict)  # each with when it was first given
    cycles: dict[str, tuple[int, int]] = field(default_factory=dict)  # by node: all, and late
    contacts: int = 0
    touched: str = ""
    last_warnings: dict[str, str] = field(default_factory=dict)  # by node
    _rows: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, time: float, truth: VehicleTruth) -> None:
        self._rows.extend((time, truth.speed, truth.steer, truth.clearance, *truth.pose))
        self.contacts, self.touched = truth.contacts, truth.touched

    @property
    def plans(self) -> list[PlanReply]:
        return [reply for _, reply in self.timed_plans]

    @property
    def _table(self) -> Floats:
        return np.array(self._rows).reshape(-1, 7 + len(self.member.vehicle.geometry.trailers))

    @property
    def times(self) -> Floats:
        return self._table[:, 0]

    @property
    def speeds(self) -> Floats:
        return self._table[:, 1]

    @property
    def steers(self) -> Floats:
        return self._table[:, 2]

    @property
    def clearances(self) -> Floats:
        return self._table[:, 3]

    @property
    def poses(self) -> Floats:
        return np.ascontiguousarray(self._table[:, 4:])

    @property
    def tractor_poses(self) -> Floats:
        """The sensors and the front bumper ride on the tractor, not on the rearmost axle."""
        poses: Floats = all_axles(self.poses, self.member.vehicle.geometry.links)[:, 0]
        return poses

    @property
    def jackknifed(self) -> bool:
        limits = [trailer.max_angle for trailer in self.member.vehicle.geometry.trailers]
        return bool((np.abs(self.poses[:, 3:]) > limits).any())

    def pose_at(self, time: float) -> Floats:
        poses = self.poses
        pose: Floats = poses[min(int(np.searchsorted(self.times, time)), len(poses) - 1)]
        return pose


class Logbook(Component[Spec]):
    """On hardware there is no truth, so it keeps the observers' estimates instead."""

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        self.tracks = {member.name: Track(member) for member in context.scenario.members}
        self.props: list[tuple[float, Floats]] = []  # their outlines, whenever they changed
        self.at_rest = True
        self._before: dict[tuple[str, str], tuple[int, int]] = {}  # cycles before time zero
        self._run, self._truth = self.reads(RUN), self.reads(TRUTH)
        self._plans = {name: self.reads(topics.PLAN.of(name)) for name in self.tracks}
        self._heartbeats = {name: self.reads(topics.HEALTH.of(name)) for name in self.tracks}
        estimated = self.tracks if context.backend is Backend.HARDWARE else ()
        self._states = {name: self.reads(topics.STATE.of(name)) for name in estimated}

    def step(self, now: float) -> None:
        if self._run.latest is None:
            for name, port in self._heartbeats.items():
                self._before |= {(name, h.node): (h.cycles, h.late_cycles) for h in port.drain()}
            return
        zero = self._run.latest.stamp
        self._log_motion(zero)
        for name, track in self.tracks.items():
            if replies := self._plans[name].drain():
                track.timed_plans += [(r.stamp - zero, r) for r in replies if not r.error]
                del track.timed_plans[:-MAX_KEPT]
            for health in self._heartbeats[name].drain():
                track.figures.update(zip(health.names, health.figures, strict=True))
                cycles, late = self._before.get((name, health.node), (0, 0))
                if health.cycles >= cycles:  # else it has restarted
                    track.cycles[health.node] = health.cycles - cycles, health.late_cycles - late
                trouble = track.last_warnings[health.node] = health.problem or health.warning
                if trouble and health.stamp > zero and len(track.warnings) < MAX_KEPT:
                    track.warnings.setdefault(f"{health.node}: {trouble}", health.stamp - zero)

    def _log_motion(self, zero: float) -> None:
        for truth in self._truth.drain():
            if truth.stamp < zero:
                continue
            for vehicle in truth.vehicles:
                self.tracks[vehicle.name].add(truth.stamp - zero, vehicle)
            self.at_rest = all(abs(vehicle.speed) < 1e-3 for vehicle in truth.vehicles)
            if not self.props or self.props[-1][1].tobytes() != truth.props.tobytes():
                self.props.append((truth.stamp - zero, truth.props))
        for name, port in self._states.items():
            for state in port.drain():
                if state.stamp >= zero:
                    estimate = VehicleTruth(name, state.pose, state.speed, 0.0, np.nan)
                    self.tracks[name].add(state.stamp - zero, estimate)
