"""Drives by camera: keeps the lane, and with range sensors overtakes and parks in a gap.

images, readings ─► LanePerception ─► LaneDriving ─► LanePilot ─► proposal
                               Situation         Move        Motion
"""

from minifleet.behaviour.lane.driving import LaneDriving
from minifleet.behaviour.lane.keeping import LaneLost
from minifleet.behaviour.lane.pilot import LanePilot, lights
from minifleet.behaviour.lane.settings import LaneSettings, scaled_defaults
from minifleet.control.motion import Motion
from minifleet.errors import BadInput
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.model.values import Image
from minifleet.model.vehicle import Block
from minifleet.perception.image_watch import ImageWatch
from minifleet.perception.lane_situation import LanePerception
from minifleet.perception.lane_tracker import warm_up
from minifleet.perception.lanes import LaneSighting
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context
from minifleet.stack.ports import Starved, Topic

LANE = Topic("lane", LaneSighting)

IMAGE_AGE = 0.4  # s from exposure
READINGS_AGE = 0.5  # s


class LaneFollower(Behaviour[LaneSettings]):
    settings_type = LaneSettings
    orders = (
        OrderKind("follow_lane", allows=("speed",), endless=True),
        OrderKind("park_parallel", allows=("speed",)),
        OrderKind("unpark", allows=("speed",)),
    )
    needs = ("camera",)
    rate = 15.0  # images wake it, so this is how soon it misses one

    @classmethod
    def defaults(cls, context: Context) -> Block:
        geometry, camera = context.vehicle.geometry, context.vehicle.sensors.camera
        return scaled_defaults(geometry, camera.lane_width) if camera else {}

    def __init__(self, context: Context, settings: LaneSettings) -> None:
        super().__init__(context, settings)
        vehicle, camera = context.vehicle, context.vehicle.sensors.camera
        assert camera  # `needs` has seen to it
        warm_up(camera)
        self.perception = LanePerception(vehicle, camera)
        self._pilot = LanePilot(vehicle, camera, self.perception.localiser)
        self.driving = LaneDriving(vehicle, self.perception, context.background)
        self._watch = ImageWatch(camera.rate)
        self._images = self.reads(topics.IMAGE, IMAGE_AGE, wakes=True)
        self._readings = self.reads(topics.READINGS, READINGS_AGE)
        self._commands = self.reads(topics.COMMAND)
        self._lanes = self.writes(LANE)
        self._idle = True

    def step(self, now: float) -> None:
        actuators = self.perception.localiser.odometry.model
        actuators.learn(self.proposer.response)
        for command in self._commands.drain():
            actuators.command(command)
        for readings in self._readings.drain():
            self.perception.feel(readings)
        image = self._images.fresh(now) if self._images.drain() else None
        if image and self._watch.is_new(now, image):
            self._look(image)
        super().step(now)

    def idle(self, now: float) -> None:
        self._idle = True

    def begin(self, now: float, order: Order) -> None:
        if lacking := self.driving.lacks(order.do):
            raise BadInput(f"{order.do} needs {lacking}")
        self._require_inputs(now)
        self.driving.begin(order, self.perception.situation(now))

    def pursue(self, now: float, order: Order) -> Progress:
        self._idle = False
        self._require_inputs(now)
        situation, pilot = self.perception.situation(now), self._pilot
        try:
            move = self.driving.step(situation, pilot.gears(situation, order.speed), self.settings)
        except LaneLost:
            self.perception.forget_lane()
            raise
        self.figures.update(self.driving.figures)
        if self.driving.outcome:
            return self.done(self.driving.outcome)
        motion = pilot.motion(situation, move, self.settings)
        shown = int(lights(situation, move, motion))
        self.drive(now, motion, lights=shown, stop_distance=pilot.stop_distance(situation, move))
        return self.working(move.text)

    def _look(self, image: Image) -> None:
        try:
            self.perception.see(image, unattended=self._idle)
        except BadInput as error:
            self.problem = str(error)
            return
        lane, self.problem = self.perception.localiser.tracker.lane, ""
        self._lanes.send(LaneSighting(image.stamp, lane))
        self.figures["lane_confidence"] = lane.confidence

    def _require_inputs(self, now: float) -> None:
        self._readings.require(now)
        if not self._watch.is_live(now):
            # Unlike a report, a proposal wakes the arbiter.
            self.drive(now, Motion(0.0, self._pilot.curvature))
            raise Starved("the camera is frozen or unplugged")
        if silent := self.perception.ranges.silent(now):
            raise Starved(f"no range from {', '.join(silent)}")
        if self.perception.localiser.tracker.model is None:
            raise Starved("no lane is in sight")
