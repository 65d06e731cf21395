"""Adds to a simulation's recording what a viewer can draw, as `/display` does to a live run."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from minifleet.recording.recorder import Recorder
from minifleet.ros.display.room_view import RoomView
from minifleet.ros.messages import Make
from minifleet.sim.lockstep import Lockstep
from minifleet.sim.truth import TRUTH
from minifleet.stack.component import Every
from minifleet.stack.ports import Delivery, Topic, Value
from minifleet.stack.scenario import Backend

PERIOD = 0.1  # s
# The other standard messages would only repeat the recording's own topics.
_DRAWN = "/map", "/tf", "/tf_static", "/floor", "/bodies", "/path", "/prefixed/robot_description"


@dataclass(eq=False)
class _Channel:
    drawing: "Drawing"
    name: str
    type_name: str
    delivery: Delivery
    wanted: bool

    def send(self, message: Any) -> None:
        if not self.wanted:  # a second model, whose links have no frames, would confuse a viewer
            return
        recorder, now = self.drawing.recorder, self.drawing.host.now
        data = recorder.types.serialised(message)
        recorder.add_raw(now, self.name, self.type_name, data, self.delivery)


class Drawing:
    """The views' medium in lockstep."""

    def __init__(self, host: Lockstep, recorder: Recorder, images: bool) -> None:
        self.host, self.recorder = host, recorder
        self.make: Make = recorder.types.make
        self._drawn = (*_DRAWN, "/camera_info") if images else _DRAWN
        self._unread: dict[str, deque[Any]] = {}
        view, due = RoomView(self, host.scenario, Backend.SIM), Every(PERIOD)
        view.show()
        host.on(TRUTH, lambda truth: view.show() if due.due(truth.stamp) else None)

    def outlet(self, name: str, type_name: str, kept: bool = False) -> _Channel:
        delivery = Delivery.KEPT if kept else Delivery.RELIABLE
        return _Channel(self, name, type_name, delivery, name.endswith(self._drawn))

    def take(self, topic: Topic[Value], wanted: bool, depth: int = 1) -> list[Value]:
        if not wanted:
            return []
        if topic.name not in self._unread:
            self._unread[topic.name] = deque(maxlen=depth)
            self.host.on(topic, self._unread[topic.name].append)
        unread = self._unread[topic.name]
        return [unread.popleft() for _ in range(len(unread))]
