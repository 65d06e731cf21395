"""Reads, sets and saves other nodes' parameters, without ever blocking."""

import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, TypeVar

import yaml
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from std_srvs.srv import Trigger

from minifleet.errors import BadInput, JobFailed, MinifleetError
from minifleet.ros.host.parameters import SAVE, plain

TIMEOUT = 10.0  # s
_ROS_OWN = ("use_sim_time", "start_type_description_service")

Answer = TypeVar("Answer")
Job = Generator[None, None, Answer]  # it yields whenever it has to wait


@dataclass(frozen=True)
class Setting:
    name: str
    value: Any
    description: str = ""

    @property
    def text(self) -> str:
        """As the vehicle file would have it."""
        if isinstance(self.value, list):
            return f"[{', '.join(f'{number:g}' for number in self.value)}]"
        if isinstance(self.value, float):
            return f"{self.value:.6g}"
        return str(self.value).lower() if isinstance(self.value, bool) else str(self.value)

    def parse(self, text: str) -> Any:
        """A value of this setting's kind, from what the user typed."""
        if isinstance(self.value, str):
            return text
        kinds: dict[type, tuple[Callable[[str], Any], str]] = {
            bool: (_truth, "true or false"),
            int: (_whole, "a whole number"),
            float: (float, "a number, with a decimal point"),
            list: (_numbers, f"numbers like {self.text}"),
        }
        read, wanted = kinds[type(self.value)]
        try:
            return read(text)
        except (ValueError, yaml.YAMLError):
            raise BadInput(f"{self.name} is '{text}'; give {wanted}") from None


def _truth(text: str) -> bool:
    if not isinstance(value := yaml.safe_load(text), bool):
        raise ValueError(text)
    return value


def _whole(text: str) -> int:
    if abs(value := int(text)) >= 2**63:
        raise ValueError(text)
    return value


def _numbers(text: str) -> list[float]:
    return [float(part) for part in text.strip("[] ").split(",")]


class Tuner:
    """Nodes are paths such as `/truck/observer`. Each future ends during a later `update`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._clients: dict[str, Any] = {}
        self._jobs: list[tuple[Job[Any], Future[Any]]] = []

    def read(self, node: str) -> Future[list[Setting]]:
        return self._start(self._read(node))

    def set(self, node: str, name: str, value: Any) -> Future[None]:
        """Fails with `BadInput` if the node refuses the value."""
        return self._start(self._set(node, name, value))

    def save(self, nodes: Iterable[str]) -> Future[str]:
        """Have each write what was set into its vehicle file."""
        return self._start(self._save(list(nodes)))

    def update(self) -> None:
        """One job at a time, so that they take effect in the order given."""
        while self._jobs:
            job, future = self._jobs[0]
            try:
                next(job)
            except StopIteration as end:
                self._jobs.pop(0)
                future.set_result(end.value)
            except MinifleetError as error:
                self._jobs.pop(0)
                future.set_exception(error)
            else:
                return

    def _start(self, job: Job[Answer]) -> Future[Answer]:
        future: Future[Answer] = Future()
        self._jobs.append((job, future))
        return future

    def _read(self, node: str) -> Job[list[Setting]]:
        listed = yield from self._call(node, "list_parameters", ListParameters)
        names = [name for name in listed.result.names if name not in _ROS_OWN]
        got = yield from self._call(node, "get_parameters", GetParameters, names=names)
        told = yield from self._call(node, "describe_parameters", DescribeParameters, names=names)
        values = map(parameter_value_to_python, got.values)
        return [
            Setting(name, plain(value), about.description)
            for name, value, about in zip(names, values, told.descriptors, strict=True)
        ]

    def _set(self, node: str, name: str, value: Any) -> Job[None]:
        changes = [Parameter(name, value=value).to_parameter_msg()]
        answer = yield from self._call(node, "set_parameters", SetParameters, parameters=changes)
        if not answer.results[0].successful:
            raise BadInput(answer.results[0].reason)

    def _save(self, nodes: list[str]) -> Job[str]:
        said = []
        for node in nodes:  # in turn, because they share the file
            answer = yield from self._call(node, SAVE, Trigger)
            if not answer.success:
                raise BadInput(answer.message)
            said.append(answer.message)
        return max(said, key=len, default="") or "nothing was changed, so nothing was saved"

    def _call(self, node: str, service: str, kind: Any, **fields: Any) -> Job[Any]:
        name, deadline = f"{node}/{service}", time.monotonic() + TIMEOUT
        if name not in self._clients:
            self._clients[name] = self._node.create_client(kind, name)
        client, number = self._clients[name], None
        while time.monotonic() < deadline:
            with client.handle:
                if number is None and client.service_is_ready():
                    number = client.handle.send_request(kind.Request(**fields))
                heading, response = client.handle.take_response(kind.Response)
            if response is not None and heading.request_id.sequence_number == number:
                return response
            yield
        raise JobFailed(f"{node} does not answer")
