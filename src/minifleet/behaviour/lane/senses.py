"""Makes one `Situation` of a camera car's images, ranges and encoder."""

import math
from collections import deque

import numpy as np

from minifleet.behaviour.lane.situation import SideRange, Situation
from minifleet.errors import BadInput
from minifleet.estimation.odometer import LINK_DELAY, Odometer
from minifleet.model.camera import Camera
from minifleet.model.equipment import RangeSensor
from minifleet.model.kinematics import clamp, wrap
from minifleet.model.values import Image, Readings
from minifleet.model.vehicle import Vehicle
from minifleet.perception.lane_model import BIAS, GAIN, HEADING, OFFSET, LaneModel
from minifleet.perception.lane_obstacles import find_feet
from minifleet.perception.lane_tracker import LaneTracker
from minifleet.perception.markings import Floor
from minifleet.perception.ranges import RangeFilter

SPEED_WINDOW = 0.5  # s over which the speed of the thing ahead is taken
FASTEST_OBSTACLE = 0.65  # m/s
HOME_MEMORY, OTHER_MEMORY = 0.5, 1.5  # s that a thing in each lane stays where it was last seen
LONG_SEEN = 1.2  # s; glare may pass for a thing, but not for so long
SURE_AFTER = 4  # sightings
KEEP_OUT_OF_VIEW = 10.0  # s
JUMP = 0.25  # m between two sightings, beyond which they are of different things


class _Foot:
    """The station of the first thing in a lane: seen in two images of three, then kept a while."""

    def __init__(self, memory: float) -> None:
        self._memory = memory  # s
        self._recent = deque([math.inf] * 3, maxlen=3)
        self._station, self._seen_at, self._kept_at = math.inf, -math.inf, -math.inf
        self.sightings = 0

    def add(self, time: float, station: float) -> None:
        self._recent.append(station)
        believed, held = sorted(self._recent)[1], self.station(time)
        if believed < held + JUMP:
            self.sightings = self.sightings + 1 if believed > held - JUMP else 1
            self._station, self._seen_at, self._kept_at = believed, time, time

    def keep(self, time: float) -> None:
        """Its place is out of view, so not seeing it says nothing."""
        if self.sightings >= SURE_AFTER and self.station(time) < math.inf:
            self._kept_at = min(time, self._seen_at + KEEP_OUT_OF_VIEW)

    def drop(self) -> None:
        self._kept_at = -math.inf

    def station(self, now: float) -> float:
        memory = self._memory if self.sightings >= SURE_AFTER else 0.2
        return self._station if now - self._kept_at < memory else math.inf


class LaneSenses:
    def __init__(self, vehicle: Vehicle, camera: Camera) -> None:
        self._vehicle, self._camera = vehicle, camera
        self.odometer, self.tracker = Odometer(vehicle), LaneTracker(camera)
        self._ranges = {sensor: RangeFilter(sensor.max_range) for sensor in vehicle.sensors.ranges}
        self._front, self._rear = self._facing(0.0), self._facing(math.pi)
        self._sides = self._facing(-math.pi / 2)
        if not self._front or not self._rear:
            raise BadInput(f"{vehicle.name} needs range sensors that look ahead and behind")
        self._seen = 0.0, 0.0  # the odometer's reading at the last image
        self._feet = _Foot(HOME_MEMORY), _Foot(OTHER_MEMORY)
        self._ahead: deque[tuple[float, float]] = deque(maxlen=40)  # times and stations

    @property
    def range_delay(self) -> float:
        """Seconds from a change in a range to its filter's showing it."""
        return 1.5 / self._vehicle.sensors.rate + LINK_DELAY

    @property
    def stopping_time(self) -> float:
        """Times the speed, this is how far the car rolls after deciding to stop."""
        return self._vehicle.motors.lag + 2 * LINK_DELAY

    def forget_lane(self) -> None:
        self.tracker = LaneTracker(self._camera)
        self._feet = _Foot(HOME_MEMORY), _Foot(OTHER_MEMORY)

    def silent(self, now: float) -> list[str]:
        """The range sensors that have said nothing lately."""
        return [sensor.name for sensor, kept in self._ranges.items() if kept.distance(now) is None]

    def feel(self, readings: Readings) -> None:
        if readings.travel:
            self.odometer.count(readings.stamp, readings.travel[0])
        for kept, distance in zip(self._ranges.values(), readings.ranges, strict=False):
            kept.add(readings.stamp, distance)

    def see(self, image: Image, unattended: bool) -> None:
        self.tracker.drive(*self._since_image(image.stamp))
        self._seen = self.odometer.reading(image.stamp)
        floor = Floor(self._camera, image.pixels)
        self.tracker.see(floor, unattended)
        if model := self.tracker.model:
            echo = self._front[0].pose[0] + self._nearest(self._front, image.stamp)
            known = echo if abs(model.mean[OFFSET]) + abs(model.mean[HEADING]) < 0.2 else math.inf
            home, other = self._feet
            feet = find_feet(floor, model, min(known, home.station(image.stamp) - model.station))
            ahead = feet.home if feet.home > self._vehicle.geometry.body.front else math.inf
            home.add(image.stamp, model.station + ahead)
            other.add(image.stamp, model.station + feet.other)
            # In a bend, a thing in the other lane leaves the image or slips behind the obstacle.
            ahead = other.station(image.stamp) - model.station
            if ahead < self._vehicle.geometry.body.front:
                other.drop()
            elif np.abs(feet.other_in_view - ahead).min(initial=math.inf) > 0.1 * model.width:
                other.keep(image.stamp)

    def steer_for(self, curvature: float) -> float:
        """The steering angle that really gives this curvature, by what has been learnt."""
        if model := self.tracker.model:
            curvature = (curvature - model.mean[BIAS]) / model.mean[GAIN]
        return math.atan(curvature * self._vehicle.geometry.wheelbase)

    def curvature(self) -> float:
        """What the vehicle is driving now."""
        steered = math.tan(self.odometer.steer) / self._vehicle.geometry.wheelbase
        model = self.tracker.model
        return float(model.mean[GAIN] * steered + model.mean[BIAS]) if model else steered

    def situation(self, now: float, model: LaneModel) -> Situation:
        """The last image's knowledge, unattended on to this moment."""
        body, odometer = self._vehicle.geometry.body, self.odometer
        distance, steered = self._since_image(now)
        bend = model.bend(distance - body.length / 4, body.length / 2)
        turn = distance * (model.mean[GAIN] * steered + model.mean[BIAS] - bend)
        heading = float(turn - model.mean[HEADING])
        station = model.station + distance * math.cos(heading)
        bumper, echo = station + body.front, self._nearest(self._front, now)
        feet = [foot.station(now) for foot in self._feet]
        rolled = odometer.speed * self.range_delay
        for lane, foot in enumerate(feet):
            if foot < math.inf and self._is_flat(model, foot - model.station, lane, echo):
                feet[lane] = math.inf
        if (found := self._lane_of_echo(model, echo, heading)) is not None:
            feet[found] = min(feet[found], bumper + echo - rolled)
        echoes = math.isclose(feet[0], bumper + echo, abs_tol=JUMP)
        return Situation(
            now,
            station,
            float(distance * math.sin(heading - turn / 2) - model.mean[OFFSET]),
            heading,
            model.width,
            bend,
            odometer.speed,
            odometer.standing,
            odometer.speed * self.stopping_time,
            self.tracker.blind,
            self.tracker.stop_line - bumper,
            feet[0] - bumper,
            self._speed_of(now, feet[0] if feet[0] < math.inf else bumper + echo - rolled),
            echoes or self._feet[0].sightings > LONG_SEEN * self._camera.rate,
            feet[1] - bumper,
            echo - rolled,
            self._nearest(self._rear, now) + rolled,
            tuple(
                SideRange(s.pose[0], self._nearest([s], now) - s.pose[1], s.kind == "infrared")
                for s in self._sides
            ),
        )

    def _since_image(self, time: float) -> tuple[float, float]:
        """The distance, and the mean curvature that was steered."""
        distance, turning = np.subtract(self.odometer.reading(time), self._seen).tolist()
        return distance, turning / distance if abs(distance) > 1e-4 else 0.0

    def _facing(self, direction: float) -> list[RangeSensor]:
        return [sensor for sensor in self._ranges if abs(wrap(sensor.pose[2] - direction)) < 0.3]

    def _nearest(self, sensors: list[RangeSensor], now: float) -> float:
        return min(self._ranges[sensor].distance(now) or math.inf for sensor in sensors)

    def _is_flat(self, model: LaneModel, ahead: float, lane: int, echo: float) -> bool:
        """Whether a foot is well within the front cone and yet gives no echo, like a shadow."""
        sensor = self._front[0]
        x, y = model.point(np.array(ahead), lane * model.width) - sensor.pose[:2]
        within = abs(math.atan2(y, x)) < sensor.cone / 2 and x < 0.85 * sensor.max_range
        return bool(within and echo > math.hypot(x, y) + JUMP)

    def _lane_of_echo(self, model: LaneModel, echo: float, heading: float) -> int | None:
        """0 or 1, if the front cone lies within that lane at the echo's range."""
        if echo == math.inf:
            return None
        sensor, close = self._front[0], echo < model.width * 0.7 and abs(heading) < 0.15
        angles = np.array([-0.5, 0.5]) * (0.0 if close else sensor.cone)
        ends = sensor.pose[:2] + echo * np.column_stack([np.cos(angles), np.sin(angles)])
        right, left = np.round(model.places(ends)[:, 1] / model.width).tolist()
        return int(left) if left == right and left in (0, 1) else None

    def _speed_of(self, now: float, station: float) -> float:
        if not self._ahead or not math.isclose(station, self._ahead[-1][1], abs_tol=JUMP):
            self._ahead.clear()
        self._ahead.append((now, station))
        while now - self._ahead[0][0] > SPEED_WINDOW:
            self._ahead.popleft()
        if station == math.inf or now - self._ahead[0][0] < SPEED_WINDOW / 2:
            return 0.0
        times, stations = (self._ahead - np.mean(self._ahead, axis=0)).T
        return clamp(float(times @ stations / (times @ times)), 0.0, FASTEST_OBSTACLE)
