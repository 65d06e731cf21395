"""The base of every motion-capture bridge: frames of rigid bodies become vehicles' poses."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import ClassVar, TypeVar

from minifleet.estimation.mocap_gating import VehicleTracker
from minifleet.estimation.traffic import TrafficModel
from minifleet.files.spec import PlanarPose, Positive, Spec
from minifleet.model.kinematics import compose, wrap
from minifleet.model.values import MocapFrame, RigidBody, Sighting
from minifleet.model.vehicle import Block
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.devices.placement import MISPLACED, PATIENCE, Placement, PlacementSettings
from minifleet.stack.scenario import LOOSE_PREFIX, LOOSE_SIZE, Backend

POLL_RATE = 500.0  # Hz at which a bridge looks for frames on its socket
RATE_WINDOW = 2.0  # s
RATE_TOLERANCE = 0.2
TRAFFIC_PERIOD = 0.05  # s


class BridgeSettings(PlacementSettings):
    expected_rate: Positive = 100.0
    """Frames a second. It warns when far more or fewer arrive."""
    offset: PlanarPose = (0.0, 0.0, 0.0)
    """Where the origin of the source's frame lies in the world, and how it is turned."""


Settings = TypeVar("Settings", bound=BridgeSettings)


class MocapBridge(Component[Settings]):
    settings_type: ClassVar[type[Spec]] = BridgeSettings
    always_noisy: ClassVar[bool] = False
    """Whether a pose that repeats is frozen, even before the source has shown any noise."""
    bodies_come_together: ClassVar[bool] = True
    """Whether each frame should hold every body."""

    @classmethod
    def defaults(cls, context: Context) -> Block:
        quality = context.scenario.mocap_quality
        said = "delay" in quality.model_fields_set and "latency" in cls.settings_type.model_fields
        return {"expected_rate": quality.rate} | ({"latency": quality.delay} if said else {})

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        tracked = context.scenario.tracked
        self._vehicles = [
            (
                m.name,
                VehicleTracker(m.name, m.vehicle, self.always_noisy),
                self.writes(topics.SIGHTING.of(m.name)),
            )
            for m in tracked
        ]
        self._sizes = {prop.name: prop.size for prop in context.scenario.props}
        self._room = TrafficModel({member.name: member.vehicle.geometry for member in tracked})
        self._traffic, self._traffic_due = self.writes(topics.TRAFFIC), Every(TRAFFIC_PERIOD)
        self._sightings: dict[str, Sighting] = {}
        self.on_frame: list[Callable[[MocapFrame], None]] = []
        real = context.backend is Backend.HARDWARE
        self.placements = {member.name: Placement(member) for member in tracked if real}
        self._first_frame: float | None = None
        self._doubts: list[str] = []
        self.remark = ""  # a subclass's part of the warning
        self._counted: Counter[str] = Counter()
        self._counting_since: float | None = None

    @abstractmethod
    def frames(self, now: float) -> Iterable[MocapFrame]:
        """What has arrived since the last call, stamped with the time of capture."""

    def step(self, now: float) -> None:
        moved = any(self.settings.offset)
        for frame in self.frames(now):
            if moved:
                frame = MocapFrame(frame.stamp, tuple(map(self._in_world, frame.bodies)))
            for stream in self.tally(frame):
                self._counted[stream] += 1
            self._first_frame = now if self._first_frame is None else self._first_frame
            for callback in self.on_frame:
                callback(frame)
            self._publish_sightings(frame)
            if self._traffic_due.due(frame.stamp):
                self._publish_traffic(frame)
        self._watch_rate(now)
        if self.remark or self.placements or self._doubts or self.warning:
            remarks = self.remark, *self._misplacements(now), *self._doubts
            self.warning = "; ".join(filter(None, remarks))

    def tally(self, frame: MocapFrame) -> list[str]:
        """The streams that a frame counts for. The source's rate is that of the fastest."""
        return [""] if self.bodies_come_together else [body.name for body in frame.bodies]

    def findings(self) -> Iterable[tuple[str, bool, str]]:
        """What else `doctor` should say: the subject, whether it is fine, and the words."""
        return [("source", False, self.remark)] if self.remark else []

    def _in_world(self, body: RigidBody) -> RigidBody:
        x, y, heading = compose(self.settings.offset, (body.x, body.y, body.heading))
        return replace(body, x=x, y=y, heading=wrap(heading))

    def _publish_sightings(self, frame: MocapFrame) -> None:
        seen: dict[str | int, RigidBody] = {}
        for body in frame.bodies:
            seen[body.name] = seen[body.id] = body
        for name, tracker, output in self._vehicles:
            placement = self.placements.get(name)
            if placement and not placement.upright(seen) and self.settings.check_upright:
                continue
            if sighting := tracker.update(frame.stamp, seen):
                if placement:
                    placement.see(sighting)
                self._sightings[name] = sighting
                output.send(sighting)

    def _publish_traffic(self, frame: MocapFrame) -> None:
        for name, sighting in self._sightings.items():
            self._room.see_vehicle(name, sighting.stamp, sighting.pose)
        self._sightings.clear()
        for body in frame.bodies:
            if body.name in self._sizes or body.name.startswith(LOOSE_PREFIX):
                size = self._sizes.get(body.name, LOOSE_SIZE)
                self._room.see_obstacle(
                    body.name, frame.stamp, (body.x, body.y, body.heading), size
                )
        self._traffic.send(self._room.snapshot(frame.stamp))

    def _misplacements(self, now: float) -> list[str]:
        if not self.placements or self._first_frame is None:
            return []
        placements, overdue = self.placements.values(), now - self._first_frame > PATIENCE
        faults = [fault for each in placements if (fault := each.fault(self.settings))]
        if overdue or all(each.seen for each in placements):
            self.figures[MISPLACED] = len(faults)
        return faults + [each.missing() for each in placements if overdue and not each.seen]

    def _watch_rate(self, now: float) -> None:
        if self._counting_since is None:
            self._counting_since = now
        if (elapsed := now - self._counting_since) < RATE_WINDOW:
            return
        rate, expected = (
            max(self._counted.values(), default=0) / elapsed,
            self.settings.expected_rate,
        )
        self.figures["rate"] = rate
        off = abs(rate - expected) > RATE_TOLERANCE * expected
        warnings = [f"motion capture sends {rate:.0f} Hz, not {expected:.0f} Hz"] if off else []
        warnings += [tracker.doubt for _, tracker, _ in self._vehicles if tracker.doubt]
        self._doubts = warnings
        self._counted, self._counting_since = Counter(), now
