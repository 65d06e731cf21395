"""Turns a `Move` into a speed and a curvature, and says how fast the lane can be driven.

It steers by where the vehicle will be when the command acts, as a Smith predictor does. What
that cannot foresee is made harmless by steering more gently at speed, and by a speed limit.
"""

import math

from minifleet.behaviour.lane.moves import Gears, Move
from minifleet.behaviour.lane.settings import LaneSettings
from minifleet.control.lane_steering import LaneError, curvature
from minifleet.control.motion import Motion, tightest_curvature
from minifleet.control.stopping import GRIP_SHARE, Braking
from minifleet.model.camera import Camera
from minifleet.model.kinematics import clamp
from minifleet.model.values import Lights
from minifleet.model.vehicle import Vehicle
from minifleet.perception.lane_pose import LaneLocaliser
from minifleet.perception.lane_situation import Situation

LEAST_REACH = 3.2  # times the distance that is driven in the loop's delay
MAX_LEAD = 0.8  # lane widths that it may drive in the loop's delay
SIGHT = 3.0  # lane widths from the camera, within which it sees a stop line or an obstacle
SIGHTINGS = 3  # images, before it believes in either
ROOM, TIGHT_ROOM = 0.5, 0.08  # vehicle widths to whatever it drives towards, and on a plan


class LanePilot:
    def __init__(self, vehicle: Vehicle, camera: Camera, localiser: LaneLocaliser) -> None:
        self._vehicle, self._camera, self._localiser = vehicle, camera, localiser
        self._actuators, self._geometry = localiser.odometry.model, vehicle.geometry
        self.curvature = 0.0  # that was last asked for

    def gears(self, now: Situation, ordered_speed: float) -> Gears:
        """No faster than the loop's delay, the camera's sight and the grip in a bend allow."""
        vehicle, camera, response = self._vehicle, self._camera, self._actuators.response
        sight = max(SIGHT * now.lane_width + camera.x - self._geometry.body.front, now.lane_width)
        stations = (now.station + lanes * now.lane_width for lanes in (0, 1, 2, 3))
        bend = max(abs(self._localiser.bend(at, now.lane_width)) for at in stations)
        safe = min(
            MAX_LEAD * now.lane_width / self._loop_delay,
            Braking.of(vehicle, response, sensing=SIGHTINGS / camera.rate).safe_speed(sight),
            math.sqrt(GRIP_SHARE * vehicle.motors.grip / max(bend, 1e-6)),
        )
        return Gears.of(vehicle, response, ordered_speed, safe)

    def motion(self, now: Situation, move: Move, settings: LaneSettings) -> Motion:
        planned, tightest = move.planned, tightest_curvature(self._geometry)
        wanted = planned.curvature + now.bend if planned else self._steering(now, move, settings)
        self.curvature = clamp(self._localiser.curvature_to_ask(wanted), -tightest, tightest)
        if planned:
            return planned._replace(curvature=self.curvature)
        # Some encoders cannot tell direction, so it stops before it changes that.
        turning_back = move.speed * now.speed < 0 and not now.standing
        return Motion(0.0 if turning_back else move.speed, self.curvature)

    def stop_distance(self, now: Situation, move: Move) -> float:
        """Backing at an angle, a corner meets things before the ray from the middle says so."""
        corner = abs(math.tan(now.heading)) / 2 if move.speed < 0 else 0.0
        return (min(TIGHT_ROOM + corner, ROOM) if move.planned else ROOM) * self._geometry.width

    @property
    def _turn_lag(self) -> float:
        """Of the wheels or the steering, up to the next image. A slow servo counts as a lag."""
        slewing = self._geometry.max_steer / (2 * self._vehicle.steering.max_rate)
        return max(self._actuators.turn_lag, slewing) + 0.5 / self._camera.rate

    @property
    def _loop_delay(self) -> float:
        return self._actuators.delay + self._turn_lag

    def _steering(self, now: Situation, move: Move, settings: LaneSettings) -> float:
        geometry, localiser = self._geometry, self._localiser
        pose = localiser.pose(now.time + self._actuators.delay, carrying_on=self._turn_lag)
        bend = localiser.bend(pose.station, geometry.span)
        bend /= max(0.3, 1 - bend * now.left)
        # In a curve the front wheels run wider than the rear ones, and a trailer's run tighter.
        # So each gives way by half.
        off_tracking = geometry.wheelbase**2 - sum(t.length**2 for t in geometry.trailers)
        error = LaneError(pose.left - move.left - bend * off_tracking / 4, pose.heading, bend)
        reach = max(settings.reach, LEAST_REACH * abs(now.speed) * self._loop_delay)
        return curvature(error, -1.0 if move.speed < 0 else 1.0, reach, settings.max_heading)


def lights(now: Situation, move: Move, motion: Motion) -> Lights:
    braking = now.response.held or abs(now.speed) >= 1.5 * abs(motion.speed)
    return (
        move.indicator
        | (Lights.REVERSE if motion.speed < 0 else Lights.NONE)
        | (Lights.BRAKE if braking else Lights.NONE)
    )
