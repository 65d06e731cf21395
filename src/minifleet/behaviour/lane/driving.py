"""One order of a lane vehicle: pull out if it is parked, keep the lane, and perhaps park."""

import math
from collections import deque
from dataclasses import replace
from statistics import median_low

from minifleet.behaviour.lane.keeping import LaneKeeping
from minifleet.behaviour.lane.moves import Gears, Move
from minifleet.behaviour.lane.settings import LaneSettings
from minifleet.behaviour.lane.stop_lines import JunctionStage
from minifleet.behaviour.parking.gap import IN_A_GAP, GapManoeuvre, entering, leaving
from minifleet.behaviour.parking.gap_finding import GapFinder
from minifleet.behaviour.parking.onboard import Background, OnboardNavigator
from minifleet.behaviour.standstill import Standstill
from minifleet.errors import BadInput, JobFailed
from minifleet.model.orders import Order
from minifleet.model.values import Lights
from minifleet.model.vehicle import Vehicle
from minifleet.perception.lane_situation import LanePerception, Situation

INDICATE = 0.7  # s before it pulls out
SOUNDINGS = 11  # of the gap while it indicates; it plans on their median, since one may be wild


class LaneDriving:
    """`begin` an order, then `step` until there is an `outcome`."""

    def __init__(self, vehicle: Vehicle, perception: LanePerception, background: Background):
        self._geometry, self._perception = vehicle.geometry, perception
        self._finder = GapFinder(vehicle)  # it keeps the odometer's scale from order to order
        self._navigator: OnboardNavigator | None = None
        if not self.lacks("unpark"):
            self._navigator = OnboardNavigator(vehicle, IN_A_GAP, background)
        self._prepare("")

    def lacks(self, do: str) -> str:
        """What the vehicle lacks for that order or to "overtake", in words that follow "needs"."""
        ranges = self._perception.ranges
        rays = sum(sensor.kind == "infrared" for sensor in ranges.right)
        needs = {
            "a range sensor that looks ahead": ranges.front,
            "a range sensor that looks behind": ranges.rear,
            "two infrared sensors that look to the right": rays >= 2 or do != "park_parallel",
            "a vehicle without trailers": not self._geometry.trailers,
        }
        return " and ".join(need for need, met in needs.items() if not met and do != "follow_lane")

    def begin(self, order: Order, now: Situation) -> None:
        self._prepare(order.do)
        self._began_at = now.station
        parked = now.left < -now.lane_width / 2
        if order.do == "unpark" and not parked:
            if now.echo > 2 * self._geometry.length or now.left > now.lane_width / 4:
                raise BadInput("the car is not parked beside a lane")
            # It was switched on there, and took the roadside for its lane.
            self._perception.localiser.model.shift(1)
            parked = True
        if parked and self._navigator:
            self._pull_out_at = now.time + INDICATE

    def step(self, now: Situation, gears: Gears, settings: LaneSettings) -> Move:
        if self._do != "follow_lane":  # that one has no end, so it may wait for ever
            self._check_patience(now, settings.patience)
        if self._manoeuvre:
            return self._drive(now, gears, self._manoeuvre)
        if self._pull_out_at < math.inf:
            return self._wait_to_pull_out(now)
        if self._do == "park_parallel":
            return self._search(now, gears, settings)
        return self.keeping.step(now, gears, settings)

    @property
    def figures(self) -> dict[str, float]:
        keeping, finder = self.keeping, self._finder
        figures = {"stops": float(keeping.stop_lines.stops), "overtakes": keeping.overtaker.passes}
        if self._do == "park_parallel":
            figures.update(gaps_rejected=len(finder.rejected), encoder_scale=finder.scale)
        return figures

    def _prepare(self, do: str) -> None:
        self._do, self.outcome, self._began_at = do, "", 0.0
        self.keeping = LaneKeeping(self._geometry, self.lacks("overtake"))
        self._manoeuvre: GapManoeuvre | None = None
        self._outcome_of_manoeuvre, self._pull_out_at = "", math.inf
        self._soundings: deque[tuple[float, float]] = deque(maxlen=SOUNDINGS)
        self._standstill = Standstill(self._geometry)
        self._finder.restart()

    def _check_patience(self, now: Situation, patience: float) -> None:
        if self.keeping.stop_lines.stage is JunctionStage.WAITING:
            self._standstill.reset()
        if self._standstill.lasted(now.time, (now.station, now.left, now.heading)) > patience:
            reason = now.response.held or "the lane is not free"
            raise JobFailed(f"{reason}, still after {patience:g} s")

    def _drive(self, now: Situation, gears: Gears, manoeuvre: GapManoeuvre) -> Move:
        assert self._navigator
        move = manoeuvre.step(now, gears, self._navigator)
        if manoeuvre.done:
            self._manoeuvre, self.outcome = None, self._outcome_of_manoeuvre
        return move

    def _wait_to_pull_out(self, now: Situation) -> Move:
        geometry, rear = self._geometry, self._perception.ranges.rear[0]
        self._soundings.append((now.echo, now.behind))
        if now.time >= self._pull_out_at and now.gaps.home > 2 * geometry.length:
            ahead, behind = map(median_low, zip(*self._soundings, strict=True))
            now = replace(now, echo=ahead, behind=behind)
            sight = rear.max_range - rear.pose[0] - geometry.body.rear
            self._manoeuvre = leaving(geometry, now, self._finder.scale, sight)
            self._outcome_of_manoeuvre = "back in the lane" if self._do == "unpark" else ""
            self._pull_out_at = math.inf
        return Move(indicator=Lights.LEFT, text="waiting for the lane to be free")

    def _search(self, now: Situation, gears: Gears, settings: LaneSettings) -> Move:
        finder, depth = self._finder, settings.spot_depth
        if depth <= (width := self._geometry.width):
            raise BadInput(f"spot_depth is {depth:g} m, and the vehicle {width:g} m wide")
        if gap := finder.search(now, depth):
            self._manoeuvre = entering(self._geometry, now, gap, finder.scale, depth)
            length = (gap.end - gap.start) * finder.scale
            self._outcome_of_manoeuvre = f"parked in a gap of {length:.2f} m"
        elif now.station - self._began_at > settings.search_distance:
            longest = f"; the longest was {max(finder.rejected):.2f} m" if finder.rejected else ""
            within = f"within {settings.search_distance:g} m{longest}"
            raise JobFailed(f"no gap of {finder.shortest:.2f} m {within}")
        move = self.keeping.step(now, replace(gears, cruise=gears.slow), settings)
        return replace(move, text="looking for a gap") if move.speed > 0 else move
