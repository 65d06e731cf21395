"""Drives a camera car: keeps its lane, overtakes, parks in a gap and resumes."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from minifleet.behaviour.lane.overtaking import Overtaker
from minifleet.behaviour.lane.senses import LaneSenses
from minifleet.behaviour.lane.situation import Gears, Move, Situation
from minifleet.behaviour.lane.stop_lines import Stage, StopLines
from minifleet.behaviour.parking import gap_entering, gap_leaving
from minifleet.behaviour.parking.gap_finding import GapFinder
from minifleet.control.lane_steering import LaneError, curvature, foreseen
from minifleet.errors import BadInput, JobFailed
from minifleet.estimation.odometer import LINK_DELAY
from minifleet.files.spec import Length, NonNegative, Positive, Spec
from minifleet.model.kinematics import clamp
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.model.values import Image, Lights
from minifleet.perception.lane_model import LaneModel
from minifleet.perception.lane_tracker import warm_up
from minifleet.perception.lanes import LaneSighting
from minifleet.stack import topics
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context
from minifleet.stack.ports import Starved, Topic

LANE = Topic("lane", LaneSighting)

IMAGE_AGE = 0.4  # s from exposure
IMAGE_GAP = 0.069  # s without a new image, or a frame and a third of a slower camera
ROOM, TIGHT_ROOM = 0.1, 0.015  # m to whatever it is driving towards
STUCK_AFTER = 0.8  # s of driving without a tick of the encoder
SLOW_AFTER = 0.05  # m without a lane


class LaneSettings(Spec):
    reach: Length = 0.5
    """m over which an offset dies away."""
    max_heading: Annotated[float, Field(gt=0, le=1)] = 0.6
    """rad against the lane, while changing lanes."""
    stop_time: NonNegative = 3.0
    """Seconds to wait at a stop line."""
    bridge: NonNegative = 1.0
    """m to drive on without markings."""
    overtake: bool = True
    spot_depth: Length = 0.3
    search_distance: Positive = 30.0
    """m to look for a gap in."""


class LaneFollower(Behaviour[LaneSettings]):
    settings_type = LaneSettings
    orders = (
        OrderKind("follow_lane", allows=("speed",), endless=True),
        OrderKind("park_parallel"),
        OrderKind("unpark"),
    )
    needs = ("camera", "encoder", "ranges")
    rate = 15.0  # images wake it, so this is how soon it misses one

    def __init__(self, context: Context, settings: LaneSettings) -> None:
        super().__init__(context, settings)
        self.vehicle = vehicle = context.vehicle
        assert vehicle.sensors.camera  # `needs` has seen to it
        if not vehicle.geometry.steered or vehicle.geometry.trailers:
            raise BadInput(f"{vehicle.name}: lane_follower drives ackermann cars without trailers")
        self.camera = vehicle.sensors.camera
        warm_up(self.camera)
        self.senses = LaneSenses(vehicle, self.camera)
        self.finder = GapFinder(self.senses.range_delay)
        self._images = self.reads(topics.IMAGE, IMAGE_AGE, wakes=True)
        self._readings = self.reads(topics.READINGS, max_age=0.3)
        self._lanes = self.writes(LANE)
        self._image: Image | None = None
        self._image_gap = max(IMAGE_GAP, 1.3 / self.camera.rate)
        self._image_due = self._rolled_at = -math.inf
        self._speed = self._steer = 0.0
        self._travel: tuple[float, ...] = ()
        self._idle = True
        self.leaver: gap_leaving.GapLeaver | None = None
        self._prepare(Order())

    def step(self, now: float) -> None:
        self.senses.odometer.advance(now)
        for readings in self._readings.drain():
            self.senses.feel(readings)
            if readings.travel != self._travel:
                self._travel, self._rolled_at = readings.travel, now
        if self._images.drain() and (image := self._images.fresh(now)):
            self._look(now, image)
        if self._speed == 0:
            self._rolled_at = now
        self._speed = 0.0  # unless an order proposes more
        super().step(now)
        self.senses.odometer.command(now, self._speed, self._steer)

    def idle(self, now: float) -> None:
        self._idle = True

    def begin(self, now: float, order: Order) -> None:
        situation, model = self._situation(now)
        self._prepare(order)
        self._idle = False
        self._began_at = situation.station
        beside_the_road = situation.left < -situation.lane_width / 2
        if order.do == "unpark" and not beside_the_road:
            if situation.echo > self.vehicle.geometry.length * 2 or situation.left > 0.1:
                raise BadInput("the car is not parked beside a lane")
            model.shift(1)  # it woke up parked, and took the roadside for its lane
            beside_the_road = True
        if beside_the_road:
            self.leaver = gap_leaving.GapLeaver(self.vehicle.geometry, self.finder.scale)
        rays = [side for side in situation.sides if side.narrow]
        if order.do == "park_parallel" and len(rays) < 2:
            raise BadInput("measuring a gap needs two infrared sensors that look to the right")

    def pursue(self, now: float, order: Order) -> Progress:
        situation, model = self._situation(now)
        if now - self._rolled_at > STUCK_AFTER:
            raise JobFailed("the wheels do not turn, or the encoder does not count")
        if self.leaver and self.leaver.stage is gap_leaving.Stage.OUT:
            self.leaver = None
            if order.do == "unpark":
                return self.done("back in the lane")
        if self.parker.stage is gap_entering.Stage.PARKED:
            return self.done(f"parked in a gap of {self.parker.length:.2f} m")
        if self.leaver:
            move = self.leaver.step(situation, self.gears)
        elif order.do == "park_parallel":
            move = self._park(situation)
        else:
            move = self._follow(situation, self.gears)
        return self.working(self._drive(situation, model, move))

    def _prepare(self, order: Order) -> None:
        geometry, motors = self.vehicle.geometry, self.vehicle.motors
        steps = [step for step in motors.speed_steps if step > 0]
        cruise = min(order.speed or math.inf, geometry.max_speed)
        cruise = min(steps, key=lambda step: abs(step - cruise), default=cruise)
        slow = min(steps, default=min(cruise, geometry.max_speed / 4))
        self.gears = Gears(motors.nearest_step(-geometry.max_reverse_speed), slow, cruise)
        self.stop_lines, self.overtaker = StopLines(), Overtaker(geometry.body)
        self.finder.forget()
        self.parker = gap_entering.GapParker(geometry, self.finder, self.settings.spot_depth)
        self.leaver = None

    def _look(self, now: float, image: Image) -> None:
        # A real sensor's noise never repeats, so the same pixels mean a frozen camera.
        if self._image and np.array_equal(image.pixels, self._image.pixels):
            if now + 1 / self.camera.rate > self._image_due:  # the next one would be too late
                self._image_due = -math.inf
            return
        try:
            self.senses.see(image, unattended=self._idle)
        except BadInput as error:
            self.problem = str(error)
            return
        self._image, self._image_due, self.problem = image, now + self._image_gap, ""
        lane = self.senses.tracker.lane
        self._lanes.send(LaneSighting(image.stamp, lane))
        self.figures["lane_confidence"] = lane.confidence

    def _situation(self, now: float) -> tuple[Situation, LaneModel]:
        self._readings.require(now)
        if not now <= self._image_due <= now + self._image_gap:
            self.propose(now, steer=self._steer)  # unlike a report, this wakes the arbiter
            raise Starved("the camera is frozen or unplugged")
        if silent := self.senses.silent(now):
            raise Starved(f"no range from {', '.join(silent)}")
        if (model := self.senses.tracker.model) is None:
            raise Starved("no lane is in sight")
        return self.senses.situation(now, model), model

    def _follow(self, now: Situation, gears: Gears) -> Move:
        if now.blind + now.coast > self.settings.bridge + SLOW_AFTER:
            self.senses.forget_lane()
            raise JobFailed(f"no markings for {self.settings.bridge:g} m")
        may_overtake = self.settings.overtake and not self.stop_lines.near(now)
        move = self.overtaker.step(now, gears, may_overtake)
        limit = self.stop_lines.limit(now, gears, self.settings.stop_time)
        self.figures.update(stops=self.stop_lines.stops, overtakes=self.overtaker.passes)
        if self.stop_lines.stage is Stage.WAITING:
            move = replace(move, text="waiting at a stop line")
        elif now.blind > SLOW_AFTER:
            limit, move = min(limit, gears.slow), replace(move, text="bridging missing markings")
        return replace(move, speed=min(move.speed, limit))

    def _park(self, now: Situation) -> Move:
        if self.parker.stage is not gap_entering.Stage.SEARCHING:
            return self.parker.step(now, self.gears)
        self.parker.search(now)
        rejected = self.parker.rejected
        self.figures.update(gaps_rejected=len(rejected), encoder_scale=self.finder.scale)
        if now.station - self._began_at > self.settings.search_distance:
            needed = gap_entering.TurningCircle(self.vehicle.geometry).shortest_gap
            longest = f"; the longest was {max(rejected):.2f} m" if rejected else ""
            raise JobFailed(
                f"no gap of {needed:.2f} m within {self.settings.search_distance:g} m{longest}"
            )
        move = self._follow(now, replace(self.gears, cruise=self.gears.slow))
        return replace(move, text="looking for a gap") if move.speed > 0 else move

    def _drive(self, now: Situation, model: LaneModel, move: Move) -> str:
        """Propose the move as far as it is safe, and say what the car is doing."""
        speed, text, lock = move.speed, move.text, self.vehicle.geometry.max_steer
        if not move.hold:
            steer = self._steering(now, model, move) if move.lock is None else move.lock * lock
            self._steer = clamp(steer, -lock, lock)
        if move.lock is not None and abs(self.senses.odometer.steer - self._steer) > 0.02:
            speed = 0.0
        if speed * now.speed < 0 and not now.standing:  # the encoder cannot tell direction
            speed = 0.0
        room = (now.echo if speed > 0 else now.behind) - abs(speed) * self.senses.stopping_time
        if speed and room < (TIGHT_ROOM if move.tight else ROOM):
            speed, text = 0.0, f"waiting for something {'ahead' if speed > 0 else 'behind'}"
        self._speed = speed
        lights = move.indicator | (Lights.REVERSE if speed < 0 else Lights.NONE)
        if speed == 0 or abs(now.speed) > 1.5 * abs(speed):
            lights |= Lights.BRAKE
        self.propose(now.time, speed=speed, steer=self._steer, lights=int(lights))
        return text

    def _steering(self, now: Situation, model: LaneModel, move: Move) -> float:
        wheelbase = self.vehicle.geometry.wheelbase
        lead = now.speed * (self.vehicle.steering.lag + 2 * LINK_DELAY)
        here = now.station - model.station

        def bend_at(ahead: float) -> float:
            bend = model.bend(here + ahead - wheelbase / 2, wheelbase)
            return bend / max(0.3, 1 - bend * now.left)

        # In a curve the front wheels run wider than the rear ones, so each gives way by half.
        line = move.left + bend_at(lead) * wheelbase**2 / 4
        error = LaneError(now.left - line, now.heading, bend_at(lead / 2))
        error = replace(foreseen(error, lead, self.senses.curvature()), bend=bend_at(lead))
        reach = max(self.settings.reach, 3.2 * abs(lead))
        direction = -1.0 if move.speed < 0 else 1.0
        return self.senses.steer_for(curvature(error, direction, reach, self.settings.max_heading))
