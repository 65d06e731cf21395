"""An operator's connection to whatever room is running. The panel and the commands use it."""

import os
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from pydantic import ValidationError

from minifleet.errors import BadInput, JobFailed
from minifleet.files.spec import suggestion
from minifleet.model.orders import Halt
from minifleet.ros import wire
from minifleet.ros.messages import ROOM
from minifleet.ros.operator.stop_all import NOBODY, Statuses, StopAll, unconfirmed, wait
from minifleet.ros.operator.tuning import Tuner
from minifleet.ros.operator.vehicle_link import Level, VehicleLink
from minifleet.ros.pose_cache import PoseCache
from minifleet.ros.room import Room
from minifleet.ros.session import Session
from minifleet.ros.subscriptions import PolledSubscription, polled_node
from minifleet.stack.room.director import FAULT, Fault
from minifleet.stack.room.road_office import CLOSED_ROADS, ROAD_CLOSURE, RoadClosure

LINKS_PER_UPDATE = 5  # with more vehicles than this, they take turns


@dataclass(frozen=True)
class LogLine:
    time: float  # of the wall clock
    who: str
    level: Level
    text: str


class Client:
    """Call `update` about 20 times a second. Nothing else takes time, and nothing blocks."""

    def __init__(self) -> None:
        self._session = Session()
        self._node = node = polled_node(self._session, f"operator_{os.getpid()}")
        self._description, self._closed = (
            PolledSubscription(node, ROOM),
            PolledSubscription(node, CLOSED_ROADS),
        )
        self._stop_all = StopAll(node, self._note_halt)
        self._faults, self._closures = (
            wire.Publisher(node, FAULT),
            wire.Publisher(node, ROAD_CLOSURE),
        )
        self._turns: deque[VehicleLink] = deque()
        self.tuner = Tuner(node)
        self.room: Room | None = None
        self.vehicles: dict[str, VehicleLink] = {}
        self.pose_cache: PoseCache | None = None
        self._placing: list[PolledSubscription[Any]] = []
        self.log: deque[LogLine] = deque(maxlen=1000)  # for whoever shows it to empty

    def update(self) -> None:
        for description in self._description.take():
            self._enter(description.text)
        self._stop_all.update()
        for _ in range(min(len(self._turns), LINKS_PER_UPDATE)):
            self._turns[0].update()
            self._turns.rotate()
        for news in (news for subscription in self._placing for news in subscription.take()):
            assert self.pose_cache
            self.pose_cache.hear(news)
        self._closed.take()
        self.tuner.update()

    def wait(self, done: Callable[[], object], timeout: float) -> bool:
        """For a terminal: update until something holds."""
        return wait(self.update, done, timeout)

    def await_room(self, timeout: float) -> Room:
        self.wait(lambda: self.room, timeout)
        if self.room is None:
            raise JobFailed(NOBODY)
        return self.room

    def vehicle(self, name: str) -> VehicleLink:
        if name not in self.vehicles:
            raise BadInput(f"no vehicle is called '{name}'; {suggestion(name, self.vehicles)}")
        return self.vehicles[name]

    @property
    def halted(self) -> bool:
        statuses = (link.current for link in self.vehicles.values())
        return self._stop_all.word.engaged or any(status and status.halted for status in statuses)

    def unconfirmed(self) -> list[str]:
        """The vehicles that have not said that stop-all is engaged."""
        return unconfirmed(self._statuses, engaged=True)

    def stop_all(self, engaged: bool = True) -> None:
        """It holds until it is released, here or by any other operator."""
        self._stop_all.send(engaged, self._statuses.values())

    @property
    def closed_roads(self) -> frozenset[frozenset[str]]:
        return self._closed.latest.roads if self._closed.latest else frozenset()

    def close_road(self, start: str, end: str, closed: bool = True) -> None:
        self._closures.send(RoadClosure(0.0, start, end, closed))
        self.tell("", "info", f"{'closed' if closed else 'opened'} the road from {start} to {end}")

    def drop_obstacle(self, x: float, y: float) -> None:
        self._faults.send(Fault(0.0, "", "obstacle", pose=(x, y, 0.0)))
        self.tell("", "info", f"dropped an obstacle at {x:.2f}, {y:.2f}")

    def tell(self, who: str, level: Level, text: str) -> None:
        self.log.append(LogLine(time.time(), who, level, text))

    def close(self) -> None:
        self._node.destroy_node()
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _statuses(self) -> Statuses:
        return {name: link.status for name, link in self.vehicles.items()}

    def _note_halt(self, halt: Halt) -> None:
        if halt.engaged:
            for link in self.vehicles.values():
                link.withdraw()
        if halt.engaged != self._stop_all.word.engaged:
            self.tell("", "warning", f"stop-all was {'pressed' if halt.engaged else 'released'}")

    def _enter(self, description: str) -> None:
        try:
            room = Room.model_validate_json(description)
        except ValidationError:
            self.tell("", "error", "the room is run by another version of minifleet")
            return
        # A restarted /display describes the same vehicles again, and orders are under way on them.
        kept = {n: v for n, v in self.vehicles.items() if v.current and v.about in room.vehicles}
        for name in self.vehicles.keys() - kept.keys():
            self.vehicles[name].close()
        for subscription in self._placing:
            subscription.close()
        self.room, self.pose_cache = room, PoseCache(room)
        self._placing = [PolledSubscription(self._node, topic) for topic in self.pose_cache.topics]
        self.vehicles = {
            v.name: kept.get(v.name) or VehicleLink(self._node, v, self.tell) for v in room.vehicles
        }
        self._turns = deque(self.vehicles.values())
        self.tell("", "info", f"found {room.name}, on {room.backend}")
