"""The simulated room as one component: plants, boards, motion capture and faults."""

import math
from functools import partial

import numpy as np

from minifleet.files.spec import Spec
from minifleet.model.arrays import Floats
from minifleet.model.footprint import rectangle
from minifleet.model.kinematics import compose, wrap
from minifleet.model.navigation import no_outlines
from minifleet.model.values import DriveCommand, MocapFrame, Readings
from minifleet.sim import mocap
from minifleet.sim.board import Board
from minifleet.sim.chance import Chance, Channel
from minifleet.sim.conditions import built_mocap, built_vehicle
from minifleet.sim.faults import Faults
from minifleet.sim.plant import Plant
from minifleet.sim.props import prop_pose
from minifleet.sim.scene import ContactCounter, Scene
from minifleet.sim.sensors import SensorModel
from minifleet.sim.truth import TRUTH, Truth, VehicleTruth
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.ports import Topic
from minifleet.stack.room.director import FAULT, RUN, Fault
from minifleet.stack.scenario import LOOSE_PREFIX, LOOSE_SIZE, Member, Prop

STEP = 0.01  # s
MAX_CATCH_UP = 0.5  # s; a simulator that was held up for longer skips the rest
DROP_AHEAD = 0.3, 0.5  # m, and s of driving, between a vehicle and an obstacle dropped in its way

BOARD_COMMAND = Topic("sim/command", DriveCommand)
BOARD_REPORT = Topic("sim/readings", Readings)
FRAME = Topic("/sim/mocap", MocapFrame)


class _Simulated(ContactCounter):
    """One vehicle, with its ends of the topics."""

    def __init__(self, member: Member, room: "Simulator") -> None:
        super().__init__(name := member.name)
        chance = partial(Chance, room.context.seed, name)
        built = built_vehicle(room.context.scenario, member, room.context.seed)
        self.plant = Plant(built.vehicle, member.start, chance("plant"))
        self.plant.described = member.vehicle
        ranging = partial(room.scene.distance, name)
        sensors = SensorModel(self.plant, room.context.scenario.world, ranging, chance("sensors"))
        sensors.line_step, sensors.voltage_step = built.line_step, built.voltage_step
        self.board = Board(self.plant, sensors, chance("link"), built.link_outage)
        self.markers = member.vehicle.sensors.mocap and mocap.MarkerModel(
            name, self.plant, room.mocap_quality, chance("mocap"), built.mounting_error
        )
        self.commands = room.reads(BOARD_COMMAND.of(name))
        self.reports = room.writes(BOARD_REPORT.of(name))

    def truth(self) -> VehicleTruth:
        plant = self.plant
        x, y, heading, *hitch = plant.pose.tolist()
        return VehicleTruth(
            self.name,
            (x, y, wrap(heading), *hitch),
            plant.speed,
            plant.steer,
            self.clearance,
            self.contacts,
            self.touched,
            self.board.command.lights,
        )


class Simulator(Component[Spec]):
    rate = 1 / STEP

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        scenario = context.scenario
        self.scene, self.faults, self.props = Scene(scenario.world), Faults(), list(scenario.props)
        built = built_mocap(scenario, context.seed)
        self.mocap_quality = quality = built.quality
        self._shutter = mocap.Shutter(built, Chance(context.seed, "shutter"))
        self.vehicles = {member.name: _Simulated(member, self) for member in scenario.members}
        self._run, self._new_faults = self.reads(RUN), self.reads(FAULT)
        self._frames, self._truth = self.writes(FRAME), self.writes(TRUTH)
        self._chance = Chance(context.seed, "mocap")
        self._errors = mocap.pose_errors(quality, self._chance)
        self._mocap: Channel[MocapFrame] = Channel(self._chance, quality.delay, quality.loss)
        # Range sensors and cameras look at the scene, so with them it is kept fresher.
        sensors = [member.vehicle.sensors for member in scenario.members]
        scene_period = 0.02 if any(each.ranges or each.camera for each in sensors) else 0.05
        self._scene_due = Every(scene_period)
        self._truth_due = Every(0.02 if any(e.camera for e in sensors) else max(scene_period, 0.04))
        self._time: float | None = None
        self._faulty = False
        self._prop_poses: list[tuple[Prop, tuple[float, float, float]]] = []
        self._update_scene(0.0)

    def step(self, now: float) -> None:
        while self._new_faults.unread:
            self._inject(now, self._new_faults.unread.popleft())
        for vehicle in self.vehicles.values():
            if self._faulty:
                vehicle.board.suffer(self.faults.of(now, vehicle.name))
            while vehicle.commands.unread:
                command = vehicle.commands.unread.popleft()
                vehicle.board.down.send(min(command.stamp, now), command)
        self._move(now)
        if self._scene_due.due(now):
            props = self._update_scene(self._scenario_time(now))
            if self._truth_due.due(now):
                vehicles = tuple([vehicle.truth() for vehicle in self.vehicles.values()])
                self._truth.send(Truth(now, vehicles, props))
        for vehicle in self.vehicles.values():
            for readings in vehicle.board.reports(now):
                vehicle.reports.send(readings)
        if self.context.scenario.tracked:
            if self._shutter.opens(now):
                self._capture(now)
            for frame in self._mocap.arrived(now):
                self._frames.send(frame)

    def _scenario_time(self, now: float) -> float:
        return max(0.0, now - self._run.latest.stamp) if self._run.latest else 0.0

    def _move(self, now: float) -> None:
        elapsed = 0.0 if self._time is None else min(now - self._time, MAX_CATCH_UP)
        steps = math.ceil(elapsed / STEP - 0.5) if elapsed > 1.5 * STEP else 1
        step = elapsed / steps
        for left in range(steps - 1, -1, -1):
            for vehicle in self.vehicles.values():
                vehicle.board.run(now - left * step, step)
        self._time = now

    def _update_scene(self, time: float) -> Floats:
        self._prop_poses = [(prop, pose) for prop in self.props if (pose := prop_pose(prop, time))]
        props = {prop.name: rectangle(pose, prop.size)[None] for prop, pose in self._prop_poses}
        self.scene.place({name: v.plant.outlines for name, v in self.vehicles.items()} | props)
        for vehicle in self.vehicles.values():
            vehicle.feel(self.scene)
        return np.concatenate(list(props.values())) if props else no_outlines()

    def _capture(self, now: float) -> None:
        bodies = [mocap.noisy(prop.name, pose, self._errors) for prop, pose in self._prop_poses]
        late = False
        for vehicle in self.vehicles.values():
            if vehicle.markers:
                bodies += vehicle.markers.bodies(vehicle.board.faults)
                late |= "mocap_late" in vehicle.board.faults
        self._mocap.send(now, MocapFrame(now, tuple(bodies)), mocap.LATE_BY if late else 0.0)

    def _inject(self, now: float, fault: Fault) -> None:
        if fault.kind != "obstacle":
            self.faults.add(now, fault)
            self._faulty = True
        elif fault.pose or fault.vehicle in self.vehicles:
            x, y, heading = fault.pose[:3] or _in_the_way(self.vehicles[fault.vehicle].plant)
            name = f"{LOOSE_PREFIX}_{len(self.props) + 1}"
            lasts = fault.lasts if 0 < fault.lasts < math.inf else None
            at = self._scenario_time(now)
            self.props.append(Prop(name=name, pose=(x, y, wrap(heading)), at=at, lasts=lasts))


def _in_the_way(plant: Plant) -> tuple[float, float, float]:
    reach = DROP_AHEAD[0] + DROP_AHEAD[1] * abs(plant.speed) + LOOSE_SIZE[0] / 2
    if plant.speed < 0:
        return compose(plant.axles[-1].tolist(), (-plant.geometry.boxes[-1, 1] - reach, 0.0, 0.0))
    return compose(plant.axles[0].tolist(), (plant.geometry.boxes[0, 0] + reach, 0.0, 0.0))
