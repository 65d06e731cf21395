"""Makes one `Situation` of a lane vehicle's images, odometry and ranges."""

from dataclasses import dataclass

from minifleet.model.camera import Camera
from minifleet.model.kinematics import compose
from minifleet.model.values import Actuation, Image, Readings
from minifleet.model.vehicle import Vehicle
from minifleet.perception.lane_pose import LaneLocaliser
from minifleet.perception.lane_ranges import LaneRanges, SideRange
from minifleet.perception.lane_traffic import Gaps, LaneTraffic, Ping


@dataclass(frozen=True, slots=True, kw_only=True)
class Situation:
    """The rear axle's place on its home lane, and what is around it."""

    time: float
    station: float  # the odometer's metres along the lane
    left: float
    heading: float
    lane_width: float
    bend: float  # 1/m; the lane's curvature
    speed: float
    standing: bool
    coast: float  # m that it would still roll if told to stop now; negative in reverse
    response: Actuation  # how it obeys, and whether the collision monitor holds it back
    blind: float  # m driven since a lane was last found
    stop_line: float  # m ahead of the bumper; negative once it is passed, NaN if there is none
    gaps: Gaps
    echo: float  # m from the front bumper by range sensor, whichever lane it came from
    behind: float  # and from the rear bumper
    sides: tuple[SideRange, ...]
    since_ranging: float  # m driven since the side ranges were true


class LanePerception:
    def __init__(self, vehicle: Vehicle, camera: Camera) -> None:
        self._geometry, self._camera = vehicle.geometry, camera
        self.localiser, self.ranges = LaneLocaliser(vehicle, camera), LaneRanges(vehicle)
        self.forget_lane()

    def forget_lane(self) -> None:
        self.localiser.forget_lane()
        self._traffic = LaneTraffic(self._geometry, self._camera)

    def feel(self, readings: Readings) -> None:
        self.localiser.odometry.update(readings.stamp, readings.travel)
        self.ranges.add(readings)

    def see(self, image: Image, unattended: bool) -> None:
        """`unattended` says that someone may pick the vehicle up and put it down elsewhere."""
        floor = self.localiser.see(image, unattended)
        if model := self.localiser.tracker.model:
            self._traffic.see(image.stamp, floor, model, self.ranges.ahead(image.stamp))

    def situation(self, now: float) -> Situation:
        """Only once a lane has been found."""
        localiser, ranges, odometry = self.localiser, self.ranges, self.localiser.odometry
        model, pose = localiser.model, localiser.pose(now)
        rolled = odometry.reading(now)[0] - odometry.reading(ranges.stamp)[0]
        echo = ranges.ahead(now) - rolled
        return Situation(
            time=now,
            station=pose.station,
            left=pose.left,
            heading=pose.heading,
            lane_width=model.width,
            bend=localiser.bend(pose.station),
            speed=odometry.model.foresee(now).speed,
            standing=odometry.standing(now),
            coast=localiser.coast(now),
            response=odometry.model.response,
            blind=localiser.tracker.blind,
            stop_line=localiser.tracker.stop_line - pose.station - self._geometry.body.front,
            gaps=self._traffic.gaps(now, model, pose, self._ping(now, rolled)),
            echo=echo,
            behind=ranges.behind(now) + rolled,
            sides=ranges.beside(now),
            since_ranging=rolled,
        )

    def _ping(self, now: float, rolled: float) -> Ping | None:
        if not self.ranges.front:
            return None
        sensor, gap = self.ranges.front[0], self.ranges.ahead(now)
        return Ping(
            pose=compose(self.localiser.frame_at(self.ranges.stamp), sensor.pose),
            cone=sensor.opening,
            max_range=sensor.max_range,
            distance=gap + self._geometry.body.front - sensor.pose[0],
            gap=gap - rolled,
        )
