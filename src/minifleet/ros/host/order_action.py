"""The arbiter's orders as a ROS action, with feedback and cancel."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from minifleet.model.orders import CANCEL, Order, Outcome, Result, Status
from minifleet.ros.messages import PACKAGE, codec
from minifleet.ros.wire import make, message_class

ACTION = "carry_out"


class OrderAction:
    def __init__(self, node: Node, give: Callable[[Order], None], now: Callable[[], float]) -> None:
        self._give, self._now, self._node = give, now, node
        self._type = message_class(f"{PACKAGE}/action/CarryOut")
        self._goals: dict[str, tuple[Any, Future]] = {}
        self._server = ActionServer(
            node, self._type, ACTION, self._execute, cancel_callback=self._cancel
        )

    def hear(self, status: Status) -> None:
        if status.order.id in self._goals:
            feedback = self._type.Feedback(text=str(status.text), fraction=float(status.fraction))
            self._goals[status.order.id][0].publish_feedback(feedback)
        for outcome in status.outcomes:
            if outcome.order.id in self._goals:
                self._goals.pop(outcome.order.id)[1].set_result(outcome)

    async def _execute(self, handle: Any) -> Any:
        order = codec(Order).decode(handle.request.order)
        ended = Future(executor=self._node.executor)
        self._goals[_identity(handle)] = handle, ended
        self._give(replace(order, stamp=self._now(), id=_identity(handle)))
        outcome: Outcome = await ended
        if outcome.result is Result.SUCCEEDED:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return self._type.Result(outcome=codec(Outcome).encode(outcome, make))

    def _cancel(self, handle: Any) -> CancelResponse:
        self._give(Order(self._now(), _identity(handle), CANCEL))
        return CancelResponse.ACCEPT


def _identity(handle: Any) -> str:
    return bytes(handle.goal_id.uuid).hex()
