"""The camera node, with the simulator behind it."""

import numpy as np

from minifleet.files.spec import Spec
from minifleet.model.footprint import footprint
from minifleet.model.kinematics import axles
from minifleet.model.values import Image
from minifleet.sim.chance import Chance, Channel
from minifleet.sim.faults import Faults
from minifleet.sim.rendering import Renderer
from minifleet.sim.truth import TRUTH, Truth
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.room.director import FAULT

DELAY = 0.03  # s from the exposure to the host


class SimCamera(Component[Spec]):
    """`camera_frozen` repeats the last picture under new stamps; `camera_lost` sends none."""

    rate = 100.0

    def __init__(self, context: Context, settings: Spec) -> None:
        super().__init__(context, settings)
        camera, world = context.vehicle.sensors.camera, context.scenario.world
        assert camera  # this node is composed only for a vehicle that has one
        chance = Chance(context.seed, context.namespace, "camera")
        self._renderer = Renderer(
            camera, world.roads, np.random.default_rng(chance.getrandbits(64))
        )
        self._link: Channel[Image] = Channel(chance, DELAY, loss=0.0)
        self._exposure, self._faults = Every(1 / camera.rate), Faults()
        self._truth, self._new_faults = self.reads(TRUTH, max_age=0.2), self.reads(FAULT)
        self._images = self.writes(topics.IMAGE)
        self._last: Image | None = None

    def step(self, now: float) -> None:
        for fault in self._new_faults.drain():
            self._faults.add(now, fault)
        if (truth := self._truth.fresh(now)) and self._exposure.due(now):
            faults = self._faults.of(now, self.context.namespace)
            if "camera_frozen" in faults and self._last:
                self._link.send(now, Image(truth.stamp, self._last.pixels))
            elif "camera_lost" not in faults:
                self._last = self._expose(truth)
                self._link.send(now, self._last)
        for image in self._link.arrived(now):
            self._images.send(image)

    def _expose(self, truth: Truth) -> Image:
        scenario, name = self.context.scenario, self.context.namespace
        poses = {vehicle.name: vehicle.pose for vehicle in truth.vehicles}
        tractor = axles(np.array(poses.pop(name)), self.context.vehicle.geometry.links)[0]
        things = [*scenario.world.polygons, *truth.props]
        for other, pose in poses.items():
            things += list(footprint(scenario.member(other).vehicle.geometry, pose))
        return Image(truth.stamp, self._renderer.render(truth.stamp, tractor, things))
