"""One order of a lane vehicle: pull out if it is parked, keep the lane, and perhaps park."""

from dataclasses import replace

from minifleet.behaviour.lane.keeping import LaneKeeping
from minifleet.behaviour.lane.moves import Gears, Move
from minifleet.behaviour.lane.settings import LaneSettings
from minifleet.behaviour.lane.stop_lines import JunctionStage
from minifleet.behaviour.parking.gap_entering import EnteringStage, GapParker, TurningCircle
from minifleet.behaviour.parking.gap_finding import GapFinder
from minifleet.behaviour.parking.gap_leaving import GapLeaver, LeavingStage
from minifleet.behaviour.standstill import Standstill
from minifleet.errors import BadInput, JobFailed
from minifleet.model.geometry import Geometry
from minifleet.model.orders import Order
from minifleet.perception.lane_ranges import LaneRanges
from minifleet.perception.lane_situation import LanePerception, Situation


def lacks(geometry: Geometry, ranges: LaneRanges, to_measure_gaps: bool = False) -> str:
    """What a vehicle lacks in order to overtake or pull out, in words that follow "needs"."""
    rays = sum(sensor.kind == "infrared" for sensor in ranges.right)
    needs = {
        "a range sensor that looks ahead": ranges.front,
        "a range sensor that looks behind": ranges.rear,
        "two infrared sensors that look to the right": rays >= 2 or not to_measure_gaps,
        "a vehicle without trailers": not geometry.trailers,
    }
    return " and ".join(need for need, met in needs.items() if not met)


class LaneDriving:
    """Call `step` until there is an `outcome`. The `finder` keeps what it learns between orders."""

    def __init__(
        self,
        now: float,
        order: Order,
        geometry: Geometry,
        perception: LanePerception,
        finder: GapFinder,
    ) -> None:
        self._order, self._geometry, self._finder = order, geometry, finder
        lacking = lacks(geometry, perception.ranges)
        self.keeping, self.parker = LaneKeeping(geometry, lacking), GapParker(geometry, finder)
        self.outcome = ""
        start = perception.situation(now)
        self._began_at, self._standstill = start.station, Standstill(geometry)
        parked = start.left < -start.lane_width / 2
        if order.do == "unpark" and not parked:
            if start.echo > 2 * geometry.length or start.left > start.lane_width / 4:
                raise BadInput("the car is not parked beside a lane")
            perception.localiser.model.shift(
                1
            )  # it woke up there, and took the roadside for a lane
            parked = True
        self._leaver = GapLeaver(geometry, finder.scale) if parked and not lacking else None
        finder.forget()

    @property
    def figures(self) -> dict[str, float]:
        keeping = self.keeping
        figures = {"stops": float(keeping.stop_lines.stops), "overtakes": keeping.overtaker.passes}
        if self._order.do == "park_parallel":
            figures.update(
                gaps_rejected=len(self.parker.rejected), encoder_scale=self._finder.scale
            )
        return figures

    def step(self, now: Situation, gears: Gears, settings: LaneSettings) -> Move:
        if self._order.do != "follow_lane":  # that one has no end, so it may wait for ever
            self._check_patience(now, settings.patience)
        if self._leaver:
            return self._pull_out(now, gears, self._leaver)
        if self._order.do != "park_parallel":
            return self.keeping.step(now, gears, settings)
        if self.parker.stage is EnteringStage.SEARCHING:
            return self._search(now, gears, settings)
        move = self.parker.step(now, gears)
        if self.parker.stage is EnteringStage.PARKED:
            self.outcome = f"parked in a gap of {self.parker.length:.2f} m"
        return move

    def _check_patience(self, now: Situation, patience: float) -> None:
        if self.keeping.stop_lines.stage is JunctionStage.WAITING:
            self._standstill.reset()
        if self._standstill.lasted(now.time, (now.station, now.left, now.heading)) > patience:
            raise JobFailed(f"{now.held or 'the lane is not free'}, still after {patience:g} s")

    def _pull_out(self, now: Situation, gears: Gears, leaver: GapLeaver) -> Move:
        move = leaver.step(now, gears)
        if leaver.stage is LeavingStage.OUT:
            self._leaver = None
            if self._order.do == "unpark":
                self.outcome = "back in the lane"
        return move

    def _search(self, now: Situation, gears: Gears, settings: LaneSettings) -> Move:
        self.parker.search(now, settings.spot_depth)
        if now.station - self._began_at > settings.search_distance:
            needed, rejected = TurningCircle(self._geometry).shortest_gap, self.parker.rejected
            longest = f"; the longest was {max(rejected):.2f} m" if rejected else ""
            raise JobFailed(
                f"no gap of {needed:.2f} m within {settings.search_distance:g} m{longest}"
            )
        move = self.keeping.step(now, replace(gears, cruise=gears.slow), settings)
        return replace(move, text="looking for a gap") if move.speed > 0 else move
