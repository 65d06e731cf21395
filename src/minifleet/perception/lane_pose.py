"""Where a vehicle is in its lane: by the last image, and from there on by odometry."""

import math
from dataclasses import dataclass

from minifleet.estimation.odometry import Odometry
from minifleet.model.camera import Camera
from minifleet.model.values import Image
from minifleet.model.vehicle import Vehicle
from minifleet.perception.lane_model import BIAS, GAIN, HEADING, OFFSET, LaneModel
from minifleet.perception.lane_tracker import LaneTracker
from minifleet.perception.markings import Floor

# σ of the curvature that odometry misses, times the wheelbase or track. Without encoders,
# nothing but the camera notices that one motor of a differential drive is the stronger.
USUAL_BIAS, OPEN_LOOP_BIAS = 0.016, 0.12
HALF_CYCLE = 0.025  # s for which a command stays in force too long, on average


@dataclass(frozen=True, slots=True)
class LanePose:
    """Of the rear axle, in the lane's Frenet frame."""

    station: float  # the odometer's metres along the lane
    left: float  # m; the cross-track error
    heading: float  # rad against the lane


class LaneLocaliser:
    """Feed `odometry` the commands and the board's reports, and `see` the images."""

    def __init__(self, vehicle: Vehicle, camera: Camera) -> None:
        self._vehicle, self._camera = vehicle, camera
        self.odometry = Odometry(vehicle)
        self._at_image = 0.0, 0.0  # the odometer's distance and heading
        self.forget_lane()

    @property
    def model(self) -> LaneModel:
        """Only once the tracker has found a lane."""
        assert self.tracker.model
        return self.tracker.model

    def forget_lane(self) -> None:
        geometry = self._vehicle.geometry
        open_loop = not (geometry.steered or self._vehicle.sensors.encoder)
        bias = (OPEN_LOOP_BIAS if open_loop else USUAL_BIAS) / geometry.span
        self.tracker = LaneTracker(self._camera, bias)

    def see(self, image: Image, unattended: bool) -> Floor:
        floor = Floor(self._camera, image.pixels)
        distance, turned = self._since_image(image.stamp)
        self._at_image = self._at_image[0] + distance, self._at_image[1] + turned
        if turned:
            distance = distance or 1e-9  # a turn on the spot is a very tight arc
        self.tracker.drive(distance, turned / distance if distance else 0.0)
        self.tracker.see(floor, unattended)
        return floor

    def pose(self, time: float, carrying_on: float = 0.0) -> LanePose:
        """At a recent or coming moment, and then `carrying_on` at the same twist for so long."""
        model, (distance, turned) = self.model, self._since_image(time)
        if carrying_on:
            motion = self.odometry.model.foresee(time)
            distance += carrying_on * motion.speed
            turned += carrying_on * motion.turn_rate
        bend = self.bend(model.station + distance / 2, abs(distance))
        turn = model.mean[GAIN] * turned + distance * (model.mean[BIAS] - bend)
        heading = float(turn - model.mean[HEADING])
        return LanePose(
            station=model.station + distance * math.cos(heading - turn / 2),
            left=float(distance * math.sin(heading - turn / 2) - model.mean[OFFSET]),
            heading=heading,
        )

    def frame_at(self, time: float) -> tuple[float, float, float]:
        """The vehicle's pose at a nearby moment, as seen from where it took the last image."""
        distance, turned = self._since_image(time)
        return distance * math.cos(turned / 2), distance * math.sin(turned / 2), turned

    def bend(self, station: float, length: float = 0.0) -> float:
        """The lane's mean curvature over a stretch round that station."""
        model = self.model
        length = max(length, model.width / 2)
        return model.bend(station - model.station - length / 2, length)

    def coast(self, now: float) -> float:
        """How far it would still roll if told to stop now; negative in reverse."""
        actuators = self.odometry.model
        present, then = (
            actuators.foresee(now),
            actuators.foresee(now + actuators.delay + HALF_CYCLE),
        )
        sliding = abs(then.speed) / (2 * self._vehicle.motors.grip)
        return then.distance - present.distance + then.speed * max(actuators.drive_lag, sliding)

    def curvature_to_ask(self, curvature: float) -> float:
        """The command that really gives this curvature, by what the camera has taught."""
        mean, actuators = self.model.mean, self.odometry.model
        known_bias = actuators.response.dead_bands[1] / actuators.span if actuators.steered else 0.0
        return float((curvature - mean[BIAS]) / mean[GAIN]) - known_bias

    def _since_image(self, time: float) -> tuple[float, float]:
        distance, heading = self.odometry.reading(time)
        return distance - self._at_image[0], heading - self._at_image[1]
