"""What the views read from and write to: the ROS graph, or a simulation and its recording."""

from typing import Any, Protocol

from minifleet.ros.messages import Make
from minifleet.stack.ports import Topic, Value


class Outlet(Protocol):
    """A topic of standard messages. A view makes them only while they are `wanted`."""

    wanted: bool

    def send(self, message: Any) -> None: ...


class Closed:
    """An outlet whose topic belongs to somebody else."""

    wanted = False

    def send(self, message: Any) -> None:
        pass


class Medium(Protocol):
    make: Make

    def outlet(self, name: str, type_name: str, kept: bool = False) -> Outlet: ...

    def take(self, topic: Topic[Value], wanted: bool, depth: int = 1) -> list[Value]:
        """The last `depth` values since the last call. It listens only while they are wanted."""
