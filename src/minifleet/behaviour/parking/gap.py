"""Drives into and out of a gap at the roadside, by a plan on a map of what was measured.

The map is in the lane's frame: x runs along the lane, and y to the left of its centre line.
"""

import math

from minifleet.behaviour.lane.moves import Gears, Move
from minifleet.behaviour.parking.gap_finding import Gap
from minifleet.behaviour.parking.onboard import OnboardNavigator
from minifleet.behaviour.parking.planned import Errand, Parking, ParkingSettings, ParkingStage
from minifleet.model.footprint import rectangle
from minifleet.model.geometry import Geometry
from minifleet.model.navigation import Goal
from minifleet.model.values import Lights, State
from minifleet.perception.lane_situation import Situation
from minifleet.planning.settings import DrivingSettings
from minifleet.world.spots import Spot
from minifleet.world.world import World

CLEARANCE = 0.15  # vehicle widths, for what the range sensors and the odometer get wrong
WIDER_NEIGHBOUR = 0.2  # vehicle widths that a thing not seen from the side may reach further out
OVER_THE_LINE = 0.6  # vehicle widths by which its nose may swing into the other lane
AROUND = 6.0  # vehicle lengths that the map reaches each way

# A gap leaves no room for gentle steering, or for a straight run in.
IN_A_GAP = DrivingSettings(
    steering_margin=0.92, lock_distance=0.15, run_in=0.0, min_clearance=CLEARANCE, cusp_penalty=2.0
)


class GapManoeuvre:
    """`origin` is the station at which the map's x is zero, and `scale` that of the odometer."""

    def __init__(self, parking: Parking, origin: float, scale: float, indicator: Lights) -> None:
        self._parking, self._origin, self._scale = parking, origin, scale
        self._indicator = indicator

    @property
    def done(self) -> bool:
        return self._parking.stage is ParkingStage.ARRIVED

    def step(self, now: Situation, gears: Gears, navigator: OnboardNavigator) -> Move:
        pose = (now.station - self._origin) * self._scale, now.left, now.heading
        state = State(now.time, pose, now.speed)
        motion = navigator.step(self._parking, state, now.response, gears.slow)
        text = "parking" if self._indicator is Lights.RIGHT else "pulling out"
        return Move(motion.speed, planned=motion, indicator=self._indicator, text=text)


def entering(
    geometry: Geometry, now: Situation, gap: Gap, scale: float, spot_depth: float
) -> GapManoeuvre:
    """It is done once the vehicle stands wholly within the gap."""
    length, width = (gap.end - gap.start) * scale, geometry.width
    middle = -(1.05 * now.lane_width + spot_depth) / 2  # beyond the outer half of the line
    spot = Spot(
        name="gap", kind="parallel", pose=(length / 2, middle, 0), size=(length, spot_depth)
    )
    face, kerb = max(gap.face, middle + width / 2), middle - spot_depth / 2 - CLEARANCE * width
    world = _roadside(geometry, now, (0.0, length), face, kerb, spot)
    goals = [Goal(spot.parked_pose(geometry), spot.name)]
    settings = ParkingSettings(
        tolerance=0.15 * geometry.length / geometry.span, angle_tolerance=0.07
    )
    parking = Parking("", Errand("in", lambda _: goals), world, geometry, settings)
    return GapManoeuvre(parking, gap.start, scale, Lights.RIGHT)


def leaving(geometry: Geometry, now: Situation, scale: float, sight_behind: float) -> GapManoeuvre:
    """Floor that the rear sensor cannot see counts as taken."""
    body, length = geometry.body, geometry.length
    corner = body.width / 2 * abs(math.sin(now.heading))
    behind, ahead = min(now.behind, sight_behind), min(now.echo, 2 * length)
    ends = -body.rear - max(behind, 2 * corner), body.front + max(ahead, 2 * corner)
    face = now.left + body.width * (0.5 + WIDER_NEIGHBOUR)
    kerb = now.left - body.width * (0.7 + CLEARANCE) - body.front * abs(math.sin(now.heading))
    goals = [Goal((lengths * length, 0.0, 0.0)) for lengths in (2.0, 3.0)]
    settings = ParkingSettings(tolerance=0.25 * length / geometry.span, angle_tolerance=0.15)
    world = _roadside(geometry, now, ends, face, kerb)
    parking = Parking("", Errand("out", lambda _: goals), world, geometry, settings)
    return GapManoeuvre(parking, now.station, scale, Lights.LEFT)


def _roadside(
    geometry: Geometry,
    now: Situation,
    ends: tuple[float, float],
    face: float,
    kerb: float,
    *spots: Spot,
) -> World:
    """The lane, and beside it a strip between `kerb` and `face` that is free only within `ends`."""
    around, (start, end) = AROUND * geometry.length, ends
    things = tuple(
        rectangle((x, (face + kerb) / 2, 0.0), (around, face - kerb))
        for x in (start - around / 2, end + around / 2)
    )
    left = now.lane_width / 2 + OVER_THE_LINE * geometry.width
    return World(things, bounds=(start - around, kerb, end + around, left), spots=spots)
