"""One process's connection to ROS."""

import os
import sys
from typing import Any, Self

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from minifleet.errors import BadInput
from minifleet.ros import network

try:
    from rclpy.experimental import EventsExecutor as Executor  # a third of the delay
except ImportError:
    Executor = SingleThreadedExecutor


class Session:
    def __init__(self, ros_arguments: list[str] | None = None) -> None:
        os.environ.update(network.environment())
        os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)  # the wheels have no setup script
        self.context = rclpy.Context()
        handlers = SignalHandlerOptions.NO
        try:
            rclpy.init(
                args=ros_arguments or [], context=self.context, signal_handler_options=handlers
            )
        except RuntimeError as error:
            if not ros_arguments:
                raise
            raise BadInput(f"ROS refuses `{' '.join(ros_arguments)}`: {error}") from None
        self.executor: Any = Executor(context=self.context)
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._nodes: list[Node] = []

    def node(self, name: str, namespace: str = "", **options: Any) -> Node:
        node = Node(name, namespace=f"/{namespace}", context=self.context, **options)
        self._nodes.append(node)
        self.executor.add_node(node)
        return node

    def spin_once(self, timeout: float = 0.05) -> None:
        self.executor.spin_once(timeout_sec=timeout)

    def close(self) -> None:
        self.executor.shutdown()
        for node in self._nodes:
            node.destroy_node()
        self.context.try_shutdown()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
